"""The families that a catalogue can hold: their parameters, how to build a case, and how to rank two."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import log10
from typing import Any

import algdoe
from algdoe.catalogue import parameters as p
from algdoe.certify.entries import Json
from algdoe.exact.numbers import parse_rational, root

# The public functions load on first use, so a lookup pays for none of them.
_library: Any = algdoe


@dataclass(frozen=True)
class Family:
    """`merit` ranks the scores of two designs for one problem. `figures` gives floats for display."""

    function: str
    parameters: Mapping[str, p.Parameter]
    arguments: Callable[[Json], tuple[tuple[Any, ...], Json]]
    figures: Callable[[Json, Json], dict[str, float]] = lambda *_: {}
    merit: Callable[[Json, Json], Any] = lambda *_: 0
    searches: bool = True
    ordered: bool = False  # whether the order of the rows matters, so that only equal designs are the same

    def call(self, problem: Json, seed: int, starts: int | None) -> Any:
        given, options = self.arguments(problem)
        if self.searches:
            options |= {"rng": seed, "starts": starts, "threads": 1, "progress": False}
        return getattr(_library, self.function)(*given, **options)


def exact(value: Any) -> Fraction:
    """Of an enclosure, its lower end."""
    return Fraction(parse_rational(str(value[0] if isinstance(value, list) else value)) or 0)


def _log10(value: Any) -> float:
    number = exact(value)
    return log10(number.numerator) - log10(number.denominator) if number else float("-inf")


def _some(problem: Json, *keys: str) -> Json:
    return {key: problem[key] for key in keys}


def _listed(text: str) -> list[str]:
    return text.split(",") if text else []


def _robustness(problem: Json, scores: Json) -> Fraction:
    estimate = scores.get("estimate")
    return Fraction(estimate["saturated"], estimate["samples"]) if estimate else exact(scores["robustness"])


def _optimal_efficiency(problem: Json, scores: Json) -> Fraction:
    """Its lower bound; for D, to the power of the number of parameters."""
    kind = problem["criterion"].lower()
    if kind == "g":
        return Fraction(scores["parameters"], problem["runs"]) / exact(scores["max_variance"][1])
    if kind == "d":
        return exact(scores["determinant"]) / exact(scores["d_bound"])
    return exact(scores[f"{kind}_bound"]) / exact(scores[f"{kind}_criterion"])


def _optimal_merit(problem: Json, scores: Json) -> Fraction:
    kind = problem["criterion"].lower()
    if kind == "g":
        return _optimal_efficiency(problem, scores)
    return exact(scores["determinant"]) if kind == "d" else -exact(scores[f"{kind}_criterion"])


def _optimal_figures(problem: Json, scores: Json) -> dict[str, float]:
    degree = scores["parameters"] if problem["criterion"] == "D" else 1
    return {"efficiency_bound": root(_optimal_efficiency(problem, scores), degree)}


def _microarray_figures(problem: Json, scores: Json) -> dict[str, float]:
    best = exact(scores["measure_bound"]) / problem["slides"]
    dyes = float(best / exact(scores["dye_criterion"])) if scores["dye_criterion"] else 0.0
    return {"efficiency": float(best / exact(scores["criterion"])), "dye_efficiency": dyes}


def _microarray_arguments(problem: Json) -> tuple[tuple[Any, ...], Json]:
    kinds = _listed(problem["parametrization"])
    options = {"parametrization": kinds if kinds[1:] else kinds[0], "weights": _listed(problem["weights"]) or None}
    return (problem["levels"],), options | _some(problem, "slides")


def _fmri_arguments(problem: Json) -> tuple[tuple[Any, ...], Json]:
    model = _library.FmriModel(problem["stimuli"], problem["events"], **_some(problem, "isi", "tr", "rho"))
    return (model, problem["objective"]), _some(problem, "criterion", "max_repeats")


def _sampling_arguments(problem: Json) -> tuple[tuple[Any, ...], Json]:
    basis = _library.bspline_basis(problem["order"], _listed(problem["knots"]))
    return (basis, problem["samples"]), _some(problem, "noise", "unit_variance")


def _sampling_figures(problem: Json, scores: Json) -> dict[str, float]:
    share = exact(scores["determinant"]) / exact(scores["bound"])
    size = problem["order"] + len(_listed(problem["knots"]))
    return {"log10_determinant": _log10(scores["determinant"]), "efficiency_bound": root(share, size)}


FAMILIES = {
    "conference": Family("conference_matrix", {"order": p.count(2)}, lambda q: ((q["order"],), {}), searches=False),
    "screening": Family(
        "definitive_screening",
        {"factors": p.count(1), "categorical": p.count(0, 0), "minimal": p.FLAG, "names": p.NAMES},
        lambda q: ((q["factors"],), _some(q, "categorical", "minimal") | {"shuffle": False}),
        lambda q, s: {"d_efficiency": root(exact(s["determinant"]), 1 + q["factors"] + q["categorical"]) / s["runs"]},
        lambda q, s: (-s["runs"], exact(s["determinant"])),
    ),
    "flats": Family(
        "flats_design",
        {"runs": p.count(1), "factors": p.count(1), "interactions": p.INTERACTIONS, "names": p.NAMES},
        lambda q: ((q["factors"], q["interactions"].split()), _some(q, "runs")),
        lambda q, s: {"d_efficiency": root(exact(s["determinant"]), s["parameters"]) / q["runs"]},
        lambda q, s: exact(s["determinant"]),
    ),
    "robust": Family(
        "robust_fraction",
        {"levels": p.LEVELS, "model": p.MODEL, "runs": p.count(1), "names": p.NAMES},
        lambda q: ((q["levels"], q["model"]), _some(q, "runs")),
        lambda q, s: {"share": float(_robustness(q, s))},
        _robustness,
    ),
    "circuits": Family(
        "circuit_classes",
        {"levels": p.LEVELS, "model": p.MODEL, "max_support": p.count(1, None)},
        lambda q: ((q["levels"], q["model"]), _some(q, "max_support") | {"threads": 1, "progress": False}),
        searches=False,
        ordered=True,
    ),
    "optimal": Family(
        "optimal_design",
        {
            "factors": p.count(1),
            "model": p.choice("quadratic", "main", "2fi"),
            "runs": p.count(1),
            "criterion": p.choice("D", "A", "I", "G"),
            "names": p.NAMES,
        },
        lambda q: ((p.cube(q["factors"]), q["model"]), _some(q, "runs", "criterion")),
        _optimal_figures,
        _optimal_merit,
    ),
    "microarray": Family(
        "microarray_design",
        {"levels": p.LEVELS, "parametrization": p.PARAMETRIZATION, "weights": p.NUMBERS, "slides": p.count(1)},
        _microarray_arguments,
        _microarray_figures,
        lambda q, s: (-exact(s["criterion"]), bool(s["dye_criterion"]), -exact(s["dye_criterion"] or 0)),
    ),
    "fmri": Family(
        "fmri_design",
        {
            "objective": p.choice("estimation", "detection"),
            "stimuli": p.count(1),
            "events": p.count(1),
            "isi": p.number(2),
            "tr": p.number(2),
            "rho": p.number("0.3"),
            "criterion": p.choice("D", "A"),
            "max_repeats": p.count(1, None),
        },
        _fmri_arguments,
        lambda q, s: {"log10_value": _log10(s["value"])},
        lambda q, s: exact(s["value"]) * (1 if q["criterion"] == "D" else -1),
        ordered=True,
    ),
    "sampling": Family(
        "sampling_times",
        {
            "order": p.count(1),
            "knots": p.NUMBERS,
            "noise": p.number(1),
            "unit_variance": p.number(0),
            "samples": p.count(1),
        },
        _sampling_arguments,
        _sampling_figures,
        lambda q, s: exact(s["determinant"]),
        ordered=True,
    ),
}
