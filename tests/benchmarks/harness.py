"""Timing, memory and reporting for the benchmarks."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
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


def _cap_memory():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))


def best_of_4ti2(program, suffix, rows, settings, count, patience=1200.0):
    """Its best time and setting. A setting must give the right count, and is stopped once it has lost.

    If none finishes in time, the setting is None.
    """
    peer = shutil.which(f"4ti2-{program}") or shutil.which(program) or sys.exit("The race needs 4ti2.")
    best = (patience, None)
    for setting in settings:
        with tempfile.TemporaryDirectory() as folder:
            lines = [(len(rows), len(rows[0])), *rows]
            Path(folder, "p.mat").write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
            start = time.perf_counter()
            command = [peer, "-q", *setting.split(), "p"]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = subprocess.Popen(command, cwd=folder, preexec_fn=_cap_memory, start_new_session=True, **quiet)
            stopper = threading.Timer(best[0], os.killpg, [process.pid, signal.SIGKILL])
            stopper.start()
            status, seconds = process.wait(), time.perf_counter() - start
            stopper.cancel()
            if status == 0 and (theirs := Path(folder, f"p{suffix}").read_text().split(maxsplit=1)[0]) != str(count):
                print(f"4ti2 {setting} found {theirs} vectors, and algdoe {count}.")
            elif status == 0:
                best = min(best, (seconds, setting), key=lambda pair: pair[0])
    return best
