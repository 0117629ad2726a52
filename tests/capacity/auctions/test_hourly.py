from dataclasses import replace
from datetime import date

import pytest

from app.capacity.auctions.hourly import standing
from app.capacity.auctions.hourly.nightly import announce_day
from app.capacity.hooks import Span, Suspension
from app.demo.clock import advance
from app.formats.dates import parse_instant
from app.participants import companies
from app.runtime import jobs
from tests.capacity.market import (
    CLOSES,
    OPENS,
    agree_ntc,
    announce,
    announcement,
    bid,
    bid_by_period,
    daily,
    first_error,
    offered,
    trader,
    won,
)
from tests.capacity.test_borders import change, present

STANDING = "/capacity/standing-bids/MK-RS"


def coming(portal):
    return [each["id"] for each in portal.api.get("/capacity/auctions?coming=true")["items"]]


def keep(user, *bids, expect=200, **more):
    rows = [dict(zip(("from_hour", "until_hour", "mw", "price"), b, strict=True)) for b in bids]
    return user.api.put(STANDING, {"bids": rows} | more, expect=expect)


def periods_bid(user, auction):
    return [each["period"] for each in user.api.get(f"{auction}/bids")["bids"]]


@pytest.mark.rule("XB 3/horizons")
@pytest.mark.parametrize(
    ("day", "hours", "third_and_fourth"),
    [
        ("2027-03-10", 24, ["02:00:00+01:00", "03:00:00+01:00"]),
        ("2027-03-28", 23, ["03:00:00+02:00", "04:00:00+02:00"]),
        ("2027-10-31", 25, ["02:00:00+02:00", "02:00:00+01:00"]),
    ],
)
def test_a_daily_auction_has_a_period_for_each_real_hour(portal, day, hours, third_and_fourth):
    periods = portal.api.get(daily(portal, day, 10))["periods"]
    assert [period["hours"] for period in periods] == [1] * hours
    assert [period["starts_at"][11:] for period in periods[2:4]] == third_and_fourth
    assert {(period["start"], period["end"]) for period in periods} == {(day, day)}


@pytest.mark.rule("XB 5/marginal")
def test_each_hour_has_its_own_price_and_only_a_congested_one_costs(portal, alpha, beta):
    portal.set_time("2027-10-30 09:00")
    auction = daily(portal, "2027-10-31", 20)
    bid_by_period(alpha, auction, (3, 15, "4.0"), (4, 15, "4.0"))
    bid_by_period(beta, auction, (3, 5, "2.5"), (4, 6, "2.5"))
    bid_by_period(beta, auction, (26, 5, "2.5"), expect=422)
    portal.move_to("2027-10-30 10:00")

    periods = portal.api.get(f"{auction}/result")["periods"]
    assert [period["price"] for period in periods[2:4]] == ["0.00", "2.5"]
    assert (won(alpha, auction), won(beta, auction)) == ([15, 15], [5, 5])
    own = alpha.api.get("/capacity/own-results?horizon=daily")["items"]
    assert [each["own_cost"] for each in own] == ["37.50", "0.00"]
    (mail,) = (mail for mail in alpha.mail() if "Your result" in mail.subject)
    assert "02:00–03:00 CEST: 15 MW at 0.00" in mail.body
    assert "02:00–03:00 CET: 15 MW at 2.50" in mail.body


@pytest.mark.rule("XB 3/horizons")
def test_an_intraday_auction_sells_the_rest_of_the_day(portal):
    auction = portal.api.get(daily(portal, "2027-03-28", 10, "intraday", first_hour=12))
    assert (auction["periods"][0]["starts_at"][11:16], len(auction["periods"])) == ("12:00", 12)
    assert (auction["opens_at"][11:16], auction["closes_at"][11:16]) == ("09:00", "10:00")


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"end": "2027-03-29"}, "periods.0.end"),
        ({"horizon": "intraday", "first_hour": 24}, "first_hour"),
        ({"first_hour": 2}, "first_hour"),
        ({"horizon": "intraday", "first_hour": 2, "closes": "2027-03-28 01:01"}, "closes_at"),
    ],
)
def test_an_impossible_hourly_auction_is_refused(portal, changes, field):
    body = announcement(
        **{"horizon": "daily", "start": "2027-03-28", "end": "2027-03-28"} | changes
    )
    refusal = portal.office.api.post("/capacity/auctions", body, expect=422)
    assert first_error(refusal, "field") == (field,)


