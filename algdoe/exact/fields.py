"""Finite fields from galois, without its compile time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flint import fmpz


def is_prime_power(q: int) -> bool:
    return q > 1 and len(fmpz(q).factor()) == 1


@contextmanager
def galois_field(q: int) -> Iterator[Any]:
    """Left to itself, galois spends a second compiling each field, and the prime field under it too."""
    import galois

    fields = [galois.GF(order, compile="python-calculate") for order in (int(fmpz(q).factor()[0][0]), q)]
    try:
        yield fields[-1]
    finally:
        for field in fields:
            field.compile("auto")  # galois hands the same classes to the user, who should not get them slow
