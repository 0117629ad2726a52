import json

import pytest

from tests.balancing.market import CAPACITY, DAM, DAY, ENERGY, SCAN, bid, problems, row, winter
from tests.support.clients import upload
from tests.support.databases import on_sqlite


def listed(market, hour=9, direction="up"):
    lists = market.dispatcher.api.get(f"/balancing/merit-order-lists/{DAY}")["items"]
    found = lists[2 * hour + (direction == "down")]
    return [(each["unit"], each["price"]) for each in found["bids"]]


def energy_auctions(market):
    found = market.portal.api.get("/balancing/auctions?product=energy")["items"]
    return {each["first_day"]: each["closes_at"] for each in found}


@pytest.mark.rule("FRR 13/bid")
def test_the_nightly_run_opens_tomorrows_auction_once_there_is_a_provider(market):
    market.set("supplier-price", price="60")
    market.portal.move_to("2027-01-12 02:00")
    assert (energy_auctions(market), bool(market.alpha)) == ({}, True)
    market.portal.move_to("2027-01-13 02:00")
    assert energy_auctions(market) == {"2027-01-14": winter("2027-01-13 16:00")}
    assert "HUPX prices are missing for 2027-01-14 (days: 1)" in market.office.tasks()


@on_sqlite
@pytest.mark.rule("FRR 13/early")
def test_the_weekend_and_monday_can_be_auctioned_on_friday(market):
    assert market.alpha
    market.set("supplier-price", price="60")
    market.set("energy", "2027-01-15", early=True)
    market.portal.set_time("2027-01-15 00:00")
    market.portal.move_to("2027-01-17 02:00")
    assert energy_auctions(market) == dict.fromkeys(
        ["2027-01-18", "2027-01-17", "2027-01-16"], winter("2027-01-15 16:00")
    )
    gates = {"opens_at": winter("2027-01-17 09:00"), "closes_at": winter("2027-01-17 16:00")}
    market.office.api.post("/balancing/auctions", {"day": "2027-01-21", **gates}, expect=422)


@on_sqlite
@pytest.mark.rule("FRR 13/cap-up")
@pytest.mark.rule("FRR 13/floor-down")
@pytest.mark.rule("FRR 10/unlinked")
def test_a_bid_beyond_a_limit_is_refused_with_hour_and_limit_and_the_earlier_bids_stand(market):
    market.open_day(hupx="100.01")
    first = bid(
        market.beta,
        ENERGY,
        row("9", "up", 20, "130.01"),
        row("9", "up", 20, "-50"),
        row("9", "down", 5, "30.01"),
    )

    wrong = [
        row("9", "up", 1, "130.02"),
        row("10", "down", 1, "30"),
        row("11", "up", 1, "-50.01"),
        row("12", "up", 41, "1"),
    ]
    refused = bid(market.beta, ENERGY, *wrong, expect=422)

    assert problems(refused) == [
        (
            f"{DAY} 08:00–09:00, up: the price is at most 130.01 EUR/MWh, not 130.02.",
            "FRR 13/cap-up",
        ),
        (
            f"{DAY} 09:00–10:00, down: the price is at least 30.01 EUR/MWh, not 30.00.",
            "FRR 13/floor-down",
        ),
        (
            f"{DAY} 10:00–11:00, up: the price is at least -50.00 EUR/MWh, not -50.01.",
            "FRR 13/floor",
        ),
        (
            f"{DAY} 11:00–12:00, up, Gas: the bids add up to 41 MW, "
            "and the qualified capacity is 40 MW.",
            "FRR 10/unlinked",
        ),
    ]
    assert market.beta.api.get(f"{ENERGY}/bids") == first | {"warnings": []}
    assert (
        "Dam, Weir" in problems(bid(market.alpha, ENERGY, row("9", "up", 1, "1"), expect=422))[0][0]
    )


