"""Returns and first-come capacity."""

import pytest

from app.capacity.registration import exclusions
from app.capacity.registration.models import Ground
from tests.capacity.market import agree_ntc, trader
from tests.capacity.rights.market import (
    eic_of,
    held,
    iso,
    line,
    nominate,
    offer,
    offered_mw,
    rule,
    transfer,
    wait_until,
)
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

DAY = "2027-03-17"  # a Wednesday


def give_back(user, cai, mw, week="2027-03-15", expect=201):
    return user.api.post("/capacity/returns", {"cai": cai, "week": week, "mw": mw}, expect=expect)


def ask(user, mw, expect=201, **more):
    body = {"direction": "MK-BG", "day": DAY, "mw": mw} | more
    return user.api.post("/capacity/first-come", body, expect=expect)


@pytest.mark.rule("BG 14/return")
def test_a_return_is_due_on_monday_of_the_week_before_and_goes_to_the_weekly_auction(
    portal, bg, alpha
):
    agree_ntc(portal, 60, "MK-BG")  # our half is the 30 MW that are sold
    nominate(alpha, DAY, {bg[alpha]: 20}, "MK-BG")
    assert offered_mw(portal, "MK-BG", "weekly", DAY) == [0] * 24
    portal.set_time("2027-03-08 09:59:59")

    give_back(alpha, bg[alpha], 6, week=DAY)

    assert [held(alpha, f"2027-03-{day}") for day in (14, 15, 21, 22)] == [20, 14, 14, 20]
    assert offered_mw(portal, "MK-BG", "weekly", DAY) == [6] * 24
    assert line(alpha, DAY, "MK-BG")["nominated"] == [14] * 24
    assert "not refunded" in alpha.mail()[-1].body
    portal.set_time("2027-03-08 10:00")
    assert rule(give_back(alpha, bg[alpha], 1, expect=409)) == "BG 14/return"


@on_sqlite
@pytest.mark.rule("BG 14/return")
def test_only_free_bulgarian_monthly_capacity_is_returned(portal, rs, bg, alpha, beta):
    offer(portal, alpha, beta, bg[alpha], 15, DAY)
    give_back(alpha, bg[alpha], 6, expect=409)
    give_back(alpha, rs[alpha], 1, expect=422)
    give_back(alpha, bg[beta], 1, expect=422)
    give_back(alpha, bg[alpha], 1, "2027-04-05", expect=422)
    form = {"cai": bg[alpha], "week": "2027-03-29", "mw": "20"}
    assert "2027-03-29 2027-03-31 20" in alpha.pages.post("/capacity/returns/new", form)
    assert beta.api.get("/capacity/returns")["items"] == []


@pytest.mark.rule("BG 4/first-come")
def test_requests_are_served_by_arrival_and_the_last_is_cut_to_fit(portal, bg, alpha, beta, gamma):
    agree_ntc(portal, 84, "MK-BG")  # our half is 42 MW, of which 12 are free
    portal.set_time("2027-03-16 08:00")
    ask(alpha, 8)
    portal.set_time("2027-03-16 08:59:59")
    ask(beta, 5)
    earlier = {"participant": eic_of(portal, gamma), "received_at": iso("2027-03-16 07:00")}
    written = {"direction": "MK-BG", "day": DAY, "mw": 6, "last_hour": 12, "scan": upload(PDF)}
    entered = portal.office.api.post("/capacity/first-come/written", written | earlier)
    assert alpha.api.get(f"/capacity/first-come/MK-BG/{DAY}")["mw"] == [12] * 24

    wait_until(portal, "2027-03-16 09:00")

    assert rule(ask(beta, 1, expect=409)) == "BG 4/first-come"
    got = [user.api.get("/capacity/first-come")["items"] for user in (gamma, alpha, beta)]
    assert [[each["granted"] for each in own] for own in got] == [
        [[6] * 12 + [0] * 12],
        [[6] * 12 + [8] * 12],
        [[0] * 12 + [4] * 12],
    ]
    assert offered_mw(portal, "MK-BG", "weekly", DAY) == [0] * 24
    assert "6–8 MW" in alpha.mail()[-1].body
    nominate(alpha, DAY, {got[1][0]["cai"]: 6}, "MK-BG")
    assert gamma.api.get(f"/capacity/first-come/{entered['id']}/scan") == PDF
    alpha.api.get(f"/capacity/first-come/{entered['id']}/scan", expect=404)


