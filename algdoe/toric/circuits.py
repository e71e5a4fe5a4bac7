"""Listing, counting and streaming circuits."""

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from dataclasses import dataclass, replace
from itertools import chain
from math import comb
from typing import Any

import numpy as np

from algdoe._runtime import Progress, thread_count
from algdoe.exact.errors import InputError, brief, warn
from algdoe.exact.linalg import Echelon, echelon
from algdoe.exact.matrix import Matrix, as_matrix, from_exact_rows
from algdoe.exact.numbers import integer
from algdoe.exact.tables import is_data_frame
from algdoe.model.design import Design
from algdoe.model.matrix import ModelMatrix, model_matrix
from algdoe.toric import flint_engine, native_engine
from algdoe.toric.basis import CircuitBasis, CircuitCount, pieces, tally
from algdoe.toric.prepare import components, parallel_classes
from algdoe.toric.task import Task

ENGINES = ("native", "flint")


@dataclass(frozen=True)
class Request:
    form: Echelon
    task: Task
    design: Design | None
    engine: str
    progress: bool | Progress | None  # a caller's own line, or whether to show one
    source: tuple[Matrix, int | None]


def _line(asked: Request) -> AbstractContextManager[Progress]:
    return nullcontext(asked.progress) if isinstance(asked.progress, Progress) else Progress("Circuits", asked.progress)


def given_matrix(data: Any, model: str | None) -> Matrix:
    """The matrix A, or the `ModelMatrix` whose transpose it is."""
    if model is not None:
        if isinstance(data, ModelMatrix):
            raise InputError("A model matrix already has its model; leave the model out.")
        return model_matrix(data, model)
    if isinstance(data, Design) or (isinstance(data, str) and data[:1].isdigit()):
        raise InputError('The circuits of a design depend on a model: pass one, such as "main".')
    if is_data_frame(data) and data.shape[0] > data.shape[1] and all(isinstance(x, str) for x in data.columns):
        warn(
            "This table looks like a design, but without a model it is taken as the matrix A, "
            "with a column for each run."
        )
    return as_matrix(data)


def request(
    data: Any,
    model: str | None,
    max_support: int | None,
    threads: int | None,
    engine: str,
    progress: bool | Progress | None,
) -> Request:
    """Check the arguments and prepare the matrix."""
    if engine not in ENGINES:
        raise InputError(f"engine must be one of {', '.join(ENGINES)}; got {brief(engine)}.")
    limit = None if max_support is None else integer(max_support, "max_support", 1)
    threads = thread_count(threads)
    matrix = given_matrix(data, model)
    design = matrix.design if isinstance(matrix, ModelMatrix) else None
    form = echelon(matrix.T if design else matrix)
    longest = max(1, min(len(form.rows) + 1, form.width, limit or form.width))
    return Request(
        form, Task(components(form), form.width, longest, threads), design, engine, progress, (matrix, limit)
    )


def circuit_basis(
    data: Any,
    model: str | None = None,
    *,
    max_support: int | None = None,
    threads: int | None = None,
    engine: str = "native",
    progress: bool | None = None,
    memory_limit: int | None = None,
) -> CircuitBasis:
    """All circuits, up to sign: the primitive vectors of minimal support with A u = 0.

    `data` is the matrix A, or a design if `model` is given. Then A is the transposed model matrix,
    and a circuit is a minimal set of runs with dependent rows.

    `max_support` prunes the search to circuits on at most that many runs. `threads` defaults to
    all cores, and never changes the result. `engine` is "native" or "flint". `progress` defaults
    to on in terminals and notebooks. A basis that needs more than `memory_limit` bytes (by default,
    most of the free memory) raises `TooLargeError`.

    >>> list(circuit_basis([[1, 2, 3]]))
    [(2, -1, 0), (3, 0, -1), (0, 3, -2)]
    >>> circuit_basis("2^4", "main").by_support_size()
    {4: 100, 5: 160, 6: 1088}

    Reference: Fontana, Rapallo and Wynn, "Circuits for robust designs", Section 3.
    """
    limit = None if memory_limit is None else integer(memory_limit, "memory_limit", 1)
    return collect(request(data, model, max_support, threads, engine, progress), limit)


