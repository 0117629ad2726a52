"""Abuses planted through the markets' own use cases, and found by the nightly run."""

import random
from datetime import date, timedelta

import pytest

from app.core.exact import from_cents, from_units
from app.formats.dates import parse_instant
from app.intraday.orders import ordering
from app.intraday.orders.bodies import NewOrder
from app.surveillance.detection import examining
from app.surveillance.markets import order_log
from app.surveillance.patterns.values import Act, Pattern
from tests.balancing import market as balancing
from tests.capacity import market as capacity
from tests.dayahead import market as day_ahead
from tests.exchange.exchange import iso, member, operator
from tests.intraday.market import DAY, buy, sell
from tests.support.databases import on_sqlite
from tests.surveillance.invented import abusers, honest
from tests.surveillance.invented.floor import Floor
from tests.surveillance.staff import SHEET, alerts, bid_alike
from tests.surveillance.test_reports import downloaded

pytestmark = pytest.mark.rule("COC 4/abuse")

NIGHT = "2027-01-12 01:00"


def wait(portal, seconds):
    portal.clock.now += timedelta(seconds=seconds)


def cancel(user, order):
    user.api.delete(f"/intraday/orders/{order['id']}")


def evidence(user, alert, query=""):
    return user.api.get(f"/surveillance/alerts/{alert['id']}/evidence{query}")


def book(shown):
    return [(row["member"], row["buys"], row["price"], row["mw"]) for row in shown]


def test_spoofing_with_the_book_as_it_stood(portal, alpha, beta, analyst, monitor, regulator):
    sell(beta, 5, 101)
    layers = [sell(alpha, 20, 102), sell(alpha, 25, 103)]
    wait(portal, 20)
    buy(alpha, 4, 100)
    wait(portal, 30)
    sell(beta, 3, 100, type="ioc")
    wait(portal, 10)
    for layer in layers:
        cancel(alpha, layer)

    portal.move_to(NIGHT)

    (alert,) = alerts(analyst)
    assert (alert["pattern"], alert["names"], alerts(monitor)) == ("spoofing", "Alpha", [])
    assert alert["starts_at"] == "2027-01-11T14:00:00+01:00"
    assert alert["summary"].startswith("45.0 MW were shown on one side, and cancelled after 3.0 MW")
    found = evidence(analyst, alert)
    assert [(step["at"][14:19], step["what"], step["mw"]) for step in found["steps"]] == [
        ("00:00", "Entered", "20.0"),
        ("00:00", "Entered", "25.0"),
        ("00:20", "Entered", "4.0"),
        ("00:50", "Traded", "3.0"),
        ("01:00", "Cancelled", "20.0"),
        ("01:00", "Cancelled", "25.0"),
    ]
    high, low = ("Alpha", False, "103.00", "25.0"), ("Alpha", False, "102.00", "20.0")
    honest_sale, rest = ("Beta", False, "101.00", "5.0"), ("Alpha", True, "100.00", "1.0")
    assert book(found["book"]) == [high, low, honest_sale, ("Alpha", True, "100.00", "4.0")]
    last = evidence(analyst, alert, f"?moment={found['steps'][-1]['moment']}")
    assert book(last["book"]) == [high, honest_sale, rest]
    later = analyst.api.get(f"/surveillance/order-book?day={DAY}&interval=15&time={DAY}T11:00:00Z")
    assert book(later["orders"]) == [honest_sale, rest]
    assert analyst.api.get(f"/surveillance/order-book?day={DAY}")["interval"] == 15
    assert f"Delivery on {DAY}, 14:00–15:00" in analyst.pages.get(
        f"/surveillance/order-book?day={DAY}"
    )
    page = f"/surveillance/alerts/{alert['id']}"
    assert "The book just before 2027-01-11 10:00:50" in analyst.pages.get(page)
    analyst.pages.get(f"{page}?moment=999", expect=404)
    monitor.api.get(page, expect=404)
    rows = downloaded(regulator, DAY, DAY)["intraday-orders.csv"]
    cancelled = [(r["member"], r["side"], r["open_mw"]) for r in rows if r["event"] == "cancelled"]
    assert cancelled == [("Alpha", "sell", "20.0"), ("Alpha", "sell", "25.0")]


