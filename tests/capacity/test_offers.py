import random
from dataclasses import replace
from datetime import date

import pytest

from app.capacity.hooks import OfferAdjustment, Span
from app.capacity.models import Horizon
from app.capacity.offers import calculation
from app.core.market_time import HOUR, at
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
    for_bulgaria,
    offered,
    won,
)
from tests.capacity.rights.market import curtail, wait_until, win
from tests.support.databases import on_sqlite

MARCH = {"direction": "MK-RS", "first_day": "2027-03-01", "last_day": "2027-03-31"}


def available(portal, direction="MK-RS", more=""):
    query = f"direction={direction}&first_day=2027-03-01{more}"
    return portal.api.get(f"/capacity/available?{query}")["items"]


def free(portal, direction="MK-RS"):
    return [each["offer_mw"] for each in available(portal, direction)]


@pytest.mark.rule("XB 4/agreed")
@pytest.mark.parametrize(("theirs", "agreed"), [(299, 299), (301, 300)])
def test_both_values_are_recorded_and_the_lower_stands(portal, theirs, agreed):
    values = MARCH | {"ttc_mw": 400, "trm_mw": 100, "neighbour_ntc_mw": theirs}
    portal.office.pages.post("/capacity/available/agree", values)

    (found,) = portal.api.get("/capacity/ntc")["items"]
    assert (found["own_ntc_mw"], found["neighbour_ntc_mw"], found["ntc_mw"]) == (
        300,
        theirs,
        agreed,
    )
    assert offered(portal, announce(portal, offered_mw=None)) == [agreed]


@pytest.mark.parametrize(
    "wrong", [{"last_day": "2027-02-28"}, {"first_day": "2027-01-10"}, {"direction": "RS-BG"}]
)
def test_an_impossible_agreement_is_refused(portal, wrong):
    values = MARCH | {"ttc_mw": 400, "trm_mw": 100, "neighbour_ntc_mw": 300} | wrong
    refusal = portal.office.api.post("/capacity/ntc", values, expect=422)
    assert first_error(refusal, "field") == tuple(wrong)


@pytest.mark.rule("XB 4/agreed")
def test_an_offer_is_not_worked_out_while_a_day_has_no_ntc(portal):
    agree_ntc(portal, 100, last="2027-03-30")
    body = announcement(offered_mw=None)
    refusal = portal.office.api.post("/capacity/auctions", body, expect=422)
    assert "No NTC is agreed for 2027-03-31" in refusal["detail"]


@pytest.mark.rule("XB A1/atc")
def test_a_typed_offer_above_the_atc_is_refused(portal):
    def typed(mw, expect):
        return portal.office.api.post("/capacity/auctions", announcement(mw), expect=expect)

    assert "No NTC is agreed for 2027-03-01. Record it first" in typed(1, 422)["detail"]
    agree_ntc(portal, 100)
    typed(30, 201)

    refusal = typed(71, 422)

    assert first_error(refusal, "field", "rule") == ("periods.0.offered_mw", "XB A1/atc")
    assert "Only 70 MW are free" in refusal["detail"]
    typed(70, 201)


def test_the_refusal_of_an_offer_leads_to_the_ntc_of_its_days(portal):
    form = {"direction": "RS-MK", "horizon": "monthly", "opens_at": OPENS, "closes_at": CLOSES}
    form |= {"periods.0.start": "2027-03-05", "periods.0.end": "2027-03-20"}

    page = portal.office.pages.post("/capacity/announce", form, expect=422)

    assert "agree?direction=RS-MK&amp;first_day=2027-03-05&amp;last_day=2027-03-20" in page.html


@pytest.mark.rule("RS 6.2/leftover")
def test_unsold_yearly_capacity_is_added_only_as_far_as_it_is_free(portal):
    announce(portal, horizon="yearly", offered_mw=50, end="2027-12-31")
    portal.move_to(CLOSES)
    agree_ntc(portal, 40)

    body = announcement(25, closes="2027-02-20 13:00", add_unsold=True)

    assert portal.office.api.post("/capacity/auctions", body)["periods"][0]["offered_mw"] == 40


