"""The maximum of polynomials over the unit cube, by Bernstein subdivision in integers.

A polynomial on a box lies below its largest Bernstein coefficient, and its coefficients at the corners are
its values there. Every rounding here is upwards, so what is called an upper bound is one.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from math import comb, lcm, prod
from typing import Any

import numpy as np
from flint import fmpq

_WORD_BITS = 59
_GUARD_BITS = 128
_EXACT_DEPTH = 40
_NODE_COST = 3000
_MOST_HELD = 3 * 10**7

Box = tuple[tuple[Fraction, Fraction], ...]


@dataclass(frozen=True)
class Maximum:
    """No polynomial exceeds `upper`. Number `index` comes closest at `point`."""

    upper: Fraction
    index: int
    point: tuple[Any, ...]


def _coefficients(polynomial: Any, scale: int, axes: list[int]) -> Any:
    degrees = [int(polynomial.degrees()[j]) for j in axes]
    table = np.zeros([degree + 1 for degree in degrees] + [1], object)
    for powers, coefficient in polynomial.terms():
        index = tuple(int(powers[j]) for j in axes)
        table[index] = int((coefficient * scale / prod(map(comb, degrees, index))).ceil())
    for axis, degree in enumerate(degrees):
        rows = np.moveaxis(table, axis, 0)
        for start in range(1, degree + 1):  # Pascal's triangle
            rows[start:] = rows[start:] + rows[start - 1 : -1]
    return table


def _halves(table: Any, axis: int) -> tuple[Any, Any]:
    rows = table.swapaxes(0, axis)
    left, right = np.empty_like(rows), np.empty_like(rows)
    for k in range(len(left)):
        left[k], right[-1 - k] = rows[0], rows[-1]
        rows = (rows[:-1] + rows[1:] + 1) >> 1
    return left.swapaxes(0, axis), right.swapaxes(0, axis)


def _children(table: Any, box: Box) -> Iterator[tuple[Any, Box]]:
    """Where the polynomial is monotone or convex along an axis, only its faces matter. Otherwise halve the box."""

    def narrowed(axis: int, low: Fraction, high: Fraction) -> Box:
        return (*box[:axis], (low, high), *box[axis + 1 :])

    best, pick = -1, 0
    for axis, (low, high) in enumerate(box):
        if table.shape[axis] == 1:
            continue
        rows = table.swapaxes(0, axis)
        steps = rows[1:] - rows[:-1]
        bends = steps[1:] - steps[:-1]
        ends = [-1] if steps.min() >= 0 else [0] if steps.max() <= 0 else []
        if ends or not len(bends) or (depth := -bends.min()) <= 0:
            for end in ends or [0, -1]:
                yield table.take([end], axis), narrowed(axis, (low, high)[end], (low, high)[end])
            return
        if depth > best:
            best, pick = depth, axis
    low, high = box[pick]
    left, right = _halves(table, pick)
    yield left, narrowed(pick, low, (low + high) / 2)
    yield right, narrowed(pick, (low + high) / 2, high)


def maximise(polynomials: Sequence[Any], width: Fraction, work: int, ceiling: Fraction | None = None) -> Maximum:
    """Subdivides until the bound is within a relative `width` of a value, or below `ceiling`, or `work` is spent.

    A width of 0 switches rounding off, which can prove a maximum that is attained at dyadic points.
    """
    axes = [j for j in range(len(polynomials[0].degrees())) if any(p.degrees()[j] > 0 for p in polynomials)]
    own_axes = [[j for j in axes if p.degrees()[j] > 0] for p in polynomials]
    terms = [c for p in polynomials for c in p.coeffs()] or [fmpq(1)]
    if width:
        scale = 1 << max(0, _GUARD_BITS - max(c.p.bit_length() - c.q.bit_length() for c in terms))
    else:
        highest = max(int(d) for p in polynomials for d in p.degrees())
        binomials = lcm(*(comb(n, k) for n in range(highest + 1) for k in range(n)))
        scale = lcm(*(int(c.q) for c in terms)) * binomials ** len(axes) << _EXACT_DEPTH * max(highest, 0)
    tables = [_coefficients(p, scale, own) for p, own in zip(polynomials, own_axes, strict=True)]
    unit = Fraction(1, scale)
    if width:
        shift = max(0, max(int(np.abs(table).max()).bit_length() for table in tables) - _WORD_BITS)
        tables, unit = [(-(-table >> shift)).astype(np.int64) for table in tables], unit * 2**shift
    heap: list[tuple[int, int, int, Any, Box]] = []
    best: tuple[int, int, Sequence[Fraction]] | None = None
    order, held = count(), 0

    def push(index: int, table: Any, box: Box) -> None:
        nonlocal best, held
        corners = table[tuple(slice(None, None, max(1, n - 1)) for n in table.shape)]
        if best is None or corners.max() > best[0]:
            where = np.unravel_index(corners.argmax(), corners.shape)
            best = int(corners.max()), index, [ends[k] for ends, k in zip(box, where, strict=False)]
        if (top := int(table.max())) > best[0]:
            heapq.heappush(heap, (-top, next(order), index, table, box))
            held += table.size * (1 if width else 20)

    for index, (table, own) in enumerate(zip(tables, own_axes, strict=True)):
        push(index, table, ((Fraction(0), Fraction(1)),) * len(own))
    assert best is not None
    while heap and work > 0 and held < _MOST_HELD:
        top = -heap[0][0]
        if top - best[0] <= width * abs(top) or (ceiling is not None and not best[0] * unit <= ceiling < top * unit):
            break
        *_, index, table, box = heapq.heappop(heap)
        held -= table.size * (1 if width else 20)
        work -= _NODE_COST + table.size * (1 if width else 20)
        for child in _children(table, box):
            push(index, *child)
    place = dict(zip(own_axes[best[1]], best[2], strict=True))
    point = tuple(fmpq(*place.get(j, Fraction(0)).as_integer_ratio()) for j in range(len(polynomials[0].degrees())))
    return Maximum(max(best[0], -heap[0][0] if heap else best[0]) * unit, best[1], point)
