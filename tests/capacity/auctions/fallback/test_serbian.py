import json

import pytest

from app.demo.cast import invented_eic
from tests.capacity.auctions.fallback.office import SWITCH, enter, standings, withdraw
from tests.capacity.market import CLOSES, OPENS, announce, bid, standing, won
from tests.support.clients import upload
from tests.support.databases import on_sqlite
from tests.support.samples import PDF, pdf_text

sheets_rule = pytest.mark.rule("RS A5/sheets")


@pytest.fixture
def by_email(portal):
    """25 MW, an hour after the gate, and not cleared."""
    auction = announce(portal)
    portal.office.api.post(f"{auction}/by-email", SWITCH)
    portal.set_time("2027-02-09 14:00")
    return auction


@on_sqlite
@pytest.mark.rule("RS A5/switch")
def test_the_switch_is_published_by_noon_of_the_working_day_before(portal, alpha):
    monday = {"opens": "2027-02-08 09:00", "closes": "2027-02-08 13:00"}
    in_time, too_late = announce(portal, **monday), announce(portal, **monday)
    portal.set_time("2027-02-05 11:59:59")
    portal.office.api.post(f"{in_time}/by-email", SWITCH)
    portal.set_time("2027-02-05 12:00")
    refused = portal.office.api.post(f"{too_late}/by-email", SWITCH, expect=409)

    assert refused["rule"] == "RS A5/switch"
    assert "bids@mepso.example" in alpha.mail()[-1].body
    assert "bids@mepso.example" in portal.pages.get(in_time)
    assert any("go by e-mail" in title for title in alpha.tasks())
    assert "MKRS1" in pdf_text(alpha.api.get(f"{in_time}/blank-sheet"))
    portal.set_time(monday["opens"])
    assert bid(alpha, in_time, (5, "1"), expect=409)["rule"] == "RS A5/switch"
    enter(portal, too_late, (5, "1"), at=monday["opens"], expect=409)


@sheets_rule
def test_arrival_and_not_entry_settles_a_tie(portal, by_email, alpha, beta):
    enter(portal, by_email, (20, "2"), at="2027-02-09 10:00:01")
    enter(portal, by_email, (20, "2"), name="Beta", at="2027-02-08 16:00")
    portal.move_to("2027-02-09 15:00")
    portal.api.get(f"{by_email}/result", expect=404)

    portal.office.api.post(f"{by_email}/clear")
    portal.move_to("2027-02-09 15:01")

    assert (won(alpha, by_email), won(beta, by_email)) == ([12], [13])
    enter(portal, by_email, (1, "9"), expect=409)


@on_sqlite
@sheets_rule
def test_a_sheet_counts_only_if_in_order_and_in_time(portal, by_email, alpha):
    assert enter(portal, by_email, (1, "1"), at=CLOSES)["defects"] == ["late"]
    for defect in ("unsigned", "unsealed", "wrong-address"):
        assert enter(portal, by_email, (2, "1"), defects=[defect])["standing"] == "excluded"
    assert "It was sent to another address (RS A5/sheets)" in alpha.mail()[-1].body
    assert standing(alpha, by_email) == []

    sheet = enter(portal, by_email, (3, "1"), at="2027-02-09 12:59:59")

    assert standing(alpha, by_email) == [(3, "1.0")]
    assert "Entered on its behalf by Robot (API)" in alpha.pages.get(
        f"/capacity/sheets/{sheet['id']}"
    )


@on_sqlite
def test_the_offices_own_slips_are_refused(portal, by_email, alpha):
    for field, slip in {
        "person": {"person": "Somebody"},
        "eic": {"name": "Nobody"},
        "received_at": {"at": "2027-02-09 14:01"},
        "scan": {"scan": upload("text")},
        "table": {"table": upload("mw,price\n1,1")},
    }.items():
        refused = enter(portal, by_email, (1, "1"), expect=422, **slip)
        assert refused["errors"][0]["field"] == field
    assert standings(alpha) == []


@on_sqlite
@sheets_rule
def test_an_unregistered_company_is_excluded_and_told(portal, by_email):
    stranger = portal.company("Gamma", eic=invented_eic("Gamma"))
    assert enter(portal, by_email, (1, "1"), name="Gamma")["standing"] == "excluded"
    assert "not registered" in stranger.mail()[-1].body


@on_sqlite
@sheets_rule
def test_an_invalid_bid_is_excluded_alone(portal, by_email, alpha):
    marked = {"mw": 1, "price": "1", "identifier": "MKBG1"}
    half = {"mw": 1, "price": "1", "first_day": "2027-03-01", "last_day": "2027-03-15"}
    invalid = [(21, "1"), ("2.5", "1"), (1, "1.25"), (1, "0"), marked, half]

    sheet = enter(portal, by_email, *invalid, *[(20, "0.1")] * 21)

    flaws = ["mw", "mw", "price", "price", "identifier", "period", *[None] * 20, "too-many"]
    assert [each["flaw"] for each in sheet["bids"]] == flaws
    assert standing(alpha, by_email) == [(20, "0.1")] * 20
    assert "Bid 27 is excluded" in alpha.mail()[-1].body


