"""Checking certificates of the kind "circuits"."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from math import comb, gcd
from typing import Any

import numpy as np

from algdoe.certify import problem as problems
from algdoe.certify.claims import RECOMPUTED, WITNESS, Check, Outcome, read_circuit, same, too_long
from algdoe.certify.format import Refuted, demand, read_integer, read_list, read_object
from algdoe.certify.subsets import all_subsets, binomials, independent
from algdoe.exact.linalg import echelon
from algdoe.exact.matrix import Matrix, from_exact_rows, whole_multiple

Circuit = tuple[list[int], list[int]]


def check_circuits(x: Matrix, circuits: Sequence[Circuit]) -> None:
    """Refute any that is not a circuit of the rows of x in normal form."""
    whole = np.array([whole_multiple(column) for column in x.T], object).reshape(x.shape[::-1]).T
    largest = max((abs(v) for _, entries in circuits for v in entries), default=0)
    if (largest + 1) * (np.abs(whole).sum() + 1) < 2**63:
        whole = whole.astype(np.int64)
    by_size: dict[int, list[Circuit]] = {}
    for support, entries in circuits:
        if not all(entries) or entries[0] < 0 or gcd(*entries) != 1:
            raise Refuted(f"the entries on the runs {support} are not primitive with a positive first one")
        by_size.setdefault(len(support), []).append((support, entries))
    for size, group in by_size.items():
        supports = np.array([support for support, _ in group], np.int64)
        values = np.array([entries for _, entries in group], whole.dtype)
        balanced = np.ones(len(group), bool)
        for column in whole.T:
            balanced &= (column[supports] * values).sum(axis=1) == 0
        # With no zero entry, the support is minimal once all its runs but one are independent.
        for good, fault in (
            (balanced, "is not in the kernel"),
            (independent(x, supports[:, : size - 1]), "is not minimal"),
        ):
            demand(good.all(), f"the vector on the runs {supports[good.argmin()].tolist()} {fault}")


def _count_by_size(x: Matrix, longest: int) -> Counter[int]:
    """A circuit is a dependent set that is independent without any one of its runs."""
    runs, counts = len(x), Counter[int]()
    table, smaller = binomials(runs, longest), np.ones(1, bool)
    for size in range(1, longest + 1):
        flags = []
        for block in all_subsets(runs, size):
            minimal = np.ones(len(block), bool)
            rank = sum(table[k][block[:, k]] for k in range(1, size)) + np.zeros(len(block), np.int64)
            for gap in range(size):
                minimal &= smaller[rank]
                if gap + 1 < size:
                    rank += table[gap + 1][block[:, gap]] - table[gap + 1][block[:, gap + 1]]
            free = minimal.copy()
            free[minimal] = independent(x, block[minimal])
            counts[size] += int(minimal.sum() - free.sum())
            flags.append(free)
        smaller = np.concatenate(flags)
    return +counts


def check_counts(x: Matrix, limit: int, sizes: Counter[int], effort: int) -> Outcome:
    """That there are no more circuits of each size."""
    longest = min(limit, x.shape[1] + 1, len(x))
    if (steps := sum(comb(len(x), size) for size in range(1, longest + 1))) > effort:
        return too_long(steps, effort)
    actual = _count_by_size(x, longest)
    demand(actual == sizes, f"the circuits by support size are {dict(sorted(actual.items()))}")
    return RECOMPUTED, f"all {steps:,} subsets of up to {longest} runs hold no other circuit"


def read_problem(problem: Any) -> tuple[Matrix, int]:
    """A row for each run, with independent columns, and the largest support."""
    of_matrix = isinstance(problem, dict) and "matrix" in problem
    read_object(problem, "the problem", [*(problems.MATRIX_KEYS if of_matrix else problems.DESIGN_KEYS), "max_support"])
    x = (problems.read_matrix if of_matrix else problems.read_design)(problem).x
    spanning = echelon(x).pivots
    x = from_exact_rows(([row[j] for j in spanning] for row in x), len(spanning))
    limit = len(x) if problem["max_support"] is None else read_integer(problem["max_support"], "max_support", 1)
    return x, limit


def checks(problem: Any, result: dict[str, Any], effort: int) -> dict[str, Check]:
    x, limit = read_problem(problem)

    @cache
    def listed() -> list[Circuit]:
        return [read_circuit(item, len(x)) for item in read_list(result.get("circuits"), "the circuits")]

    @cache
    def sizes() -> Counter[int]:
        return Counter(map(len, {tuple(support) for support, _ in listed()}))

    @cache
    def circuits() -> Outcome:
        demand(sizes().total() == len(listed()), "a circuit is listed twice")
        demand(max(sizes(), default=0) <= limit, "a circuit is larger than max_support")
        check_circuits(x, listed())
        return WITNESS, "each is a primitive kernel vector of minimal support, and they differ"

    def by_support_size(value: Any, _: Any) -> Outcome:
        actual = {str(size): count for size, count in sizes().items()}
        for size, count in read_object(value, "by_support_size", actual).items():
            same(count, actual[size], f"the number listed with support {size}")
        return WITNESS, "it agrees with the list"

    def complete(value: Any, _: Any) -> Outcome:
        demand(value is True, "this claim can only be true")
        circuits()  # then the list is complete if it is long enough
        return check_counts(x, limit, sizes(), effort)

    return {
        "count": lambda value, _: (WITNESS, same(value, len(listed()), "the number listed")[1]),
        "by_support_size": by_support_size,
        "circuits": lambda *_: circuits(),
        "complete": complete,
    }
