"""Searches over sequences and matrices of signs."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from algdoe._native import _kernels
from algdoe.search.effort import Effort
from algdoe.search.multistart import record_holders, start_seeds

Integers = NDArray[np.int64]
_WORK = 5 * 10**9


def necklaces_with(
    length: int, total: int, autocorrelations: Iterable[Sequence[int]], effort: Effort
) -> list[list[int]]:
    """One rotation of each sign sequence with this sum and one of these autocorrelations, at lags 1 to length // 2."""
    possible = (lags for lags in autocorrelations if all(abs(x) <= length and (length - x) % 4 == 0 for x in lags))
    profiles = [[(length - x) // 2 for x in lags] for lags in possible]
    bits = max(0, min(length - 18, 16))
    words: list[int] = []

    def sieve(prefix: int) -> None:
        words.extend(_kernels.matching_necklaces(length, (length + total) // 2, profiles, prefix, bits, effort.alarm))

    if profiles:
        effort.share_out(sieve, range(1 << bits), 1 << bits, lambda: f"{len(words)} found")
    return [[2 * (word >> j & 1) - 1 for j in range(length)] for word in sorted(words)]


def largest_determinants(
    order: int, seeds: Sequence[Integers], effort: Effort, rng: np.random.Generator, starts: int | None
) -> list[Integers]:
    """Ever better matrices with a zero diagonal and signs elsewhere.

    A start is random, or is made of circulant blocks, or is one of `seeds` cut down or padded at random.
    """
    seed = start_seeds(rng)
    patience = min(2000, max(50, 10**7 // order**2))
    shapes = [
        (length, blocks)
        for blocks in (1, 2, 2, 2, 3)
        for length in range(3, order + 1)
        if 0 <= order - length * blocks <= 3
    ]

    def attempt(index: int) -> tuple[float, Integers]:
        random, image = np.random.default_rng(seed(index)), list[int]()
        start = random.choice([-1, 1], size=(order, order))
        if index % 4 == 0 and seeds:
            source = seeds[index // 4 % len(seeds)]
            kept = random.permutation(len(source))[:order]
            part = source[np.ix_(kept, kept)]
            start[: len(kept), : len(kept)] = np.where(part, part, start[: len(kept), : len(kept)])
        elif index % 8 != 7 and shapes:
            length, blocks = shapes[random.integers(len(shapes))]
            image = [i - i % length + (i + 1) % length if i < length * blocks else i for i in range(order)]
        np.fill_diagonal(start, 0)
        brief = patience // 10 if image else patience
        value, entries = _kernels.flip_signs(order, start.ravel().tolist(), image, seed(index), brief, effort.alarm)
        return value, np.array(entries, np.int64).reshape(order, order)

    budget = max(8, min(3 * order**2, 700, _WORK // (10 * order**4 + 3000 * order**2)))
    tries = starts or (None if effort.seconds else budget)
    return [matrix for _, matrix in record_holders(effort, tries, attempt, tie=1e-7)]
