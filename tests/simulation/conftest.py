import pytest

from saac_core.simulation import Scenario, simulate


@pytest.fixture(scope="session")
def tiny():
    return simulate(Scenario(size=0.1))
