import pytest

from tests.billing.bank import invoice_to, open_books, quiet_nights
from tests.capacity.market import trader


@pytest.fixture
def clerk(portal):
    quiet_nights(portal)
    return open_books(portal, "2026-12-01", "2027-04-30", eur_account="MK07 2501 2000 0058 984")


@pytest.fixture
def resident(portal):
    return trader(portal, "Alpha")


@pytest.fixture
def foreigner(portal):
    return trader(portal, "Beta", country="RS")


@pytest.fixture
def invoice(portal, clerk, foreigner):
    yield invoice_to(portal, foreigner)
    assert clerk.api.get("/books/check") == {"faults": []}