@pytest.mark.rule("XB A1/atc")
def test_an_offer_falls_with_the_ntc_and_bidders_are_told(portal, alpha):
    agree_ntc(portal, 273, elsewhere_mw=70)
    auction = announce(portal, offered_mw=None)
    portal.set_time(OPENS)
    bid(alpha, auction, *[(20, "2.0")] * 3, (20, "1.0"))
    values = {"ttc_mw": 240, "trm_mw": 100, "neighbour_ntc_mw": 140, "elsewhere_mw": 70}

    page = portal.office.pages.post("/capacity/available/agree", MARCH | values)

    assert "It lowers the offer of MKRS-M-202703-1" in page
    assert "70 MW instead of 203 MW" in alpha.mail()[-1].body
    document = portal.pages.http.get(f"/api/v1{auction}/publications/offer").text
    assert "<quantity>70</quantity>" in document and "<revisionNumber>2<" in document
    agree_ntc(portal, 273)  # what comes free again is for the next auction
    portal.move_to(CLOSES)
    assert won(alpha, auction) == [20, 20, 20, 10]


def test_the_shorter_and_the_later_auction_give_way_first(portal):
    agree_ntc(portal, 100, last="2027-12-31")
    early, late = (announce(portal, offered_mw=30) for _ in range(2))
    yearly = announce(portal, horizon="yearly", offered_mw=40, end="2027-12-31")

    agree_ntc(portal, 60, first="2027-03-10", last="2027-03-10")

    assert [offered(portal, each) for each in (yearly, early, late)] == [[40], [20], [0]]


@pytest.mark.rule("RS 11.1/suspend")
def test_an_open_auction_neither_shows_nor_sells_curtailed_hours(portal, alpha, beta):
    agree_ntc(portal, 50)
    win(portal, {alpha: [(20, "1.0")]}, 20)
    auction = daily(portal, offered_mw=30, opens="2027-03-08 09:00", closes="2027-03-08 13:00")
    wait_until(portal, "2027-03-08 09:00")
    bid_by_period(beta, auction, *((period, 10, "1.0") for period in (1, 2, 3)))

    curtail(portal, "2027-03-10 00:00", "2027-03-10 01:00", 0)
    lifted = curtail(portal, "2027-03-10 01:00", "2027-03-10 02:00", 0)

    assert offered(portal, auction)[:3] == [0, 0, 30]
    assert "Suspended" in portal.pages.get(auction)
    assert "Suspended" in beta.pages.get(f"{auction}/bids")
    agree_ntc(portal, 50, first="2027-03-10")
    portal.office.api.post(f"/capacity/curtailments/{lifted['id']}/lift", {"reason": "Over."})
    wait_until(portal, "2027-03-08 13:00")
    assert won(beta, auction) == [0, 10, 10]


def test_a_band_is_cleared_against_what_a_curtailment_leaves(portal, alpha, beta):
    agree_ntc(portal, 50)
    win(portal, {alpha: [(20, "1.0")]}, 20)
    auction = announce(portal, offered_mw=30)
    wait_until(portal, OPENS)
    bid(beta, auction, (10, "1.0"))

    curtail(portal, "2027-03-10 00:00", "2027-03-10 01:00", 15)
    wait_until(portal, CLOSES)

    assert (offered(portal, auction), won(beta, auction)) == ([0], [0])
    assert any("0 MW instead of 30 MW" in mail.body for mail in beta.mail())


@pytest.mark.rule("RS 6.2/leftover")
@pytest.mark.rule("XB A1/atc")
def test_what_an_auction_leaves_unsold_reaches_the_shorter_ones(portal, alpha):
    agree_ntc(portal, 100, first="2027-02-01", last="2027-12-31")
    year = {"start": "2027-03-01", "end": "2027-12-31", "offered_mw": None}
    yearly = announce(portal, horizon="yearly", **year)
    assert free(portal) == [0]  # all of it is on offer
    portal.set_time(OPENS)
    bid(alpha, yearly, (20, "1.0"), (10, "1.0"))
    portal.move_to(CLOSES)

    agree_ntc(portal, 150)
    monthly = announce(portal, offered_mw=None, closes="2027-02-10 13:00")
    bid(alpha, monthly, (15, "1.0"))
    portal.move_to("2027-02-10 13:00")

    assert offered(portal, monthly) == [150 - 30]
    assert set(offered(portal, daily(portal))) == {150 - 30 - 15}
    (workings,) = (each["workings"] for each in available(portal))
    assert {line["key"]: line["mw"] for line in workings["lines"]} == {
        "sold-yearly": -30,
        "sold-monthly": -15,
    }
    agree_ntc(portal, 40)  # a newly found limit
    assert free(portal) == [0]


