"""Testing many subsets of runs for independence, by plain elimination on each.

Vectors that are independent modulo a prime are independent. Vectors that are dependent modulo
primes whose product passes Hadamard's bound on their minors are dependent.
"""

from collections.abc import Iterator
from math import comb, prod
from typing import Any

import numpy as np
from flint import fmpz, fmpz_mat
from numpy.typing import NDArray

from algdoe.exact.linalg import echelon, kernel
from algdoe.exact.matrix import Matrix, whole_multiple

Indices = NDArray[np.int64]
_CELLS = 1 << 17


def _primes() -> Iterator[int]:
    return (q for q in range(2**31 - 1, 2, -2) if fmpz(q).is_prime())


def independent(x: Matrix, subsets: Indices) -> NDArray[np.bool_]:
    """For each row of `subsets`, whether those rows of x are independent."""
    size = subsets.shape[1]
    found = np.full(len(subsets), size == 0)
    if not 0 < size <= x.shape[1]:
        return found
    rows = [whole_multiple(row) for row in x]
    bound_squared = prod(sorted((max(1, sum(v * v for v in row)) for row in rows), reverse=True)[:size])
    modulus, step = 1, max(1, _CELLS // (size * x.shape[1]))
    for prime in _primes():
        residues = np.array([[v % prime for v in row] for row in rows], np.int64)
        doubtful = np.flatnonzero(~found)
        for start in range(0, len(doubtful), step):
            part = doubtful[start : start + step]
            found[part] = _full_rank(residues[subsets[part]], prime)
        modulus *= prime
        if modulus**2 > bound_squared or found.all():
            break
        if modulus.bit_length() > 2000 and bound_squared.bit_length() > 20_000:
            # Entries this long would take thousands of primes.
            for k in np.flatnonzero(~found):
                found[k] = fmpz_mat([rows[i] for i in subsets[k]]).rank() == size
            break
    return found


def _full_rank(stack: NDArray[np.int64], prime: int) -> Any:
    full, alive = np.zeros(len(stack), bool), np.arange(len(stack))
    while True:
        if not (sound := np.all(np.any(stack, axis=2), axis=1)).all():
            stack, alive = stack[sound], alive[sound]
        if stack.shape[1] == 1:
            full[alive] = True
            return full
        top, rest, each = stack[:, 0], stack[:, 1:], np.arange(len(stack))
        column = (top != 0).argmax(axis=1)
        stack = rest * top[each, column][:, None, None] - rest[each, :, column][:, :, None] * top[:, None, :]
        stack -= stack // prime * prime


def binomials(runs: int, size: int) -> Indices:
    """Row k has C(m, k) for each m. The sum of C(s[k - 1], k) ranks an ascending subset s."""
    return np.array([[min(comb(m, k), 2**62) for m in range(runs)] for k in range(size + 1)], np.int64)


def all_subsets(runs: int, size: int) -> Iterator[Indices]:
    """Every subset as an ascending row, in blocks, in the order of their ranks."""
    table, total = binomials(runs, size), comb(runs, size)
    for start in range(0, total, _CELLS):
        ranks = np.arange(start, min(total, start + _CELLS))
        block = np.empty((len(ranks), size), np.int64)
        for k in range(size, 0, -1):
            block[:, k - 1] = np.searchsorted(table[k], ranks, side="right") - 1
            ranks -= table[k][block[:, k - 1]]
        yield block


def saturated_subsets(x: Matrix) -> Iterator[tuple[Indices, bool]]:
    """The bases among the rows of x, in blocks; if the flag is set, their complements instead."""
    runs, parameters = x.shape
    if len(echelon(x).pivots) < parameters:
        return
    complement = runs - parameters < parameters
    # The complements of the bases are the bases among the rows of a kernel matrix.
    vectors = kernel(x.T).T if complement else x
    for block in all_subsets(runs, vectors.shape[1]):
        yield block[independent(vectors, block)], complement
