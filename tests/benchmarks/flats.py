"""Times the searches for parallel flats and partially replicated designs."""

import json
from fractions import Fraction

import networkx as nx
from harness import MATRICES, finish, report, timed

import algdoe as ad

CASES = json.loads((MATRICES.parent / "parallel_flats.json").read_text())["cases"]


def solve(search, case, seed=0):
    return search(case["n"], [(a - 1, b - 1) for a, b in case["interactions"]], runs=16, rng=seed)


seconds, found = timed(lambda: [solve(ad.flats_design, case) for case in CASES])
proved = sum(
    (best.status, best.information.determinant_ratio) == ("optimal", Fraction(case["optimum_4PFDR"]["det_ratio"]))
    for best, case in zip(found, CASES, strict=True)
)
report("Optimal flats proved", proved, "cases", least=40)
report("The whole table", seconds, "s", most=10)

tries = [
    (case, *timed(lambda c=case, s=seed: solve(ad.replicated_design, c, s))) for case in CASES for seed in range(3)
]
report(
    "Unrestricted records missed", sum(b.determinant < c["best_found"]["det"] for c, _, b in tries), "of 120", most=0
)
report("Slowest unrestricted search", max(seconds for _, seconds, _ in tries), "s", most=2)
for case, _, best in tries:
    if best.determinant > case["best_found"]["det"]:
        print(f"     {case['id']}: {best.d_efficiency:.6f}, above {case['best_found']['De']}")

for runs, factors, count, limit in ((32, 12, 6, 10), (64, 20, 15, 60)):
    graphs = [nx.gnm_random_graph(factors, count, seed=seed) for seed in range(50)]
    graphs += [nx.star_graph(count), nx.path_graph(count + 1), nx.complete_graph(4 if count == 6 else 6)]
    results = [timed(lambda g=graph, n=factors, size=runs: ad.flats_design(n, g, runs=size, rng=0)) for graph in graphs]
    report(f"{runs} runs, slowest of {len(graphs)} graphs", max(seconds for seconds, _ in results), "s", most=limit)
    print(f"     {sum(best.status == 'optimal' for _, best in results)} are proved optimal")
finish()
