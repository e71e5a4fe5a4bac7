"""Saleh's clustering-based coordinate exchange for G-optimal designs, section 3.3.1 of the dissertation.

It sees the variance only at random points, and so overlooks peaks. Its result is judged by the true maximum.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from algdoe.exact.regions import Column, float_rows
from algdoe.search.exchange import Floats

_POINTS = 10_000
_CLUSTERS = 8
_VALUES = 11
_WIDENING = 0.01
_MEANINGFUL = 1e-3
_ROUNDS = 30


class _Cloud:
    """Random points of the cube, in clusters."""

    def __init__(self, columns: Sequence[Column], factors: int, rng: np.random.Generator) -> None:
        from scipy.cluster.vq import kmeans2

        self.points = rng.uniform(-1, 1, (min(_POINTS, 10 ** (factors + 1)), factors))
        with warnings.catch_warnings(action="ignore"):
            self._centres, self.labels = kmeans2(self.points, self.points[:_CLUSTERS], minit="matrix")
        self.rows = float_rows(columns, self.points)

    def cluster_of(self, runs: Floats) -> Floats:
        return np.asarray(((runs[:, None] - self._centres) ** 2).sum(axis=2).argmin(axis=1))

    def variances(self, inverse: Floats) -> Floats:
        return np.asarray(((self.rows @ inverse) * self.rows).sum(axis=1))

    def peaks(self, inverse: Floats) -> Floats:
        variances = self.variances(inverse)
        return np.array([variances[self.labels == k].max(initial=0) for k in range(_CLUSTERS)])


class _Search:
    def __init__(self, columns: Sequence[Column], design: Floats, stop: Callable[[], bool]) -> None:
        self._columns, self.design, self._stop = columns, design, stop

    def _inverse(self, design: Floats) -> Floats:
        rows = float_rows(self._columns, design)
        # The ridge lets a saturated design pass through its singular stage of N - 1 runs.
        return np.asarray(np.linalg.inv(rows.T @ rows + 1e-9 * np.eye(rows.shape[1])), np.float64)

    def exchange_points(self, cloud: _Cloud) -> None:
        """Step 1: a run moves from the calmest cluster that has one to the worst point of the worst cluster."""
        design, least, stale = self.design, np.inf, 0
        while stale < 5 and not self._stop():
            peaks, homes = cloud.peaks(self._inverse(design)), cloud.cluster_of(design)
            stale = 0 if peaks.max() < least * (1 - _MEANINGFUL) else stale + 1
            if peaks.max() < least:
                self.design, least = design, peaks.max()
            calm = next(k for k in np.argsort(peaks) if k in homes)
            without = [np.delete(design, i, axis=0) for i in np.flatnonzero(homes == calm)]
            rest = without[int(np.argmin([cloud.peaks(self._inverse(smaller))[calm] for smaller in without]))]
            worst = np.where(cloud.labels == peaks.argmax(), cloud.variances(self._inverse(rest)), 0).argmax()
            design = np.vstack([rest, cloud.points[worst]])

    def exchange_coordinates(self, cloud: _Cloud) -> float:
        """Step 2: cluster by cluster, the worst first, within each cluster's slowly widening ranges."""
        value = float(cloud.variances(self._inverse(self.design)).max())
        for widened in range(_ROUNDS):
            before = value
            for k in np.argsort(-cloud.peaks(self._inverse(self.design))):
                members = cloud.points[cloud.labels == k]
                low, high = members.min(axis=0, initial=1), members.max(axis=0, initial=-1)
                values = np.linspace(low - _WIDENING * widened, high + _WIDENING * widened, _VALUES).clip(-1, 1)
                for i in np.flatnonzero(cloud.cluster_of(self.design) == k):
                    for j in range(self.design.shape[1] * (not self._stop())):
                        value = self._best_value(cloud, int(i), j, values[:, j])
            if value > before * (1 - _MEANINGFUL):
                break
        return value

    def _best_value(self, cloud: _Cloud, i: int, j: int, values: Floats) -> float:
        """Formula (3.13), as an update of rank 2."""
        trials = np.tile(self.design[i], (len(values) + 1, 1))
        trials[1:, j] = values
        rows, inverse = float_rows(self._columns, trials), self._inverse(self.design)
        among, with_cloud = rows @ inverse @ rows.T, cloud.rows @ inverse @ rows.T
        kept, grown, out = 1 - among[0, 0], 1 + np.diag(among), with_cloud[:, :1]
        ratio = kept * grown + among[0] ** 2
        fall = (kept * with_cloud**2 + 2 * among[0] * with_cloud * out - grown * out**2) / np.maximum(ratio, 1e-9)
        largest = np.where(ratio > 1e-6, (cloud.variances(inverse)[:, None] - fall).max(axis=0), np.inf)
        self.design[i] = trials[largest.argmin()]
        return float(largest.min())


def clustering_exchange(
    columns: Sequence[Column], runs: int, factors: int, rng: np.random.Generator, stop: Callable[[], bool]
) -> tuple[float, Floats]:
    """One start: minus the log of the largest variance that it saw, and the design."""
    search = _Search(columns, rng.uniform(-1, 1, (runs, factors)), stop)
    search.exchange_points(_Cloud(columns, factors, rng))
    return -float(np.log(search.exchange_coordinates(_Cloud(columns, factors, rng)))), search.design