@on_sqlite
@pytest.mark.rule("BG 4/first-come")
def test_who_and_what_first_come_is_not_for(portal, bg, alpha):
    portal.set_time("2027-03-15 10:00")
    ask(trader(portal, "Delta"), 1, expect=403)
    ask(alpha, 1, direction="MK-RS", expect=422)
    ask(alpha, 1, last_hour=25, expect=422)
    ask(alpha, 1, day="2027-04-15", expect=422)
    ask(alpha, 1)
    wait_until(portal, "2027-03-16 09:00")  # no NTC is agreed
    assert "Nothing was left" in alpha.mail()[-1].body
    assert held(alpha, DAY) == 20


@on_sqlite
def test_traders_and_the_office_do_the_same_on_the_pages(portal, bg, alpha, beta):
    office, wish = portal.office.pages, {"direction": "MK-BG", "day": DAY, "mw": "3"}
    portal.set_time("2027-03-15 10:00")
    for path in "first-come/written", "breaches/new", "transfers/backup", "schedules", "rights":
        office.get(f"/capacity/{path}")
    assert bg[alpha] in alpha.pages.get("/capacity/transfers/new")
    assert alpha.pages.get("/capacity/first-come/new").value("day") == DAY

    assert "served on 2027-03-16 09:00" in alpha.pages.post("/capacity/first-come/new", wish)
    paper = {"participant": eic_of(portal, beta), "received_at": "2027-03-15 09:00"}
    listed = office.post("/capacity/first-come/written", wish | paper | {"scan": attached(PDF)})
    assert "Beta 2027-03-15 09:00:00 Yes 1–24 3" in listed
    days = {"direction": "MK-BG", "first_day": DAY, "last_day": DAY}
    nominated = alpha.pages.post("/capacity/nominations/everything", days)
    assert f"{DAY} MK → BG 480 480 0 Waits for the neighbour" in nominated
    breach = {"participant": eic_of(portal, alpha), "border": "BG", "reason": "Late schedules."}
    assert "Alpha BG 2027-03 2027-04 Late schedules." in office.post(
        "/capacity/breaches/new", breach
    )


@on_sqlite
@pytest.mark.rule("BG 17/exclusion")
def test_a_barred_participant_gets_no_first_come_capacity(portal, bg, alpha, beta):
    portal.set_time("2027-03-15 10:00")
    why = exclusions.NewExclusion(ground=next(iter(Ground)), reason="It paid late.")
    with portal.office.tx() as tx:
        exclusions.exclude(tx, alpha.company_id, why)
    assert rule(ask(alpha, 1, expect=403)) == "BG 17/exclusion"
    ask(beta, 1)


@on_sqlite
@pytest.mark.rule("BG 14/return")
def test_a_part_of_the_week_is_returned_where_one_day_has_nothing_left(portal, bg, alpha, beta):
    transfer(portal, alpha, beta, bg[alpha], 20, DAY)
    give_back(alpha, bg[alpha], 5, expect=409)
    body = {"cai": bg[alpha], "week": DAY, "mw": 5}
    for wrong in {"first_day": "2027-03-14"}, {"last_day": "2027-03-22"}:
        alpha.api.post("/capacity/returns", body | wrong, expect=422)

    alpha.api.post("/capacity/returns", body | {"first_day": "2027-03-18"})

    assert [held(alpha, f"2027-03-{day}") for day in (16, 17, 18, 21, 22)] == [20, 0, 15, 15, 20]
