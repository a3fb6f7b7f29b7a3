import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import SHARED_DATA

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("MEDREPORT_EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    """Make the suite quicker. The workers start after this, and inherit the variable."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)


@pytest.fixture(autouse=True)
def _real_clock(monkeypatch):
    monkeypatch.delenv("SOURCE_DATE_EPOCH", raising=False)


@pytest.fixture(scope="session")
def trial_data():
    """Real trial data, whose licenses keep it out of this repository."""
    if not (SHARED_DATA / "actg175.csv").exists():
        reason = "the real trial data is not in ../shared/data"
        if os.environ.get("MEDREPORT_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED_DATA
