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
