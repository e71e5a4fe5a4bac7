"""What all long computations share: a thread count and a progress line."""

import os
import sys
import time
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from algdoe.exact.errors import InputError, brief
from algdoe.exact.numbers import integer


def thread_count(threads: int | None) -> int:
    """The checked argument, or every core that this process may use."""
    if threads is not None:
        return integer(threads, "threads", 1, 1024)
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    else:
        return os.cpu_count() or 1


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be None, a non-negative integer or a NumPy Generator; got {brief(rng)}.") from None


def _watched() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    stream = sys.stderr
    return stream is not None and (stream.isatty() or type(stream).__module__.startswith("ipykernel"))


class Progress:
    """One line on standard error, shown after the first second and wiped at the end.

    It is redrawn with a carriage return, which terminals and notebooks both understand.
    """

    def __init__(self, label: str, enabled: bool | None) -> None:
        self._label = label
        self._enabled = _watched() if enabled is None else enabled
        self._start = time.monotonic()
        self._due = self._start + 1
        self._drawn = 0

    def update(self, share: float | None, detail: str) -> None:
        if not self._enabled or (now := time.monotonic()) < self._due:
            return
        self._due = now + 0.25
        bar = "" if share is None else f" [{'#' * int(20 * share):<20}] {share:4.0%}"
        line = f"{self._label}{bar}  {detail}  {now - self._start:.0f} s"
        print("\r" + line.ljust(self._drawn), end="", file=sys.stderr, flush=True)
        self._drawn = len(line)

    def errand(self) -> Callable[[], None] | None:
        """Work that a watcher wants done now, for which the search that reports here should pause."""
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn + "\r", end="", file=sys.stderr, flush=True)