def test_a_cancelled_auction_gives_its_offer_back(portal):
    agree_ntc(portal, 100)
    auction = announce(portal, offered_mw=60)
    assert free(portal) == [40]
    portal.office.api.post(f"{auction}/cancel", {"reason": "Mistake"})
    assert free(portal) == [100]


@pytest.mark.rule("BG 4/half")
@pytest.mark.rule("BG 3/publish")
@pytest.mark.rule("XB 8/publish")
def test_mepso_offers_half_of_the_atc_and_publishes_how_it_adds_up(portal):
    agree_ntc(portal, 221, "MK-BG", elsewhere_mw=20)
    auction = announce(portal, direction="MK-BG", offered_mw=None)

    (period,) = portal.api.get(auction)["periods"]
    figures = [period["workings"][f"{name}_mw"] for name in ("ttc", "trm", "ntc", "aac", "atc")]
    assert (figures, period["offered_mw"]) == ([321, 100, 221, 20, 201], 100)
    assert "321 100 221 -20 20 201 -101 100" in portal.pages.get(auction)
    csv = portal.pages.http.get(f"{auction}?periods-download=csv").text
    assert "321,100,221,-20,20,201,-101,100" in csv


@pytest.mark.rule("BG 5/no-netting")
def test_a_sale_in_one_direction_frees_nothing_in_the_other(portal, alpha):
    for direction in ("MK-BG", "BG-MK"):
        agree_ntc(portal, 100, direction)
    auction = announce(portal, direction="MK-BG", offered_mw=None)
    portal.set_time(OPENS)
    bid(for_bulgaria(portal, alpha), auction, (20, "1.0"))
    portal.move_to(CLOSES)

    assert (free(portal, "MK-BG"), free(portal, "BG-MK")) == ([30], [50])


@pytest.mark.rule("BG 3/periods")
def test_the_office_is_proposed_a_period_for_each_atc_and_a_band_gets_the_lowest(portal):
    agree_ntc(portal, 200, "MK-BG")
    agree_ntc(portal, 80, "MK-BG", "2027-03-10", "2027-03-12")

    page = portal.office.pages.get("/capacity/announce?direction=MK-BG&first_day=2027-03-01")

    ends = [page.value(f"periods.{n}.end") for n in range(3)]
    assert ends == ["2027-03-09", "2027-03-12", "2027-03-31"]
    assert offered(portal, announce(portal, direction="MK-BG", offered_mw=None)) == [40]


def test_the_public_page_refuses_a_span_that_it_cannot_show(portal):
    for last_day in ("2027-02-28", "2028-03-01"):
        query = f"/capacity/available?first_day=2027-03-01&last_day={last_day}"
        assert "Ask for 1 to 366 days" in portal.pages.get(query, expect=422)
        portal.api.get(query, expect=422)
    assert "No NTC is agreed" in portal.pages.get("/capacity/available")


@on_sqlite
def test_the_calculation_agrees_with_adding_up_each_hour(portal):
    dice, start = random.Random(4), at(date(2027, 3, 27))  # the second day has 23 hours
    agree_ntc(portal, 60)
    for _round in range(20):
        firsts = [start + dice.randint(-10, 80) * HOUR for _ in range(8)]
        spans = [Span(t, t + dice.randint(1, 30) * HOUR, dice.randint(1, 50)) for t in firsts]
        parts = [
            OfferAdjustment("in", "In", lambda *_, some=spans[:3]: some),
            OfferAdjustment("out", "Out", lambda *_, some=spans[3:]: some, frees=False),
        ]
        with replace(portal.runtime, all_parts=parts).transaction() as tx:
            found = calculation.stretches(tx, "MK-RS", Horizon.DAILY, start, start + 71 * HOUR)

        def plainly(hour, spans=spans):
            mw = [span.mw if span.start <= hour < span.end else 0 for span in spans]
            return max(60 + sum(mw[:3]) - sum(mw[3:]), 0)

        by_hour = [s.offer_mw for s in found for _ in range((s.end - s.start) // HOUR)]
        assert by_hour == [plainly(start + n * HOUR) for n in range(71)]
