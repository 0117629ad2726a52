import pytest

from app.capacity.registration.models import YearlyContract
from app.formats.dates import parse_instant
from app.runtime.access import Role
from tests.billing.bank import cover, invoice_to, pay
from tests.capacity.market import agree_ntc, announce, bid
from tests.capacity.rights.market import (
    eic_of,
    held,
    hold_auction,
    line,
    nominate,
    offered_mw,
    rule,
    transfer,
    wait_until,
)
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.samples import xlsx

DAY = "2027-03-15"
PATH = f"/capacity/nominations/MK-RS/{DAY}"
RISING = [hour % 21 for hour in range(24)]


def neighbour(portal, lines, direction="MK-RS", day=DAY, expect=200):
    given = [{"eic": eic_of(portal, user), "cai": cai, "mw": mw} for user, cai, mw in lines]
    path = f"/capacity/schedules/{direction}/{day}"
    return portal.office.api.put(path, {"lines": given}, expect=expect)


@pytest.mark.rule("RS 9/nomination")
def test_whole_megawatts_up_to_what_is_held_until_the_cut_off(portal, rs, alpha, beta):
    cai = rs[alpha]
    portal.set_time("2027-03-14 07:59:59")
    assert alpha.tasks()[f"Nominate MK → RS for {DAY}"] == "2027-03-14T08:00:00+01:00"
    assert nominate(alpha, DAY, {cai: RISING})["version"] == 1
    too_much = nominate(alpha, DAY, {cai: [20] * 23 + [21]}, expect=422)["errors"]
    assert [(each["row"], each["column"]) for each in too_much] == [(24, cai)]
    for wrong in {cai: -1}, {cai: ["1.5"] * 24}, {cai: [1] * 23}, {rs[beta]: 1}:
        nominate(alpha, DAY, wrong, expect=422)
    nominate(alpha, DAY, {cai: 1}, based_on=0, expect=409)
    assert f"Nominate MK → RS for {DAY}" not in alpha.tasks()

    portal.set_time("2027-03-14 08:00")

    assert rule(nominate(alpha, DAY, {cai: 0}, expect=409)) == "RS 9/nomination"
    nominate(alpha, DAY, {}, expect=409)
    assert line(alpha, DAY)["scheduled"] == RISING


@on_sqlite
def test_the_short_day_has_23_hours(rs, alpha):
    nominate(alpha, "2027-03-28", {rs[alpha]: 5}, expect=422)
    nominate(alpha, "2027-03-28", {rs[alpha]: 5}, hours=23)


@on_sqlite
def test_daily_and_intraday_rights_close_later_and_leave_closed_hours_alone(portal, rs, alpha):
    portal.set_time("2027-03-14 07:00")
    nominate(alpha, DAY, {rs[alpha]: 20})
    portal.set_time("2027-03-14 09:00")
    evening = [{"period": 21, "mw": 4, "price": "1.0"}]
    daily, intraday = (
        hold_auction(portal, {alpha: evening}, 10, horizon=horizon, start=DAY, end=DAY)[alpha]
        for horizon in ("daily", "intraday")
    )
    at_eight = [0] * 20 + [4] + [0] * 3
    for now, cai, expect in [
        ("2027-03-14 15:29:59", daily, 200),
        ("2027-03-15 19:14:59", intraday, 200),
    ]:
        portal.set_time(now)
        answer = nominate(alpha, DAY, {cai: at_eight}, expect=expect)
    assert [each["nominated"] for each in answer["lines"]] == [[20] * 24, at_eight, at_eight]
    for now, cai in ("2027-03-14 15:30", daily), ("2027-03-15 19:15", intraday):
        portal.set_time(now)
        nominate(alpha, DAY, {cai: 0}, expect=409)


@on_sqlite
@pytest.mark.rule("RS 9/nomination")
def test_where_the_neighbour_differs_the_lower_value_stands(portal, rs, alpha, beta):
    nominate(alpha, DAY, {rs[alpha]: 10})
    nominate(beta, DAY, {rs[beta]: 10})
    portal.set_time("2027-03-14 09:00")
    task = f"Match MK → RS for {DAY} with the neighbour's schedule"
    assert task in portal.office.tasks()
    neighbour(portal, [(alpha, rs[beta], [1] * 24)], expect=422)

    neighbour(portal, [(alpha, rs[alpha], [7, 7, 12] + [10] * 21)])

    assert line(alpha, DAY)["scheduled"] == [7, 7] + [10] * 22
    assert "hours 1 to 2: you nominated 10 MW, the neighbour has 7 MW" in alpha.mail()[-1].body
    assert line(beta, DAY)["scheduled"] == [0] * 24  # the neighbour has nothing of it
    assert task not in portal.office.tasks()

    office = portal.office.pages
    ours = office.http.get(f"/capacity/schedules/MK-RS/{DAY}?nominations-download=csv").text
    assert "differs by -3 -3 +2" in office.get(f"/capacity/schedules/MK-RS/{DAY}")
    office.post(f"/capacity/schedules/MK-RS/{DAY}/load", {"text": ours})
    assert [line(user, DAY)["state"] for user in (alpha, beta)] == ["matched", "matched"]
    assert "now agree" in beta.mail()[-1].body


