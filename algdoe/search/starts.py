"""Starting fractions for exchange searches."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from algdoe.exact.linalg import echelon
from algdoe.exact.matrix import Matrix, from_exact_rows


def independent_runs(x: Matrix, order: Sequence[int]) -> list[int]:
    """The runs that raise the rank, taken in this order."""
    parameters, length = x.shape[1], 2 * x.shape[1]
    while True:
        found = echelon(from_exact_rows((x[i] for i in order[:length]), parameters).T).pivots
        if len(found) == parameters or length >= len(order):
            return [order[j] for j in found]
        length *= 4


def estimable_start(x: Matrix, fixed: list[int], free: list[int], size: int, rng: np.random.Generator) -> list[int]:
    """A random fraction of full rank, where there is one. The fixed runs come first."""
    shuffled = rng.permutation(free).tolist()
    return list(dict.fromkeys([*fixed, *independent_runs(x, fixed + shuffled), *shuffled[:size]]))[:size]


def orthonormal(x: Matrix) -> NDArray[np.float64]:
    """Floats with the same column space, well scaled. They only steer."""
    columns = []
    for column in x.T:
        scale = max(max(column), -min(column)) or 1
        columns.append([value / scale for value in column])
    return np.asarray(np.linalg.qr(np.array(columns, np.float64).T)[0], np.float64)


def raise_determinant(
    points: NDArray[np.float64], runs: list[int], fixed: int, free: list[int], stop: Callable[[], bool]
) -> list[int]:
    """Fedorov's exchange, without replicates, to a local maximum of det X'X."""
    chosen, outside = np.array(runs), np.setdiff1d(free, runs)
    ridge = 1e-10 * np.eye(points.shape[1])
    for _ in range(10 * len(runs) if len(outside) and len(runs) > fixed else 0):
        inverse = np.linalg.inv(points[chosen].T @ points[chosen] + ridge)
        leaving, entering = points[chosen[fixed:]], points[outside]
        out, into = (((rows @ inverse) * rows).sum(axis=1) for rows in (leaving, entering))
        ratio = np.outer(1 - out, 1 + into) + (leaving @ inverse @ entering.T) ** 2
        # Rounding makes ties fall the same way on every machine.
        i, c = np.unravel_index(ratio.round(8).argmax(), ratio.shape)
        if ratio[i, c] < 1 + 1e-6 or stop():
            break
        chosen[fixed + i], outside[c] = outside[c], chosen[fixed + i]
    return [int(run) for run in chosen]
