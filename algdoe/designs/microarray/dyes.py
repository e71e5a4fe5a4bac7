"""Which treatment of each slide is red.

With u the column sums of X, the dye effect raises the criterion by u'DWDu / (N - u'Du). That depends only on
how much more often each treatment is red than green. Reversing a path from a to b moves 2 of that from a to b.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from flint import fmpq_mat

from algdoe.designs.microarray.graphs import imbalance
from algdoe.designs.microarray.model import PairedModel, Slide, criterion, float_weights, information, rows_of

_MOST_ENUMERATED = 20
_KICKS = 60


def dye_criterion(model: PairedModel, slides: Sequence[Slide]) -> Any:
    """tr(W A^-1) with the dye effect in the model, or None if that is singular."""
    sums = fmpq_mat([rows_of(model, slides).sum(axis=0).tolist()])
    return criterion(model, information(model, slides) - sums.transpose() * sums / len(slides))


def euler_orientation(size: int, slides: Sequence[Slide]) -> list[Slide]:
    """Proposition 1 of the paper: join the odd treatments to one more vertex, and follow an Euler circuit."""
    import networkx as nx

    graph = nx.MultiGraph([(a, b, i) for i, (a, b) in enumerate(slides)])
    graph.add_edges_from([(size, k, -1) for k, degree in graph.degree if degree % 2])
    oriented = {i: (a, b) for a, b, i in nx.eulerian_circuit(graph, keys=True)}
    return [oriented[i] for i in range(len(slides))]


class _Colouring:
    def __init__(self, model: PairedModel, slides: Sequence[Slide], kept: int) -> None:
        self.slides, self._size = list(slides), len(model.labels)
        self._incident = [[i for i in range(kept, len(slides)) if k in slides[i]] for k in range(self._size)]
        rows = rows_of(model, slides)
        images = model._z @ np.linalg.inv(rows.T @ rows)
        self._harm, self._overlap = images * float_weights(model) @ images.T, images @ model._z.T

    @property
    def excess(self) -> Any:
        return np.array(imbalance(self._size, self.slides))

    def costs(self, excesses: Any) -> Any:
        left = len(self.slides) - ((excesses @ self._overlap) * excesses).sum(axis=1)
        return ((excesses @ self._harm) * excesses).sum(axis=1) / np.maximum(left, 1e-9)

    def _reach(self, start: int) -> dict[int, list[int]]:
        paths, queue = {start: list[int]()}, [start]
        for here in queue:
            for i in self._incident[here]:
                if self.slides[i][0] == here and (there := self.slides[i][1]) not in paths:
                    paths[there] = [*paths[here], i]
                    queue.append(there)
        return paths

    def _reverse(self, path: list[int]) -> None:
        for i in path:
            self.slides[i] = self.slides[i][::-1]

    def approach(self, target: Any, least: int = 2) -> bool:
        """Reverses paths between treatments whose surpluses over the target differ by more than `least`."""
        while True:
            surplus = self.excess - target
            ends = (a for a in range(self._size) if surplus[a] - surplus.min() > least)
            path = next((p for a in ends for b, p in self._reach(a).items() if surplus[a] - surplus[b] > least), None)
            if path is None:
                return not surplus.any()
            self._reverse(path)

    def swap(self, rng: np.random.Generator | None) -> bool:
        """Makes the best exchange that keeps the balance, if it gains; or with `rng`, a random one."""
        excess = self.excess
        moves = [(a, b) for a in range(self._size) for b in np.flatnonzero(excess == excess[a] - 2).tolist()]
        trials = np.tile(excess, (len(moves) + 1, 1))
        for trial, (a, b) in zip(trials, moves, strict=False):
            trial[a], trial[b] = trial[b], trial[a]
        costs = self.costs(trials)
        for k in rng.permutation(len(moves)) if rng else np.argsort(costs[:-1], kind="stable"):
            if not rng and costs[k] >= costs[-1] * (1 - 1e-9):
                break
            if path := self._reach(moves[k][0]).get(moves[k][1]):
                self._reverse(path)
                return True
        return False


def best_dyes(model: PairedModel, slides: Sequence[Slide], kept: int = 0) -> list[Slide]:
    """The nearly symmetric colouring with the least dye criterion. The first `kept` slides keep their dyes.

    With more than 20 treatments of odd replication, or where the kept slides unbalance it, it is the best found.
    """
    start = euler_orientation(len(model.labels), slides)
    colouring = _Colouring(model, [*slides[:kept], *start[kept:]], kept)
    colouring.approach(0)
    odd = np.flatnonzero(colouring.excess)
    if not len(odd) or len(slides) < len(model.labels):
        return colouring.slides
    if len(odd) <= _MOST_ENUMERATED and np.abs(colouring.excess).max() == 1:
        return _enumerate(model, colouring, odd)
    rng, best = np.random.default_rng(0), (np.inf, colouring.slides)
    for _ in range(_KICKS):
        while colouring.swap(None):
            pass
        best = min(best, (colouring.costs(colouring.excess[None])[0], list(colouring.slides)))
        colouring.slides = list(best[1])
        for _ in range(3):
            colouring.swap(rng)
    return best[1]


def _enumerate(model: PairedModel, colouring: _Colouring, odd: Any) -> list[Slide]:
    reds = np.array(list(combinations(odd.tolist(), len(odd) // 2)))
    targets = np.tile(-np.abs(colouring.excess).astype(np.int8), (len(reds), 1))
    np.put_along_axis(targets, reds, 1, axis=1)
    costs, shortlist, ceiling = colouring.costs(targets), list[list[Slide]](), np.inf
    for k in np.argsort(costs, kind="stable"):
        if costs[k] > ceiling or len(shortlist) == 50:
            break
        if colouring.approach(targets[k]):
            shortlist.append(list(colouring.slides))
            ceiling = min(ceiling, costs[k] * (1 + 1e-8))
    scored = [(value, slides) for slides in shortlist if (value := dye_criterion(model, slides))]
    return min(scored, key=lambda pair: pair[0])[1] if scored else shortlist[0]
