"""Times the microarray search and its proofs."""

import json
from fractions import Fraction

from harness import MATRICES, finish, report, timed

import algdoe as ad

ad.microarray_design("2x2", slides=5)  # imports NetworkX
proved = 0
for example in json.loads((MATRICES.parent / "microarray.json").read_text())["examples"]:
    model = ad.PairedModel(example["levels"], example["parametrization"], example["weights"])
    optimum = Fraction(example["best_found"]["criterion_exact"])

    def search(model=model, slides=example["N"], **options):
        return timed(lambda: ad.microarray_design(model, slides=slides, **options))

    tries = [search(rng=seed) for seed in range(5)]
    report(
        f"{example['id']} seeds at the optimum", sum(best.criterion == optimum for _, best in tries), "of 5", least=5
    )
    report(f"{example['id']} slowest", max(seconds for seconds, _ in tries), "s", most=2)
    seconds, best = search(rng=0, method="branch-and-bound", time_limit=120)
    print(f"     by default {tries[0][1].status}; in proof mode {best.status} after {seconds:.1f} s")
    proved += best.status == "optimal" and best.criterion == optimum
report("Proved optimal", proved, "of 13", least=6)
seconds, efficiency = timed(lambda: ad.microarray_design("4x4x4", slides=120, rng=0).report.efficiency)
report(f"4x4x4 in 120 slides, Eff {efficiency:.4f}", seconds, "s", most=10)
finish()
