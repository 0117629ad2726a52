from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy.exc import DBAPIError
from sqlmodel import select, update

from app.core.exact import round_half_up
from app.exchange.trades import recording
from app.exchange.trades.models import Cancellation, Trade
from app.runtime.outgoing import OutgoingDocument
from tests.exchange import exchange
from tests.exchange.exchange import limit, subjects, trade
from tests.formats.entsoe.schemas import valid
from tests.support.databases import on_sqlite

RULING = {"cause": "error", "reason": "A slipped decimal mark"}
DAY = "/exchange/nominations/2027-01-12"


def rows(user, query=""):
    return user.api.get(f"/exchange/trades{query}")["items"]


def totals(user):
    found = user.api.get("/exchange/trades/totals?day=2027-01-12")["items"]
    return [(t["portfolio"], t["bought_mwh"], t["sold_mwh"], t["amount"]) for t in found]


def position(user, place=8):
    return user.api.get(DAY)["positions"][user.eic][place]


@given(st.integers(-(10**5), 10**5), st.sampled_from([15, 30, 60]), st.integers(-(10**6), 10**6))
def test_an_amount_is_rounded_half_away_from_zero(tenths, minutes, cents):
    exact = Fraction(tenths, 10) * Fraction(minutes, 60) * cents
    assert recording.amount_of(tenths, minutes, cents) == round_half_up(exact)


def test_a_member_reads_its_trades_by_portfolio(portal, operator, alpha, beta):
    trade(portal, [(alpha, 8), (beta, -8)], minutes=15)
    alpha.portfolio_id = exchange.add_portfolio(alpha, "Solar")
    trade(portal, [(alpha, "-0.1"), (beta, "0.1")], price="0.20", minutes=15, source="A-2")
    # 8 MW for a quarter-hour are 2 MWh; half a cent goes away from zero on both sides.
    assert totals(alpha) == [
        ("Main", "2.000", "0.000", "200.00"),
        ("Solar", "0.000", "0.025", "-0.01"),
    ]
    assert totals(beta) == [("Main", "0.025", "2.000", "-199.99")]
    assert [row["mw"] for row in rows(alpha, f"?portfolio_id={alpha.portfolio_id}")] == ["-0.1"]
    assert (rows(alpha, "?day=2027-01-13"), len(rows(operator))) == ([], 4)
    assert "Trades for 2027-01-12" in alpha.pages.get("/exchange/trades")


@on_sqlite
@pytest.mark.rule("MKT 31/statistics")
@pytest.mark.rule("MKT 29/order")
def test_nobody_but_the_member_and_memo_sees_its_activity(portal, alpha, beta):
    trade(portal, [(alpha, 8), (beta, -8)])
    own = rows(alpha)[0]["id"]
    beta.api.get(f"/exchange/trades/{own}", expect=404)
    beta.api.post(f"/exchange/trades/{own}/cancellation-request", {"reason": "Mine?"}, expect=404)
    assert rows(beta, f"?portfolio_id={alpha.portfolio_id}") == []
    assert list(beta.api.get(DAY)["positions"]) == [beta.eic]
    assert alpha.eic.encode() not in beta.api.get(f"{DAY}/schedule.xml")
    assert "Alpha" not in beta.pages.get("/exchange/trades")
    portal.company("Outsider").api.get(DAY, expect=404)
    portal.office.api.get("/exchange/trades", expect=403)
    portal.api.get("/exchange/trades", expect=401)


def test_trades_balance_and_are_never_changed(portal, alpha, beta):
    with pytest.raises(ValueError, match="differ"):
        trade(portal, [(alpha, 8), (beta, "-7.9")])
    trade(portal, [(alpha, 8), (beta, -8)])
    with pytest.raises(DBAPIError), portal.tx() as tx:
        tx.session.exec(update(Trade).values(tenths=1))
    assert [row["mw"] for row in rows(alpha)] == ["8.0"]