@on_sqlite
@pytest.mark.rule("FRR 13/early")
def test_prices_bid_before_hupx_is_known_are_set_to_the_limit_and_keep_their_order(market):
    market.open_day(hupx=None)
    bid(market.beta, ENERGY, row("all", "up", 5, "900"), row("all", "down", 5, "-50"))
    bid(market.alpha, ENERGY, row("all", "up", 5, "500", unit="Dam"))
    bid(market.beta, ENERGY, row("all", "down", 5, "-50.01"), expect=422)
    assert listed(market) == []  # sealed
    market.portal.skip_to("2027-01-31 16:00")
    assert listed(market) == [("Dam", "500.00"), ("Gas", "900.00")]

    market.hupx("100")

    assert listed(market) == [("Dam", "130.00"), ("Gas", "130.00")]
    assert listed(market, direction="down") == [("Gas", "30.00")]
    assert "same result" in market.office.pages.get(f"/proofs/reserve-energy/MFRR-E-{DAY}")
    assert market.beta.api.get(f"{ENERGY}/bids")["bids"][0]["rank"] == 2


@on_sqlite
@pytest.mark.rule("FRR 4/fallback")
def test_an_emailed_set_is_judged_by_what_was_known_when_it_arrived(market):
    beta = market.beta
    market.open_day(hupx=None)
    market.office.api.post(f"{ENERGY}/by-email", {"reason": "Cut", "email": "bids@example.com"})
    market.portal.set_time("2027-01-31 13:00")
    market.hupx("100")
    market.absent(beta, "Gas", f"{DAY} 01:00", f"{DAY} 02:00")
    file = upload("hours,direction,mw,price\nall,up,5,900")

    for arrived, status in (("13:00", 422), ("12:59", 201)):
        mailed = {"company_id": str(beta.company_id), "file": file, "scan": SCAN}
        mailed["received_at"] = winter(f"2027-01-31 {arrived}")
        market.office.api.post(f"{ENERGY}/emailed-bids", mailed, expect=status)

    market.portal.skip_to(f"{DAY} 00:00")
    assert listed(market) == [("Gas", "130.00")]


@on_sqlite
@pytest.mark.rule("FRR 13/mandatory")
def test_a_provider_sees_what_it_must_offer_and_is_warned_of_a_gap(market):
    market.announce(row("peak", "up", 30))
    bid(market.alpha, CAPACITY, row("all", "up", 25, "1"))
    bid(market.beta, CAPACITY, row("all", "up", 25, "2"))
    market.award()
    market.open_day()
    bid(market.alpha, ENERGY, row("08:00-19:00", "up", 25, "90", unit="Dam"))
    bid(market.beta, ENERGY, row("all", "up", 5, "90"))

    hours = market.alpha.api.get(f"{ENERGY}/obligation")["items"]

    assert [(h["must_offer_mw"]["up"], h["offered_mw"]["up"]) for h in hours[18:21]] == [
        (25, 25),
        (25, 0),
        (0, 0),
    ]
    assert (hours[0]["cap_up"], hours[0]["floor_down"]) == ("130.00", "30.00")
    assert f"not paid: 25 MWh, first {DAY} 19:00–20:00" in market.alpha.pages.get(f"{ENERGY}/bids")
    assert f"Offer 25 MWh more of mFRR energy for {DAY}" in market.alpha.tasks()
    market.portal.skip_to("2027-01-31 15:00")
    warned = [mail.to for mail in market.portal.mail() if "leave a gap" in mail.subject]
    assert warned == [market.alpha.email]

    def archived():
        return json.dumps(market.office.api.get("/archive?search=position")).count("leave a gap")

    assert archived() == 0  # the bids are sealed
    market.portal.skip_to("2027-01-31 16:00")
    assert archived() == 1


@on_sqlite
def test_the_lists_are_made_when_the_day_begins_even_if_the_office_forgets(market):
    market.open_day()
    bid(market.beta, ENERGY, row("all", "up", 5, "90"))
    market.office.api.post(f"{ENERGY}/by-email", {"reason": "Cut", "email": "bids@example.com"})
    market.office.api.post(
        f"{ENERGY}/postpone", {"closes_at": winter("2027-01-31 18:00"), "reason": "Cut"}
    )
    market.portal.skip_to("2027-01-31 17:00")
    bid(market.beta, ENERGY, row("all", "up", 5, "91"))
    market.portal.skip_to("2027-01-31 23:59")
    assert listed(market) == []
    market.portal.skip_to(f"{DAY} 00:00")
    assert listed(market) == [("Gas", "91.00")]


