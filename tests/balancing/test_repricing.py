"""Dam delivers 30 MW at 90.00 from 09:10 to 10:00. HUPX at 50 caps that at 130% of 60: 78.00."""

import re

import pytest

from tests.balancing.market import DAY, ENERGY, bid, row
from tests.balancing.test_settlement import lines
from tests.support.clients import attached

pytestmark = pytest.mark.rule("FRR 13/early")

PRICES = f"/balancing/hupx-prices/{DAY}"
CORRECTION = {"prices": [{"hour": 10, "price": "50"}]}
FILE = '"MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)"\n'
FILE += "01/02/2027 09:00 - 01/02/2027 10:00,BZN|HU,50"


@pytest.fixture
def delivered(market):
    market.list_day()
    market.call(30)
    market.portal.set_time(f"{DAY} 12:00")
    return market


def amount(user):
    ((*_line, paid),) = lines(user, "energy")
    return paid


def told(user):
    return [mail.body for mail in user.mail() if "has changed" in mail.subject]


@pytest.mark.parametrize("from_file", [False, True])
def test_a_correction_is_shown_before_it_is_stored_and_the_provider_is_told(delivered, from_file):
    path = f"/balancing/price-limits/{'load' if from_file else DAY}"
    typed = {} if from_file else {"prices.0.hour": "10", "prices.0.price": "50"}

    page = delivered.office.pages.post(path, typed or {"file": attached(FILE)})

    assert "09:10–10:00 Alpha Dam 30 90.00 78.00 -300.00" in page
    assert amount(delivered.alpha) == "2250.00"

    hidden = dict(re.findall(r'name="(preview|file\.\w+)" value="([^"]*)"', page.html))
    assert "Deliveries repriced: 1" in delivered.office.pages.post(path, typed | hidden)

    assert amount(delivered.alpha) == "1950.00"
    (body,) = told(delivered.alpha)
    assert "78.00 instead of 90.00" in body and "changes by -300.00 EUR" in body
    assert told(delivered.beta) == []


def test_a_program_can_see_the_effect_first_and_store_only_that(delivered):
    api = delivered.office.api
    shown = api.put(PRICES, CORRECTION | {"dry_run": True})
    assert [(e["old_amount"], e["new_amount"]) for e in shown["repriced"]] == [
        ("2250.00", "1950.00")
    ]
    assert amount(delivered.alpha) == "2250.00"

    delivered.absent(delivered.dispatcher, "Dam", f"{DAY} 09:30", f"{DAY} 10:00")

    api.put(PRICES, CORRECTION | {"preview": shown["preview"]}, expect=409)
    api.put(PRICES, CORRECTION)
    assert amount(delivered.alpha) == "780.00"


def test_a_correction_that_reprices_nothing_asks_nothing(delivered):
    typed = {"prices.0.hour": "10", "prices.0.price": "80"}
    assert "1 corrected" in delivered.office.pages.post(f"/balancing/price-limits/{DAY}", typed)
    assert told(delivered.alpha) == []


def test_a_supplier_price_that_is_dated_back_is_shown_first_and_told(market):
    market.open_day(hupx="10")
    bid(market.beta, ENERGY, row("10", "up", 10, "78"))
    market.portal.skip_to(f"{DAY} 09:00")
    market.call(10)

    path, api = "/settings/balancing-supplier-price", market.office.api
    change = {"valid_from": "2027-01-01", "values": {"price": "50"}}
    assert "65.00 instead of 78.00" in api.post(f"{path}/preview", change)["effects"][0]
    api.post(path, change | {"preview": "another"}, expect=409)
    typed = {"valid_from": "2027-01-01", "values.price": "50"}
    asked = market.office.pages.post(f"/office{path}", typed)
    assert "65.00 instead of 78.00" in asked and told(market.beta) == []

    market.office.pages.post(asked.path, typed | {"preview": asked.value("preview")})

    (body,) = told(market.beta)
    assert "65.00 instead of 78.00" in body and "changes by -130.00 EUR" in body
