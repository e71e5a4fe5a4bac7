"""Compiled kernels. Only the engines import them."""

import os

from algdoe._native import _kernels
from algdoe._native._kernels import Instructions
from algdoe.exact.errors import InputError


def instructions() -> Instructions:
    """The best instruction set, or a lower one if ALGDOE_INSTRUCTIONS asks for it."""
    best = _kernels.best_instructions()
    name = os.environ.get("ALGDOE_INSTRUCTIONS") or best.name
    if name not in Instructions.__members__:
        raise InputError(f"ALGDOE_INSTRUCTIONS must be one of {', '.join(Instructions.__members__)}; got {name!r}.")
    return Instructions(min(Instructions[name].value, best.value))
