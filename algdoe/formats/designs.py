"""Designs as delimited text, one run a row."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from algdoe.exact.errors import InputError, brief
from algdoe.exact.numbers import parse_rational
from algdoe.exact.tables import is_sequence
from algdoe.formats.files import PathName, as_path, atomic_output, read_text
from algdoe.model.design import Design, check_distinct
from algdoe.model.factor import Factor, Level, default_name, format_level
from algdoe.model.factorial import as_design

_Row = tuple[int, list[str]]

_MISSING = {"", "na", "n/a", "nan", "null", "#n/a", "#value!", "#ref!", "#div/0!", "#name?", "<na>", "?"}
_RUN_LABEL = re.compile(r"|#|id|index|no|obs|unnamed0|(run|std|standard)(order|no|number|id)?")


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
    delimiter, rows = _table(path, read_text(path, encoding))
    names, runs = _header(path, rows, delimiter)
    named, rows = len(runs) < len(rows), runs
    columns = [[(line, cells[j]) for line, cells in rows] for j in range(len(names))]
    wanted = None if factors is None else list(factors)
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
    data = {name: _levels(path, name, column, delimiter, chosen.get(name)) for name, column in kept}
    return Design(data, factors=wanted)


def _split(text: str, delimiter: str) -> list[_Row]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = []
    for cells in reader:
        cells = [
            unicodedata.normalize("NFC", cell.replace("\ufeff", "").replace("\u200b", "").strip()) for cell in cells
        ]
        while delimiter == " " and cells and not cells[-1]:
            cells.pop()
        if any(cells):
            rows.append((reader.line_num, cells))
    return rows


def _table(path: PathName, text: str) -> tuple[str, list[_Row]]:
    """The separator, and the rows from the header on, all equally long."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    # A remark starts with "# ". Blanking it keeps the line numbers.
    text = re.sub(r"(?m)^# .*$", "", text)
    lines = [line for line in re.sub(r'"[^"]*"', "x", text).split("\n") if line.strip()]
    if not lines:
        raise InputError(f"{path} is empty. A design file has one run in each row.")
    # Commas come late, because they may be decimal marks in a file with another separator.
    common = (d for d in "\t;|, " if 2 * sum(d in line.strip(" ") for line in lines) > len(lines))
    delimiter = declared[1] if declared else next(common, ",")
    try:
        rows = _split(text, delimiter)
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path} is not a valid table: {error}. Check its quotation marks.") from None
    # A title is a lone piece of text above a wider table.
    while len(rows) > 1 and _is_title(rows[0][1]) and sum(map(bool, rows[-1][1])) > 1 + (not rows[0][1][0]):
        rows.pop(0)
    used = [j for j in range(max((len(c) for _, c in rows), default=0)) if any(c[j : j + 1] > [""] for _, c in rows)]
    if not used:
        raise InputError(f"{path} is empty. A design file has one run in each row.")
    expected = min(len(rows[0][1]), used[-1] + 1)
    for line, cells in rows:
        if len(cells) < expected or any(cells[expected:]):
            raise InputError(f"{path}, line {line}: {len(cells)} cells, but line {rows[0][0]} has {expected}.")
    return delimiter, [(line, [cells[j] for j in used]) for line, cells in rows]


def _is_title(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and parse_rational(filled[0]) is None


def _number(cell: str, delimiter: str) -> Level | None:
    return parse_rational(cell if delimiter == "," else cell.replace(",", "."))


def _header(path: PathName, rows: list[_Row], delimiter: str) -> tuple[list[str], list[_Row]]:
    line, first = rows[0]
    numeric = [_number(cell, delimiter) is not None for cell in first]
    if first == ["", *map(str, range(len(first) - 1))]:  # an unnamed DataFrame, with its index
        return ["", *map(default_name, range(len(first) - 1))], _runs(path, rows[1:])
    numbered = any(first == [str(j) for j in range(start, start + len(first))] for start in (0, 1))
    if numbered and len(first) > 2 and len(rows) > 1 and all(first[-1] not in cells for _, cells in rows[1:]):
        raise InputError(f"{path}, line {line}: this may be a run or column numbers. Start with a row of factor names.")
    if all(numeric):
        return [default_name(j) for j in range(len(first))], rows
    # A name that recurs as a level of its own column is a run, or the header over again.
    again = next((n for n, cells in rows[1:] if any(a == b != "" for a, b in zip(first, cells, strict=True))), None)
    if any(numeric) or again:
        cause = f"its text recurs in line {again}" if again else "it mixes numbers and text"
        raise InputError(
            f"{path}, line {line}: this is neither a header nor a run of numbers, because {cause}. "
            "Start the file with one row of factor names."
        )
    return first, _runs(path, rows[1:])


def _runs(path: PathName, rows: list[_Row]) -> list[_Row]:
    if not rows:
        raise InputError(f"{path} has a header but no runs.")
    return rows


def _numbers_the_runs(name: str, column: Sequence[tuple[int, str]]) -> bool:
    heading = re.sub(r"[\s_.:-]", "", name.lower())
    return bool(_RUN_LABEL.fullmatch(heading)) and len({cell for _, cell in column}) == len(column)


def _levels(path: PathName, name: str, column: Sequence[tuple[int, str]], delimiter: str, factor: Any) -> list[Level]:
    declared = set(factor.levels) if isinstance(factor, Factor) else set()
    first_line = {cell: line for line, cell in reversed(column)}
    cells = sorted(first_line, key=first_line.__getitem__)

    def refuse(cell: str, reason: str) -> InputError:
        return InputError(f"{path}, line {first_line[cell]}, factor {name}: {brief(cell)} {reason}")

    values: dict[str, Level] = {}
    spellings: dict[str, str] = {}
    for cell in cells:
        number = _number(cell, delimiter)
        values[cell] = cell if cell in declared or number is None else number
        if cell in declared:
            continue
        if cell.lower() in _MISSING:
            raise refuse(cell, "is a missing value. Fill it in, or remove the run.")
        if number is not None and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell):
            raise refuse(cell, "has a comma that may mark decimals or thousands. Write it with a point, or without.")
        if number is None and (other := spellings.setdefault(" ".join(cell.lower().split()), cell)) != cell:
            raise refuse(cell, f"differs from {other!r} only in case or spacing. Spell each level one way.")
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
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if as_path(path).suffix.lower() == ".tsv" else ",", lineterminator="\n")
    writer.writerows([design.columns, *([format_level(level) for level in row] for row in design)])
    with atomic_output(path) as file:
        file.write(text.getvalue().encode())