def test_the_nightly_run_holds_tomorrows_auction_and_mails_nobody(portal, alpha):
    agree_ntc(portal, 70, first="2027-01-13", last="2027-01-13")
    asked = "Record the NTC MK → RS from 2027-01-14, for its daily and intraday auctions"
    assert portal.office.tasks()[asked] == "2027-01-13T01:00:00+01:00"
    portal.move_to("2027-01-12 00:59")
    assert coming(portal) == []

    portal.move_to("2027-01-12 01:00")
    with portal.tx() as tx:
        announce_day(tx, date(2027, 1, 13))  # twice is as once

    assert coming(portal) == ["MKRS-D-20270113-1"]
    portal.move_to("2027-01-13 02:00")
    assert len(portal.api.get("/capacity/auctions/MKRS-D-20270113-1/result")["periods"]) == 24
    assert (coming(portal), alpha.mail()) == ([], [])


def test_the_nightly_run_passes_over_a_missed_gate_and_a_cancelled_auction(portal):
    agree_ntc(portal, 70, first="2027-01-12", last="2027-01-14")
    portal.office.api.post(f"{daily(portal, '2027-01-13')}/cancel", {"reason": "Outage"})
    portal.move_to("2027-01-13 01:00")  # the gate for the 12th closed as the test began
    ids = [each["id"] for each in portal.api.get("/capacity/auctions")["items"]]
    assert ids == ["MKRS-D-20270114-1", "MKRS-D-20270113-1"]


@pytest.mark.rule("RS 6.2/leftover")
def test_each_intraday_session_offers_what_the_auctions_before_it_left(portal, alpha):
    serbia, *others = present(portal)
    change(portal, [serbia | {"intraday": True}, *others])
    agree_ntc(portal, 50, first="2027-03-28", last="2027-03-28")
    portal.set_time("2027-03-27 00:30")
    portal.move_to("2027-03-27 21:00")
    first, second = (f"/capacity/auctions/MKRS-I-20270328-{n}" for n in (1, 2))
    assert offered(portal, first) == [50] * 23
    bid_by_period(alpha, first, (23, 20, "1.0"))

    portal.move_to("2027-03-28 09:00")

    assert offered(portal, second) == [50] * 11 + [30]


@pytest.mark.rule("RS 11.3/use-it-or-lose-it")
def test_capacity_that_is_not_nominated_joins_the_offer_as_the_gate_opens(portal, alpha):
    agree_ntc(portal, 25)
    monthly = announce(portal)
    portal.set_time(OPENS)
    bid(alpha, monthly, (20, "1.0"))  # without congestion, so allocated at once
    portal.move_to(CLOSES)
    agree_ntc(portal, 50, first="2027-03-01", last="2027-03-01")
    portal.move_to("2027-02-28 07:59")
    auction = "/capacity/auctions/MKRS-D-20270301-1"
    assert (portal.api.get(auction)["provisional"], offered(portal, auction)) == (True, [30] * 24)

    portal.move_to("2027-02-28 09:00")

    assert (portal.api.get(auction)["provisional"], offered(portal, auction)) == (False, [50] * 24)
    assert "Not nominated" in portal.pages.get(auction)


