import pytest

from tests.billing.bank import quiet_nights


@pytest.fixture(autouse=True)
def _only_billing_at_night(portal):
    quiet_nights(portal)
