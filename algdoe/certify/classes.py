"""Checking certificates of the kind "circuit-classes"."""

from collections import Counter
from functools import cache
from typing import Any

import numpy as np

from algdoe.certify.circuits import Circuit, check_circuits, check_counts, read_problem
from algdoe.certify.claims import NOT_CHECKED, RECOMPUTED, WITNESS, Check, Outcome, read_circuit, same, too_long
from algdoe.certify.format import demand, read_integer, read_list, read_runs
from algdoe.exact.linalg import rank


def _orbit(support: list[int], generators: Any, most: int) -> set[bytes]:
    """The images of a set, each as its sorted runs. It stops soon after `most`."""
    fresh = np.array([support], generators.dtype)
    seen, kind = {fresh.tobytes()}, f"V{fresh.nbytes}"
    while len(fresh) and len(seen) <= most:
        images = np.ascontiguousarray(np.sort(generators[:, fresh], axis=2)).reshape(-1, len(support))
        new = set(images.view(kind).ravel().tolist()) - seen
        seen |= new
        fresh = np.frombuffer(b"".join(new), generators.dtype).reshape(-1, len(support))
    return seen


def checks(problem: Any, result: dict[str, Any], effort: int) -> dict[str, Check]:
    x, limit = read_problem(problem)
    runs = len(x)

    @cache
    def generators() -> Any:
        listed = [read_runs(g, "a generator", runs) for g in read_list(result.get("generators"), "the generators")]
        for number, g in enumerate(listed):
            demand(len(g) == runs, f"generator {number} does not have an image for each run")
            beside = [[*x[i], *x[g[i]]] for i in range(runs)]
            demand(not x.shape[1] or rank(beside) == x.shape[1], f"generator {number} changes the kernel")
        return np.array(listed, np.min_scalar_type(runs)).reshape(len(listed), runs)

    @cache
    def circuits() -> list[Circuit]:
        listed = [read_circuit(item, runs) for item in read_list(result.get("representatives"), "the representatives")]
        demand(all(len(support) <= limit for support, _ in listed), "a circuit is larger than max_support")
        check_circuits(x, listed)
        return listed

    @cache
    def stated() -> list[int]:
        return [read_integer(size, "a size", 1) for size in read_list(result.get("sizes"), "sizes", len(circuits()))]

    @cache
    def sizes() -> Outcome:
        if (steps := sum(stated())) > effort:
            return too_long(steps, effort)
        names = set()
        for (support, _), size in zip(circuits(), stated(), strict=True):
            orbit = _orbit(support, generators(), size)
            demand(len(orbit) == size, f"the orbit of the circuit on the runs {support} does not have size {size}")
            demand(min(orbit) not in names, f"the circuit on the runs {support} is in the orbit of an earlier one")
            names.add(min(orbit))
        return RECOMPUTED, "the orbits have these sizes, and they differ"

    def complete(value: Any, _: Any) -> Outcome:
        demand(value is True, "this claim can only be true")
        if sizes()[0] == NOT_CHECKED:
            return sizes()
        counts = Counter[int]()
        for (support, _), size in zip(circuits(), stated(), strict=True):
            counts[len(support)] += size
        return check_counts(x, limit, counts, effort)

    return {
        "generators": lambda *_: (WITNESS, f"all {len(generators())} keep the kernel"),
        "classes": lambda value, _: (WITNESS, same(value, len(circuits()), "the number listed")[1]),
        "count": lambda value, _: (WITNESS, same(value, sum(stated()), "the sum of the sizes")[1]),
        "representatives": lambda *_: (WITNESS, f"all {len(circuits()):,} are circuits"),
        "sizes": lambda *_: sizes(),
        "complete": complete,
    }