@pytest.mark.rule("RS 11.1/suspend")
def test_an_hour_suspended_while_the_gate_is_open_sells_nothing(portal, alpha):
    spans = []
    parts = (*portal.runtime.all_parts, Suspension(lambda *_: spans))
    scheduler = replace(portal.runtime, all_parts=parts)
    portal.set_time("2027-03-09 08:00")
    auction = daily(portal, offered_mw=20)
    advance(scheduler, parse_instant("2027-03-09 09:00"))
    bid_by_period(alpha, auction, *((period, 10, "1.0") for period in (1, 2, 3)))

    spans.append(Span(parse_instant("2027-03-10 01:00"), parse_instant("2027-03-10 02:00"), 0))
    advance(scheduler, parse_instant("2027-03-09 10:00"))

    assert won(alpha, auction) == [10, 0, 10]
    assert [p["period"] for p in portal.api.get(auction)["periods"] if p["suspended"]] == [2]


@pytest.mark.parametrize(
    ("day", "eve", "periods"),
    [("2027-03-28", "2027-03-27", [2]), ("2027-10-31", "2027-10-30", [2, 3, 4])],
)
def test_standing_bids_follow_the_clock_when_it_changes(portal, alpha, day, eve, periods):
    portal.set_time(f"{eve} 08:00")
    keep(alpha, (1, 3, 10, "2.5"))
    auction = daily(portal, day, 20)
    portal.move_to(f"{eve} 08:59")
    assert periods_bid(alpha, auction) == []

    portal.move_to(f"{eve} 09:00")

    assert periods_bid(alpha, auction) == periods
    assert alpha.api.get(f"{auction}/bids")["origin"] == "standing"


def test_standing_bids_count_from_the_opening_however_late_the_scheduler(portal, alpha, beta):
    gamma, delta = trader(portal, "Gamma"), trader(portal, "Delta")
    portal.set_time("2027-03-09 08:00")
    auction = daily(portal, offered_mw=16)
    for user in (beta, alpha, gamma):
        keep(user, (0, 1, 10, "2.5"))
    portal.set_time("2027-03-09 09:30")
    bid(gamma, auction, (10, "2.5"))  # its own set is not replaced
    keep(delta, (0, 1, 10, "9.9"))  # too late for this auction
    keep(alpha)  # likewise
    portal.set_time("2027-03-09 11:00")

    portal.move_to("2027-03-09 11:00")

    # Three equal bids share 16 MW, and the last MW goes to the one that was saved first.
    assert [won(user, auction) for user in (beta, alpha, gamma, delta)] == [[6], [5], [5], []]
    assert gamma.api.get(f"{auction}/bids")["version"] == 1


def test_clearing_does_not_overtake_an_opening_that_failed(portal, alpha, monkeypatch):
    portal.set_time("2027-03-09 08:00")
    auction = daily(portal, offered_mw=20)
    keep(alpha, (0, 1, 10, "2.5"))

    def fail_once(*_):
        monkeypatch.undo()
        raise OSError

    monkeypatch.setattr(standing, "enter_all", fail_once)
    portal.set_time("2027-03-09 10:00")
    jobs.run_due(portal.runtime)

    assert won(alpha, auction) == [10]


def test_an_opening_moved_into_the_past_takes_the_standing_bids_of_now(portal, alpha, beta):
    portal.set_time("2027-03-09 07:00")
    auction = daily(portal, offered_mw=20)
    keep(alpha, (0, 1, 10, "2.5"))
    portal.set_time("2027-03-09 08:15")
    keep(alpha)
    keep(beta, (0, 1, 10, "2.5"))
    portal.set_time("2027-03-09 08:30")
    times = {"opens_at": "2027-03-09T08:00+01:00", "closes_at": "2027-03-09T10:00+01:00"}

    portal.office.api.post(f"{auction}/postpone", times | {"reason": "More time to bid"})
    portal.move_to("2027-03-09 10:00")

    assert portal.api.get(auction)["opens_at"][11:16] == "08:30"
    assert (won(alpha, auction), won(beta, auction)) == ([], [10])


