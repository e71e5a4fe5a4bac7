"""Run sheets: a design as it goes to the bench."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import count
from typing import Any

from algdoe._files import PathName
from algdoe._runtime import generator
from algdoe.exact.errors import InputError, brief
from algdoe.exact.numbers import from_fmpq
from algdoe.exact.tables import is_sequence
from algdoe.formats.designs import write_table
from algdoe.model.declare import declare
from algdoe.model.design import Design, check_distinct, from_runs
from algdoe.model.factor import Factor, Level
from algdoe.model.factorial import as_design

_ORDERED = ("FmriDesign", "SequenceReport", "SamplingPlan", "RobustPlan")


def _translation(old: Factor, new: Factor | str, used: set[Any]) -> tuple[Factor, dict[Level, Level]]:
    if isinstance(new, str):
        return Factor(new, old.levels, numeric=old.numeric, range=old.range), {x: x for x in used}
    if new.range and not any(isinstance(x, str) for x in old.levels):
        ends: Any = old.range or old.levels
        (start, end), low, high = new.range, min(ends), max(ends)
        # A column within -1 and 1 that takes both signs is coded, even if it stops short of the ends.
        low, high = (-1, 1) if -1 <= low < 0 < high <= 1 and not old.range else (low, high)
        if low < high:
            return new, {x: from_fmpq(start + (end - start) * Fraction(x - low, high - low)) for x in used}
    if len(new.levels) != len(old.levels) or not used <= set(old.levels):
        raise InputError(
            f"{old.name} has {len(used | set(old.levels))} levels, but {new.name} is given {len(new.levels)}."
        )
    kept = set(new.levels) == set(old.levels) and all(isinstance(x, str) for x in old.levels)
    return new, dict(zip(old.levels, old.levels if kept else new.levels, strict=True))


def _renamed(design: Design, factors: Any) -> Design:
    if not is_sequence(factors) and not isinstance(factors, Mapping):
        raise InputError(f"factors must be a list of names or factors, or a dict; got {brief(factors)}.")
    bare = [x for x in factors if isinstance(x, str)] if is_sequence(factors) else []
    new = [factor.name if factor.name in bare else factor for factor in declare(factors, Factor)]
    if len(new) != len(design.factors):
        raise InputError(f"factors must give each of {', '.join(design.columns)} in turn; got {len(new)} of them.")
    names = [getattr(factor, "name", factor) for factor in new]
    if set(names) == set(design.columns):
        new = [new[names.index(name)] for name in design.columns]
    used = map(set, zip(*design.rows, strict=True))
    declared, maps = zip(*map(_translation, design.factors, new, used), strict=True)
    return from_runs(declared, (tuple(m[x] for m, x in zip(maps, run, strict=True)) for run in design))


def run_sheet(design: Any, *, factors: Any = None, blocks: Any = None, shuffle: bool = True, rng: Any = None) -> Design:
    """A design, or that of a result, in random order within its blocks. Run and StdOrder count from 1.

    `factors` gives each column in turn its real name, and its range or levels, as in
    `{"Heat (C)": (150, 200), "Metal": ["Pt", "Pd"]}`. `blocks` names a column, or has a label for each run.

    >>> run_sheet("2^2", factors={"Heat": (150, 200), "Metal": ["Pt", "Pd"]}, shuffle=False).rows[1]
    (2, 2, 150, 'Pd')
    """
    if type(design).__name__ in _ORDERED:
        raise InputError("The order of this result is its design, so it has no run sheet. See write_events or `times`.")
    if type(design).__name__ == "FunctionalDesign":
        raise InputError("A functional design has its own `run_sheet`, with a row for each unit and time.")
    if hasattr(design, "certificate") and hasattr(design, "design"):
        if design.design is None:
            raise InputError(f"{brief(design)} has no design.")
        design, blocks = design.design, getattr(design, "blocks", None) if blocks is None else blocks
    runs = as_design(design)
    if isinstance(blocks, str):
        blocks, others = [run[0] for run in Design(runs, factors=[blocks])], [c for c in runs.columns if c != blocks]
        runs = Design(runs, factors=others)
    labels = (
        [] if blocks is None else [run[0] for run in Design([[x] for x in blocks])] if is_sequence(blocks) else None
    )
    if labels is None or len(labels) not in (0, len(runs)):
        raise InputError(f"blocks must name a column, or have a label for each of the {len(runs)} runs.")
    runs = runs if factors is None else _renamed(runs, factors)
    order = generator(rng).permutation(len(runs)).tolist() if shuffle else list(range(len(runs)))
    first = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    order.sort(key=lambda i: first[labels[i]] if labels else 0)
    extra = {"Run": list(range(1, len(runs) + 1)), "StdOrder": [i + 1 for i in order]}
    extra |= {"Block": [labels[i] for i in order]} if labels else {}
    free = {name: next(n for n in (name + "_" * k for k in count()) if n not in runs.columns) for name in extra}
    head = Design({free[name]: values for name, values in extra.items()})
    return from_runs(
        [*head.factors, *runs.factors], (start + runs.rows[i] for start, i in zip(head, order, strict=True))
    )


def write_run_sheet(design: Any, path: PathName, *, responses: Iterable[str] = (), **options: Any) -> Design:
    """Write `run_sheet(design, **options)` as CSV, TSV or xlsx, and return it. Each response is an empty column."""
    names = [responses] if isinstance(responses, str) else list(responses) if is_sequence(responses) else [None]
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"responses must be a list of names; got {brief(responses)}.")
    sheet = run_sheet(design, **options)
    check_distinct(headings := [*sheet.columns, *map(str, names)])
    write_table(headings, [(*run, *[""] * len(names)) for run in sheet], path)
    return sheet
