import pytest
from hypothesis import HealthCheck, settings

from support import preset_model

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def quarter():
    return preset_model("quarter")
