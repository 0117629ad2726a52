import pytest

from tests.balancing.market import Market


@pytest.fixture
def market(portal):
    return Market(portal)
