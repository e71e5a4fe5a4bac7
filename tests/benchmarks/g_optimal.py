"""Times the certified G-efficiency and the G-optimal search, and lists any new records."""

import json
import sys

from harness import MATRICES, finish, report, timed

import algdoe as ad

PAPER = json.loads((MATRICES.parent / "g_optimal.json").read_text())
evaluate = ad.evaluate
close = 0
for case in PAPER["cases"] + PAPER["cases_not_in_saleh"] * ("--all" in sys.argv):
    k, runs, record = case["k"], case["N"], case["best_found"]["g_eff"]
    name = f"({k}, {runs})"
    if printed := case.get("printed_design"):
        seconds, (lower, upper) = timed(lambda points=printed["points"]: evaluate(points, "quadratic").g_efficiency)
        assert lower - 1e-5 <= printed["g_eff"] <= upper + 1e-5
        assert upper - lower <= 1e-6
        report(f"{name} enclosure", seconds, "s", most=1 if k <= 4 else 10)
    seconds, (lower, _) = timed(
        lambda k=k, runs=runs: (
            ad.optimal_design(k, "quadratic", runs=runs, criterion="G", rng=0).evaluation.g_efficiency
        )
    )
    close += bool(printed) and lower >= record - 0.002
    published = case["best_published_g_eff"] or case["printed"]["g_eff_rodriguez"]
    label = f"{name} G = {float(lower):.6f}, best known {record:.6f}{', A RECORD' * (lower > record + 2e-5)}"
    report(f"{label}; over the best published", float(lower) - published, "", least=-0.0005)
    report(f"{name} search", seconds, "s", most=10 if k <= 3 else 60)
report("Within 0.002 of the best known", close, "cases", least=12)
finish()