@on_sqlite
@pytest.mark.rule("RS 11.3/use-it-or-lose-it")
def test_what_is_not_nominated_goes_to_the_daily_auction_unpaid(portal, rs, alpha):
    agree_ntc(portal, 50)
    nominate(alpha, DAY, {rs[alpha]: [20] * 12 + [5] * 12})
    mails = len(alpha.mail())
    portal.set_time("2027-03-14 07:59:59")
    assert offered_mw(portal, "MK-RS", "daily", DAY) == [20] * 24

    wait_until(portal, "2027-03-14 08:00")

    # 20 MW were never sold, Beta nominated none of its 10, and Alpha 15 less from noon.
    assert offered_mw(portal, "MK-RS", "daily", DAY) == [30] * 12 + [45] * 12
    assert len(alpha.mail()) == mails


@on_sqlite
@pytest.mark.rule("BG 14/schedules")
def test_a_bulgarian_schedule_counts_once_both_tsos_have_confirmed_it(portal, bg, alpha):
    waiting = nominate(alpha, DAY, {bg[alpha]: 15}, "MK-BG")["lines"][0]
    assert (waiting["state"], waiting["scheduled"]) == ("unconfirmed", [0] * 24)
    portal.set_time("2027-03-14 09:00")

    portal.office.api.post(f"/capacity/schedules/MK-BG/{DAY}/confirm")

    assert line(alpha, DAY, "MK-BG")["scheduled"] == [15] * 24
    assert rule(nominate(alpha, DAY, {bg[alpha]: 20}, "MK-BG", expect=409)) == "BG 14/schedules"
    assert f"Lost, as not nominated {'5 ' * 24}120" in alpha.pages.get(
        f"/capacity/rights/MK-BG/{DAY}"
    )


@on_sqlite
@pytest.mark.rule("BG 9/contract")
def test_the_contracts_originals_are_a_condition_of_use(portal, bg, alpha):
    def originals(arrived):
        with portal.tx() as tx:
            tx.get(YearlyContract, (alpha.company_id, 2027)).originals_received_at = arrived

    originals(None)
    assert rule(nominate(alpha, DAY, {bg[alpha]: 5}, "MK-BG", expect=403)) == "BG 9/contract"
    assert not any(task.startswith("Nominate") for task in alpha.tasks())
    originals(parse_instant("2027-02-20 12:00"))
    assert any(task.startswith("Nominate") for task in alpha.tasks())
    nominate(alpha, DAY, {bg[alpha]: 5}, "MK-BG")


@on_sqlite
@pytest.mark.rule("BG 21/annex")
def test_weekly_capacity_is_usable_only_while_nothing_is_overdue(portal, bg, gamma):
    week = {"horizon": "weekly", "start": DAY, "end": "2027-03-21"}
    cai = hold_auction(portal, {gamma: [(5, "1.0")]}, 5, direction="MK-BG", **week)[gamma]
    invoice = invoice_to(portal, gamma)
    nominate(gamma, DAY, {cai: 1}, "MK-BG")
    portal.set_time("2027-03-12 09:00")
    nominate(gamma, DAY, {cai: 2}, "MK-BG")  # no statement shows yet that it is unpaid
    cover(portal, "2027-03-01", "2027-03-11")
    assert rule(nominate(gamma, DAY, {cai: 5}, "MK-BG", expect=403)) == "BG 21/annex"
    pay(portal, invoice)
    nominate(gamma, DAY, {cai: 5}, "MK-BG")


