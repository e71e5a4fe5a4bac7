"""Designs as delimited text, one run a row."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from algdoe._files import PathName, as_path, atomic_output
from algdoe.exact.errors import DesignWarning, InputError, brief, warn
from algdoe.exact.tables import is_sequence
from algdoe.formats.delimited import cell_number, read_table, split_header
from algdoe.formats.files import read_text
from algdoe.model.design import Design, check_distinct
from algdoe.model.factor import Factor, Level, format_level
from algdoe.model.factorial import as_design

_MISSING = {"", "na", "n/a", "nan", "null", "#n/a", "#value!", "#ref!", "#div/0!", "#name?", "<na>", "?"}
_RUN_LABEL = re.compile(r"|#|id|index|obs|unnamed0|(run|std|standard)(order|no|number|id)?")


def read_design(
    path: PathName, *, factors: Iterable[Factor | str] | None = None, encoding: str | None = None
) -> Design:
    """Read a design from a file separated by commas, semicolons, tabs, bars or spaces.

    The first row names the factors, unless it is all numbers. `factors` picks columns by name,
    and may declare them. Without it every column is a factor, except one that numbers the runs
    under a heading such as Run or StdOrder.
    """
    if factors is not None and not is_sequence(factors):
        raise InputError(f"factors must be a list of names or Factor objects; got {brief(factors)}.")
    return _parse(path, read_text(path, encoding), None if factors is None else list(factors))


def _parse(path: PathName, text: str, wanted: list[Factor | str] | None) -> Design:
    delimiter, rows = read_table(path, text)
    names, runs = split_header(path, rows)
    named, rows = len(runs) < len(rows), runs
    columns = [[(line, cells[j]) for line, cells in rows] for j in range(len(names))]
    # A file without names is taken in the order of declared factors, as a list of rows is.
    unnamed = wanted and len(wanted) == len(names) and not named and all(isinstance(f, Factor) for f in wanted)
    if unnamed:
        names = [getattr(factor, "name", "") for factor in wanted or ()]
    chosen = {getattr(factor, "name", factor): factor for factor in wanted or ()}
    if unknown := [name for name in chosen if name not in names]:
        raise InputError(f"{path} has no column {brief(unknown[0])}. Its columns are {', '.join(names)}.")
    kept = [
        (name, column)
        for name, column in zip(names, columns, strict=True)
        if (name in chosen if wanted is not None else not _numbers_the_runs(name, column))
    ]
    if any(not name for name, _ in kept):
        raise InputError(f"{path}: a column has no name in the header.")
    check_distinct([name for name, _ in kept])
    grouping = _grouping({cell for _, column in kept for _, cell in column}, delimiter)
    data = {name: _levels(path, name, column, grouping, chosen.get(name)) for name, column in kept}
    return Design(data, factors=wanted)


def _grouping(cells: set[str], delimiter: str) -> re.Pattern[str]:
    """Matches the numbers of this file that may have a mark for thousands."""

    def decimals(mark: str) -> bool:
        return any(
            mark in cell and cell_number(cell) is not None and not _grouped(mark).fullmatch(cell) for cell in cells
        )

    points_in_doubt = decimals(",") or (delimiter == ";" and not decimals("."))
    return _grouped(",' \u00a0\u202f\u2019" + "." * points_in_doubt)


def _grouped(marks: str) -> re.Pattern[str]:
    return re.compile(rf"[+-]?[1-9]\d{{0,2}}([{marks}]\d{{3}})+([.,]\d+)?")


def _numbers_the_runs(name: str, column: Sequence[tuple[int, str]]) -> bool:
    heading = re.sub(r"[\s_.:-]", "", name.lower())
    return bool(_RUN_LABEL.fullmatch(heading)) and len({cell for _, cell in column}) == len(column)


def _levels(
    path: PathName, name: str, column: Sequence[tuple[int, str]], grouping: re.Pattern[str], factor: Any
) -> list[Level]:
    declared = set(factor.levels) if isinstance(factor, Factor) else set()
    first_line = {cell: line for line, cell in reversed(column)}
    cells = sorted(first_line, key=first_line.__getitem__)

    def refuse(cell: str, reason: str) -> InputError:
        return InputError(f"{path}, line {first_line[cell]}, factor {name}: {brief(cell)} {reason}")

    values: dict[str, Level] = {}
    spellings: dict[Level, str] = {}
    for cell in cells:
        number = cell_number(cell)
        values[cell] = cell if cell in declared or number is None else number
        if cell in declared:
            continue
        if cell.lower() in _MISSING and cell != "Na":  # that one is sodium
            raise refuse(cell, "is a missing value. Fill it in, remove the run, or pick the other columns.")
        if grouping.fullmatch(cell):
            raise refuse(cell, "may have a mark for thousands. Remove it; or if it marks decimals, add a final 0.")
        if number is None and (other := spellings.setdefault(" ".join(cell.lower().split()), cell)) != cell:
            raise refuse(cell, f"differs from {other!r} only in case or spacing. Spell each level one way.")
        if number is not None and (other := spellings.setdefault(number, cell)) != cell:
            warn(f"{path}, factor {name}: {other} and {cell} are the same number, so they are one level.")
    labels = [cell for cell in cells if isinstance(values[cell], str)]
    if 0 < len(labels) < len(cells) and not declared:
        if set(labels) <= {"+", "-"} and all(values[cell] == 0 for cell in cells if cell not in labels):
            values |= {"+": 1, "-": -1}
        else:
            raise refuse(labels[0], "is not a number, but other levels are. Correct it, or make all of them labels.")
    elif set(cells) == {"+", "-"} and not declared:
        values = {"+": 1, "-": -1}
    return [values[cell] for _, cell in column]


def write_design(design: Any, path: PathName) -> None:
    """Write a design as CSV with a header (tab-separated for .tsv). Numbers stay exact."""
    design = as_design(design)
    table = [design.columns, *(tuple(map(format_level, row)) for row in design)]
    # Quotes keep a label's own punctuation from passing for the separator.
    quoting: Any = (
        csv.QUOTE_ALL if any(re.search("[;|,\t ]", cell) for row in table for cell in row) else csv.QUOTE_MINIMAL
    )
    delimiter, text = "\t" if as_path(path).suffix.lower() == ".tsv" else ",", io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(table)
    with atomic_output(path) as file:
        file.write(text.getvalue().encode())
    if not _reads_back(path, text.getvalue(), table):
        warn(
            f"{path} is written, but read_design would misread it: "
            "a name or label looks like a number, a remark, a run number or a missing value."
        )


def _reads_back(path: PathName, text: str, table: list[tuple[str, ...]]) -> bool:
    try:
        with warnings.catch_warnings(action="ignore", category=DesignWarning):
            design = _parse(path, text, None)
    except InputError:
        return False
    return [design.columns, *(tuple(map(format_level, row)) for row in design)] == table
