"""The search for an optimal design, and its result."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq_mat

from algdoe.certify.format import certificate
from algdoe.designs.optimal.duality import own_bound
from algdoe.designs.optimal.evaluation import Evaluation, claims
from algdoe.designs.optimal.methods import Methods
from algdoe.designs.optimal.problem import Problem
from algdoe.exact.errors import ImpossibleError, InputError
from algdoe.exact.numbers import Rational, to_fmpq
from algdoe.exact.regions import Point
from algdoe.model.design import Design
from algdoe.search.branching import Counts, Proof
from algdoe.search.effort import Effort
from algdoe.search.multistart import record_holders, start_seeds

METHODS = ("auto", "point-exchange", "coordinate-exchange", "minimax", "branch-and-bound", "detmax", "ccea")
_PROVED_BY_DEFAULT = 40  # candidates
_NODE_WORK = 2 * 10**6


@dataclass(frozen=True, repr=False)
class OptimalDesign:
    """What `optimal_design` finds. `evaluation` has all its scores.

    `status` is "optimal" if nothing in `optimal_among` is better. Otherwise it is "bounded": the
    efficiency relative to the best design is at least `efficiency_bound`.
    """

    evaluation: Evaluation
    criterion: str
    method: str
    decimals: int
    interrupted: bool
    _proved: bool

    @property
    def design(self) -> Design:
        """Any fixed runs come first, and the others are sorted within their blocks."""
        return self.evaluation.design

    @property
    def blocks(self) -> tuple[int, ...] | None:
        """The block of each run, counted from 1."""
        problem = self.evaluation._problem
        return tuple(block + 1 for block in problem.blocks) if problem.contrasts else None

    @property
    def value(self) -> Rational:
        """The determinant, the trace, the mean variance, or the proved bound on the largest variance."""
        scores = self.evaluation
        if self.criterion == "G":
            return scores.max_variance[1]
        return (
            scores.determinant
            if self.criterion == "D"
            else scores.a_criterion
            if self.criterion == "A"
            else scores.i_criterion
        )

    @cached_property
    def status(self) -> str:
        if self.criterion != "G":
            problem, free = self.evaluation._problem, self.evaluation._free
            return "optimal" if self._proved or own_bound(problem, self.criterion, free) else "bounded"
        if not self.evaluation.efficiency_bound("G"):
            return "best-found"
        return "optimal" if self.evaluation.g_efficiency[0] == 1 else "bounded"

    @property
    def efficiency_bound(self) -> float:
        return 1.0 if self.status == "optimal" else self.evaluation.efficiency_bound(self.criterion)

    @property
    def optimal_among(self) -> str | None:
        problem = self.evaluation._problem
        where = "in the region" if problem.space.region.continuous else "on the candidates"
        limits = ", with these blocks, fixed runs and replicates" * bool(
            problem.fixed or problem.contrasts or problem.replicates
        )
        return f"all designs of {problem.runs} runs {where}{limits}" if self.status == "optimal" else None

    @property
    def certificate(self) -> dict[str, Any]:
        """For `verify`."""
        problem, result, witnesses = claims(self.evaluation, self.criterion)
        result |= {"feasible": True} | ({"optimal": self.criterion} if self.status == "optimal" else {})
        return certificate("evaluation", problem, result, witnesses)

    def __repr__(self) -> str:
        share = f", at least {int(self.efficiency_bound * 10**4) / 100:.2f}% efficient" * (self.status == "bounded")
        return f"<OptimalDesign of {len(self.design)} runs for the {self.criterion}-criterion, {self.status}{share}>"


class Search:
    def __init__(self, problem: Problem, criterion: str, decimals: int, width: Fraction, effort: Effort) -> None:
        self._problem, self._criterion, self._decimals = problem, criterion, decimals
        self._width, self._effort = width, effort
        self._methods = Methods(problem, criterion, decimals, effort)
        self._best: list[Point] | None = None
        self._merit: Any = None
        self._proved = False

    def run(self, method: str, starts: int | None, rng: np.random.Generator) -> OptimalDesign:
        effort, region = self._effort, self._problem.space.region
        provable = self._criterion != "G" and not region.continuous
        if method == "branch-and-bound" and not provable:
            raise InputError('The method "branch-and-bound" is for the D-, A- and I-criteria on a finite set of runs.')
        steering = {"auto": self._methods.default(), "branch-and-bound": "point-exchange"}.get(method, method)
        (attempt, default), seed = self._methods.prepare(steering), start_seeds(rng)
        first = starts or default
        for _, found in record_holders(effort, first, lambda index: attempt(seed(index))):
            self._offer(self._methods.exact_forms(found, steering))
        if self._best and self._criterion != "G" and (effort.seconds or method == "branch-and-bound"):
            self._proved = bool(own_bound(self._problem, self._criterion, self._best))
        small = provable and method == "auto" and steering == "point-exchange"
        if method == "branch-and-bound" or (
            small and len(self._methods.points) * len(self._problem.sizes) <= _PROVED_BY_DEFAULT
        ):
            self._prove(method == "branch-and-bound" or bool(effort.seconds and not starts))
        if effort.seconds and not (starts or self._proved or effort.over):
            for _, found in record_holders(effort, None, lambda index: attempt(seed(first + index)))[-3:]:
                self._offer(self._methods.exact_forms(found, steering))
        if self._best is None:
            raise ImpossibleError(
                "The search found only singular designs. The factors may have too few levels for the model, or the "
                "constraints may leave too little room. If not, give it more starts or more decimals."
            )
        ordered = [point for _, point in sorted(zip(self._problem.free_blocks, self._best, strict=True))]
        evaluation = Evaluation(self._problem, tuple(ordered), self._width)
        name = steering if method == "auto" else method
        return OptimalDesign(evaluation, self._criterion, name, self._decimals, effort.interrupted, self._proved)

    def _offer(self, designs: Any) -> None:
        for free in designs:
            information = self._problem.information(free)
            if self._criterion != "G":
                score = self._problem.score(information, self._criterion)
            elif information.det():
                score = to_fmpq(
                    self._problem.largest_variance(information.inv(), free, Fraction(1, 10**5), 2 * 10**7).upper
                )
            else:
                score = None
            merit = score and (score if self._criterion == "D" else -score)
            if merit and (self._best is None or merit > self._merit):
                self._best, self._merit = free, merit

    def _prove(self, to_the_end: bool) -> None:
        problem, points, criterion = self._problem, self._methods.points, self._criterion
        if self._proved or self._effort.over:
            return
        cells = [(block, point) for block in problem.sizes for point in points]
        rows = problem.rows(
            [*(point for _, point in cells), *problem.fixed],
            [*(b for b, _ in cells), *problem.blocks[: len(problem.fixed)]],
        )
        kept, table = [1] * len(problem.fixed), rows.tolist()
        limits = Counts(
            rows,
            problem.loss(criterion),
            [c // len(points) for c in range(len(cells))] + [len(problem.sizes)] * len(kept),
            [*problem.sizes.values(), len(kept)],
            [0] * len(cells) + kept,
            [problem.runs] * len(cells) + kept,
            [[c % len(points)] for c in range(len(cells))] + [[]] * len(kept),
            [problem.replicates or problem.runs] * len(points),
        )

        def score(counts: Sequence[int]) -> Any:
            chosen = fmpq_mat([row for row, times in zip(table, counts, strict=True) for _ in range(times)])
            return problem.score(chosen.transpose() * chosen, criterion)

        used = Counter(zip(problem.free_blocks, self._best or (), strict=False))
        proof = Proof(limits, score, [used[cell] for cell in cells] + kept if used else None)
        proof.run(self._effort, None if to_the_end else _NODE_WORK // (len(cells) * (problem.parameters + 10)))
        self._proved = proof.finished
        if proof.best and (proof.finished or to_the_end):
            self._offer([[point for (_, point), times in zip(cells, proof.best, strict=False) for _ in range(times)]])