@on_sqlite
def test_the_other_intraday_patterns_across_a_midnight(portal, alpha, beta, analyst):
    day_ahead.send(alpha, {7: day_ahead.buy(5, 100)})
    day_ahead.send(beta, {7: day_ahead.sell(5, 100)})
    portal.move_to("2027-01-11 23:50")
    tomorrow = {"day": "2027-01-12"}

    def deal(seller, buyer, price, **terms):
        sell(seller, 10, price, **tomorrow, **terms)
        wait(portal, 15)
        buy(buyer, 10, price, **tomorrow, **terms)

    deal(alpha, alpha, 100, interval=5)
    deal(alpha, beta, 100, interval=6)
    deal(beta, alpha, 140, interval=7)
    deal(beta, alpha, 100, interval=9, length=2)  # an honest block
    wait(portal, 1200)
    deal(beta, alpha, 100, interval=6)
    portal.move_to("2027-01-13 01:00")

    found = {(each["pattern"], each["place"], each["names"]): each for each in alerts(analyst)}
    assert found.keys() == {
        ("self-trade", "5", "Alpha"),
        ("back-and-forth", "6", "Alpha; Beta"),
        ("far-price", "7", "Alpha; Beta"),
    }
    assert "reference of 100.00" in found["far-price", "7", "Alpha; Beta"]["summary"]
    for alert in found.values():
        assert len(evidence(analyst, alert)["book"]) == 1


@on_sqlite
def test_the_portals_log_reads_as_the_invented_floors_does(portal):
    """So the figures of the invented month hold for orders that come through the portal."""
    floor = Floor(random.Random(3), parse_instant("2027-01-11 10:00"), 1000, 100)
    honest.populate(floor)
    floor.start(abusers.self_trader(floor, honest.SUPPLIERS[0]), 100)
    floor.start(abusers.wash_pair(floor, *honest.SUPPLIERS[:2]), 200)
    sent = floor.run()
    users = {key: member(portal, f"M{key.int}", 10**7) for key in {e.member for e in sent}}
    entered = {}
    for event in (each for each in sent if each.act in (Act.ENTERED, Act.CANCELLED)):
        portal.clock.now = event.at
        with users[event.member].tx() as tx:
            if event.act is Act.CANCELLED:
                ordering.cancel(tx, entered[event.order].id)
                continue
            entered[event.order] = ordering.enter(
                tx,
                NewOrder(
                    day=DAY,
                    interval=15,
                    side="buy" if event.buys else "sell",
                    price=from_cents(event.price),
                    quantity=from_units(event.quantity, 1),
                    type="ioc" if event.order in floor.immediate else "limit",
                ),
            )

    with portal.tx() as tx:
        read = [each.event for each in order_log.events(tx, date.fromisoformat(DAY))]

    number = {key: order.sequence for key, order in entered.items()}
    expected = [
        e._replace(
            order=number[e.order], member=users[e.member].company_id, other=number.get(e.other)
        )
        for e in sent
    ]
    assert {each.act for each in sent} == set(Act) - {Act.CHANGED}
    assert read == expected


@on_sqlite
def test_a_price_spike_names_the_seller_that_held_back(portal, alpha, beta, analyst):
    buyer, hours = member(portal, "Buyer"), range(17, 22)
    for day in (12, 13, 14, 15):
        offers = {hour: day_ahead.sell(50, 80) for hour in hours}
        when = {"day": f"2027-01-{day}"}
        day_ahead.send(alpha, offers | ({19: day_ahead.sell(10, 80)} if day == 15 else {}), **when)
        day_ahead.send(beta, dict.fromkeys(hours, day_ahead.sell(50, 200)), **when)
        day_ahead.send(buyer, dict.fromkeys(hours, day_ahead.buy(40, 300)), **when)
    portal.move_to("2027-01-15 01:00")

    (alert,) = alerts(analyst)
    assert (alert["pattern"], alert["names"], alert["periods"]) == ("far-price", "Alpha", ["19"])
    assert "200.00 EUR/MWh, against a reference of 80.00" in alert["summary"]
    assert "18:00–19:00" in analyst.pages.get(f"/surveillance/alerts/{alert['id']}")


