"""Checking certificates of the kinds "robustness" and "robust-fraction"."""

from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations, islice, product
from math import comb
from typing import Any

import numpy as np

from algdoe.certify.claims import NOT_CHECKED, RECOMPUTED, WITNESS, Check, Outcome, same, too_long
from algdoe.certify.format import Refuted, demand, read_integer, read_list, read_number, read_object, read_runs
from algdoe.certify.problem import DESIGN_KEYS, Stated, read_design
from algdoe.certify.saturation import estimability_checks
from algdoe.certify.subsets import Indices, independent, saturated_subsets
from algdoe.exact.linalg import determinant, echelon, rank
from algdoe.exact.matrix import Matrix, from_exact_rows

# This many cells of the table of subset sums cost about as much as testing one subset.
_CELLS_PER_STEP = 32
# The cost of setting up one count, in the same unit.
_COUNT_STEPS = 1000
_SPOT_CHECKS = 1000


def _count(stated: Stated, effort: int) -> int | None:
    """The number of saturated subsets, or None if that takes too long."""
    if rank(stated.x) < stated.x.shape[1]:
        return 0
    if stated.cells:
        return _spanning_forests(stated.cells)
    if comb(*stated.x.shape) > effort:
        return None
    return sum(len(block) for block, _ in saturated_subsets(stated.x))


def _spanning_forests(cells: list[tuple[Any, Any]]) -> int:
    """Runs are edges between the rows and columns of the table. Kirchhoff's theorem counts the bases."""
    vertices = dict.fromkeys((side, cell[side]) for cell in cells for side in (0, 1))
    incidence = [[int(cell[side] == label) for cell in cells] for side, label in vertices]
    basis = echelon(from_exact_rows(incidence, len(cells)).T).pivots
    reduced = from_exact_rows((incidence[i] for i in basis), len(cells))
    return int(determinant(reduced @ reduced.T))


def _scattered(runs: int, size: int, count: int) -> Indices:
    """Up to `count` different subsets."""
    rng = np.random.default_rng(0)
    draws = [np.sort(rng.choice(runs, size, replace=False)) for _ in range(count)]
    return np.unique(np.array(draws, np.int64).reshape(count, size), axis=0)


def _score_checks(stated: Stated, result: dict[str, Any], effort: int) -> dict[str, Check]:
    total = comb(*stated.x.shape)
    demand(total, "there are fewer runs than parameters")
    count = cache(lambda: _count(stated, effort))

    def saturated(value: Any, _: Any) -> Outcome:
        if (actual := count()) is not None:
            return same(value, actual, "the number of saturated subsets")
        # A few subsets still bound the count from both sides.
        found = independent(stated.x, _scattered(*stated.x.shape, min(effort, _SPOT_CHECKS)))
        read_integer(value, "the number of saturated subsets", max(1, int(found.sum())), total - int((~found).sum()))
        return too_long(total, effort)

    def robustness(value: Any, _: Any) -> Outcome:
        if (actual := count()) is not None:
            return same(value, Fraction(actual, total), "the robustness")
        claimed = read_integer(result.get("saturated_subsets"), "the number of saturated subsets")
        same(value, Fraction(claimed, total), "by the claimed count, the robustness")
        return too_long(total, effort)

    def estimate(value: Any, _: Any) -> Outcome:
        sample = read_object(value, "the estimate", ["samples", "saturated"])
        read_integer(sample["saturated"], "the saturated samples", 0, read_integer(sample["samples"], "samples", 1))
        return NOT_CHECKED, "a random sample proves nothing"

    shared = estimability_checks(stated) | {"subsets": lambda value, _: same(value, total, "the number of subsets")}
    if "estimate" in result:
        return shared | {"estimate": estimate}
    return shared | {"saturated_subsets": saturated, "robustness": robustness}


def checks(problem: Any, result: dict[str, Any], effort: int) -> dict[str, Check]:
    return _score_checks(read_design(read_object(problem, "the problem", DESIGN_KEYS)), result, effort)


