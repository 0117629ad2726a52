"""The standing instruction to nominate."""

import pytest

from app.capacity.registration.models import YearlyContract
from app.capacity.rights.standing.planning import Right, plan
from app.formats.dates import parse_instant
from tests.capacity.market import bid_by_period, daily
from tests.capacity.rights.market import curtail, eic_of, nominate, transfer, wait, wait_until, win
from tests.support.databases import on_sqlite

STANDING = "/capacity/nominations/standing"
DAY = "2027-03-15"


def instruct(user, direction="MK-RS", expect=200, **terms):
    return user.api.put(f"{STANDING}/{direction}", terms, expect=expect)


def nominated(user, day=DAY, direction="MK-RS"):
    lines = user.api.get(f"/capacity/nominations/{direction}/{day}")["lines"]
    return [each["nominated"] for each in lines]


def steps(user):
    listed = user.api.get(f"{STANDING}/steps")["items"]
    return [(each["day"][5:], each["deed"], each["mwh"]) for each in reversed(listed)]


def told(user):
    return [mail for mail in user.mail() if "standing instruction" in mail.subject]


def win_daily(portal, user, mw):
    """The first two hours of the day, on its eve."""
    wait_until(portal, "2027-03-14 09:00")
    auction = daily(portal, DAY, 50)
    bid_by_period(user, auction, (1, mw, "1.0"), (2, mw, "1.0"))
    wait_until(portal, "2027-03-14 10:00")


@pytest.mark.rule("RS 9/nomination")
def test_it_nominates_two_days_ahead_and_leaves_what_had_closed(portal, rs, alpha, beta):
    portal.set_time("2027-03-26 09:00")
    instruct(alpha, last_day="2027-03-25", expect=422)
    instruct(alpha, last_day="2027-03-29")
    assert steps(alpha) == [("03-28", "nominated", 20 * 23)]

    for night in ("27", "28", "29"):
        wait_until(portal, f"2027-03-{night} 01:00")

    days = [nominated(alpha, f"2027-03-{day}") for day in (27, 28, 29, 30)]
    assert days == [[[0] * 24], [[20] * 23], [[20] * 24], [[0] * 24]]
    assert nominated(beta, "2027-03-28") == [[0] * 23]
    assert [mail.body.partition(",")[0] for mail in told(alpha)] == [
        "For 2027-03-28",
        "For 2027-03-29",
    ]
    assert "Standing instruction" in alpha.pages.get("/capacity/nominations/MK-RS/2027-03-28")


@on_sqlite
def test_the_long_day_has_25_hours(portal, alpha):
    portal.set_time("2027-10-30 09:00")
    instruct(alpha, max_mw=4)
    bid_by_period(
        alpha, daily(portal, "2027-10-31", 50), (3, 3, "1.0"), (4, 9, "1.0"), (25, 9, "1.0")
    )
    wait_until(portal, "2027-10-30 10:00")
    assert nominated(alpha, "2027-10-31") == [[0, 0, 3, 4, *[0] * 20, 4]]


@pytest.mark.parametrize("by_hand", [0, 7])
def test_a_nomination_by_hand_stands_but_rights_that_come_later_are_added(
    portal, rs, alpha, by_hand
):
    instruct(alpha, max_mw=12, first_day=DAY, last_day=DAY)
    nominate(alpha, DAY, {rs[alpha]: by_hand})
    wait_until(portal, "2027-03-13 01:00")
    wait_until(portal, "2027-03-14 01:00")
    assert steps(alpha) == [("03-15", "by-hand", (12 - by_hand) * 24)]

    win_daily(portal, alpha, 10)

    added = min(10, 12 - by_hand)
    assert nominated(alpha) == [[by_hand] * 24, [added, added, *[0] * 22]]


def test_it_follows_transfers_and_curtailments(portal, rs, alpha, beta):
    instruct(alpha, max_mw=22, first_day=DAY, last_day=DAY)
    instruct(beta, first_day=DAY, last_day=DAY)
    transfer(portal, beta, alpha, rs[beta], 4)
    wait_until(portal, "2027-03-13 01:00")
    assert (nominated(alpha), nominated(beta)) == ([[20] * 24, [2] * 24], [[6] * 24])
    assert f"Nominate MK → RS for {DAY}" not in alpha.tasks()

    curtailment = curtail(portal, f"{DAY} 00:00", f"{DAY} 01:00", 15)
    wait(portal, minutes=1)
    assert [line[:2] for line in nominated(alpha) + nominated(beta)] == [[10, 20], [2, 2], [3, 6]]

    lifting = {"starts_at": f"{DAY}T00:00:00+01:00", "reason": "The line is back."}
    portal.office.api.post(f"/capacity/curtailments/{curtailment['id']}/lift", lifting)
    wait(portal, minutes=1)
    assert [line[0] for line in nominated(alpha) + nominated(beta)] == [20, 2, 6]

    wait_until(portal, "2027-03-14 09:00")
    curtail(portal, f"{DAY} 00:00", f"{DAY} 01:00", 14, no_other_remedy=True)
    wait(portal, minutes=1)
    assert sum(line[0] for line in nominated(alpha)) == 11
    assert {deed for _day, deed, _mwh in steps(alpha)} == {"nominated"}


