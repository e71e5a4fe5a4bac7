"""Times conference matrices, the generator search and minimal screening designs."""

import json

from harness import MATRICES, finish, report, timed

import algdoe as ad

PAPER = json.loads((MATRICES.parent / "definitive_screening.json").read_text())
conference_matrix, generator_pairs = ad.conference_matrix, ad.generator_pairs

report("Order 200", timed(lambda: conference_matrix(200))[0], "s", most=1)
report("Generator counts to n = 25", timed(lambda: [generator_pairs(n) for n in range(2, 26)])[0], "s", most=60)
print(f"     to n = 32: {timed(lambda: [generator_pairs(n) for n in range(2, 33)])[0]:.1f} s")
for case in (row[parity] for row in PAPER["table_1"] for parity in ("odd", "even") if "best_found" in row[parity]):
    m, record = case["m"], case["best_found"]
    tries = [timed(lambda m=m, seed=seed: ad.definitive_screening(m, minimal=True, rng=seed)) for seed in range(3)]
    worst = min((screen for _, screen in tries), key=lambda screen: screen.determinant)
    ratio = worst.determinant / ((2 * m + 1) * 2**m * int(record["det_CtC"]))
    label = f"m = {m}, worst of 3 seeds, {worst.efficiencies['paper']:.3%} against {record['eff']:.3f}%"
    report(label, ratio, "times the determinant", least=1)
    report(f"m = {m}, slowest", max(seconds for seconds, _ in tries), "s", most=10)
finish()
