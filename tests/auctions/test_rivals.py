"""Nothing gives a rival's bid away."""

import pytest

from app.dayahead.models import AggregatedCurves
from app.formats import signed_json
from tests.auctions.markets import DayAhead, ReserveCapacity
from tests.balancing import market as reserve
from tests.dayahead import market as exchange
from tests.exchange.exchange import member, operator, subjects
from tests.support.clients import upload
from tests.support.databases import on_sqlite

FIGURES = "offered_mw", "procured_mw", "price", "average_price", "cost"


@pytest.fixture
def month(portal):
    """Of 50 MW needed, three providers bid in the first hour, and two in the second."""
    auction = ReserveCapacity(portal, reserve.row("1-2", "up", 50, days="1"))
    gamma = auction.desks.provider("Gamma", Store=(20, 0))
    for user, hours, mw, price in (
        (auction.alpha, "1", 30, "4"),
        (auction.beta, "1", 15, "5"),
        (gamma, "1", 10, "6"),
    ):
        second = {auction.alpha: [(30, "4")], auction.beta: [(17, "7.31")]}.get(user, [])
        rows = [(hours, mw, price), *(("2", *each) for each in second)]
        reserve.bid(user, auction.path, *(reserve.row(h, "up", *r, days="1") for h, *r in rows))
    auction.finish()
    return auction


def hours_seen_by(reader, auction):
    first, second = reader.api.get(f"{auction.path}/capacity")["items"][:2]
    return [first[name] for name in FIGURES], [second[name] for name in FIGURES]


def test_an_mfrr_hour_is_published_only_if_three_providers_bid(month, verify):
    full, withheld = [55, 50, "6.00", "4.50", "225.00"], [None] * 5
    assert hours_seen_by(month.portal, month) == (full, withheld)
    assert hours_seen_by(month.alpha, month) == (full, withheld)
    assert hours_seen_by(month.office, month) == (full, [47, 47, "7.31", "5.20", "244.27"])

    shown = month.alpha.pages.get(month.path)
    assert "fewer than three providers" in shown
    assert not any(figure in shown.html for figure in ("7.31", "244.27", "469.27"))
    explanations = [each["explanation"] for each in month.standing(month.alpha)["bids"]]
    assert explanations == [
        "Accepted in full: it is below the highest accepted price, 6.00.",
        "Accepted in full.",
    ]
    own = month.proof(month.alpha)
    signed = signed_json.content_of(own["result"])["result"]["up"]
    assert [column[1] for column in signed.values()] == [None] * 4
    assert verify(own).exit_code == 0
    assert "Cleared again" in verify(month.proof(month.office)).output


@on_sqlite
def test_an_mfrr_result_of_the_first_release_is_withheld_alike(month):
    with month.portal.tx() as tx:
        run = tx.session.connection().exec_driver_sql
        guards = "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
        for name in run(guards, ("balancing_clearing",)).scalars().all():
            run(f"DROP TRIGGER {name}")
        uncounted = "json_remove(result, '$.up.providers', '$.down.providers')"
        run(f"UPDATE balancing_clearing SET result = {uncounted}")
    first, second = hours_seen_by(month.portal, month)
    assert (first[0], second) == (55, [None] * 5)


def test_two_providers_learn_nothing_of_each_others_energy_bids(portal, verify):
    market = reserve.Market(portal)
    market.list_day()
    market.call(40)
    portal.set_time(f"{reserve.DAY} 10:00")
    names = "offered_mw", "activated_mwh", "average_price", "marginal_price"

    def hour(reader):
        found = reader.api.get(f"{reserve.ENERGY}/energy")["items"][18]
        return [found[name] for name in names]

    assert market.alpha.api.get(f"{reserve.ENERGY}/energy")["items"] == []
    assert hour(market.office) == hour(market.dispatcher) == [90, "33.333", "92.50", "100.00"]
    assert "fewer than three providers" in market.alpha.pages.get(reserve.ENERGY)
    own = market.beta.api.get(f"{reserve.ENERGY}/bids")["bids"][0]
    assert own["explanation"] == "Place 2 in the merit order list."
    assert "Cleared again" in verify(market.office.api.get(f"{reserve.ENERGY}/proof")).output


def test_a_stored_curve_of_too_few_members_is_not_shown(portal):
    """Release 0.1.0 stored one as soon as three members had orders, on whichever side."""
    auction = DayAhead(portal)
    auction.send(auction.alpha, 10), auction.send(auction.beta, 7)
    auction.finish()
    with portal.tx() as tx:
        tx.add(AggregatedCurves(auction_id=auction.id, number=1, levels=[[1000, 170, 1000]]))
    assert portal.api.get(f"{auction.path}/result/1")["levels"] == []


@pytest.mark.rule("OPS 17/on-behalf")
def test_what_the_operator_is_told_of_a_form_does_not_depend_on_sealed_orders(portal):
    alpha, office = member(portal, limit_eur=10_000), operator(portal)
    exchange.send(alpha, {1: exchange.buy(70, 100)}, "2027-01-13")

    def enter(mw, expect):
        form = upload(f"Interval,100,100\n1,{mw},0\n", "form.csv")
        mail = {"portfolio_id": str(alpha.portfolio_id), "requested_at": "2027-01-11T09:55+01:00"}
        path = "/day-ahead/auctions/2027-01-14/on-behalf"
        return office.api.post(path, mail | {"file": form}, expect=expect)

    assert enter(101, 422)["rule"] == "OPS 4/limit"  # beyond the whole limit
    assert subjects(alpha)[-1] == "MEMO could not enter the orders of your e-mail"
    enter(60, None)  # 3,000 EUR are free
    assert "Your bids in DA-20270114 would not count in full" in subjects(alpha)
    assert "would not count" not in str(office.api.get("/archive"))
    (finding,) = alpha.api.get("/auctions/day-ahead/DA-20270114/admission")["items"]
    assert (finding["rule"], finding["left_out"]) == ("CLR 10/limit", True)