def collect(asked: Request, limit: int | None = None) -> CircuitBasis:
    task = asked.task
    with _line(asked) as line:
        if asked.engine == "native":
            with suppress(OverflowError):
                blocks = native_engine.collect(task, line, limit)
                return CircuitBasis(tuple(blocks), task.columns, asked.design, "native", asked.source)
        blocks = flint_engine.collect(task, line, limit)
        return CircuitBasis(tuple(blocks), task.columns, asked.design, "flint", asked.source)


def count_circuits(
    data: Any,
    model: str | None = None,
    *,
    max_support: int | None = None,
    threads: int | None = None,
    engine: str = "native",
    progress: bool | None = None,
) -> CircuitCount:
    """Count circuits in constant memory. The arguments are those of `circuit_basis`.

    >>> count_circuits("2^5", "main").count
    353616
    """
    return count(request(data, model, max_support, threads, engine, progress))


def count(asked: Request) -> CircuitCount:
    zeros, classes = parallel_classes(asked.form)
    # Listing a circuit costs about as much as counting 16, so weights must save more than that.
    longest = asked.task.max_support
    if (asked.form.width - zeros) ** longest > 16 * len(classes) ** longest:
        return _count_with_replicates(asked, zeros, classes)
    with _line(asked) as line:
        if asked.engine == "native":
            with suppress(OverflowError):
                return tally(native_engine.count(asked.task, line), "native")
        return tally(flint_engine.count(asked.task, line), "flint")


def _count_with_replicates(asked: Request, zeros: int, classes: list[list[int]]) -> CircuitCount:
    """Search one column of each parallel class. A circuit stands for every choice of copies."""
    rows = ([row[members[0]] for members in classes] for row in asked.form.rows)
    form = echelon(from_exact_rows(rows, len(classes)))
    longest = asked.task.max_support
    task = replace(asked.task, components=components(form), columns=form.width, max_support=min(longest, form.width))
    simple = replace(asked, form=form, task=task, design=None)
    copies = [len(members) for members in classes]
    sizes = Counter({1: zeros, 2: sum(comb(m, 2) for m in copies) if longest > 1 else 0})
    cells = 1 << 18
    weights = np.array(copies, np.int64 if max(copies) ** longest * cells < 2**63 else object)
    for batch in batches(simple):
        for piece in pieces(batch, cells):
            sizes[piece.size] += int(weights[piece.supports].prod(axis=1).sum())
    return tally(sizes, stream_engine(simple))


def circuit_batches(
    data: Any,
    model: str | None = None,
    *,
    max_support: int | None = None,
    threads: int | None = None,
    engine: str = "native",
    progress: bool | None = None,
) -> Iterator[CircuitBasis]:
    """Stream circuits in constant memory, as small `CircuitBasis` objects.

    The arguments are those of `circuit_basis`. Batches come in the order of the search, which
    depends on the engine but not on the threads. There is always at least one, and it is
    empty only if there are no circuits. Dropping the iterator stops the search.

    >>> sum(len(batch) for batch in circuit_batches("2^4", "main"))
    1348
    """
    return batches(request(data, model, max_support, threads, engine, progress))


def iter_circuits(
    data: Any,
    model: str | None = None,
    *,
    max_support: int | None = None,
    threads: int | None = None,
    engine: str = "native",
    progress: bool | None = None,
) -> Iterator[tuple[int, ...]]:
    """Stream circuits one at a time, as tuples, in the order of `circuit_batches`.

    >>> list(iter_circuits([[1, 1, 0], [0, 1, 1]]))
    [(1, -1, 1)]
    """
    asked = request(data, model, max_support, threads, engine, progress)
    return (circuit for batch in batches(asked) for circuit in batch)


def stream_engine(asked: Request) -> str:
    """A stream cannot change engines halfway, so it is native only where that must succeed."""
    return "native" if asked.engine == "native" and native_engine.surely_fits(asked.task) else "flint"


def batches(asked: Request) -> Generator[CircuitBasis, None, None]:
    engine = stream_engine(asked)
    stream = native_engine.stream if engine == "native" else flint_engine.stream
    with _line(asked) as line, closing(stream(asked.task, line)) as source:
        for blocks in chain([next(source, [])], source):
            yield CircuitBasis(tuple(blocks), asked.task.columns, asked.design, engine)
