import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public problems and sample files."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("SEDUMIPY_TEST_DATA", default))
    if not (folder / "problems").is_dir():
        pytest.skip("no test data at ../shared or $SEDUMIPY_TEST_DATA")
    return folder


@pytest.fixture
def dask_cluster():
    """One worker on the loopback interface.

    Its tasks get no second chance, so when it dies Dask also fails those in the queue.
    """
    distributed = pytest.importorskip("distributed")
    dask = pytest.importorskip("dask")
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(
            host="127.0.0.1",
            n_workers=1,
            threads_per_worker=1,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
    ):
        yield cluster
