from datetime import date

import pytest

from app.capacity.auctions import closing
from app.capacity.registration import contracts
from app.formats.dates import parse_instant
from tests.capacity.market import (
    CLOSES,
    OPENS,
    agree_ntc,
    announce,
    announcement,
    bid,
    bid_by_period,
    bulgarian_answers,
    first_error,
    for_bulgaria,
    offered,
    standing,
    trader,
    won,
)
from tests.participants.forms import extract, paper
from tests.support.clients import attached, upload
from tests.support.samples import PDF

DOCUMENTS = ("solvency", "no-ban", "authority", "no-conviction", "licence")
CALENDAR = """product,period,offer_published,bid_day,results,invoice,due,annex,opens,closes
monthly,2027-03,2027-02-08,2027-02-10,2027-02-10,2027-02-17,2027-02-24,2027-02-15,,
monthly,2027-04,2027-03-08,2027-03-10,2027-03-10,2027-03-17,2027-03-24,,10:00,11:30
weekly,2027-03-15,2027-03-08,2027-03-08,2027-03-09,2027-04-07,2027-04-15,,,
"""
WEEK = {"direction": "MK-BG", "horizon": "weekly", "opens": None, "closes": None}


@pytest.fixture
def march(portal):
    path = announce(portal, direction="MK-BG")
    portal.set_time(OPENS)
    return path


@pytest.fixture
def applicant(portal):
    window = {"procedure": "bg", "year": 2027, "opens_at": "2027-01-05T08:00:00+01:00"}
    portal.office.api.post("/registration-windows", window)
    return portal.company()


def drafted(user, kinds=DOCUMENTS, **licence):
    started = user.api.post("/applications", {"procedure": "bg", "year": 2027})
    path = f"/applications/{started['id']}"
    for key, values in bulgarian_answers(**licence).items():
        user.api.put(f"{path}/sections/{key}", {"answers": values})
    for kind in kinds:
        user.api.post(f"{path}/enclosures/{kind}", extract())
    return path


def reviewed(portal, user, **licence):
    path = drafted(user, **licence)
    user.api.post(f"{path}/submit")
    received = portal.office.api.post(f"{path}/paper", paper(channel="email", copies=1))
    for each in received["enclosures"]:
        portal.office.api.post(f"{path}/enclosures/{each['kind']}/accept/{each['document_id']}")
    return path


def refused_by(user, auction, expect=403):
    return first_error(bid(user, auction, (5, "1.0"), expect=expect), "rule")[0]


def load(portal, content=CALENDAR, expect=200):
    body = {"border": "BG", "file": upload(content)}
    return portal.office.api.post("/capacity/calendar", body, expect=expect)


@pytest.mark.rule("BG 9/decision")
@pytest.mark.rule("BG 9/contract")
def test_a_company_applies_is_accepted_in_a_day_sends_its_contract_and_bids(portal, applicant):
    scan = {"file": upload(PDF, "contract.pdf")}
    path = reviewed(portal, applicant)
    assert (
        portal.office.tasks()["Decide on the application of Alpha"] == "2027-01-12T10:00:00+01:00"
    )
    applicant.api.post("/capacity/contracts/2027/scan", scan, expect=409)
    portal.office.api.post(f"{path}/confirm")
    auction = announce(portal, direction="MK-BG", opens="2027-01-11 09:00")
    assert refused_by(applicant, auction) == "BG 9/contract"
    task = "Send the scan of the 2027 contract for the Bulgarian border"
    assert applicant.tasks()[task] == "2027-02-07T12:00:00+01:00"
    portal.office.api.post("/capacity/contracts/blanks", scan | {"year": 2072}, expect=422)
    portal.office.api.post("/capacity/contracts/blanks", scan | {"year": 2027})
    assert applicant.api.get("/capacity/contracts/2027/blank") == PDF
    assert applicant.api.get("/capacity/contracts/2027/text") == PDF

    applicant.pages.post("/capacity/contracts/2027/send", {"file": attached(PDF, "contract.pdf")})

    bid(applicant, auction, (5, "1.0"))
    assert task not in applicant.tasks()
    own = f"/capacity/contracts/2027/{applicant.company_id}"
    assert portal.office.api.get(f"{own}/scan") == PDF
    applicant.api.post("/capacity/contracts/2027/scan", scan, expect=409)
    portal.office.pages.post(f"{own}/reject-scan", {"reason": "Not signed"})
    assert refused_by(applicant, auction) == "BG 9/contract"
    assert "Not signed" in applicant.mail()[-1].body