def test_standing_bids_end_and_one_who_cannot_bid_is_told(portal, alpha, beta):
    stranger, gamma = trader(portal, "Stranger", year=2026), trader(portal, "Gamma")
    portal.set_time("2027-03-09 08:00")
    keep(alpha, (0, 1, 7, "2.5"), last_day="2027-03-10")
    keep(beta, (0, 1, 17, "2.5"))
    keep(stranger, (0, 1, 7, "2.5"))
    keep(gamma, (0, 1, 7, "2.5"))
    with portal.tx() as tx:
        companies.block(tx, gamma.company_id, "Insolvent")
    smaller = {"valid_from": "2027-03-09", "values": {"max_mw": 10}}
    portal.office.api.post("/settings/rs-auctions", smaller)
    first, second = daily(portal, offered_mw=20), daily(portal, "2027-03-11", 20)

    portal.move_to("2027-03-10 09:00")

    assert (periods_bid(alpha, first), periods_bid(alpha, second)) == ([1], [])
    assert portal.api.get(f"{first}/result")["periods"][0]["participants"] == 1
    assert "not registered" in stranger.mail()[-1].body
    assert "outside this auction's limits" in beta.mail()[-1].body
    assert "17" not in beta.mail()[-1].body


def test_standing_bids_are_held_to_the_limits_and_seen_by_their_owner_alone(alpha, beta):
    keep(alpha, *[(0, 12, 1, "1.0")] * 20, *[(12, 24, 1, "1.0")] * 20)
    for bids, field in (
        ([(0, 12, 1, "1.0")] * 20 + [(11, 24, 1, "1.0")], "bids.20.mw"),
        ([(0, 24, 21, "1.0")], "bids.0.mw"),
        ([(8, 8, 1, "1.0")], "bids.0.until_hour"),
    ):
        assert [e["field"] for e in keep(alpha, *bids, expect=422)["errors"]] == [field]
    alpha.api.put("/capacity/standing-bids/MK-BG", {"bids": []}, expect=422)

    assert len(alpha.api.get("/capacity/standing-bids")["items"][0]["bids"]) == 40
    assert beta.api.get("/capacity/standing-bids")["items"][0]["bids"] == []
    page = alpha.pages.post(STANDING, {"bids.0.mw": "5", "bids.0.price": "1,5"})
    assert "00:00–24:00 5 1.5" in page


def cells(*bids, do="submit"):
    typed = {
        f"hours.{period}.{slot}.{column}": text
        for period, slot, *pair in bids
        for column, text in zip(("mw", "price"), pair, strict=True)
    }
    return typed | {"do": do, "based_on": 0}


def test_the_hourly_grid_names_a_mistake_by_its_hour_and_keeps_what_was_typed(portal, alpha):
    portal.set_time("2027-03-09 09:00")
    path = f"{daily(portal, offered_mw=20)}/bids"

    page = alpha.pages.post(path, cells((1, 0, "5", "1"), (8, 0, "5", "2"), (8, 2, "25", "1")), 422)

    assert "07:00–08:00, bid 2, MW: A bid is a whole 1 to 20 MW, not 25." in page
    assert page.value("hours.8.1.mw") == "25"
    half = alpha.pages.post(path, cells((3, 0, "5", "")), 422)
    assert "02:00–03:00, bid 1, Price: Fill this in." in half
    alpha.pages.post(path, cells((25, 0, "5", "1")), 422)


def test_the_hourly_grid_fills_downwards_and_starts_from_the_day_before(portal, alpha):
    portal.set_time("2027-03-26 09:00")
    auction = daily(portal, "2027-03-27", 20)
    typed = (2, 0, "5", "1"), (4, 0, "7", "2,5")

    page = alpha.pages.post(f"{auction}/bids", cells(*typed, do="repeat"))

    assert [page.value(f"hours.{n}.0.mw") for n in (1, 2, 3, 4, 24)] == ["", "5", "5", "7", "7"]
    assert periods_bid(alpha, auction) == []
    assert "22.50" in alpha.pages.post(f"{auction}/bids", cells(*typed))
    portal.set_time("2027-03-27 09:00")
    page = alpha.pages.get(f"{daily(portal, '2027-03-28', 20)}/bids?again=1")
    # 03:00 is the third hour of the short day.
    assert [page.value(f"hours.{n}.0.mw") for n in (2, 3, 4)] == ["5", "7", ""]
