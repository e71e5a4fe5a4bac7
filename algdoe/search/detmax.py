"""Mitchell's DETMAX: excursions that add and delete runs, and come back to the wanted size."""

from collections.abc import Callable

import numpy as np

from algdoe.search.exchange import Floats

_DEEPEST = 6
_RIDGE = 1e-7


def detmax(
    points: Floats, runs: int, rng: np.random.Generator, stop: Callable[[], bool], fixed: Floats | None = None
) -> tuple[float, list[int]]:
    """The log determinant and the candidates of one try from a random design.

    An excursion begins by adding the candidate of largest variance, or by deleting the run of least.
    It turns back towards the wanted size unless it stands on a design that has failed before. The
    try ends when excursions in both directions would stray more than six runs.
    """
    base = _RIDGE * np.diag((points**2).mean(axis=0)) + (0 if fixed is None else fixed.T @ fixed)

    def information(design: list[int]) -> Floats:
        return np.asarray(base + points[design].T @ points[design])

    def value(design: list[int]) -> float:
        return float(np.linalg.slogdet(information(design))[1])

    def step(design: list[int], up: bool) -> list[int]:
        rows = points if up else points[design]
        variances = ((rows @ np.linalg.inv(information(design))) * rows).sum(axis=1)
        variances = (variances / variances.max()).round(9)  # so that ties fall the same way on every machine
        pick = int(variances.argmax() if up else variances.argmin())
        return [*design, pick] if up else design[:pick] + design[pick + 1 :]

    best: list[int] = rng.integers(len(points), size=runs).tolist()
    record, directions = value(best), [True, False]
    failed: set[tuple[int, float]] = set()
    while directions and not stop():
        up = directions.pop(0)
        design, path = step(best, up), list[tuple[int, float]]()
        while 0 < abs(len(design) - runs) <= _DEEPEST and design and len(path) < 50 * _DEEPEST:
            # Mitchell knows a design by its size and its determinant.
            path.append((len(design), round(value(design), 7)))
            design = step(design, up == (path[-1] in failed))
        if len(design) != runs:
            continue
        if (reached := value(design)) > record + 1e-7:
            best, record, directions, failed = design, reached, [True, False], set()
        else:
            failed.update(path)
            directions.append(up)
    return record, best