@on_sqlite
@pytest.mark.rule("BG 14/schedule-breach")
def test_a_breach_costs_all_schedules_the_month_and_the_next_auction(portal, rs, bg, alpha, beta):
    agree_ntc(portal, 60, "MK-BG")
    for direction, cais in ("MK-RS", rs), ("MK-BG", bg):
        nominate(alpha, DAY, {cais[alpha]: 20}, direction)
    portal.set_time(f"{DAY} 09:30")
    gate = {"direction": "MK-BG", "opens": "2027-03-16 09:00", "closes": "2027-03-16 13:00"}
    april = announce(portal, start="2027-04-01", end="2027-04-30", **gate)
    may = announce(portal, start="2027-05-01", end="2027-05-31", **gate)
    body = {"participant": eic_of(portal, alpha), "reason": "Schedules above its rights."}
    portal.office.api.post("/capacity/breaches", body | {"border": "RS"}, expect=422)

    portal.office.api.post("/capacity/breaches", body)

    for direction in "MK-RS", "MK-BG":
        assert line(alpha, DAY, direction)["nominated"] == [20] * 10 + [0] * 14
    assert held(alpha, DAY, bg[alpha]) == [20] * 10 + [0] * 14
    assert [held(alpha, "2027-03-31", cais[alpha]) for cais in (rs, bg)] == [20, 0]
    assert offered_mw(portal, "MK-BG", "weekly", "2027-03-22") == [20] * 24
    assert any("without compensation" in mail.body for mail in alpha.mail())
    portal.set_time("2027-03-16 09:00")
    assert rule(bid(alpha, april, (5, "1.0"), expect=403)) == "BG 14/schedule-breach"
    bid(alpha, may, (5, "1.0"))
    bid(beta, april, (5, "1.0"))
    assert beta.api.get("/capacity/breaches")["items"] == []


@on_sqlite
def test_everything_nominates_the_open_days(portal, rs, alpha):
    portal.set_time("2027-03-25 09:00")
    body = {"direction": "MK-RS", "first_day": "2027-03-25", "last_day": "2027-04-02"}
    stored = alpha.api.post("/capacity/nominations/everything", body)["items"]
    assert [(each["day"][-2:], sum(each["lines"][rs[alpha]])) for each in stored] == [
        ("27", 480), ("28", 460), ("29", 480), ("30", 480), ("31", 480),
    ]  # fmt: skip
    alpha.api.post("/capacity/nominations/everything", body | {"direction": "RS-MK"}, expect=409)


def table(header, *columns, delimiter=";"):
    rows = [header, *zip(*columns, strict=True)]
    return "\r\n".join(delimiter.join(map(str, row)) for row in rows if row)


@on_sqlite
def test_files_in_each_layout_give_the_same_nomination(rs, alpha):
    cai, hours = rs[alpha], range(1, 25)
    for content in [
        table(["Hour", f"{cai} (MW)"], hours, RISING),
        "\ufeff" + table(["mw", "hour"], RISING[::-1], hours[::-1], delimiter=","),
        table(["Датум", "Час", "CAI", "MW"], ["15.03.2027"] * 24, hours, [cai] * 24, RISING).encode(
            "cp1251"
        ),
        table([], RISING),
        table([], hours, [f"{mw},0" for mw in RISING], delimiter="\t"),
        xlsx([["Nomination"], ["hour", cai], *zip(hours, RISING, strict=True)]),
    ]:
        nominate(alpha, DAY, {})
        answer = alpha.api.put(f"{PATH}/file", {"file": upload(content)})
        assert answer["lines"][0]["nominated"] == RISING, content
    download = alpha.pages.http.get(f"{PATH}?nomination-download=xlsx").data
    assert (
        alpha.api.put(f"{PATH}/file", {"file": upload(download)})["lines"][0]["nominated"] == RISING
    )


@on_sqlite
def test_a_faulty_file_is_refused_at_its_row_and_changes_nothing(rs, alpha):
    cai, hours, ones = rs[alpha], range(1, 25), [1] * 24
    nominate(alpha, DAY, {cai: 7})
    for content, row, cause in [
        (table(["hour", "mw"], hours[:-1], ones[:-1]), None, "lacks hour 24"),
        (table(["hour", "mw"], range(24), ones), 2, "are 1 to 24"),
        (table(["hour", "mw"], [*hours, 3], [*ones, 1]), 26, "Hour 3 comes twice"),
        (table(["hour", "mw"], hours, [1, 21, *ones[2:]]), 3, "0 to 20 MW"),
        (table(["hour", "mw"], hours, [1, "", *ones[2:]]), 3, "empty"),
        (table(["hour", "MW (kW)"], hours, ones), None, "must be in MW"),
        (table(["hour", f"{cai}9"], hours, ones), None, f"lacks: {cai}"),
        (table(["hour", "cai", "mw"], hours, ["other"] * 24, ones), 2, "holds nothing"),
        (table(["day", "hour", "mw"], ["2027-03-16"] * 24, hours, ones), 2, f"taken for {DAY}"),
        (table([], [*ones, 1]), 25, "are 1 to 24"),
        ("hour;mw", None, "no rows"),
    ]:
        problem = alpha.api.put(f"{PATH}/file", {"file": upload(content)}, expect=422)["errors"][0]
        assert (problem.get("row"), cause in problem["message"]) == (row, True), problem
    assert line(alpha, DAY)["nominated"] == [7] * 24


