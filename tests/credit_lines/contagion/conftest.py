import pytest

from paynet.simulate.credit_register import simulate_register


@pytest.fixture(scope="session")
def register():
    return simulate_register(banks=20, lines=900, periods=8, seed=1)
