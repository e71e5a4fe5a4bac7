"""Bounds on all designs at once, from the equivalence theorem, in rational arithmetic.

If tr(H M) <= S for every information matrix M that the region allows, then for a positive definite H,
det M <= (S / p)^p / det H; and for H = Z L Z', tr(L M^-1) >= tr(L Z)^2 / S. Any H or Z gives a true bound.
The inverse information of an optimal measure gives the best.
"""

from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from algdoe.exact.linalg import trace
from algdoe.search.exchange import Floats

_BITS = 44


def _dyadic(values: Any) -> Any:
    """Each row to `_BITS` bits of its largest entry."""
    exponents = _BITS - np.frexp(np.abs(values).max(axis=1))[1]
    rows = zip(values.tolist(), exponents.tolist(), strict=True)
    return fmpq_mat([[round(float(np.ldexp(x, e))) / fmpq(2) ** e for x in row] for row, e in rows])


def rational_dual(inverse: Floats, linear: bool) -> Any:
    """Z, or a positive definite H, near a float inverse."""
    if linear:
        return _dyadic(inverse)
    root = _dyadic(np.linalg.cholesky((inverse + inverse.T) / 2))
    return root * root.transpose()


def dual_form(dual: Any, loss: Any) -> Any:
    return dual if loss is None else dual * loss * dual.transpose()


def dual_bound(dual: Any, loss: Any, total: Any) -> Any:
    """The most that det M can be, or the least that tr(L M^-1) can be, given S."""
    if loss is None:
        return (total / dual.nrows()) ** dual.nrows() / dual.det()
    return trace(loss * dual) ** 2 / total
