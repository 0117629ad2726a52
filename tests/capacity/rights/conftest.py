import pytest

from tests.billing.bank import open_books
from tests.capacity.market import for_bulgaria, trader
from tests.capacity.rights.market import win


@pytest.fixture
def gamma(portal):
    return trader(portal, "Gamma")


@pytest.fixture
def books(portal):
    return open_books(portal, "2027-01-01", "2027-04-30")


@pytest.fixture
def rs(portal, books, alpha, beta, gamma):
    """MK-RS in March 2027, at 2.5 EUR/MWh: Alpha holds 20 MW and Beta 10. Transfers are open."""
    cais = win(portal, {alpha: [(20, "3.0")], beta: [(10, "2.5")], gamma: [(5, "1.0")]}, 30)
    portal.set_time("2027-03-01 09:00")
    return cais


@pytest.fixture
def bg(portal, books, alpha, beta, gamma):
    """MK-BG in March 2027. Alpha won 10 MW at 5.0 and 10 at 2.0, Beta 5 at 3.0 and 5 at 2.0."""
    portal.set_time("2027-01-18 10:00")
    bids = {alpha: [(10, "5.0"), (10, "2.0")], beta: [(5, "3.0"), (5, "2.0")], gamma: [(5, "1.0")]}
    for user in bids:
        for_bulgaria(portal, user)
    cais = win(portal, bids, 30, direction="MK-BG")
    portal.set_time("2027-03-01 09:00")
    return cais
