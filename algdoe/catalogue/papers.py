"""The values that the papers print, beside algdoe's."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import algdoe
from algdoe.catalogue.parameters import spell_interactions
from algdoe.catalogue.store import data_folder, read_catalogue
from algdoe.exact.numbers import root

_library: Any = algdoe


@dataclass(frozen=True)
class Row:
    """`rescored` is algdoe's score of the printed design, and `best` that of its own. Higher is better."""

    case: str
    printed: float
    rescored: float | None
    best: float
    proved: bool
    style: str

    @property
    def verdict(self) -> str:
        """Values agree if they differ by at most one unit in the last printed place."""
        mantissa, _, exponent = format(self.printed, self.style).partition("e")
        unit = 1.0001 * 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2])) * ("." in mantissa)
        misprinted = self.rescored is not None and abs(self.rescored - self.printed) > unit
        corrected = misprinted or (self.proved and self.best < self.printed - unit)
        beaten = self.best > (self.rescored if misprinted and self.rescored else self.printed) + unit
        if corrected:
            return "corrected and beaten" if beaten else "corrected"
        return "beaten" if beaten else "reproduced" if self.best >= self.printed - unit else "not reached"


@dataclass(frozen=True)
class Section:
    title: str
    about: str
    rows: tuple[Row, ...]


def _circuits(cases: Any) -> Iterator[Row]:
    catalogue = read_catalogue("circuits")
    for case in cases:
        count = catalogue.lookup(levels=case["levels"], model=case["model"]).scores["count"]
        yield Row(f"{case['place']}: {case['levels']}, {case['model']}", case["count"], None, count, True, ",.0f")


def _robustness(cases: Any) -> Iterator[Row]:
    catalogue = read_catalogue("robust")
    for case in cases:
        entry = catalogue.lookup(**{key: case[key] for key in ("levels", "model", "runs")})
        name = f"Table {case['table']}: {case['levels']}, `{case['model']}`, {case['runs']} runs"
        yield Row(name, case["start"] + case["gain"], None, entry.figures["share"], entry.status == "optimal", ".3f")


def _flats(cases: Any) -> Iterator[Row]:
    for case in cases:
        n, effects = case["factors"], spell_interactions([j - 1 for j in pair] for pair in case["interactions"])
        b, z = ([[int(j + 1 in column) for column in case[name]] for j in range(n)] for name in "BZ")
        printed = _library.ParallelFlats(b, z).information(effects.split())
        best = _library.flats_design(n, effects.split(), runs=16, rng=0, progress=False)
        name = f"{case['case']}: {n} factors, {effects or 'no interactions'}"
        yield Row(name, case["efficiency"], printed.d_efficiency, best.d_efficiency, best.status == "optimal", ".3f")


def _screening(cases: Any) -> Iterator[Row]:
    catalogue = read_catalogue("screening")

    def efficiency(gram: Any, m: int) -> float:
        return 100 * root(Fraction(gram) / (m - m % 2) ** m, m + 1)

    for case in cases:
        m = case["factors"]
        c = _library.generator_matrix(case["t"], case["s"], odd=bool(m % 2))
        (entry,) = catalogue.where(factors=m, categorical=0, runs=2 * m + 1)
        best = efficiency(Fraction(entry.scores["determinant"], (2 * m + 1) * 2**m), m)
        printed = efficiency(_library.determinant(c) ** 2, m)
        yield Row(f"{m} factors", case["efficiency"], printed, best, entry.scores["orthogonal"], ".3f")


def _microarray(cases: Any) -> Iterator[Row]:
    catalogue = read_catalogue("microarray")
    for case in cases:
        options = {key: case[key] for key in ("parametrization", "weights")}
        entry = catalogue.lookup(levels=case["levels"], slides=case["slides"], **options)
        printed = case["design"] and _library.evaluate_slides(case["design"], case["levels"], **options).efficiency
        name = "{levels}, {parametrization}, weights {weights}, {slides} slides".format(**entry.problem)
        yield Row(name, case["efficiency"], printed, entry.figures["efficiency"], entry.status == "optimal", ".4f")


def _g_optimal(cases: Any) -> Iterator[Row]:
    catalogue = read_catalogue("optimal")
    for case in cases:
        best = catalogue.lookup(factors=case["factors"], runs=case["runs"], criterion="G").figures["efficiency_bound"]
        printed = float(_library.evaluate(case["design"], "quadratic").g_efficiency[0])
        yield Row(f"{case['factors']} factors, {case['runs']} runs", case["efficiency"], printed, best, False, ".3f")


