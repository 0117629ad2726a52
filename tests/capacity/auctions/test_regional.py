import re

import pytest

from app.demo.cast import invented_eic
from tests.capacity.market import agree_ntc, bid, first_error
from tests.capacity.rights.market import (
    curtail,
    held,
    hold_auction,
    nominate,
    offered_mw,
    rule,
    wait_until,
)
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite

pytestmark = pytest.mark.rule("XB 2/borders")

DAY = "2027-03-10"
ALPHA, ABROAD = invented_eic("Alpha"), invented_eic("Abroad")
RESULT = f"""start,end,offered_mw,requested_mw,price,eic,mw,cai
2027-03-01,2027-03-14,50,90,1.25,{ALPHA},30,CAO-1
2027-03-01,2027-03-14,50,90,1.25,{ABROAD},20,CAO-2
2027-03-15,2027-03-31,40,0,0,,,
"""
ABOUT = {
    "direction": "GR-MK",
    "horizon": "monthly",
    "reference": "GRMK-M-0327",
    "opens_at": "2027-01-08T09:00:00+01:00",
    "closes_at": "2027-01-08T13:00:00+01:00",
}


def import_result(portal, content=RESULT, expect=201, **changes):
    body = ABOUT | {"file": upload(content)} | changes
    return portal.office.api.post("/capacity/regional-results", body, expect=expect)


def test_an_imported_result_is_published_and_counts_as_allocated(portal, alpha, beta):
    agree_ntc(portal, 100, "GR-MK")

    auction = f"/capacity/auctions/{import_result(portal)['id']}"

    periods = portal.api.get(f"{auction}/result")["periods"]
    assert [(p["price"], p["allocated_mw"], p["bids"]) for p in periods] == [
        ("1.25", 50, None),
        ("0.00", 0, None),
    ]
    free = portal.api.get("/capacity/available?direction=GR-MK&first_day=2027-03-01")["items"]
    assert [each["offer_mw"] for each in free] == [50, 100]
    (own,) = alpha.api.get("/capacity/own-results")["items"]
    assert (own["own_mw"], own["own_cost"]) == (30, "12600.00")
    assert any("GRMK-M-0327" in mail.body for mail in alpha.mail())
    assert beta.api.get("/capacity/own-results")["items"] == []
    assert "No admitted company has this EIC 20 CAO-2" in portal.office.pages.get(auction)
    assert "CAO-" not in beta.pages.get(auction)
    bid(alpha, auction, (5, "1.0"), expect=409)
    import_result(portal, expect=409)


def test_checking_a_file_shows_its_winners_and_stores_nothing(portal, alpha):
    page = portal.office.pages.post(
        "/capacity/regional-results", ABOUT | {"file": attached(RESULT)}
    )
    checked = portal.office.api.post(
        "/capacity/regional-results/check", ABOUT | {"file": upload(RESULT)}
    )

    assert f"{ALPHA} Alpha 30" in page
    assert [each["company_id"] for each in checked["items"]] == [str(alpha.company_id), None]
    assert portal.api.get("/capacity/auctions")["items"] == []
    form = ABOUT | dict(re.findall(r'name="(do|file\.\w+)" value="([^"]*)"', page.html))
    assert "The result is imported" in portal.office.pages.post("/capacity/regional-results", form)


def test_an_hourly_result_keeps_the_two_hours_of_the_long_day_apart(portal):
    rows = "".join(f"2027-10-31;{h};10;20;{h},5;{ALPHA};10\n" for h in (3, 4, 25))
    header = "day;hour;offered_mw;requested_mw;price;eic;mw\n"
    refusal = import_result(portal, header + rows.replace("10-31", "10-30"), 422, horizon="daily")
    assert first_error(refusal, "row", "column") == (4, "hour")

    periods = import_result(portal, header + rows, horizon="daily")["periods"]

    starts = [period["starts_at"][11:] for period in periods]
    assert starts == ["02:00:00+02:00", "02:00:00+01:00", "23:00:00+01:00"]


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        (",20,", ",21,", (2, "mw")),
        (",20,", ",-20,", (3, "mw")),
        (ABROAD, ALPHA, (3, "eic")),
        (ABROAD, "", (3, "eic")),
        ("CAO-2", "CAO-1", (3, "cai")),
        (f"1.25,{ABROAD}", f"1.30,{ABROAD}", (3, "price")),
        ("1.25", "1.255", (2, "price")),
        ("2027-03-15", "2027-03-14", (4, "start")),
        ("2027-03-31", "2027-04-01", (4, "start")),
    ],
)
def test_a_result_that_does_not_add_up_is_refused_whole(portal, old, new, place):
    refusal = import_result(portal, RESULT.replace(old, new), 422)
    assert first_error(refusal, "row", "column") == place
    assert portal.api.get("/capacity/auctions")["items"] == []


