"""Races the D-optimal search against pyoptex and OApackage on one core. Needs `pip install ".[peers]"`."""

import json
import os

os.environ |= {"OPENBLAS_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1", "TQDM_DISABLE": "1"}

import numpy as np
import oapackage
from harness import MATRICES, finish, report, timed
from pyoptex._seed import set_seed
from pyoptex.doe import fixed_structure
from pyoptex.doe.fixed_structure.metric import Dopt
from pyoptex.utils.model import model2Y2X, partial_rsm_names

import algdoe as ad

RECORDS = json.loads((MATRICES.parent / "optimal.json").read_text())


def determinant(rows, model):
    x = ad.model_matrix(np.rint(rows).astype(int), model)
    return ad.determinant(x.T @ x)


def pyoptex(k, runs, starts):
    factors = [fixed_structure.Factor(f"x{j}", type="continuous", levels=[-1, 0, 1]) for j in range(k)]
    model = model2Y2X(partial_rsm_names({factor.name: "quad" for factor in factors}), factors)
    parameters = fixed_structure.create_parameters(factors, fixed_structure.default_fn(factors, Dopt(), model), runs)
    set_seed(0)
    return fixed_structure.create_fixed_structure_design(parameters, n_tries=starts)[0].to_numpy()


def ours(levels, model, runs, **options):
    """(seconds, value) for each of ten seeds."""
    search = ad.optimal_design
    return [timed(lambda s=s: search(levels, model, runs=runs, rng=s, threads=1, **options).value) for s in range(10)]


pyoptex(3, 14, 2)  # its first call compiles
for case in RECORDS["quadratic_on_3_levels"]:
    k, runs = case["k"], case["N"]
    peer_seconds, rows = timed(lambda k=k, runs=runs: pyoptex(k, runs, 1000))
    target = max(determinant(rows, "quadratic"), int(case["det"]))
    found = ours(f"3^{k}", "quadratic", runs)
    slowest = max(seconds for seconds, _ in found)
    print(f"     ({k}, {runs}): pyoptex {peer_seconds:.1f} s, algdoe at most {slowest:.2f} s")
    report(f"({k}, {runs}) seeds that reach D", sum(value >= target for _, value in found), "of 10", least=9)
    report(f"({k}, {runs}) pyoptex over the slowest seed", peer_seconds / slowest, "times", least=20)
    values = [value for _, value in ours(f"3^{k}", "quadratic", runs, criterion="I")]
    label = f"({k}, {runs}) seeds that reach I = {case['I']} (best {float(min(values)):.5f})"
    report(label, sum(value <= case["I"] + 5e-6 for value in values), "of 10", least=9)

case = RECORDS["two_level_2fi"][0]
kind = oapackage.arraydata_t(2, case["N"], 0, case["k"])
tries = [timed(lambda: oapackage.Doptimize(kind, 10, [1, 0, 0], 0)) for _ in range(10)]
reached = sum(max(determinant(np.array(d), "2fi") for d in r.designs) >= int(case["det"]) for _, r in tries)
peer_seconds = np.median([seconds for seconds, _ in tries])
found = ours("2^7", "2fi", case["N"], starts=3)
seconds = np.median([seconds for seconds, _ in found])
print(f"     OApackage, 10 starts: {peer_seconds:.4f} s, {reached} of 10 reach it; algdoe, 3 starts: {seconds:.4f} s")
report("2^7 seeds that reach D", sum(value >= int(case["det"]) for _, value in found), "of 10", least=9)
report("OApackage over algdoe", peer_seconds / seconds, "times", least=1)
report("5^8 in 400 runs", timed(lambda: ad.optimal_design("5^8", "main", runs=400, rng=0))[0], "s", most=10)
finish()
