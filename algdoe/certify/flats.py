"""Checking certificates of the kinds "flats" and "replicated", from their listed runs."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import combinations, product
from typing import Any

import numpy as np
from flint import fmpz_mat

from algdoe.certify.claims import RECOMPUTED, WITNESS, Budget, Check, Outcome, equal, same, too_long
from algdoe.certify.format import demand, read_integer, read_list, read_object
from algdoe.certify.twolevel import (
    Effect,
    Signs,
    columns_of,
    gram,
    list_runs,
    read_effects,
    read_factor_count,
    read_flats,
)
from algdoe.exact import gf2
from algdoe.exact.linalg import determinant, rank


def _model_checks(runs: Signs, effects: Sequence[Effect]) -> dict[str, Check]:
    information, distinct = gram(columns_of(runs, effects)), len(np.unique(runs, axis=0))
    return {
        "determinant": lambda value, _: same(value, determinant(information), "det X'X"),
        "pure_error_df": lambda value, _: same(value, len(runs) - distinct, "the number of repeats"),
        "lack_of_fit_df": lambda value, _: same(value, distinct - rank(information), "distinct runs less the rank"),
    }


def replicated_checks(problem: Any, result: dict[str, Any], effort: int) -> dict[str, Check]:
    factors = read_factor_count(read_object(problem, "the problem", ["factors", "effects", "runs"])["factors"])
    effects = read_effects(problem["effects"], factors)
    rows = [read_list(run, "a run", factors) for run in read_list(problem["runs"], "runs")]
    demand(rows and all(type(x) is int and abs(x) == 1 for row in rows for x in row), "levels must be -1 and 1")
    x = columns_of(np.array(rows), effects)
    orthogonal = bool((x.T @ x == len(rows) * np.eye(len(effects), dtype=int)).all())
    return _model_checks(np.array(rows), effects) | {"orthogonal": lambda v, _: same(v, orthogonal, "orthogonal")}


def checks(problem: Any, result: dict[str, Any], effort: int) -> dict[str, Check]:
    searched = isinstance(problem, dict) and "pattern" in problem
    read_object(problem, "the problem", ["factors", "effects", *(["pattern", "flat_size"] if searched else [])])
    factors = read_factor_count(problem["factors"])
    effects = read_effects(problem["effects"], factors)
    among = _Class(problem, factors, effects) if searched else None
    bound: dict[str, Check] = {"determinant_bound": lambda value, _: among.bound(value, effort)} if among else {}
    if among and result.get("flats") is None:

        def none(_: Any, __: Any) -> Outcome:
            demand(result.get("determinant_bound") == 0, "without a design, the bound must be 0")
            return RECOMPUTED, "no design is given"

        return {"flats": none} | bound
    b, z = read_flats(result.get("flats"), factors)

    def flats(_: Any, __: Any) -> Outcome:
        if among:
            times = Counter(gf2.reduce(origin, gf2.reduced_basis(b)) for origin in z).values()
            demand((len(b), sorted(times)) == (among.bits, sorted(among.pattern)), "the flats are not those asked for")
        return WITNESS, f"there are {len(z)} flats of 2^{len(b)} runs"

    def alias_sets(value: Any, _: Any) -> Outcome:
        sets: dict[tuple[int, ...], list[int]] = {}
        for i, effect in enumerate(effects):
            sets.setdefault(tuple(sum(d >> j & 1 for j in effect) % 2 for d in b), []).append(i)
        return equal(value, list(sets.values()), f"the {len(sets)} alias sets")

    if (size := len(z) << len(b)) > max(effort, 4096):
        names = ("determinant", "pure_error_df", "lack_of_fit_df")
        scores: dict[str, Check] = {name: lambda *_: too_long(size, effort) for name in names}
    else:
        scores = _model_checks(list_runs(b, z, factors), effects)
    if among:
        among.attained = read_integer(result.get("determinant"), "the determinant", 0)
    return {"flats": flats, "alias_sets": alias_sets} | scores | bound


class _Class:
    """All designs with one pattern of flats. An effect's label is its e B, and its signs on the flats."""

    def __init__(self, problem: dict[str, Any], factors: int, effects: list[Effect]) -> None:
        self.pattern = [read_integer(m, "a repeat", 1, 100) for m in read_list(problem["pattern"], "the pattern")]
        size = read_integer(problem["flat_size"], "the size of a flat", 1, 2**20)
        demand(size.bit_count() == 1 and 1 <= len(self.pattern) <= 5, "there must be 1 to 5 flats of 2^r runs")
        demand(factors <= 500 and {(), *((j,) for j in range(factors))} <= set(effects), "main effects are missing")
        self.bits, self.factors, self.effects, self.attained = size.bit_length() - 1, factors, effects, 0
        self.signs = [(1, *rest) for rest in product((1, -1), repeat=len(self.pattern) - 1)]
        self.block, self.ideal, self.hope = cache(self._block), cache(self._ideal), cache(self._hope)

    def _block(self, members: frozenset[int]) -> int:
        rows = [self.signs[z] for z in members]
        entries = [sum(m * x * y for m, x, y in zip(self.pattern, a, b, strict=True)) for a in rows for b in rows]
        return int(fmpz_mat(len(rows), len(rows), entries).det()) << self.bits * len(rows)

    def _ideal(self, members: frozenset[int]) -> tuple[int, ...]:
        """The largest determinant of this alias set with 0, 1, ... more effects."""
        others = [z for z in range(len(self.signs)) if z not in members]
        room = range(len(self.pattern) - len(members) + 1)
        return tuple(max(self.block(members.union(more)) for more in combinations(others, k)) for k in room)

    def _hope(self, ideals: tuple[tuple[int, ...], ...], left: int) -> int:
        """The largest determinant if the effects left could go anywhere."""
        empty = [self.ideal(frozenset())] * min(left, (1 << self.bits) - len(ideals))
        best = [1] + [0] * left
        for ideal in (*ideals, *empty):
            best = [max(best[n - k] * x for k, x in enumerate(ideal[: n + 1])) for n in range(left + 1)]
        return best[left]

    def bound(self, value: Any, effort: int) -> Outcome:
        claimed = read_integer(value, "the bound", 0)
        demand(claimed >= self.attained, "the bound is below the design's own determinant")
        too_many = len(self.pattern) << self.bits > 2**self.factors
        counting = 0 if too_many else self.hope((), len(self.effects))
        if claimed >= counting:
            demand(
                claimed in (counting, self.attained), "the bound is neither attained nor the one that counting gives"
            )
            return RECOMPUTED, "no way to share the effects among the alias sets does better"
        demand(claimed == self.attained, "a bound from a search must be attained")
        with Budget(effort) as budget:
            order = sorted(range(self.factors), key=lambda j: -sum(j in effect for effect in self.effects))
            self._extend(order, {}, {0: frozenset({0})}, len(self.effects) - 1, claimed, budget)
            return RECOMPUTED, "a complete search finds no larger determinant"
        return budget.spent

    def _extend(
        self,
        order: list[int],
        labels: dict[int, tuple[int, int]],
        sets: dict[int, frozenset[int]],
        left: int,
        claimed: int,
        budget: Budget,
    ) -> None:
        budget.use(20)
        if any(len(members) > len(self.pattern) for members in sets.values()):
            return
        if self.hope(tuple(sorted(map(self.ideal, sets.values()))), left) <= claimed:
            return
        # Up to a change of basis, a factor outside the span so far has the next unit vector and signs +.
        spanned = 1 << max((b.bit_length() for b, _ in labels.values()), default=0)
        if len(labels) == self.factors:
            origins = {tuple(self.signs[z][i] for _, z in labels.values()) for i in range(len(self.pattern))}
            demand(spanned < 1 << self.bits or len(origins) < len(self.pattern), "a design has a larger determinant")
            return
        factor = order[len(labels)]
        new = [e for e in self.effects if factor in e and all(j == factor or j in labels for j in e)]
        for label in [*product(range(spanned), range(len(self.signs))), *[(spanned, 0)] * (spanned < 1 << self.bits)]:
            chosen, grown = labels | {factor: label}, dict(sets)
            for effect in new:
                b = z = 0
                for j in effect:
                    b, z = b ^ chosen[j][0], z ^ chosen[j][1]
                if z in grown.get(b, ()):
                    break
                grown[b] = grown.get(b, frozenset()) | {z}
            else:
                self._extend(order, chosen, grown, left - len(new), claimed, budget)