def test_only_a_regional_offices_past_auction_is_imported(portal):
    for wrong in ({"direction": "MK-RS"}, {"closes_at": "2027-01-12T13:00:00+01:00"}):
        assert first_error(import_result(portal, expect=422, **wrong), "field") == tuple(wrong)


def annul(portal, auction, expect=200):
    path = f"/capacity/auctions/{auction['id']}/annul"
    return portal.office.api.post(path, {"reason": "The wrong file."}, expect=expect)


def test_a_wrong_import_is_annulled_and_the_right_one_takes_its_name_and_cais(portal, alpha):
    agree_ntc(portal, 100, "GR-MK")
    wrong = import_result(portal)
    wait_until(portal, "2027-03-03 09:00")
    nominate(alpha, DAY, {"CAO-1": 30}, "GR-MK")
    curtailment = curtail(portal, f"{DAY} 00:00", f"{DAY} 01:00", 10, "GR-MK")

    assert annul(portal, wrong)["status"] == "cancelled"

    portal.office.api.post(f"/capacity/curtailments/{curtailment['id']}/lift", {"reason": "Over."})
    assert [held(alpha, "2027-03-01"), held(alpha, DAY)] == [0, 0]
    assert offered_mw(portal, "GR-MK", "monthly", DAY) == [100] * 24
    assert portal.api.get("/capacity/results")["items"] == []
    assert alpha.api.get("/capacity/own-results")["items"] == []
    assert any("The wrong file." in mail.body for mail in alpha.mail())
    annul(portal, wrong, expect=409)

    import_result(portal, RESULT.replace(",30,", ",25,"))
    wait_until(portal)

    assert offered_mw(portal, "GR-MK", "monthly", DAY) == [55] * 24
    (own,) = alpha.api.get(f"/capacity/nominations/GR-MK/{DAY}")["lines"]
    assert (own["cai"], own["held"], own["nominated"]) == ("CAO-1", [25] * 24, [0] * 24)
    nominate(alpha, DAY, {"CAO-1": 25}, "GR-MK")


@on_sqlite
def test_an_import_annulled_before_the_scheduler_runs_allocates_nothing(portal, alpha):
    path = f"/capacity/auctions/{import_result(portal)['id']}"

    again = portal.office.pages.post(f"{path}/annul", {"reason": "The wrong file."})

    wait_until(portal)
    assert held(alpha, DAY) == 0
    assert 'value="GRMK-M-0327"' in again.html
    assert "Cancelled: The wrong file." in alpha.pages.get(path)


@on_sqlite
def test_an_import_that_has_been_used_stays(portal, alpha):
    imported = import_result(portal)
    wait_until(portal)
    nominate(alpha, DAY, {"CAO-1": 1}, "GR-MK")
    portal.set_time("2027-03-09 08:00")

    assert rule(annul(portal, imported, expect=409)) == "RS 9/nomination"

    assert held(alpha, DAY) == 30
    assert len(portal.api.get("/capacity/results")["items"]) == 2


@on_sqlite
def test_a_cai_of_another_import_is_refused_at_once(portal):
    first = import_result(portal)
    refusal = import_result(portal, expect=409, reference="GRMK-M-0327-B")
    assert first["id"] in refusal["detail"]


@pytest.mark.parametrize(
    ("content", "changes"),
    [
        (RESULT, {"closes_at": "2027-01-08T14:00:00+01:00"}),
        (RESULT, {"horizon": "yearly"}),
        (RESULT.replace(",30,", ",25,"), {}),
    ],
)
def test_a_result_cannot_be_imported_again_under_another_name(portal, content, changes):
    first = import_result(portal, re.sub(r"CAO-\d", "", RESULT))

    refusal = import_result(portal, content, 409, reference="Again", **changes)

    assert f"already imported, as {first['id']}" in refusal["detail"]


def test_a_second_auction_of_the_same_month_is_imported(portal):
    import_result(portal)
    other = RESULT.replace("CAO-", "CAO-B").replace("1.25", "1.30")
    import_result(portal, other, reference="Second", closes_at="2027-01-09T13:00:00+01:00")
    assert len(portal.api.get("/capacity/auctions")["items"]) == 2


def test_a_cai_of_our_own_auctions_is_refused_even_before_it_is_paid(portal, alpha):
    cai = hold_auction(portal, {alpha: [(20, "1.0")]}, 10)[alpha]

    refusal = import_result(portal, RESULT.replace("CAO-1", cai), 409)

    assert f"The CAI {cai} belongs to the auction MKRS-M-202703-1" in refusal["detail"]