@on_sqlite
def test_the_grid_works_without_javascript_and_keeps_what_was_typed(rs, alpha):
    form = {"cai": rs[alpha], "based_on": "0", "hours.0.c0": "5", "hours.1.c0": "lots"}
    refused = alpha.pages.post(PATH, form | {"do": "submit"}, expect=422)
    assert (refused.value("hours.0.c0"), refused.value("hours.1.c0")) == ("5", "lots")
    assert alpha.pages.post(PATH, form | {"do": "all"}).value("hours.23.c0") == "20"
    loaded = alpha.pages.post(PATH, form | {"do": "load", "text": table([], RISING)})
    assert (loaded.value("hours.20.c0"), line(alpha, DAY)["state"]) == ("20", "open")
    form |= {"do": "submit", "hours.1.c0": "6"}
    alpha.colleague(Role.READ_ONLY).pages.post(PATH, form, expect=403)
    alpha.pages.post(PATH, form | {"hours.24.c0": "1"}, expect=422)

    assert "accepted, as version 1" in alpha.pages.post(PATH, form)

    assert line(alpha, DAY)["nominated"] == [5, 6] + [0] * 22
    assert alpha.pages.post(PATH, form, expect=409).value("based_on") == "1"


@on_sqlite
@pytest.mark.rule("RS 9/nomination")
def test_a_match_does_not_set_to_zero_what_is_nominated_after_it(portal, rs, alpha, beta, gamma):
    nominate(alpha, DAY, {rs[alpha]: 10})
    portal.set_time("2027-03-14 09:00")
    daily = {"horizon": "daily", "start": DAY, "end": DAY}
    cai = hold_auction(portal, {gamma: [(6, "1.0")]}, 6, **daily)[gamma]
    task = f"Match MK → RS for {DAY} with the neighbour's schedule"
    confirm = f"/capacity/schedules/MK-RS/{DAY}/confirm"
    neighbour(portal, [(alpha, rs[alpha], [10] * 24), (gamma, cai, [1] * 24)])
    portal.office.api.post(confirm, {"replace": True})
    assert any("now agree" in mail.body for mail in gamma.mail())
    assert task not in portal.office.tasks()

    portal.set_time("2027-03-14 14:00")
    nominate(gamma, DAY, {cai: [4] + [0] * 23})

    assert line(gamma, DAY)["scheduled"][0] == 4
    assert task in portal.office.tasks()
    portal.office.api.post(confirm)
    assert task not in portal.office.tasks()

    portal.set_time("2027-03-14 15:00")
    nominate(gamma, DAY, {cai: [6] + [0] * 23})

    assert line(gamma, DAY)["scheduled"][0] == 4
    assert task in portal.office.tasks()


@on_sqlite
def test_a_holder_is_reminded_of_what_it_took_over_after_nominating(portal, rs, alpha, beta):
    task = f"Nominate MK → RS for {DAY}"
    nominate(beta, DAY, {rs[beta]: 10})
    nominate(alpha, DAY, {rs[alpha]: 3})
    portal.set_time("2027-03-02 09:00")
    transfer(portal, alpha, beta, rs[alpha], 5)
    portal.set_time("2027-03-13 09:00")

    assert (task in beta.tasks(), task in alpha.tasks()) == (True, False)

    nominate(beta, DAY, {rs[beta]: 10})  # none of the 5 MW, by its own choice
    assert task not in beta.tasks()


@on_sqlite
def test_a_file_chosen_before_submit_is_shown_and_the_empty_grid_is_not_sent(rs, alpha):
    path = "/capacity/nominations/MK-RS/2027-03-15"
    file = attached("hour,mw\n" + "".join(f"{hour},7\n" for hour in range(1, 25)))

    page = alpha.pages.post(path, {"do": "submit", "file": file})

    assert "not sent yet" in page
    assert page.html.count('value="7"') == 24
    assert alpha.api.get(path)["version"] == 0
