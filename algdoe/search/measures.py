"""Optimal approximate designs on a finite set of points, in floats. `bounds.py` turns them into proofs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algdoe.search.exchange import Floats

_WORKING_SET = 400


@dataclass(frozen=True)
class Relaxation:
    """Masses on the rows of `points`. Those of each (begin, end, total) in `groups` have that sum.

    The information is `base` plus theirs. The aim is the least tr(`loss` D), or else the largest determinant.
    """

    points: Floats
    groups: Sequence[tuple[int, int, float]]
    base: Floats
    loss: Floats | None

    def inverse(self, mass: Floats) -> Floats:
        used = np.flatnonzero(mass)
        return np.asarray(np.linalg.inv(self.base + self.points[used].T * mass[used] @ self.points[used]), np.float64)

    def slopes(self, inverse: Floats) -> Floats:
        form = inverse if self.loss is None else inverse @ self.loss @ inverse
        return np.asarray(((self.points @ form) * self.points).sum(axis=1))

    def gap(self, mass: Floats, slopes: Floats) -> float:
        """By the equivalence theorem, the criterion can improve by no more than this."""
        return float(sum(total * slopes[a:b].max() for a, b, total in self.groups) - mass @ slopes)

    def _rescaled(self, mass: Floats) -> Floats:
        return np.concatenate([mass[a:b] * (total / mass[a:b].sum()) for a, b, total in self.groups])

    def multiplicative(self, tolerance: float, steps: int, power: float = 1) -> Floats:
        """From the uniform measure, each mass is multiplied by its slope until the gap is within the tolerance."""
        mass = self._rescaled(np.ones(len(self.points)))
        for _ in range(steps):
            slopes = self.slopes(self.inverse(mass))
            if self.gap(mass, slopes) <= tolerance:
                break
            mass = self._rescaled(np.maximum(mass * np.maximum(slopes, 0) ** power, 1e-100))
        return mass

    def newton(self, tolerance: float) -> Floats:
        """An interior-point method on the heaviest points, which takes in others that turn out steep.

        It ends at a gap of `tolerance` relative to the mean slope, or as near as floats allow.
        """
        count, parameters = self.points.shape
        steps = max(5, min(60, 10**9 // (count * parameters**2)))
        best = mass = self.multiplicative(0, steps, 1 if self.loss is None else 0.5)
        slopes = self.slopes(self.inverse(mass))
        least, size = self.gap(mass, slopes), max(_WORKING_SET, 6 * parameters) // len(self.groups) + parameters
        chosen = np.zeros(count, bool)
        for a, b, _ in self.groups:
            # Symmetric points tie, and the first of them in order may not span. Scatter the ties.
            ranking = mass[a:b] * (1 + 1e-6 * np.random.default_rng(0).random(b - a))
            chosen[a + np.argsort(-ranking)[:size]] = True
        for _ in range(8):
            if least <= tolerance * (best @ slopes):
                break
            mass = np.zeros(count)
            try:
                mass[chosen] = self._interior(chosen, tolerance / 10)
                slopes = self.slopes(self.inverse(mass))
            except np.linalg.LinAlgError:
                break
            if (gap := self.gap(mass, slopes)) + 1e-12 * (mass @ slopes) >= 0 and gap < least:
                best, least = mass, gap
            before = chosen.copy()
            for a, b, _ in self.groups:
                steep = a + np.argsort(-slopes[a:b])[: size // 2]
                chosen[steep[slopes[steep] > slopes[a:b][before[a:b]].max()]] = True
            if (chosen == before).all():
                break
        return best

    def _interior(self, chosen: NDArray[np.bool_], tolerance: float) -> Floats:
        points, count = self.points[chosen], int(chosen.sum())
        member = np.array(
            [(a <= np.flatnonzero(chosen)) & (np.flatnonzero(chosen) < b) for a, b, _ in self.groups], float
        )
        totals = np.array([total for _, _, total in self.groups])
        mass, slack = totals / member.sum(axis=1) @ member, None
        for _ in range(80):
            images = points @ np.linalg.inv(self.base + points.T * mass @ points)
            between = images @ points.T
            weighted = between if self.loss is None else images @ self.loss @ images.T
            slopes, hessian = np.diag(weighted), between * weighted * (1 if self.loss is None else 2)
            scale = mass @ slopes
            if totals @ (member * slopes).max(axis=1) - scale <= tolerance * scale:
                break
            slack = scale / count / mass if slack is None else slack
            target = max(0.1 * (mass @ slack), 0.01 * tolerance * scale) / count
            system = np.block([[hessian + np.diag(slack / mass), member.T], [member, np.zeros((len(totals),) * 2)]])
            step = np.linalg.solve(system, np.concatenate([slopes + target / mass, totals - member @ mass]))[:count]
            change = target / mass - slack - slack / mass * step
            mass = mass + step / max(1, (-step / mass).max() / 0.9)
            slack = slack + change / max(1, (-change / slack).max() / 0.99)
        return np.asarray(mass)