@on_sqlite
@pytest.mark.rule("FRR 11/dispatch")
def test_a_dispatch_schedule_follows_the_auction_and_is_final_but_for_an_outage(market):
    market.open_day()
    bid(market.alpha, ENERGY, row("all", "up", 5, "90", unit="Dam"))

    def send(*rows, **options):
        body = {"rows": [{"hours": hours, "unit": "Dam", "mw": mw} for hours, mw in rows]}
        return market.alpha.api.post(f"/balancing/schedules/{DAY}", body, **options)

    send(("all", 10), expect=409)
    market.portal.skip_to("2027-01-31 16:00")
    assert market.alpha.tasks()[f"Send the dispatch schedule for {DAY}"] == winter(f"{DAY} 00:00")
    send(("all", 10), ("3", 5), expect=422)
    assert send(("1-2", 10), ("4", -5))["mw"][DAM][:5] == [10, 10, 0, -5, 0]
    send(("all", 10), expect=409)
    market.portal.set_time("2027-01-31 17:00")
    market.absent(market.alpha, "Dam", f"{DAY} 01:00", f"{DAY} 05:00")
    assert market.alpha.pages.get(f"/balancing/schedules/{DAY}/new").value("rows.0.hours") == "1-2"
    assert f"Send the dispatch schedule for {DAY}" in market.alpha.tasks()
    market.portal.set_time("2027-01-31 17:01")
    send(("1", 10))
    assert f"Send the dispatch schedule for {DAY}" not in market.alpha.tasks()
    (seen,) = market.dispatcher.api.get(f"/balancing/schedules/{DAY}")["items"]
    assert (seen["version"], seen["late"]) == (2, False)
    assert market.beta.api.get(f"/balancing/schedules/{DAY}")["items"] == []


@on_sqlite
def test_the_grid_can_start_from_what_is_sold_and_spares_a_unit_that_is_out(market):
    market.announce(row("peak", "up", 35), row("all", "down", 4))
    bid(market.alpha, CAPACITY, row("all", "up", 35, "1"), row("all", "down", 4, "1"))
    market.award()
    market.open_day()
    market.absent(market.alpha, "Dam", f"{DAY} 19:00", f"{DAY} 21:00")

    assert "Start from what you must offer" in market.alpha.pages.get(f"{ENERGY}/bids")
    page = market.alpha.pages.get(f"{ENERGY}/bids?from=sold")

    columns = "hours", "unit", "direction", "mw", "price"
    assert [tuple(page.value(f"bids.{n}.{name}") for name in columns) for n in range(7)] == [
        ("9-19", "Dam", "up", "30", ""),
        ("9-19", "Weir", "up", "5", ""),
        ("20", "Weir", "up", "20", ""),  # all that it has
        ("1-19", "Dam", "down", "4", ""),
        ("22-24", "Dam", "down", "4", ""),
        ("20-21", "Weir", "down", "4", ""),
        ("", "", "", "", ""),
    ]


@on_sqlite
def test_bidding_opens_only_once_the_days_price_limits_can_no_longer_be_changed(market):
    def open_from(time, status):
        gates = {"opens_at": winter(time), "closes_at": winter("2027-01-31 16:00")}
        return market.office.api.post("/balancing/auctions", {"day": DAY, **gates}, expect=status)

    market.set("supplier-price", price="60")
    assert problems(open_from("2027-01-28 23:59", 422))[0][1] == "FRR 13/early"
    open_from("2027-01-29 00:00", 201)


@on_sqlite
def test_a_day_finds_the_auctions_that_deliver_on_it(market):
    market.announce()
    market.open_day()

    def found(day):
        items = market.portal.api.get(f"/balancing/auctions?day={day}")["items"]
        return [each["id"] for each in items]

    assert found(DAY) == [f"MFRR-E-{DAY}", "MFRR-C-2027-02"]
    assert found("2027-02-28") == ["MFRR-C-2027-02"]
    assert found("2027-03-01") == []