@pytest.mark.rule("BG 8/documents")
def test_all_five_documents_are_needed_and_none_older_than_six_months(applicant):
    path = drafted(applicant, DOCUMENTS[:4])
    assert "Licence" in applicant.api.post(f"{path}/submit", expect=422)["detail"]
    applicant.api.post(f"{path}/enclosures/licence", extract("2026-07-10"), expect=422)
    applicant.api.post(f"{path}/enclosures/licence", extract("2026-07-11"))
    applicant.api.post(f"{path}/submit")


@pytest.mark.rule("BG 6/licence")
def test_only_a_valid_licence_is_accepted_and_bids(portal, applicant):
    path = reviewed(portal, applicant, licence_until="2027-01-10")
    assert "licence ends" in portal.office.api.post(f"{path}/confirm", expect=409)["detail"]

    expired, valid = trader(portal, "Beta"), trader(portal, "Gamma")
    for_bulgaria(portal, expired, licence_until="2027-02-08")
    for_bulgaria(portal, valid, licence_until="2027-02-09")
    auction = announce(portal, direction="MK-BG")
    portal.set_time(OPENS)
    assert refused_by(expired, auction) == "BG 6/licence"
    bid(valid, auction, (5, "1.0"))


@pytest.mark.rule("BG 7/application")
def test_the_application_is_due_before_two_on_the_fifth(portal, march, alpha, beta):
    assert refused_by(alpha, march) == "BG 7/application"  # the Serbian one does not count
    for_bulgaria(portal, alpha, arrived="2027-02-05 14:00")
    for_bulgaria(portal, beta, arrived="2027-02-05 13:59")

    assert refused_by(alpha, march) == "BG 7/application"
    bid(beta, march, (5, "1.0"))
    bid(alpha, announce(portal, direction="MK-BG", start="2027-04-01", end="2027-04-30"), (5, "1"))


@pytest.mark.rule("BG 9/contract")
def test_the_scan_is_due_on_the_seventh_and_the_originals_on_the_twentieth(
    portal, march, alpha, beta
):
    def record(user, what, when, expect=204, **more):
        body = {"received_at": parse_instant(when).isoformat()} | more
        path = f"/capacity/contracts/2027/{user.company_id}/{what}"
        portal.office.api.post(path, body, expect=expect)

    for user, when in ((alpha, "2027-02-07 12:00"), (beta, "2027-02-07 11:59")):
        record(for_bulgaria(portal, user, contract=False), "scan", when, file=upload(PDF))
    assert refused_by(alpha, march) == "BG 9/contract"
    bid(beta, march, (5, "1.0"))

    record(beta, "originals", "2027-02-20 23:59", 422, copies=4)  # not yet
    portal.set_time("2027-02-22 10:00")
    record(beta, "originals", "2027-02-20 23:59", 422, copies=3)
    record(beta, "originals", "2027-02-20 23:59", copies=4)
    record(alpha, "originals", "2027-02-21 00:00", copies=4)
    with portal.tx() as tx:
        assert contracts.use_problem(tx, beta.company_id, date(2027, 3, 15)) is None
        assert (
            contracts.use_problem(tx, alpha.company_id, date(2027, 3, 15)).rule == "BG 9/contract"
        )
        assert contracts.use_problem(tx, alpha.company_id, date(2027, 4, 1)) is None
    assert [c["company"] for c in beta.api.get("/capacity/contracts")["items"]] == ["Beta"]


