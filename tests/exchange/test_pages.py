"""The forms that the browser's journeys do not pass through."""

import pytest

from tests.exchange.exchange import limit, refusing_rule, trade
from tests.exchange.test_collateral import accepted, invoice
from tests.support.databases import on_sqlite

pytestmark = on_sqlite

WHY = {"reason": "Why"}


def test_the_operator_stops_and_restores_by_forms(portal, operator, alpha):
    post, sanction = operator.pages.post, {"segments": "day-ahead", "ground": "fees"} | WHY
    assert "Fill this in" in post(f"{alpha.path}/suspend", {"segments": "day-ahead"}, expect=422)
    assert "Unpaid fees" in post(f"{alpha.path}/suspend", sanction)
    suspension = alpha.api.get("/exchange/membership")["suspensions"][0]["id"]
    assert "Remedied" in post(f"/exchange/suspensions/{suspension}/lift")
    assert "Access suspended until" in post(
        f"{alpha.path}/block", {"until": "2027-01-12 10:00"} | WHY
    )
    post(f"{alpha.path}/unblock")
    assert refusing_rule(alpha) is None
    assert "Suspended" in post("/exchange/products/crisis", {"segments": "day-ahead"} | WHY)
    assert "Suspended" not in post("/exchange/measures/1/lift")
    assert "Iceberg" in post("/exchange/products/restrict", {"order_types": "iceberg"} | WHY)
    assert "Withdrawn" in post(
        "/exchange/products/stop", {"products": "intraday", "withdraw": "on"} | WHY
    )
    assert "Why" in post("/exchange/calendar/payment-stops", {"day": "18.01.2027"} | WHY)
    assert "Why" not in post("/exchange/calendar/payment-stops/2027-01-18/remove")
    assert "Ended" in post(f"{alpha.path}/end", sanction)


def test_a_member_manages_itself_by_forms(operator, alpha):
    post, own = alpha.pages.post, "/exchange/membership"
    assert "Wind" in post(f"{own}/portfolios/new", {"name": "Wind"})
    assert "Nobody" in post(f"{own}/programs/{alpha.credential_id}")
    assert "Dormant" in post(f"{own}/dormant", {"segments": "day-ahead"})
    assert "Waiting" in post(f"{own}/join", {"segments": "day-ahead"})
    assert "Dormant" in operator.pages.post(
        f"{alpha.path}/refuse-start", {"segments": "day-ahead"} | WHY
    )
    assert "New owners" in post(f"{own}/report", {"text": "New owners"})
    assert "New owners" in operator.pages.get(alpha.path)
    post(f"{own}/traders/{alpha.api.get(own)['traders'][0]['id']}/remove")
    assert refusing_rule(alpha) == "MKT 20/traders"
    assert "Apply for membership" in post(f"{own}/leave", {"segments": ["day-ahead", "intraday"]})


def test_the_desk_moves_collateral_by_forms(portal, desk, alpha):
    post, guarantee = desk.pages.post, accepted(desk, alpha)
    post(f"{alpha.path}/deposits", {"amount": "15 000,00", "reference": "1"})
    post(
        f"{alpha.path}/deposits/use",
        {"amount": "7500", "invoice_id": invoice(portal, alpha, 7500).id},
    )
    assert "The bank has paid" in post(f"{guarantee}/demand", {"amount": "75000"} | WHY)
    post(f"{guarantee}/payment", {"amount": "75000"})
    assert "At most" in alpha.pages.post(
        "/exchange/limit/withdrawal", {"amount": "900000"}, expect=422
    )
    alpha.pages.post("/exchange/limit/withdrawal", {"amount": "82500"})
    request = alpha.api.get("/exchange/collateral")["withdrawals"][0]["id"]
    assert "Now prepare a payment file" in post(f"/exchange/withdrawals/{request}/accept")
    assert limit(alpha) == "11100.00"
    assert "must reach" in post(
        f"{alpha.path}/collateral-calls", {"amount": "1", "due_at": "2027-01-12 10:00"} | WHY
    )


@pytest.mark.parametrize("query", ["day=nonsense", "portfolio_id=1", "day=2027-03-28"])
def test_the_trades_page_bears_any_filter(portal, alpha, beta, query):
    trade(portal, [(alpha, 1), (beta, -1)], start="2027-03-28 23:00")
    page = alpha.pages.get(f"/exchange/trades?{query}", expect=200 if "2027" in query else 422)
    assert "2027-03-28 23:00" in page