def fraction_checks(problem: Any, result: dict[str, Any], effort: int) -> dict[str, Check]:
    read_object(problem, "the problem", [*DESIGN_KEYS, "size", "fixed", "forbidden"])
    candidates = read_design(problem)
    count = len(candidates.x)
    size = read_integer(problem["size"], "the size", 1, count)
    fixed, forbidden = (read_runs(problem[key], f"the {key} runs", count) for key in ("fixed", "forbidden"))
    rows = read_list(result.get("design"), "the design")
    # The scores are those of the rows as written, whatever the witness says.
    stated = read_design(problem | {"runs": rows})

    chosen: list[int] = []  # filled once the design, which is judged first, has passed

    def design(_: Any, witness: Any) -> Outcome:
        named = read_runs(witness, "the witness", count)
        demand([problem["runs"][i] for i in named] == rows, "its runs are not the candidates that the witness names")
        demand(len(named) == size, f"it has {len(named)} runs, not {size}")
        demand(set(fixed) <= set(named), "it lacks a fixed run")
        demand(set(forbidden).isdisjoint(named), "it has a forbidden run")
        chosen.extend(named)
        return WITNESS, f"it is {size} of the candidates, with every fixed run and no forbidden one"

    def optimal(value: Any, _: Any) -> Outcome:
        demand(value is True, "this claim can only be true")
        free = sorted(set(range(count)).difference(fixed, forbidden))
        demand(len(fixed) <= size <= len(fixed) + len(free), "no fraction meets the constraints")
        if (own := _count(stated, effort)) is None:
            read_number(result.get("saturated_subsets"), "the exact count that optimality rests on")
            return too_long(comb(*stated.x.shape), effort)
        if own == comb(*stated.x.shape):
            return RECOMPUTED, "no robustness is above 1"
        outcome = _no_better(candidates.take(free + fixed), len(free), size - len(fixed), own, effort)
        if outcome[0] == NOT_CHECKED:
            demand(chosen, "it rests on the claim design, which failed")
            _try_exchanges(candidates, chosen, free, own, effort)
        return outcome

    extra: dict[str, Check] = {"optimal": optimal} if "optimal" in result else {}
    return {"design": design} | _score_checks(stated, result, effort) | extra


def _try_exchanges(candidates: Stated, chosen: list[int], free: list[int], own: int, effort: int) -> None:
    """Where optimality cannot be replayed, one better neighbour still refutes it."""
    pairs = product(sorted(set(free).difference(chosen)), sorted(set(free).intersection(chosen)))
    affordable = effort // 5 // (comb(len(chosen), candidates.x.shape[1]) + _COUNT_STEPS)
    for entering, leaving in islice(pairs, affordable):
        count = _count(candidates.take([entering if run == leaving else run for run in chosen]), effort) or 0
        demand(count <= own, f"candidate {entering} for {leaving} gives {count:,} saturated subsets, not {own:,}")


def _no_better(allowed: Stated, free: int, choose: int, own: int, effort: int) -> Outcome:
    """Score every fraction. The free runs of `allowed` come first, and the others are fixed."""
    runs, parameters = allowed.x.shape
    fixed, fractions = list(range(free, runs)), comb(free, choose)
    one_by_one = fractions * (comb(choose + len(fixed), parameters) + _COUNT_STEPS)
    together = comb(runs, parameters) + 2**free // _CELLS_PER_STEP
    if min(one_by_one, together) > effort:
        return too_long(min(one_by_one, together), effort)
    if together < one_by_one and free < 63:
        best = _best_by_subset_sums(allowed.x, free)[choose]
    else:
        best = max(_count(allowed.take([*part, *fixed]), effort) or 0 for part in combinations(range(free), choose))
    if best != own:
        raise Refuted(f"the best fraction has {best:,} saturated subsets, and this one has {own:,}")
    return RECOMPUTED, f"none of the {fractions:,} fractions is more robust"


@lru_cache(maxsize=2)
def _best_by_subset_sums(x: Matrix, free: int) -> list[int]:
    """For every number of free runs. A catalogue asks for one after another."""
    flags = np.array([1 << i if i < free else 0 for i in range(len(x))], np.int64)
    parts = [flags[block].sum(axis=1) ^ (flags.sum() if flip else 0) for block, flip in saturated_subsets(x)]
    bases = np.concatenate([np.zeros(0, np.int64), *parts])
    low = min(free, 20)
    sizes = np.zeros(1, np.int8)
    for _ in range(low):
        sizes = np.concatenate([sizes, sizes + 1])
    by_size, best = np.argsort(sizes, kind="stable"), [0] * (free + 1)
    starts = np.searchsorted(sizes[by_size], np.arange(low + 1))
    for high in range(1 << (free - low)):
        scores = np.bincount(bases[bases >> low & ~high == 0] & (1 << low) - 1, minlength=1 << low)
        for bit in range(low):
            halves = scores.reshape(-1, 2, 1 << bit)
            halves[:, 1] += halves[:, 0]
        for size, score in enumerate(np.maximum.reduceat(scores[by_size], starts).tolist(), high.bit_count()):
            best[size] = max(best[size], score)
    return best
