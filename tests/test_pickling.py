"""Results survive pickling, also once their lazy figures have been read."""

import copy
import pickle

import pytest

import algdoe as ad

QUICK = {"rng": 0, "starts": 1}
LINE = ad.bspline_basis(2, [0.4])
DATA = {"unit": [1, 1, 1, 2, 2, 2], "time": [0, 0.5, 1] * 2, "y": [1, 2, 4, 1.5, 2, 3]}
RESULTS = {
    "flats": lambda: ad.flats_design(4, "A:B", runs=16),
    "replicated": lambda: ad.replicated_design(4, "A:B", runs=12, repeats=2, **QUICK),
    "fraction": lambda: ad.regular_fraction(5, runs=16),
    "conference": lambda: ad.conference_matrix(6),
    "optimal": lambda: ad.optimal_design(2, "quadratic", runs=7, **QUICK),
    "evaluation": lambda: ad.evaluate([[-1], [0], [1]], "quadratic"),
    "microarray": lambda: ad.microarray_design("2x2", slides=5, **QUICK),
    "fmri": lambda: ad.fmri_design(ad.FmriModel(2, 30), "detection", **QUICK),
    "sampling": lambda: ad.sampling_times(LINE, 4, **QUICK),
    "functional": lambda: ad.functional_design(1, "main", LINE, units=2, samples=3, **QUICK),
    "fit": lambda: ad.fit_mixed(DATA, "1", LINE, noise=1, unit_variance=1),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_copy_is_the_same_result(name):
    result = RESULTS[name]()
    before = repr(result), getattr(result, "certificate", None)
    for other in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert (repr(other), getattr(other, "certificate", None)) == before
