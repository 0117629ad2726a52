import pytest

from app.runtime.access import Organisation, Role
from tests.exchange.exchange import member
from tests.surveillance import staff


@pytest.fixture
def alpha(portal):
    return member(portal, "Alpha")


@pytest.fixture
def beta(portal):
    return member(portal, "Beta")


@pytest.fixture
def analyst(portal):
    return staff.analyst(portal)


@pytest.fixture
def judge(portal):
    return portal.staff(Organisation.MEMO, Role.SANCTIONS)


@pytest.fixture
def monitor(portal):
    return portal.staff(Organisation.MEPSO, Role.MARKET_MONITOR)


@pytest.fixture
def regulator(portal):
    return portal.staff(Organisation.REGULATOR, Role.REGULATOR)
