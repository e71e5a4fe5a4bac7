"""Robustness against D-efficiency (Section 5.3 of the paper)."""

from dataclasses import dataclass
from fractions import Fraction
from math import exp, log
from typing import Any

from algdoe._runtime import Progress
from algdoe.designs.robust.score import SAMPLES, score, scoring
from algdoe.designs.robust.selection import selection
from algdoe.exact.display import Shown
from algdoe.exact.linalg import determinant
from algdoe.exact.numbers import Rational, integer
from algdoe.model.matrix import ModelMatrix, model_matrix
from algdoe.search.starts import estimable_start, orthonormal, raise_determinant

_D_STARTS = 50


@dataclass(frozen=True, repr=False)
class FractionScores(Shown):
    """One fraction of `robustness_vs_efficiency`. `source` is "d-exchange" or "random"."""

    indices: tuple[int, ...]
    source: str
    robustness: Fraction
    status: str
    determinant: Rational
    d_efficiency: float
    _facts = "indices source robustness status determinant d_efficiency"

    def __repr__(self) -> str:
        scores = f"robustness {float(self.robustness):.4f}, D-efficiency {self.d_efficiency:.2f}"
        return f"<FractionScores: {self.source}, {scores}>"


def _information(x: ModelMatrix) -> Rational:
    return determinant(x.T @ x)


def _percentage(information: Rational, runs: int, parameters: int) -> float:
    if not information:
        return 0.0
    logarithm = (log(information.numerator) - log(information.denominator)) / parameters
    return float(f"{100 * exp(min(logarithm, 700)) / runs:.13g}")


def d_efficiency(design: Any, model: str, *, coding: str = "pm1") -> float:
    """100 det(X'X)^(1/p) / n, from the exact determinant. It depends on the coding and the units.

    >>> d_efficiency("2^3", "2fi")
    100.0
    """
    x = model_matrix(design, model, coding=coding)
    return _percentage(_information(x), *x.shape)


def robustness_vs_efficiency(
    candidates: Any,
    model: str,
    *,
    runs: int,
    samples: int = 100,
    rng: Any = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> list[FractionScores]:
    """Score the best fraction of a D-optimal exchange, and then `samples` random fractions.

    `pandas.DataFrame` turns the list into a table. Determinants use the "pm1" coding.

    >>> first, *others = robustness_vs_efficiency("2^4", "main", runs=8, samples=20, rng=1)
    >>> first.source, first.d_efficiency, len(others)
    ('d-exchange', 100.0, 20)
    """
    samples = integer(samples, "samples", 0)
    with Progress("Fractions", progress) as line:
        options = scoring("auto", SAMPLES, rng, threads, Progress("", False))
        problem = selection(candidates, model, runs)
        x, free, points = problem.x, problem.free, orthonormal(problem.x)
        beginnings = (estimable_start(x, [], free, problem.size, options.rng) for _ in range(_D_STARTS))
        peaks = (sorted(raise_determinant(points, start, 0, free, lambda: False)) for start in beginnings)
        chosen = max(peaks, key=lambda peak: _information(problem.matrix(peak)))
        rows = []
        for index in range(samples + 1):
            line.update(index / (samples + 1), "scoring")
            matrix = problem.matrix(chosen)
            found, information = score(matrix, options), _information(matrix)
            source, percentage = "random" if index else "d-exchange", _percentage(information, *matrix.shape)
            rows.append(FractionScores(tuple(chosen), source, found.robustness, found.status, information, percentage))
            chosen = sorted(options.rng.permutation(free)[: problem.size].tolist())
    return rows


def among_others(best: Any, rng: Any, threads: int | None) -> list[FractionScores]:
    """A `RobustFraction`, and the fractions of `robustness_vs_efficiency` from the same candidates."""
    x, own = best._problem.x, best.score._x
    information = _information(own)
    found = FractionScores(
        best.indices,
        "most robust",
        best.robustness,
        best.score.status,
        information,
        _percentage(information, *own.shape),
    )
    return [found, *robustness_vs_efficiency(x.design, x._model, runs=len(own), rng=rng, threads=threads)]
