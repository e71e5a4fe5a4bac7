"""Timing, memory and reporting for the benchmarks."""

import subprocess
import sys
import time
from pathlib import Path

MATRICES = Path(__file__).resolve().parent.parent / "data" / "matrices"
missed = []


def timed(call):
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def report(name, value, unit, *, least=None, most=None):
    """Print a figure beside its target, and remember a miss for `finish`."""
    met = (least is None or value >= least) and (most is None or value <= most)
    target = f"at least {least:g}" if most is None else f"at most {most:g}"
    print(f"{'ok  ' if met else 'MISS'} {name}: {value:.3g} {unit} ({target})", flush=True)
    if not met:
        missed.append(name)


def finish():
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)


def in_new_process(setup, statement):
    """(seconds, peak MB, MB that the peak rose by) for a statement in a fresh interpreter. Linux only."""
    code = f"""
import re, time, algdoe as ad
def megabytes(field):
    return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
{setup}
before, start = megabytes("VmRSS"), time.perf_counter()
{statement}
print(time.perf_counter() - start, megabytes("VmHWM"), megabytes("VmHWM") - before)
"""
    done = subprocess.run([sys.executable, "-P", "-c", code], check=True, stdout=subprocess.PIPE, text=True)
    return tuple(map(float, done.stdout.split()))
