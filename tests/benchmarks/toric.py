"""Race 4ti2 for Markov and Graver bases. Linux only.

python tests/benchmarks/toric.py [markov] [graver]
"""

import random
import statistics
import sys
from itertools import combinations, product

from harness import best_of_4ti2, finish, report, timed

import algdoe as ad

GENERATIONS = ("hybrid", "project-and-lift", "max-min", "saturation")
MARKOV_SETTINGS = ["-p64", "-p32", *(f"-p64 -g {g} -a {a}" for a in ("fifo", "weighted") for g in GENERATIONS)]
PATIENCE = 15.0  # a case that takes 4ti2 longer counts as this long, which understates its ratio


def margins(levels, order):
    """The 0/1 matrix of all margins of a table, as 4ti2's users write it."""
    cells = list(product(*map(range, levels)))
    sides = [[tuple(cell[j] for j in kept) for cell in cells] for kept in combinations(range(len(levels)), order)]
    return [[int(x == value) for x in side] for side in sides for value in sorted(set(side))]


def drawn(height, width, largest, seed):
    draws = random.Random(seed)
    return [[draws.randint(1, largest) for _ in range(width)] for _ in range(height)]


def magic(n):
    cells = list(product(range(n), repeat=2))
    return [*margins((n, n), 1), [int(i == j) for i, j in cells], [int(i + j == n - 1) for i, j in cells]]


CASES = {
    "markov": {
        "3x3x4-2fi": margins((3, 3, 4), 2),
        "3x3x5-2fi": margins((3, 3, 5), 2),
        "3x4x4-2fi": margins((3, 4, 4), 2),
        "2^5-2fi": margins((2,) * 5, 2),
        "2x2x2x3-2fi": margins((2, 2, 2, 3), 2),
        "2^6-main": margins((2,) * 6, 1),
        "4x4x4-main": margins((4, 4, 4), 1),
        "10x10-main": margins((10, 10), 1),
        "magic-5": magic(5),
        "random-4x10": drawn(4, 10, 20, 1),
        "random-5x12": drawn(5, 12, 9, 2),
        "random-3x14": drawn(3, 14, 30, 3),
        "knapsack-12": drawn(1, 12, 10**6, 4),
    },
    "graver": {
        "2^4-main": margins((2,) * 4, 1),
        "3x3x3-2fi": margins((3, 3, 3), 2),
        "3x3x4-2fi": margins((3, 3, 4), 2),
        "2x3x3-main": margins((2, 3, 3), 1),
        "5x5-main": margins((5, 5), 1),
        "magic-4": magic(4),
        "partitions-10": [list(range(1, 11))],
        "partitions-12": [list(range(1, 13))],
        "random-3x8": drawn(3, 8, 9, 5),
        "random-2x7": drawn(2, 7, 40, 6),
        "random-6x12": drawn(6, 12, 3, 7),
        "knapsack-5": drawn(1, 5, 1000, 8),
    },
}


def race(program, suffix, settings, find):
    ratios = []
    print("| Matrix | Vectors | 4ti2 | Its best setting | algdoe | Ratio |\n|---|--:|--:|---|--:|--:|")
    for name, rows in CASES[program].items():
        runs = [timed(lambda rows=rows: len(find(rows))) for _ in range(3)]
        ours, count = statistics.median(seconds for seconds, _ in runs), runs[0][1]
        theirs, setting = best_of_4ti2(program, suffix, rows, settings, count, PATIENCE)
        if theirs >= 0.1:
            ratios.append(theirs / ours)
            over, best = ("", f"`{setting}`") if setting else ("over ", "")
            cells = [name, f"{count:,}", f"{over}{theirs:.2f} s", best, f"{ours:.2f} s", f"{over}{ratios[-1]:.1f}"]
            print(f"| {' | '.join(cells)} |", flush=True)
    report(f"{program}: geometric mean against 4ti2", statistics.geometric_mean(ratios), "times", least=3)
    report(f"{program}: worst case against 4ti2", min(ratios), "times", least=0.2)


def markov():
    race("markov", ".mar", MARKOV_SETTINGS, ad.markov_basis)


def graver():
    race("graver", ".gra", ["-p32", "-p64"], ad.graver_basis)


if __name__ == "__main__":
    for chosen in sys.argv[1:] or CASES:
        {"markov": markov, "graver": graver}[chosen]()
    finish()
