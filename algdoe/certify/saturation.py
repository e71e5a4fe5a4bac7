"""Checking certificates of the kind "saturation"."""

from typing import Any

from algdoe.certify.circuits import check_circuits
from algdoe.certify.claims import RECOMPUTED, WITNESS, Check, Outcome, read_circuit, same
from algdoe.certify.format import demand, read_object, read_runs
from algdoe.certify.problem import DESIGN_KEYS, Stated, read_design
from algdoe.exact.linalg import rank


def estimability_checks(stated: Stated) -> dict[str, Check]:
    runs, parameters = stated.x.shape

    def estimable(value: Any, witness: Any) -> Outcome:
        if value is not True:
            demand(witness is None, "only an estimable fraction has a witness")
            return same(value, rank(stated.x) == parameters, "estimable")
        chosen = read_runs(witness, "the witness", runs)
        demand(len(chosen) == parameters == rank(stated.take(chosen).x), "the witness is not a saturated fraction")
        return WITNESS, f"{parameters} of the runs have a nonsingular model matrix"

    return {"parameters": lambda value, _: same(value, parameters, "the number of parameters"), "estimable": estimable}


def checks(problem: Any, result: dict[str, Any], effort: int) -> dict[str, Check]:
    stated = read_design(read_object(problem, "the problem", DESIGN_KEYS))
    (runs, parameters), actual = stated.x.shape, rank(stated.x)

    def circuit(value: Any, _: Any) -> Outcome:
        if value is None:
            demand(actual in (parameters, runs), "a circuit spoils the fraction, but none is given")
            return RECOMPUTED, "no circuit stands in the way"
        support, entries = read_circuit(value, runs)
        demand(actual < parameters, "the fraction is estimable, so no circuit offends")
        check_circuits(stated.x, [(support, entries)])
        return WITNESS, f"the runs {support} form a circuit"

    return estimability_checks(stated) | {
        "rank": lambda value, _: same(value, actual, "the rank"),
        "saturated": lambda value, _: same(value, runs == parameters == actual, "saturated"),
        "circuit": circuit,
    }