@on_sqlite
@sheets_rule
def test_a_table_for_both_directions_gives_each_auction_its_own(portal, by_email, alpha):
    table = "Bid No.;Identifier;MW;EUR/MWh\n1;MKRS1;10;2,5\n2;MKRS1;;\n1;RSMK1;5;1\n"
    assert enter(portal, by_email, table=upload(table))["other_direction"] == 1
    assert standing(alpha, by_email) == [(10, "2.5")]


@sheets_rule
def test_two_different_sheets_are_both_excluded_and_equal_ones_count_once(portal, by_email, alpha):
    enter(portal, by_email, (10, "2"), (5, "1"), at="2027-02-09 11:00")
    enter(portal, by_email, (5, "1.0"), (10, "2"), at="2027-02-09 10:00")
    assert standings(alpha) == ["repeated", "counts"]
    assert alpha.api.get(f"{by_email}/bids")["received_at"] == "2027-02-09T10:00:00+01:00"

    typo = enter(portal, by_email, (10, "3"), at="2027-02-09 09:00")

    assert standings(alpha) == ["contradicted"] * 3
    assert standing(alpha, by_email) == []
    assert "both excluded" in alpha.mail()[-1].body
    portal.office.api.post(f"/capacity/sheets/{typo['id']}/strike-out", {"reason": "Beta's sheet"})
    assert standings(alpha) == ["repeated", "counts", "struck-out"]
    assert len(standing(alpha, by_email)) == 2


@on_sqlite
@sheets_rule
def test_a_sheet_is_withdrawn_in_writing_by_the_deadline(portal, by_email, alpha):
    sheet = enter(portal, by_email, (10, "2"))
    withdraw(portal, sheet, "2027-02-09 09:59", expect=422)
    withdraw(portal, sheet, CLOSES, expect=409)
    assert standing(alpha, by_email) == [(10, "2.0")]

    withdraw(portal, sheet, "2027-02-09 12:59:59")

    assert standing(alpha, by_email) == []
    assert alpha.api.get(f"/capacity/sheets/{sheet['id']}/withdrawal") == PDF
    withdraw(portal, sheet, "2027-02-09 12:59:59", expect=409)
    enter(portal, by_email, (4, "3"), at="2027-02-09 12:59:59")
    assert standing(alpha, by_email) == [(4, "3.0")]


@on_sqlite
@pytest.mark.rule("RS 12.3/confidential")
def test_an_entered_sheet_is_sealed_from_the_office_until_the_gate(portal, by_email, alpha, beta):
    portal.set_time("2027-02-09 12:59:59")
    sheet = enter(portal, by_email, (10, "7777.7"), (10, "7777.75"), at=OPENS)
    path, office = f"/capacity/sheets/{sheet['id']}", portal.office
    seen = [sheet, office.api.get("/archive"), office.pages.get(path).text, alpha.mail()[-1].body]
    assert "7777.7" not in json.dumps(seen)
    office.api.get(f"{path}/scan", expect=403)
    office.api.post(f"{by_email}/clear", expect=409)
    assert alpha.api.get(f"{path}/scan") == PDF

    portal.set_time(CLOSES)

    assert office.api.get(path)["bids"][0]["price"] == "7777.7"
    assert office.api.get(f"{path}/scan") == PDF
    beta.api.get(path, expect=404)


@on_sqlite
@pytest.mark.rule("RS A5/results")
def test_results_are_due_two_and_five_working_days_after_deadline_3(portal, by_email, alpha):
    enter(portal, by_email, (20, "2"), (10, "1.5"))
    due = portal.api.get(f"{by_email}/by-email")
    # Deadline 3 is on Tuesday the 9th. So until Thursday is over, and until the next Tuesday is.
    assert due["own_results_due_at"] == "2027-02-12T00:00:00+01:00"
    assert due["public_results_due_at"] == "2027-02-17T00:00:00+01:00"
    title = f"Enter the sheets of {by_email.rpartition('/')[2]}, and have it cleared"
    assert portal.office.tasks()[title] == due["own_results_due_at"]

    portal.office.pages.post(f"{by_email}/clear")
    portal.move_to("2027-02-09 14:01")

    told = " ".join(mail.body for mail in alpha.mail())
    assert "2027-03-01 to 2027-03-31: you won 25 MW. The price is 1.50 EUR/MWh." in told
    assert portal.api.get(f"{by_email}/result")["periods"][0]["price"] == "1.5"
    assert title not in portal.office.tasks()
