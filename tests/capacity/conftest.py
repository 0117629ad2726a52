import pytest

from tests.capacity.market import OPENS, announce, trader


@pytest.fixture
def auction(portal):
    """25 MW for March 2027, whose gate has just opened."""
    path = announce(portal)
    portal.set_time(OPENS)
    return path


@pytest.fixture
def alpha(portal):
    return trader(portal, "Alpha")


@pytest.fixture
def beta(portal):
    return trader(portal, "Beta")
