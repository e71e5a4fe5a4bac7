"""Times the sampling plans of Saleh's chapter 5, and a large mixed-effects design."""

import json
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from harness import MATRICES, finish, in_new_process, report, timed

import algdoe as ad

PAPER = json.loads((MATRICES.parent / "functional.json").read_text())
CUBIC = [0.3, 0.6]


def optima():
    """(order, knots, noise, unit variance, the reference times)"""
    for case in PAPER["figures"]["cases"] + PAPER["theorem_5_3_3"]["counter_examples"]:
        yield case["order"], case["interior_knots"], 1, 0, case["optimum"]["times"]
    support = PAPER["table_5_1"]["optimal_support"]
    yield from ((4, CUBIC, 1, 0, support + support[:extra]) for extra in range(5))
    yield from ((4, CUBIC, 2, 1, row["optimum"]["times"]) for row in PAPER["table_5_3"]["rows"])
    yield 4, CUBIC, 1, 1, PAPER["table_5_4"]["optimum"]["times"]
    yield 4, [0.5], 2, 1, PAPER["table_5_5"]["optimum"]["times"]


def plan(basis, times, seed, variances):
    best = ad.sampling_times(basis, len(times), rng=seed, **variances)
    return best.determinant.lower, best.efficiency_bound


ad.sampling_times(ad.bspline_basis(2), 2)  # loads SciPy
slowest, least = 0, 2
for order, knots, noise, between, times in optima():
    basis, variances = ad.bspline_basis(order, knots), {"noise": noise, "unit_variance": between}
    reference = ad.evaluate_times(times, basis, **variances).determinant.upper
    for seed in range(5):
        seconds, (value, _) = timed(lambda b=basis, t=times, s=seed, v=variances: plan(b, t, s, v))
        slowest, least = max(slowest, seconds), min(least, float(value / reference))
report("The largest shortfall from a reference optimum, over 5 seeds", max(0, 1 - least) * 1e6, "millionths", most=10)
report("The slowest of them, with its bound", slowest, "s", most=1)

plane = (3, "0 + I(A) + I(B) + I(C)", ad.bspline_basis(4, CUBIC))
seconds, own = timed(lambda: ad.functional_design(*plane, units=55, samples=7, noise=2, common_times=False, rng=0))
report(f"Times for each unit, in {seconds:.1f} s", float(own.determinant.lower) / 1e18, "x 10^18", least=1.729)

basis = 'basis = ad.bspline_basis(4, [f"{k}/47" for k in range(1, 47)])'
large = 'x = ad.functional_design(10, "main", basis, units=1000, samples=100, rng=0); x.efficiency_bound, x.run_sheet'
seconds, peak, _ = in_new_process(basis, large)
report("50 functions, 100 times, 1,000 units and 10 factors, with bound and run sheet", seconds, "s", most=20)
report("Its peak memory", peak, "MB", most=500)
finish()