@pytest.mark.rule("MKT 33/cancel-trade")
def test_cancelling_a_trade_cuts_the_other_side_in_proportion(portal, operator, alpha, beta):
    gamma, delta = (exchange.member(portal, name, 10_000) for name in ("Gamma", "Delta"))
    trade(portal, [(alpha, 1), (delta, 2), (beta, -1), (gamma, -2)])
    path = f"/exchange/trades/{rows(alpha)[0]['id']}"
    alpha.api.post(f"{path}/cancellation-request", {"reason": "Mistyped"})
    assert "Decide whether to cancel a trade of Alpha" in operator.tasks()
    operator.api.post(f"{path}/cancel", RULING | {"publish": True})
    # 1 MW comes off sales of 1 and 2 MW as 0.3 and 0.7.
    assert [position(each) for each in (alpha, delta, beta, gamma)] == [
        "0.0",
        "2.0",
        "-0.7",
        "-1.3",
    ]
    assert [(row["mw"], row["reverses_id"] is None) for row in rows(alpha)] == [
        ("1.0", True),
        ("-1.0", False),
    ]
    assert (limit(alpha), totals(alpha)) == ("10000.00", [("Main", "0.000", "0.000", "0.00")])
    assert limit(gamma, "unpaid_eur") == "-130.00"
    assert "0.7 MW are taken back" in gamma.mail()[0].body
    assert [len(each.mail()) for each in (alpha, beta, delta)] == [2, 2, 1]
    assert "Alpha" not in portal.api.get("/exchange/notices")["items"][0]["body"]
    assert "Decide whether to cancel a trade of Alpha" not in operator.tasks()
    with portal.tx() as tx:
        logged = tx.first(select(Cancellation))
        assert (logged.tenths, logged.at, logged.reason) == (10, tx.now, RULING["reason"])
    operator.api.post(f"{path}/cancel", RULING, expect=409)
    operator.api.post(f"/exchange/trades/{rows(alpha)[1]['id']}/cancel", RULING, expect=409)
    assert RULING["reason"] in alpha.pages.get(path)


@on_sqlite
@pytest.mark.rule("MKT 33/cancel-trade")
def test_a_refused_request_is_final(portal, operator, alpha, beta):
    trade(portal, [(alpha, 1), (beta, -1)])
    number = rows(alpha)[0]["id"]
    path = f"/exchange/trades/{number}"
    alpha.api.post(f"{path}/cancellation-request", {"reason": "Mistyped"})
    operator.api.post(f"{path}/cancellation-request/refuse", {"reason": "No obvious error"})
    alpha.api.post(f"{path}/cancellation-request", {"reason": "Please"}, expect=409)
    assert (subjects(alpha), position(alpha)) == ([f"Trade {number} stands"], "1.0")
    assert beta.api.get("/exchange/trades/cancellation-requests")["items"] == []


@pytest.mark.rule("OPS 9/emergency")
def test_annulment_takes_back_what_is_left_to_the_cent(portal, operator, alpha, beta):
    gamma = exchange.member(portal, "Gamma")
    trade(portal, [(alpha, "0.1"), (gamma, "0.1"), (beta, "-0.2")], price="0.20", minutes=15)
    trade(portal, [(alpha, 5), (beta, -5)], source="other", start="2027-01-12 09:00")
    operator.api.post(f"/exchange/trades/{rows(gamma)[0]['id']}/cancel", RULING)
    with portal.tx() as tx:
        assert recording.annul(tx, "A-1", "Fault") == {alpha.company_id, beta.company_id}
    with portal.tx() as tx:
        assert recording.annul(tx, "A-1", "Fault") == set()
    assert [limit(each, "unpaid_eur") for each in (alpha, beta, gamma)] == [
        "500.00",
        "-500.00",
        "0.00",
    ]
    assert alpha.api.get(DAY)["positions"][alpha.eic][32:41] == ["0.0"] * 4 + ["5.0"] * 4 + ["0.0"]


def sent(portal, recipient):
    with portal.tx() as tx:
        query = (
            select(OutgoingDocument).filter_by(recipient=recipient).order_by(OutgoingDocument.id)
        )
        return [valid(each.file.content) for each in tx.all(query)]


def quantities(document, name):
    (series,) = (s for s in document.iter("TimeSeries") if s.findtext("mRID") == name)
    return [Decimal(each.text) for each in series.iter("quantity")]


@pytest.mark.rule("MKT 23/nomination")
def test_net_positions_go_to_the_tso_and_the_market_operator_in_versions(portal, alpha, beta):
    trade(portal, [(alpha, 10), (beta, -10)], start="2027-10-31 02:00+02:00")
    trade(portal, [(alpha, -4), (beta, 4)], start="2027-10-31 02:00+02:00", source="2")
    trade(portal, [(alpha, -3), (beta, 3)], start="2027-10-31 02:00+01:00", source="3")
    trade(portal, [(alpha, 1), (alpha, -1)], start="2027-10-31 05:00", source="no change")
    documents = sent(portal, "mepso")
    assert [each.findtext("revisionNumber") for each in documents] == ["1", "2", "3"]
    last = documents[-1]
    assert quantities(last, f"{alpha.eic}-BUY") == [0, 0, 6, 0] + [0] * 21
    assert quantities(last, f"{alpha.eic}-SELL") == [0, 0, 0, 3] + [0] * 21
    assert quantities(last, f"{beta.eic}-SELL") == quantities(last, f"{alpha.eic}-BUY")
    assert len(sent(portal, "market-operator")) == 3
    first = alpha.api.get("/exchange/nominations/2027-10-31?version=1")
    assert first["positions"][alpha.eic][2:4] == ["10.0", "0.0"]
