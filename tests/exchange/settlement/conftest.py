import pytest

from tests.exchange.settlement.house import House


@pytest.fixture
def house(portal):
    """Monday 11 January 2027, 10:00. At the rate of 60, 100 EUR are 7,080 MKD with VAT."""
    made = House(portal)
    made.rates(**{f"d{day}": "60" for day in range(11, 32)})
    yield made
    assert made.faults() == []


@pytest.fixture
def buyer(house):
    return house.member("Buyer")


@pytest.fixture
def seller(house):
    return house.member("Seller")