def _fmri(cases: Any) -> Iterator[Row]:
    catalogue = read_catalogue("fmri")
    for case in cases:
        entry = catalogue.lookup(**{key: case[key] for key in ("objective", "isi", "stimuli", "events")})
        name = f"Table {case['table']}: {case['objective']}, {case['stimuli']} stimuli"
        yield Row(name, case["log10_determinant"], None, entry.figures["log10_value"], False, ".4f")


def _sampling(cases: Any) -> Iterator[Row]:
    catalogue = read_catalogue("sampling")
    for case in cases:
        basis, variances = _library.bspline_basis(4, case["knots"]), {"noise": case["noise"], "unit_variance": 1}
        entry = catalogue.lookup(order=4, knots=case["knots"], samples=len(case["times"]), **variances)
        plans = (
            _library.evaluate_times(case["times"], basis, **variances).determinant.lower,
            entry.scores["determinant"][0],
        )
        printed, best = (float(case["factor_determinant"] ** len(basis) * x ** case["factors"]) for x in plans)
        yield Row(
            f"Table {case['table']}: {len(case['times'])} samples", case["determinant"], printed, best, False, ".2e"
        )


_SECTIONS = {
    "circuit_counts": (_circuits, "Fontana, Rapallo and Wynn: circuits", 'Counts from "Circuits for robust designs".'),
    "robustness": (
        _robustness,
        "Fontana, Rapallo and Wynn: robust fractions",
        "The printed value is the mean robustness of a random start plus the mean gain of the paper's exchange. "
        "Both are rounded sample means, so their sum can exceed the optimum.",
    ),
    "flats": (
        _flats,
        "Liao: parallel flats",
        'D-efficiencies of the 16-run designs in "Partially replicated two-level fractional factorial designs". '
        "A score of 0 means that the printed flats are singular. algdoe's designs have 12 distinct runs.",
    ),
    "screening": (
        _screening,
        "Phoa and Lin: definitive screening designs",
        'D-efficiencies in percent, on the scale of Table 1 of "A systematic approach for the construction of '
        'definitive screening designs". The generator for n = 13 is read without its extra sign.',
    ),
    "microarray": (
        _microarray,
        "Zhang and Mukerjee: microarrays",
        "Eff, the lower bound on the efficiency. Where the paper prints several starts, this is the best.",
    ),
    "g_optimal": (_g_optimal, "Saleh: G-optimal designs", "G-efficiencies from chapter 3 of the dissertation."),
    "fmri": (
        _fmri,
        "Saleh: fMRI sequences",
        "Log10 determinants from chapter 4: the better of the two printed methods.",
    ),
    "sampling": (_sampling, "Saleh: functional responses", "Determinants of the two-step designs of chapter 5."),
}


def comparisons() -> list[Section]:
    printed = json.loads((data_folder() / "printed.json").read_text())
    return [Section(title, about, tuple(rows(printed[key]))) for key, (rows, title, about) in _SECTIONS.items()]


def page(sections: list[Section]) -> str:
    lines = [
        "# The papers beside algdoe",
        "",
        "`algdoe catalogue papers -o docs/papers.md` writes this page. It scores each printed design again,",
        "and sets it beside algdoe's own, from the [catalogues](catalogues.md) or, for flats, from a new search.",
        "A star marks a proved optimum or an exact count. Two values agree if they differ by at most one unit in",
        "the last printed place.",
        "",
        "| Verdict | Meaning |",
        "|---|---|",
        "| reproduced | algdoe's value agrees with the printed one |",
        "| corrected | The printed design does not have the printed value, or that value is above a proved optimum |",
        "| beaten | algdoe's design is better than the printed one, as that really scores |",
        "| not reached | algdoe's best is below the printed value |",
        "",
        "| Source | Verdicts |",
        "|---|---|",
    ]
    for section in sections:
        counts = Counter(row.verdict for row in section.rows).most_common()
        lines.append(f"| {section.title} | {', '.join(f'{count} {verdict}' for verdict, count in counts)} |")
    for section in sections:
        scored = any(row.rescored is not None for row in section.rows)
        lines += ["", f"## {section.title}", "", section.about, ""]
        lines += [
            f"| Case | Printed |{' Its design scores |' * scored} algdoe | Verdict |",
            f"|---|{'--:|' * (2 + scored)}---|",
        ]
        for row in section.rows:
            values = [row.printed, *[row.rescored] * scored, row.best]
            cells = ["" if value is None else format(value, row.style) for value in values]
            star = " \\*" * row.proved
            lines.append(f"| {row.case} | {' | '.join(cells)}{star} | {row.verdict} |")
    return "\n".join(lines) + "\n"
