import os

# The workers already fill the cores, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import pytest
from hypothesis import HealthCheck, settings

from algdoe._native import _kernels

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(params=["portable", "avx2", "avx512"])
def instructions(request, monkeypatch):
    """Run the test on each instruction set that this processor has."""
    if _kernels.Instructions[request.param].value > _kernels.best_instructions().value:
        pytest.skip(f"this processor lacks {request.param}")
    monkeypatch.setenv("ALGDOE_INSTRUCTIONS", request.param)
    return request.param


@pytest.fixture
def cluster():
    """A Dask scheduler on loopback, with its workers in this process."""
    from distributed import LocalCluster

    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as local:
        yield local