@on_sqlite
def test_thresholds_hold_by_date_and_a_day_is_examined_once(portal, alpha, beta, analyst):
    lenient = {"valid_from": "2027-01-12", "values": {"day_ahead_bids": {"coincidences": 8}}}
    operator(portal).api.post("/settings/surveillance-exchange", lenient, expect=404)
    analyst.api.post("/settings/surveillance-exchange", lenient)
    bid_alike(alpha, beta)
    bid_alike(alpha, beta, day="2027-01-13")
    portal.move_to("2027-01-13 01:00")
    with portal.tx() as tx:
        examining.examine_exchange(tx, date(2027, 1, 11))

    assert [(each["day"], each["pattern"]) for each in alerts(analyst)] == [
        (DAY, Pattern.ALIKE_BIDS)
    ]
    runs = [run for run in analyst.api.get("/surveillance/examinations")["items"] if run["records"]]
    used = [(run["thresholds"]["day_ahead_bids"]["coincidences"], run["alerts"]) for run in runs]
    assert used == [(8, 0), (4, 1)]


@on_sqlite
def test_orders_of_an_open_book_are_not_examined(portal, alpha, beta, analyst):
    bid_alike(alpha, beta, day="2027-01-20")
    portal.move_to("2027-01-13 01:00")
    assert alerts(analyst) == []


@on_sqlite
def test_a_book_that_is_opened_again_is_sealed_again(portal, alpha, beta, analyst):
    bid_alike(alpha, beta)
    portal.move_to("2027-01-11 10:45")
    assert downloaded(analyst)["day-ahead-orders.csv"]
    times = {"closes_at": iso("2027-01-11 11:30"), "results_at": iso("2027-01-11 11:40")}
    operator(portal).api.post(f"{day_ahead.AUCTION}/reopen", times | {"reason": "A fault"})
    assert downloaded(analyst)["day-ahead-orders.csv"] == []
    bid_alike(alpha, beta)
    portal.move_to(NIGHT)
    assert [each["place"] for each in alerts(analyst)] == ["DA-20270112-2"]


def test_alike_capacity_bids_are_shown_to_mepsos_side_only(portal, analyst, monitor):
    auction = capacity.announce(portal, opens="2027-01-12 09:00", closes="2027-01-13 13:00")
    portal.set_time("2027-01-12 09:00")
    for name, prices in (("A", "2.3 1.7 1.1"), ("B", "2.3 1.7 1.1"), ("C", "2.6 1.7 0.9")):
        bids = zip((5, 10, 5), prices.split(), strict=True)
        capacity.bid(capacity.trader(portal, name), auction, *bids)
    portal.move_to("2027-01-13 12:59")
    assert alerts(monitor) == []  # a night has passed, but the bids are sealed

    portal.move_to("2027-01-14 01:00")

    (alert,) = alerts(monitor)
    assert (alert["market"], alert["names"], alerts(analyst)) == ("capacity", "A; B", [])
    found = evidence(monitor, alert)
    top = [(row["member"], row["price"], row["flagged"]) for row in found["book"][:3]]
    assert top == [("C", "2.60", False), ("B", "2.30", True), ("A", "2.30", True)]
    assert [step["member"] for step in found["steps"]] == ["A", "B", None]
    analyst.api.get(f"/surveillance/alerts/{alert['id']}/evidence", expect=404)
    assert (len(monitor.mail()), analyst.mail()) == (1, [])


@on_sqlite
def test_alike_mfrr_bids_are_shown_to_mepsos_side_only(portal, analyst, monitor):
    market = balancing.Market(portal)
    market.announce()
    for provider in (market.alpha, market.beta):
        rows = (balancing.row("all", "up", 5, price) for price in SHEET)
        balancing.bid(provider, balancing.CAPACITY, *rows)
    portal.move_to("2027-01-16 01:00")

    (alert,) = alerts(monitor)
    assert (alert["market"], alert["names"], alerts(analyst)) == ("mfrr", "Alpha; Beta", [])
    assert "61.37" in monitor.pages.get(f"/surveillance/alerts/{alert['id']}?period=30-up")
