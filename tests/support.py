"""Independent answers and helpers for the tests. The oracles use nothing from algdoe."""

import json
import math
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import pytest
from commands import run
from hypothesis import strategies as st

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
PEER_FILES = ROOT.parent / "shared" / "peer-files"
REFERENCE = json.loads((DATA / "circuits.json").read_text())
FOURTITWO = shutil.which("4ti2-circuits") or shutil.which("circuits")

needs_4ti2 = pytest.mark.skipif(not FOURTITWO, reason="4ti2 is not installed")
needs_peer_files = pytest.mark.skipif(not PEER_FILES.is_dir(), reason="4ti2's test data is not in ../shared/peer-files")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and files")
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")


def parse_matrix(path):
    height, width, *entries = map(int, Path(path).read_text().split())
    assert len(entries) == height * width
    return [entries[i * width : (i + 1) * width] for i in range(height)]


def save_matrix(path, rows):
    Path(path).write_text("\n".join(" ".join(map(str, row)) for row in [(len(rows), len(rows[0])), *rows]) + "\n")


def reference_matrix(name):
    return parse_matrix(DATA / "matrices" / f"{name}.mat")


def reference_sizes(name):
    return {int(size): count for size, count in REFERENCE["cases"][name]["by_support_size"].items()}


def reduce_rows(rows):
    """Gauss-Jordan elimination over Fraction: the non-zero rows and their pivot columns."""
    rows, pivots = [[Fraction(x) for x in row] for row in rows], []
    for column in range(len(rows[0]) if rows else 0):
        top = len(pivots)
        at = next((i for i in range(top, len(rows)) if rows[i][column]), None)
        if at is not None:
            rows[top], rows[at] = rows[at], rows[top]
            pivot = rows[top] = [x / rows[top][column] for x in rows[top]]
            rows = [r if r is pivot else [x - r[column] * y for x, y in zip(r, pivot, strict=True)] for r in rows]
            pivots.append(column)
    return rows[: len(pivots)], pivots


def slow_rank(rows):
    return len(reduce_rows(rows)[1])


def normal_form(vector):
    scale = math.lcm(*(Fraction(x).denominator for x in vector))
    whole = [int(x * scale) for x in vector]
    divisor = math.gcd(*whole) * (1 if next(x for x in whole if x) > 0 else -1)
    return tuple(x // divisor for x in whole)


def brute_force_circuits(rows):
    """Try every subset of the columns, in the documented order."""
    width, circuits = len(rows[0]), []
    for size in range(1, slow_rank(rows) + 2):
        for subset in combinations(range(width), size):
            reduced, pivots = reduce_rows([[row[j] for j in subset] for row in rows])
            if pivots == list(range(size - 1)) and all(row[-1] for row in reduced):
                entries = dict(zip(subset, [*(row[-1] for row in reduced), -1], strict=True))
                circuits.append(normal_form([entries.get(j, 0) for j in range(width)]))
    return circuits


def circuit_order(vector):
    support = [j for j, x in enumerate(vector) if x]
    return len(support), support


def run_4ti2(folder, rows, signs=None):
    save_matrix(folder / "peer.mat", rows)
    if signs:
        save_matrix(folder / "peer.sign", [signs])
    subprocess.run([FOURTITWO, "-q", "-parb", "peer"], cwd=folder, check=True, capture_output=True, timeout=300)
    return parse_matrix(folder / "peer.cir")


@st.composite
def awkward_matrices(draw, max_rows=5, max_columns=9):
    """Small matrices, rich in zero, repeated and dependent rows and columns."""
    entry = draw(st.sampled_from([st.integers(-1, 1), st.sampled_from([0, 0, 1]), st.integers(-9, 9)]))
    height, width = draw(st.integers(1, max_rows)), draw(st.integers(1, max_columns))
    columns = []
    for _ in range(width):
        if columns and draw(st.integers(0, 3)) == 3:
            a, b = draw(st.sampled_from(columns)), draw(st.sampled_from(columns))
            s, t = draw(st.integers(-2, 2)), draw(st.integers(-1, 1))
            columns.append([s * x + t * y for x, y in zip(a, b, strict=True)])
        else:
            columns.append(draw(st.lists(entry, min_size=height, max_size=height)))
    return [list(row) for row in zip(*columns, strict=True)]


# -P keeps a checkout in the working folder from hiding the installed package.
PYTHON = [sys.executable, "-P"]


def algdoe(*arguments, cwd="."):
    with chdir(cwd):
        return subprocess.CompletedProcess(arguments, *run(shlex.join(map(str, arguments))))


def algdoe_json(*arguments, cwd="."):
    done = algdoe(*arguments, "--json", cwd=cwd)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def run_python(code):
    done = subprocess.run([*PYTHON, "-c", code], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


ROBUSTNESS = json.loads((DATA / "robustness.json").read_text())
OPTIMA = [
    (case["levels"], case["model"], int(runs), Fraction(*share))
    for case in ROBUSTNESS["optimum"]
    for runs, share in case["runs"].items()
]
# The 4 treatments in the 6 blocks of size 2, from Example 1 of the paper.
BIBD = [(treatment, block) for block, pair in enumerate(combinations(range(4), 2)) for treatment in pair]


def paley_hadamard(q):
    """The q + 1 runs of the Plackett-Burman design, for a prime q = 3 mod 4."""
    squares = {x * x % q for x in range(q)}
    return [[1 if (j - i) % q in squares else -1 for j in range(q)] for i in range(q)] + [[-1] * q]


def spanning_subsets(x, size):
    """How many subsets of this many rows have full column rank, one elimination each."""
    return sum(slow_rank(subset) == len(x[0]) for subset in combinations(x, size))


def as_design(x):
    """A design and a model whose model matrix is x."""
    import algdoe as ad

    names = [f"x{j}" for j in range(len(x[0]))]
    factors = [ad.Factor(name, sorted({row[j] for row in x}), numeric=True) for j, name in enumerate(names)]
    return ad.Design(x, factors=factors), "0 + " + " + ".join(names)


def model_matrices(max_parameters=5, max_runs=9):
    """Awkward matrices with a row for each run, cut down to independent columns."""

    def cut(rows):
        kept = reduce_rows([list(column) for column in zip(*rows, strict=True)])[1]
        return [list(run) for run in zip(*(rows[i] for i in kept), strict=True)]

    return awkward_matrices(max_parameters, max_runs).map(cut).filter(bool)
