"""Exact, algebraic design of experiments.

The names in `__all__` are the whole public interface. They load on first use, which keeps
`import algdoe` quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from algdoe.exact.errors import AlgdoeError, DesignWarning, ImpossibleError, InputError, TooLargeError
    from algdoe.exact.linalg import determinant, inverse, kernel, rank
    from algdoe.exact.matrix import Matrix
    from algdoe.formats.circuits import write_circuits
    from algdoe.formats.designs import read_design, write_design
    from algdoe.formats.matrices import read_matrix, write_matrix
    from algdoe.model.design import Design
    from algdoe.model.factor import Factor
    from algdoe.model.factorial import full_factorial
    from algdoe.model.matrix import ModelMatrix, model_matrix
    from algdoe.toric.basis import CircuitBasis, CircuitCount
    from algdoe.toric.circuits import circuit_basis, circuit_batches, count_circuits, iter_circuits

    __version__: str

_HOMES = {
    "exact.errors": ["AlgdoeError", "DesignWarning", "ImpossibleError", "InputError", "TooLargeError"],
    "exact.linalg": ["determinant", "inverse", "kernel", "rank"],
    "exact.matrix": ["Matrix"],
    "formats.circuits": ["write_circuits"],
    "formats.designs": ["read_design", "write_design"],
    "formats.matrices": ["read_matrix", "write_matrix"],
    "model.design": ["Design"],
    "model.factor": ["Factor"],
    "model.factorial": ["full_factorial"],
    "model.matrix": ["ModelMatrix", "model_matrix"],
    "toric.basis": ["CircuitBasis", "CircuitCount"],
    "toric.circuits": ["circuit_basis", "circuit_batches", "count_circuits", "iter_circuits"],
}

__all__ = [
    "AlgdoeError",
    "CircuitBasis",
    "CircuitCount",
    "Design",
    "DesignWarning",
    "Factor",
    "ImpossibleError",
    "InputError",
    "Matrix",
    "ModelMatrix",
    "TooLargeError",
    "circuit_basis",
    "circuit_batches",
    "count_circuits",
    "determinant",
    "full_factorial",
    "inverse",
    "iter_circuits",
    "kernel",
    "model_matrix",
    "rank",
    "read_design",
    "read_matrix",
    "write_circuits",
    "write_design",
    "write_matrix",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version("algdoe")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"algdoe.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'algdoe' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