@pytest.mark.rule("BG 17/exclusion")
def test_a_barred_company_cannot_bid_on_this_border_until_that_is_lifted(
    portal, march, alpha, beta
):
    bid(for_bulgaria(portal, alpha), march, (5, "1.0"))
    path = f"/capacity/contracts/exclusions/{alpha.company_id}"

    portal.office.pages.post(path, {"ground": "blocked-account", "reason": "The bank says so"})

    assert refused_by(alpha, march) == "BG 17/exclusion"
    assert "The bank says so" in alpha.mail()[-1].body
    assert beta.api.get("/capacity/contracts/exclusions")["items"] == []
    bid(alpha, march)  # it can still withdraw
    bid(alpha, announce(portal), (5, "1.0"))
    portal.office.api.post(f"{path}/lift", {"reason": "Unblocked"})
    portal.office.api.post(f"{path}/lift", {"reason": "Again"}, expect=409)
    bid(alpha, march, (5, "1.0"))


@pytest.mark.rule("BG 10/bid")
def test_the_limits_of_a_bid(portal, march, alpha):
    many = [(1, f"{n}.1") for n in range(21)]
    bid(for_bulgaria(portal, alpha), march, (20, "0.1"), (1, "0.2"))
    bid(alpha, march, *many[:20])
    for bids in ([(21, "1")], [(0, "1")], [("1.5", "1")], [(1, "0.09")], [(1, "1.15")], many):
        assert first_error(bid(alpha, march, *bids, expect=422), "rule") == ("BG 10/bid",)


@pytest.mark.rule("BG 13/distinct")
def test_prices_differ_and_are_listed_from_the_highest_down(portal, march, alpha):
    refusal = bid(for_bulgaria(portal, alpha), march, (5, "2"), (6, "2.0"), expect=422)
    assert first_error(refusal, "rule", "field") == ("BG 13/distinct", "bids.1.price")
    bid(alpha, march, (5, "2.0"), (6, "2.1"))
    assert standing(alpha, march) == [(6, "2.1"), (5, "2.0")]


@pytest.mark.rule("BG 3/periods")
@pytest.mark.rule("BG 11/clearing")
def test_each_period_has_its_own_bids_and_is_cleared_alone(portal, alpha, beta):
    periods = [
        {"start": "2027-03-01", "end": "2027-03-10", "offered_mw": 25},
        {"start": "2027-03-11", "end": "2027-03-31", "offered_mw": 20},
    ]
    auction = announce(portal, direction="MK-BG", periods=periods)
    portal.set_time(OPENS)
    twenty = [(2, 1, f"{n}.0") for n in range(20, 0, -1)]
    bid_by_period(for_bulgaria(portal, alpha), auction, (1, 15, "3.0"), (1, 10, "2.0"), *twenty)
    bid_by_period(for_bulgaria(portal, beta), auction, (1, 20, "2.0"))
    portal.move_to(CLOSES)

    # 10 MW remain at 2.0: 3 and 6 in proportion, and the last to the earlier bid.
    assert (won(alpha, auction), won(beta, auction)) == ([15, 4, *[1] * 20], [6])
    assert [p["price"] for p in portal.api.get(f"{auction}/result")["periods"]] == ["2.0", "0.00"]
    assert any("you won 6 MW" in mail.body for mail in beta.mail())


@pytest.mark.rule("BG 1/calendar")
def test_the_years_calendar_is_due_by_the_29th_of_november(portal):
    portal.set_time("2027-10-15 10:00")
    task = "Load the auction calendar for 2028, MK – BG"
    assert portal.office.tasks()[task] == "2027-11-30T00:00:00+01:00"
    load(portal, CALENDAR.replace("2027", "2028"))
    assert task not in portal.office.tasks()
    assert "Weekly 2028-03-15" in portal.pages.get("/capacity/calendar?year=2028")


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [
        ("2027-02-15", "2027-02-09", "annex"),
        ("11:30", "", "closes"),
        ("11:30", "noon", "closes"),
        ("weekly,2027-03-15", "weekly,2027-03", "period"),
    ],
)
def test_a_wrong_calendar_names_its_cell(portal, old, new, column):
    assert first_error(load(portal, CALENDAR.replace(old, new), 422), "column") == (column,)


