"""The results of the circuit engine."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from algdoe.certify.format import certificate
from algdoe.exact.errors import InputError
from algdoe.exact.matrix import Matrix
from algdoe.exact.memory import require_memory
from algdoe.exact.numbers import to_json
from algdoe.exact.tables import is_sequence
from algdoe.model.design import Design, locate_runs, run_indices
from algdoe.model.statement import state_problem
from algdoe.toric.blocks import Block

_PIECE = 1 << 20
_ADVICE = "Take a slice of the basis, iterate over it, or use max_support."


@dataclass(frozen=True, repr=False)
class CircuitCount:
    """How many circuits there are, up to sign. `engine` is the one that did the work."""

    _sizes: tuple[tuple[int, int], ...]
    engine: str = field(compare=False)
    status = "exact"

    @property
    def count(self) -> int:
        return sum(found for _, found in self._sizes)

    def by_support_size(self) -> dict[int, int]:
        return dict(self._sizes)

    def __int__(self) -> int:
        return self.count

    def __repr__(self) -> str:
        return f"<CircuitCount {self.count:,}, by support size {self.by_support_size()}>"


def tally(sizes: Mapping[int, int], engine: str) -> CircuitCount:
    return CircuitCount(tuple(sorted((size, found) for size, found in sizes.items() if found)), engine)


@dataclass(frozen=True, eq=False, repr=False)
class CircuitBasis:
    """Circuits in memory. Indexing and iteration give tuples with an integer for each run.

    Each circuit is primitive, with a positive first non-zero entry. They are ordered by support
    size, and then lexicographically by support: (0, 1, 5) comes before (0, 2, 3).

    `runs` is the number of columns of the matrix. `design` is None for a bare matrix.
    """

    _blocks: tuple[Block, ...]
    runs: int
    design: Design | None
    engine: str
    _source: tuple[Matrix, int | None] | None = None  # of a whole basis: its matrix and max_support
    status = "exact"

    @property
    def certificate(self) -> dict[str, Any]:
        """For `verify`: these are circuits, and there are no others."""
        if self._source is None:
            raise InputError("Only a whole basis from circuit_basis has a certificate, not a part of one.")
        matrix, max_support = self._source
        circuits = listed_circuits(self)
        sizes = {str(size): count for size, count in self.by_support_size().items()}
        result = {"count": len(self), "by_support_size": sizes, "circuits": circuits, "complete": True}
        return certificate("circuits", state_problem(matrix) | {"max_support": max_support}, result)

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def by_support_size(self) -> dict[int, int]:
        return {block.size: len(block) for block in self._blocks}

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        for piece in pieces(self, _PIECE // 16):
            yield from map(tuple, piece.dense(self.runs).tolist())

    @overload
    def __getitem__(self, index: int) -> tuple[int, ...]: ...
    @overload
    def __getitem__(self, index: slice) -> "CircuitBasis": ...
    def __getitem__(self, index: int | slice) -> "tuple[int, ...] | CircuitBasis":
        if not isinstance(index, slice):
            if not -len(self) <= operator.index(index) < len(self):
                raise IndexError(f"The basis has {len(self):,} circuits; got index {index}.")
            return next(iter(self[index : index + 1 or None]))
        start, stop, step = index.indices(len(self))
        if step < 0:
            raise InputError("A slice of a basis keeps its order, so its step must be positive.")
        blocks = []
        for block in self._blocks:
            blocks.append(block[start if start >= 0 else start % step : max(stop, 0) : step])
            start, stop = start - len(block), stop - len(block)
        return self._with(blocks)

    def __contains__(self, vector: object) -> bool:
        """Whether the vector or its negative is here."""
        entries = list(vector) if isinstance(vector, Iterable) else []
        support = [j for j, x in enumerate(entries) if x]
        if len(entries) != self.runs:
            return False
        for block in (b for b in self._blocks if b.size == len(support)):
            for place, column in enumerate(support):
                block = block[block.supports[:, place] == column]
            return block.values().tolist() in ([[s * entries[j] for j in support]] for s in (1, -1))
        return False

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CircuitBasis):
            return NotImplemented
        return (self.runs, self.by_support_size()) == (other.runs, other.by_support_size()) and all(
            np.array_equal(a.supports, b.supports) and np.array_equal(a.values(), b.values())
            for a, b in zip(pieces(self, _PIECE), pieces(other, _PIECE), strict=True)
        )

    def __repr__(self) -> str:
        return f"<CircuitBasis of {len(self):,} circuits on {self.runs} runs, by size {self.by_support_size()}>"

    def supports(self) -> Iterator[tuple[int, ...]]:
        """The runs of each circuit, counted from 0."""
        for piece in pieces(self, _PIECE // 16):
            yield from map(tuple, piece.supports.tolist())

    def restrict(self, runs: Any) -> "CircuitBasis":
        """The circuit basis of a sub-fraction, given by run indices or as a table of runs.

        These are the circuits whose support lies in it (Theorem 2 of Fontana, Rapallo and Wynn,
        "Circuits for robust designs"). The columns follow the order of `runs`.
        """
        kept = self._locate(runs)
        if len(set(kept)) < len(kept):
            raise InputError("A replicate adds circuits that this basis lacks. Call circuit_basis on that design.")
        inside = np.zeros(self.runs, bool)
        new_index = np.zeros(self.runs, np.min_scalar_type(len(kept)))
        inside[kept], new_index[kept] = True, np.arange(len(kept))
        found = select(self, lambda block: inside[block.supports].all(axis=1))
        design = self.design.take(kept) if self.design and kept else None
        return CircuitBasis(tuple(b.renumbered(new_index) for b in found._blocks), len(kept), design, self.engine)

    def containing(self, *runs: Any) -> "CircuitBasis":
        """The circuits whose support has all these runs, each an index or a tuple of levels."""
        wanted = np.zeros(self.runs, bool)
        wanted[[self._locate([run])[0] for run in runs]] = True
        return select(self, lambda block: wanted[block.supports].sum(axis=1) == wanted.sum())

    def by_run(self) -> tuple[int, ...]:
        """For each run, the number of circuits that contain it."""
        counts = np.zeros(self.runs, np.int64)
        for piece in pieces(self, _PIECE):
            counts += np.bincount(piece.supports.ravel(), minlength=self.runs)
        return tuple(counts.tolist())

    def to_numpy(self) -> NDArray[Any]:
        """A row for each circuit: int64, or Python integers if an entry needs more."""
        require_memory(8 * len(self) * self.runs, f"An array of {len(self):,} circuits", _ADVICE)
        table: NDArray[Any] = np.zeros((len(self), self.runs), np.int64)
        done = 0
        for piece in pieces(self, _PIECE):
            dense = piece.dense(self.runs)
            if dense.dtype == object:
                table = table.astype(object, copy=False)
            table[done : done + len(piece)] = dense
            done += len(piece)
        return table

    def to_binomials(self, *, names: Sequence[str] | None = None) -> list[Any]:
        """SymPy binomials x^(u+) - x^(u-), in x0, x1, ... unless `names` has a name for each run."""
        import sympy

        labels = [f"x{j}" for j in range(self.runs)] if names is None else [str(name) for name in names]
        if not len(labels) == len(set(labels)) == self.runs:
            raise InputError(f"names must be {self.runs} different names, one for each run.")
        require_memory(2000 * len(self), f"A list of {len(self):,} binomials", _ADVICE)
        symbols = [sympy.Symbol(label) for label in labels]

        def monomial(circuit: tuple[int, ...], sign: int) -> Any:
            return sympy.Mul(*(x ** (sign * u) for x, u in zip(symbols, circuit, strict=True) if sign * u > 0))

        return [monomial(circuit, 1) - monomial(circuit, -1) for circuit in self]

    def _locate(self, runs: Any) -> list[int]:
        if self.design:
            return locate_runs(self.design, runs)
        runs = list(runs) if is_sequence(runs) else runs
        if isinstance(runs, list) and runs and (is_sequence(runs[0]) or isinstance(runs[0], str)):
            raise InputError("This basis came from a matrix, so its runs have indices but no levels.")
        return run_indices(runs, self.runs)

    def _with(self, blocks: Iterable[Block]) -> "CircuitBasis":
        return CircuitBasis(tuple(block for block in blocks if len(block)), self.runs, self.design, self.engine)


def pieces(basis: CircuitBasis, cells: int) -> Iterator[Block]:
    """The basis in slices that have about `cells` cells when dense."""
    for block in basis._blocks:
        yield from block.pieces(cells, basis.runs)


def listed_circuits(basis: CircuitBasis) -> list[dict[str, Any]]:
    """As a certificate states them."""
    cells = sum(size * count for size, count in basis.by_support_size().items())
    require_memory(400 * len(basis) + 40 * cells, f"A certificate of {len(basis):,} circuits", "Use max_support.")
    return [
        {"runs": runs, "entries": [to_json(x) for x in entries]}
        for block in basis._blocks
        for runs, entries in zip(block.supports.tolist(), block.values().tolist(), strict=True)
    ]


def support_tables(basis: CircuitBasis) -> list[NDArray[Any]]:
    """For each support size, an array with the runs of a circuit in each row."""
    return [block.supports for block in basis._blocks]


def select(basis: CircuitBasis, keep: Callable[[Block], Any]) -> CircuitBasis:
    """The circuits that `keep` flags. It sees small slices, so that its temporaries stay small."""
    return basis._with(b[np.concatenate([keep(piece) for piece in b.pieces(_PIECE)])] for b in basis._blocks)


def with_signs(basis: CircuitBasis, signs: Sequence[int]) -> CircuitBasis:
    """Keep and orient the circuits that can be >= 0 where `signs` is 1 and <= 0 where it is -1."""
    blocks = []
    for block in basis._blocks:
        values = block.values()
        agreement = np.where(values < 0, -1, 1).astype(np.int8) * np.array(signs, np.int8)[block.supports]
        against = (agreement < 0).any(axis=1)
        possible = ~(against & (agreement > 0).any(axis=1))
        blocks.append(Block(block.supports, np.where(against[:, None], -values, values))[possible])
    return basis._with(blocks)
