"""A 4ti2 project: a .mat or .lat file, and the .sign and .rel files beside it."""

import os
from dataclasses import dataclass
from pathlib import Path

from algdoe.exact.errors import InputError, brief
from algdoe.exact.linalg import kernel
from algdoe.exact.matrix import Matrix
from algdoe.formats.matrices import read_cells, read_matrix
from algdoe.toric.lattice import saturation_index

_SIGNS = {"1": 1, "-1": -1, "2": 0}


@dataclass(frozen=True)
class Project:
    """`signs` has 1 or -1 for a constrained column and 0 for any other; None if all are 0."""

    matrix: Matrix
    signs: tuple[int, ...] | None
    files: tuple[Path, ...]


def project_file(name: Path) -> Path | None:
    """The matrix file that `name` stands for as a project. As in 4ti2, .mat outranks .lat."""
    return next((Path(file) for file in (f"{name}.mat", f"{name}.lat") if os.path.isfile(file)), None)


def read_project(file: Path, encoding: str | None = None) -> Project:
    matrix = read_matrix(file, encoding=encoding)
    suffix = file.suffix.lower()
    stem = file.with_suffix("") if suffix in (".mat", ".lat") else file
    sign_file, relation_file = Path(f"{stem}.sign"), Path(f"{stem}.rel")
    if os.path.lexists(relation_file):
        relations = _one_row(relation_file, len(matrix), "row", encoding)
        if other := next((word for word in relations if word != "="), None):
            raise InputError(
                f"{relation_file}: the relation {brief(other)} is not supported; only '=' is. "
                "Add a slack column with sign 1 for each inequality."
            )
    signs = _read_signs(sign_file, matrix.shape[1], encoding) if os.path.lexists(sign_file) else None
    return Project(_equations(file, matrix) if suffix == ".lat" else matrix, signs, (file, sign_file, relation_file))


def _one_row(file: Path, length: int, item: str, encoding: str | None) -> list[str]:
    rows, width = read_cells(file, encoding)
    if (len(rows), width) != (1, length):
        raise InputError(f"{file} must be 1 x {length}, an entry for each {item}; it is {len(rows)} x {width}.")
    return rows[0][1]


def _read_signs(file: Path, columns: int, encoding: str | None) -> tuple[int, ...] | None:
    words = _one_row(file, columns, "column", encoding)
    for column, word in enumerate(words, 1):
        if word not in _SIGNS:
            reason = "free variables (sign 0) are not supported" if word == "0" else f"{brief(word)} is not a sign"
            raise InputError(
                f"{file}, column {column}: {reason}. Use 1 (non-negative), -1 (non-positive) or 2 (either sign)."
            )
    signs = tuple(_SIGNS[word] for word in words)
    return signs if any(signs) else None


def _equations(file: Path, generators: Matrix) -> Matrix:
    if any(type(x) is not int for row in generators for x in row):
        raise InputError(f"{file}: the generators of a lattice must be integers.")
    if (index := saturation_index(generators)) != 1:
        raise InputError(
            f"{file}: the lattice is not the kernel of any matrix (it has index {brief(index)} in its "
            "saturation), which is not supported. Give the matrix, or generators of the whole kernel."
        )
    return kernel(generators)
