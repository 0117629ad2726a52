"""A program tries the demo."""

from decimal import Decimal

import pytest

from app.core.exact import from_cents
from app.demo import cast
from app.exchange.collateral import limits
from tests.exchange.exchange import limit
from tests.support.databases import on_sqlite


@on_sqlite
@pytest.mark.rule("OPS 16/simulation")
def test_a_program_connects_to_the_demo_and_trades_against_invented_members(demo):
    own = demo.user(cast.OWN.email)
    membership = own.api.get("/exchange/membership")
    (program,) = (each for each in membership["programs"] if not each["person_id"])
    portfolio = membership["portfolios"][0]
    path = f"/day-ahead/auctions/2027-02-18/portfolios/{portfolio['id']}/orders"
    points = [{"price": price, "quantity": "5"} for price in ("0.1", "1000")]
    orders = {"orders": [{"period": 9, "points": points}]}
    own.api.put(path, orders, expect=403)

    assignment = f"/exchange/membership/programs/{program['credential_id']}"
    own.pages.post(assignment, {"person_id": str(own.id)})
    before = Decimal(limit(own))
    with own.tx() as tx:  # a net claim from intraday trades pays for the first of a purchase
        claim = from_cents(max(-limits.limit_of(tx, own.company_id).unpaid_cents, 0))
    own.api.put(path, orders)
    own.pages.post("/demo/clock", {"now": "2027-02-17 10:45"})

    (outcome,) = own.api.get("/day-ahead/auctions/2027-02-18/own-result")["items"]
    assert outcome["quantity"] == "5.0"
    assert before - Decimal(limit(own)) == 5 * Decimal(outcome["price"]) - claim > 0
