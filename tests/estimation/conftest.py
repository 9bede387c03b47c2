import pytest

from tests.estimation.systems import simulate


@pytest.fixture
def case():
    return simulate(0, static=True)