@pytest.mark.rule("BG 11/gate")
@pytest.mark.rule("BG 18/postpone")
def test_the_calendar_sets_the_gate_and_the_office_can_move_it(portal, alpha):
    load(portal)
    usual = {"direction": "MK-BG", "opens": None, "closes": None}
    april = portal.api.get(announce(portal, start="2027-04-01", end="2027-04-30", **usual))
    assert (april["opens_at"][5:16], april["closes_at"][5:16]) == ("03-10T10:00", "03-10T11:30")
    auction = announce(portal, **usual)
    assert portal.api.get(auction)["annex_due_at"] == "2027-02-16T00:00:00+01:00"
    for_bulgaria(portal, alpha)
    for time, status in (("08:59", 409), ("09:00", 200), ("12:59", 200), ("13:00", 409)):
        portal.set_time(f"2027-02-10 {time}")
        bid(alpha, auction, (5, "1.0"), expect=status)
    assert refused_by(alpha, auction, 409) == "BG 11/gate"

    later = {"opens_at": "2027-02-11 09:00", "closes_at": "2027-02-11 13:00", "reason": "Storm"}
    portal.office.pages.post(f"{auction}/postpone", later)

    assert "Storm" in alpha.mail()[-1].body
    portal.move_to("2027-02-11 09:00")
    bid(alpha, auction, (6, "1.0"))


@pytest.mark.rule("BG 19/weekly")
def test_a_week_is_sold_from_what_is_unsold_or_newly_found(portal, alpha):
    load(portal)
    agree_ntc(portal, 100, "MK-BG")
    monthly = announce(portal, direction="MK-BG", offered_mw=None)
    portal.set_time(OPENS)
    bid(for_bulgaria(portal, alpha), monthly, (20, "1.0"))
    portal.set_time("2027-02-28 09:00")
    with portal.tx() as tx:
        closing.CLEAR.run(tx, monthly.rpartition("/")[2])
    portal.set_time("2027-03-08 09:00")
    agree_ntc(portal, 130, "MK-BG", "2027-03-15", "2027-03-21")
    task = "Announce the auction MK → BG · Weekly · 2027-03-15"
    assert portal.office.tasks()[task] == "2027-03-08T11:00:00+01:00"

    weekly = announce(portal, start="2027-03-15", end="2027-03-21", offered_mw=None, **WEEK)

    assert offered(portal, weekly) == [30 + 15]
    assert task not in portal.office.tasks()
    across = announcement(start="2027-03-29", end="2027-04-04", **WEEK)
    refusal = portal.office.api.post("/capacity/auctions", across, expect=422)
    assert first_error(refusal, "rule") == ("BG 19/weekly",)


@pytest.mark.rule("BG 20/gate")
def test_weekly_bids_are_taken_from_noon_to_two_on_the_monday_before(portal, alpha):
    portal.set_time("2027-03-22 10:00")
    auction = announce(portal, start="2027-04-01", end="2027-04-04", **WEEK)  # from a Thursday
    for_bulgaria(portal, alpha)
    for time, status in (("11:59", 409), ("12:00", 200), ("13:59", 200), ("14:00", 409)):
        portal.set_time(f"2027-03-22 {time}")
        bid(alpha, auction, (5, "1.0"), expect=status)

    assert refused_by(alpha, auction, 409) == "BG 20/gate"
    assert portal.api.get(auction)["results_due_at"] == "2027-03-23T12:00:00+01:00"
    portal.move_to("2027-03-22 14:00")
    assert won(alpha, auction) == [5]
