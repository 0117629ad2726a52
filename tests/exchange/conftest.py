import pytest

from app.exchange.market import signals
from tests.exchange import exchange


@pytest.fixture
def alpha(portal):
    return exchange.member(portal, "Alpha", limit_eur=10_000)


@pytest.fixture
def beta(portal):
    return exchange.member(portal, "Beta", limit_eur=10_000)


@pytest.fixture
def operator(portal):
    return exchange.operator(portal)


@pytest.fixture
def desk(portal):
    portal.set_time("2027-01-11 11:00")  # after the hour in which MEMO lowers no limit
    return exchange.desk(portal)


@pytest.fixture
def cancelled():
    """Whose orders, in which products, the segments are told to cancel."""
    calls = []

    def note(_tx, products, company_id, **_more):
        calls.append((company_id, [product.value for product in products]))

    with signals.stopped.connected_to(note):
        yield calls
