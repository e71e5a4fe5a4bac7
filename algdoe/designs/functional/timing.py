"""The search for sampling times, in floats: exchange on a grid, polishing, and kicks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from algdoe.designs.functional.information import CurveModel
from algdoe.designs.functional.schedule import SLACK, Schedule
from algdoe.search.exchange import Floats

_RIDGE = 1e-11
_SHARPNESS = (100, 3000)
# The median alone would give up on the other bases for nothing.
_CARE_FOR_THE_WORST = 1e-3


@dataclass(frozen=True)
class Timing:
    """Raises the median or the worst of the models' efficiencies. `offsets` are their best log criteria."""

    models: Sequence[CurveModel]
    offsets: Sequence[float]
    worst: bool
    schedule: Schedule
    stop: Callable[[], bool]

    @cached_property
    def _kept(self) -> list[Floats]:
        """What the fixed times give each model."""
        tables = (model.rows(self.schedule.shares(self.schedule.fixed)) for model in self.models)
        return [rows.T @ rows + _RIDGE * np.eye(rows.shape[1]) for rows in tables]

    def _parts(self, k: int, shares: Floats) -> tuple[float, Floats, Floats]:
        """Model k's log efficiency, B for the free times, and B'B for all."""
        rows = self.models[k].rows(shares)
        square = rows.T @ rows + self._kept[k]
        return (self.models[k].steer(square) - self.offsets[k]) / len(square), rows, square

    def _combined(self, logs: Floats) -> Floats:
        if len(logs) == 1 or self.worst:
            return np.asarray(logs.min(axis=0))
        return np.asarray(np.log(np.median(np.exp(logs), axis=0)) + _CARE_FOR_THE_WORST * logs.min(axis=0))

    def _logs(self, shares: Floats) -> Floats:
        return np.array([self._parts(k, shares)[0] for k in range(len(self.models))])

    def value(self, shares: Floats) -> float:
        return float(self._combined(self._logs(shares)))

    def open_moves(self, shares: Floats, candidates: Floats) -> Floats:
        """Whether each time may move to each candidate."""
        others = np.concatenate([shares, self.schedule.shares(self.schedule.fixed)])
        near = np.abs(others[:, None] - candidates) < self.schedule.gap - SLACK
        return np.asarray(near.sum(axis=0) == near[: len(shares)])

    def exchange(self, start: Floats, candidates: Floats) -> Floats:
        """Makes the best exchange of one time until none gains."""
        shares, tables = start.copy(), [model.rows(candidates) for model in self.models]
        for _ in range(5 * len(shares)):
            logs, after = np.zeros(len(tables)), []
            for k, (model, table) in enumerate(zip(self.models, tables, strict=True)):
                logs[k], rows, square = self._parts(k, shares)
                inverse, shrunk = model.inverses(square)
                ratio = _ratios(rows, table, inverse) / (_ratios(rows, table, shrunk) if shrunk.any() else 1)
                after.append(logs[k] + np.log(np.maximum(ratio, 1e-300)) / len(model.basis))
            gains = np.where(self.open_moves(shares, candidates), self._combined(np.array(after)), -np.inf)
            i, c = np.unravel_index(gains.round(11).argmax(), gains.shape)
            if not gains[i, c] > self._combined(logs) + 1e-9 or self.stop():
                break
            shares[i] = candidates[c]
        return shares

    def _smooth(self, shares: Floats, members: Sequence[int], sharpness: float) -> tuple[float, Floats]:
        """Minus a soft minimum of the members' log efficiencies, and its gradient."""
        logs, slopes = [], []
        for k in members:
            log, rows, square = self._parts(k, shares)
            pull = rows @ np.subtract(*self.models[k].inverses(square)) * self.models[k].rows(shares, 1)
            logs.append(log)
            slopes.append(2 * pull.sum(axis=1) / len(square))
        weights = np.exp(sharpness * (min(logs) - np.array(logs)))
        return float(np.log(weights.sum()) / sharpness - min(logs)), -weights @ np.array(slopes) / weights.sum()

    def polish(self, start: Floats) -> Floats:
        from scipy.optimize import LinearConstraint, minimize

        if self.schedule.grid or self.stop():
            return start
        best = shares = np.sort(start)
        gap, fixed = self.schedule.gap, self.schedule.shares(self.schedule.fixed)
        # Each time stays between its fixed neighbours, and under a spacing in its place in the order.
        bounds = [
            (max([0, *(fixed[fixed < t] + gap)]), min([1, *(fixed[fixed > t] - gap)])) if gap else (0, 1)
            for t in shares
        ]
        bounds = [(min(low, t), max(high, t)) for (low, high), t in zip(bounds, shares, strict=True)]
        steps = np.diff(np.eye(len(shares)), axis=0)
        method = (
            {"method": "SLSQP", "constraints": LinearConstraint(steps, gap)}
            if gap and len(steps)
            else {"method": "L-BFGS-B"}
        )
        members = np.argsort(-self._logs(shares))[: None if self.worst else len(self.models) // 2 + 1]
        for sharpness in _SHARPNESS[: len(members)]:
            shares = minimize(
                self._smooth,
                shares,
                (members, sharpness),
                jac=True,
                bounds=bounds,
                tol=1e-13,
                options={"maxiter": 150},
                **method,
            ).x
            if (not gap or np.diff(shares).min(initial=1) > gap - 1e-9) and self.value(shares) > self.value(best):
                best = shares
        return best

    def random_start(self, candidates: Floats, rng: np.random.Generator) -> Floats:
        """Spread over the candidates, which crowd where the knots do."""
        schedule = self.schedule
        pool = schedule.shares(schedule.packed(max(10**4, schedule.free))) if schedule.spacing else candidates
        edges = np.arange(schedule.free + 1) * len(pool) // schedule.free
        return np.asarray(pool[rng.integers(edges[:-1], np.maximum(edges[1:], edges[:-1] + 1))])

    def search(self, start: Floats, candidates: Floats, kicks: int, rng: np.random.Generator) -> tuple[float, Floats]:
        """Which times to repeat is a close call, so a kick moves one onto another, or to anywhere."""
        best = self.polish(self.exchange(start, candidates))
        polished = {np.sort(best).round(6).tobytes()}
        for kick in range(kicks):
            if self.stop():
                break
            trial, i = best.copy(), int(rng.integers(len(best)))
            targets = candidates if kick % 3 == 2 or self.schedule.gap else best
            if len(targets := targets[self.open_moves(best, targets)[i]]):
                trial[i] = rng.choice(targets)
            trial = self.exchange(trial, np.concatenate([candidates, best]) if kick % 2 else best)
            if (key := np.sort(trial).round(6).tobytes()) not in polished:
                polished.add(key)
                trial = self.polish(trial)
                best = trial if self.value(trial) > self.value(best) + 1e-11 else best
        return self.value(best), best


def _ratios(rows: Floats, table: Floats, inverse: Floats) -> Floats:
    images = table @ inverse
    leaving, entering = (rows @ inverse * rows).sum(axis=1), (images * table).sum(axis=1)
    return np.asarray(np.outer(1 - leaving, 1 + entering) + (rows @ images.T) ** 2)


def saleh_candidates(model: CurveModel, penalty: float) -> Floats:
    """The local maxima of formula (5.13) on a grid of step 0.001."""
    grid = np.arange(1001) / 1000
    rows = model.rows(grid)
    squares = rows**2
    objective = np.pad(
        squares.max(axis=1) - penalty * (rows.sum(axis=1) ** 2 - squares.sum(axis=1)) / 2, 1, constant_values=-np.inf
    ).round(12)
    return np.asarray(grid[(objective[1:-1] > objective[:-2]) & (objective[1:-1] >= objective[2:])])


def peaks(model: CurveModel) -> Floats:
    """Where each function is largest, to a ten-thousandth of each piece."""
    edges = model.basis._tables[0]
    best, places = np.zeros(len(model.basis)), np.zeros(len(model.basis))
    for low, high in pairwise(edges):
        grid = np.linspace(low, high, 10_001)
        rows = model.rows(grid)
        places, best = (
            np.where(rows.max(axis=0) > best, grid[rows.argmax(axis=0)], places),
            np.maximum(best, rows.max(axis=0)),
        )
    return places


def centroids(times: Floats, count: int) -> Floats:
    """k-means on a line, exactly, by dynamic programming."""
    x = np.sort(times)
    sums, sizes = np.append(0, x.cumsum()), np.arange(len(x) + 1)
    # The least sum of squares within the clusters is the most of their squared totals over their sizes.
    best, cuts = np.append(0, np.full(len(x), -np.inf)), list[tuple[int, ...]]()
    for _ in range(min(count, len(set(x.tolist())))):
        gains = (best[:j] + (sums[j] - sums[:j]) ** 2 / (j - sizes[:j]) for j in range(1, len(x) + 1))
        values, places = zip((-np.inf, 0), *((row.max(), row.argmax()) for row in gains), strict=True)
        best, cuts = np.array(values), [places, *cuts]
    ends = [len(x)]
    for places in cuts:
        ends.insert(0, places[ends[0]])
    return np.array([x[i:j].mean() for i, j in pairwise(ends)])
