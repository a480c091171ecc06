import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from nexica.core.config import AVAILABLE_TIERS

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("brief", settings.get_profile("seeded"), max_examples=10)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets, which is not part of the repository."""
    folder = os.environ.get("NEXICA_TEST_DATA")
    if not folder:
        pytest.skip("needs real data: set NEXICA_TEST_DATA to its folder")
    if not Path(folder).is_dir():
        pytest.fail(f"NEXICA_TEST_DATA is {folder}, which is not a folder")
    return Path(folder)


@pytest.fixture(params=AVAILABLE_TIERS)
def tier(request, monkeypatch):
    """Run the test once on each tier of vector code that this CPU has."""
    monkeypatch.setenv("NEXICA_SIMD", request.param)
    return request.param