def test_a_late_scheduler_keeps_the_cut_off_and_says_once_what_was_lost(portal, rs, alpha):
    portal.set_time("2027-03-12 09:00")
    instruct(alpha, first_day=DAY)
    wait(portal, minutes=1)

    wait_until(portal, "2027-03-15 08:00")
    wait_until(portal, "2027-03-16 01:00")

    assert steps(alpha) == [
        ("03-15", "missed", 480),
        ("03-16", "missed", 480),
        ("03-17", "nominated", 480),
        ("03-18", "nominated", 480),
    ]
    assert nominated(alpha, "2027-03-16") == [[0] * 24]
    assert "could not nominate all of MK → RS" in told(alpha)[0].subject


@on_sqlite
@pytest.mark.rule("BG 14/schedules")
def test_a_holder_that_may_not_nominate_is_told_and_tried_again(portal, bg, alpha):
    def set_originals(received_at):
        with portal.tx() as tx:
            tx.get(YearlyContract, (alpha.company_id, 2027)).originals_received_at = received_at

    set_originals(None)
    portal.set_time("2027-03-13 09:00")
    instruct(alpha, "MK-BG", first_day=DAY, last_day=DAY)
    assert steps(alpha) == [("03-15", "barred", 480)]
    assert "may not be nominated (BG" in told(alpha)[0].body

    set_originals(parse_instant("2027-02-20 12:00"))
    wait_until(portal, "2027-03-14 01:00")
    assert nominated(alpha, direction="MK-BG") == [[20] * 24]


@on_sqlite
@pytest.mark.rule("BG 14/schedule-breach")
def test_it_does_not_undo_a_sanction(portal, rs, alpha):
    portal.set_time("2027-03-29 09:00")
    instruct(alpha)
    wait(portal, minutes=1)
    breach = {"participant": eic_of(portal, alpha), "reason": "Late schedules."}
    portal.office.api.post("/capacity/breaches", breach)

    wait_until(portal, "2027-03-30 01:00")

    assert nominated(alpha, "2027-03-31") == [[0] * 24]
    assert "For 2027-03-31, the sanction keeps 480 MWh" in told(alpha)[-1].body
    instruct(alpha)
    assert nominated(alpha, "2027-03-31") == [[20] * 24]


@on_sqlite
def test_the_pages_change_and_stop_it(portal, rs, alpha, beta):
    portal.set_time("2027-03-13 09:00")
    assert "MK → RS All that is held" in alpha.pages.post(f"{STANDING}/MK-RS")
    assert "MK → RS At most 5 MW" in alpha.pages.post(f"{STANDING}/MK-RS", {"max_mw": "5"})
    assert beta.api.get(STANDING)["items"] == steps(beta) == []
    alpha.pages.post(f"{STANDING}/MK-RS/stop")
    wait_until(portal, "2027-03-14 01:00")
    assert (nominated(alpha), nominated(alpha, "2027-03-16")) == ([[5] * 24], [[0] * 24])
    alpha.api.delete(f"{STANDING}/MK-RS", expect=409)


def test_closed_hours_stay_and_count_against_the_limit():
    closed = Right("monthly", (8, 8, 8), (6, 6, 6), (6, 6, 6), (0, 0, 0), (0, 0, 0))
    intraday = Right("intraday", (9, 9, 2), (0, 0, 0), (0, 0, 0), (0, 1, 1), (1, 1, 1))
    made = plan([closed, intraday], max_mw=10)
    assert made.lines == {"monthly": (6, 6, 6), "intraday": (0, 4, 2)}
    assert made.missed_mwh == 4


@pytest.fixture
def both_ways(portal, books, alpha):
    """Alpha's CAIs for 20 MW of exports to Serbia and 8 MW of imports."""
    export = win(portal, {alpha: [(20, "3.0")]}, 30)[alpha]
    cais = export, win(portal, {alpha: [(8, "3.0")]}, 30, direction="RS-MK")[alpha]
    portal.set_time("2027-03-13 09:00")
    return cais


def test_a_days_directions_are_taken_all_or_none(alpha, both_ways):
    def post(exported, imported, expect):
        sides = zip(("MK-RS", "RS-MK"), both_ways, (exported, imported), strict=True)
        given = [{"direction": d, "lines": [{"cai": c, "mw": [mw] * 24}]} for d, c, mw in sides]
        return alpha.api.post(f"/capacity/nominations/{DAY}", {"directions": given}, expect=expect)

    assert post(20, 9, 422)["errors"][0]["message"].startswith("RS → MK: Nominate 0 to 8 MW")
    assert nominated(alpha) == [[0] * 24]
    listed = post(20, 8, 200)["items"]
    assert [(e["direction"], e["lines"][0]["nominated"][0]) for e in listed] == [
        ("MK-RS", 20),
        ("RS-MK", 8),
    ]


@on_sqlite
def test_the_days_page_sends_only_the_directions_that_were_changed(alpha, both_ways):
    def submit(exported, imported, expect, seen=1):
        cells = {
            f"hours.{h}.c{n}": mw for h in range(24) for n, mw in enumerate((exported, imported))
        }
        form = {"cai": list(both_ways), "based_on.MK-RS": seen, "based_on.RS-MK": 0, **cells}
        return alpha.pages.post(f"/capacity/nominations/{DAY}", form, expect=expect)

    instruct(alpha)
    assert "MK → RS: The nomination is now at version 1" in submit(0, 8, 409, seen=0)
    assert "Nominate 0 to 8 MW" in submit(15, 9, 422)
    assert (nominated(alpha), nominated(alpha, direction="RS-MK")) == ([[20] * 24], [[0] * 24])
    assert "The nominations are accepted: RS → MK." in submit(20, 8, 200)
    instruct(alpha, max_mw=3)
    assert (nominated(alpha), nominated(alpha, direction="RS-MK")) == ([[3] * 24], [[8] * 24])
