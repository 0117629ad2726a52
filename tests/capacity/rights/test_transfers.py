import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.capacity.rights.transfers import terms
from tests.billing.bank import cover, pay_all
from tests.capacity.market import trader
from tests.capacity.rights.market import (
    curtail,
    days,
    eic_of,
    held,
    hold_auction,
    iso,
    line,
    nominate,
    offer,
    rule,
    status,
    step,
    transfer,
    wait,
    wait_until,
)
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.samples import PDF


def subjects(user):
    return [
        mail.subject.split(" ", 2)[2]
        for mail in user.mail()
        if mail.subject.startswith("Transfer T-")
    ]


@pytest.mark.rule("RS 10.1/scope")
def test_capacity_moves_on_confirmation_and_can_be_passed_on(portal, rs, alpha, beta, gamma):
    body = {
        "cai": rs[alpha],
        "transferee": eic_of(portal, gamma),
        "days": [days("2027-03-15", "2027-03-16", 8), days("2027-03-28", "2027-03-28", 20)],
    }
    offered = alpha.api.post("/capacity/transfers", body)
    assert held(gamma, "2027-03-15") == 0
    assert (
        gamma.tasks()[f"Confirm or decline transfer {offered['reference']}"]
        == "2027-03-01T13:00:00+01:00"
    )

    step(gamma, offered, "confirm")
    transfer(portal, gamma, beta, rs[alpha], 3, "2027-03-16")

    by_day = [
        [held(user, f"2027-03-{day}") for user in (alpha, beta, gamma)] for day in (14, 15, 16, 28)
    ]
    assert by_day == [[20, 10, 0], [12, 10, 8], [12, 13, 5], [0, 10, 20]]
    assert subjects(alpha) == subjects(beta) == ["is offered", "is in effect"]
    beta.api.get(f"/capacity/transfers/{offered['id']}", expect=404)


@on_sqlite
@pytest.mark.rule("RS 10.1/scope")
def test_what_cannot_be_transferred(portal, rs, alpha, beta):
    cai, stranger = rs[alpha], trader(portal, "Delta", year=2026)
    offer(portal, alpha, beta, cai, 0, expect=422)
    offer(portal, alpha, beta, cai, "1.5", expect=422)
    refused = [
        offer(portal, alpha, beta, cai, 21, expect=409),
        offer(portal, alpha, alpha, cai, 1, expect=422),
        offer(portal, alpha, stranger, cai, 1, expect=422),
        offer(portal, alpha, beta, rs[beta], 1, expect=422),
        offer(portal, alpha, beta, cai, 1, "2027-03-31", "2027-04-01", expect=422),
        offer(portal, alpha, beta, cai, 1, "2027-03-16", "2027-03-15", expect=422),
    ]
    two_values = [days("2027-03-15", "2027-03-17", 1), days("2027-03-17", "2027-03-18", 2)]
    body = {"cai": cai, "transferee": eic_of(portal, beta), "days": two_values}
    refused.append(alpha.api.post("/capacity/transfers", body, expect=422))
    daily = hold_auction(
        portal, {alpha: [(5, "1.0")]}, 10, horizon="daily", start="2027-03-15", end="2027-03-15"
    )
    refused.append(offer(portal, alpha, beta, daily[alpha], 1, expect=422))

    assert {rule(each) for each in refused} == {"RS 10.1/scope"}
    assert alpha.api.get("/capacity/transfers")["items"] == []
    offer(portal, alpha, beta, cai, 20)


@on_sqlite
@pytest.mark.rule("RS 10.2/window")
def test_the_window_includes_its_opening_and_excludes_its_closing(portal, rs, alpha, beta):
    for now, expect in [
        ("2027-02-23 11:59:59", 409),
        ("2027-02-23 12:00", 201),
        ("2027-03-12 11:59:59", 201),
        ("2027-03-12 12:00", 409),
    ]:
        portal.set_time(now)
        answer = offer(portal, alpha, beta, rs[alpha], 1, expect=expect)
        assert expect == 201 or rule(answer) == "RS 10.2/window"


@on_sqlite
@pytest.mark.rule("RS 10.2/confirm")
def test_an_offer_reserves_its_megawatts_for_four_hours(portal, rs, alpha, beta, gamma):
    in_time, late = (offer(portal, alpha, beta, rs[alpha], 10) for _two in range(2))
    portal.set_time("2027-03-01 12:59:59")
    step(beta, in_time, "confirm")
    offer(portal, alpha, gamma, rs[alpha], 1, expect=409)

    portal.set_time("2027-03-01 13:00")  # the scheduler has not run

    assert rule(step(beta, late, "confirm", expect=409)) == "RS 10.2/confirm"
    offer(portal, alpha, gamma, rs[alpha], 10)
    wait_until(portal)
    assert subjects(beta)[-1] == subjects(alpha)[-1] == "has lapsed"
    assert held(beta, "2027-03-15", rs[alpha]) == 10


@on_sqlite
@pytest.mark.rule("RS 10.2/confirm")
def test_an_offer_lapses_early_if_the_window_closes(portal, rs, alpha, beta):
    portal.set_time("2027-03-12 11:00")
    offered = offer(portal, alpha, beta, rs[alpha], 5)
    portal.set_time("2027-03-12 12:00")
    step(beta, offered, "confirm", expect=409)
    assert status(alpha, offered) == "lapsed"


@on_sqlite
@pytest.mark.rule("RS 10.2/binding")
def test_only_an_unconfirmed_offer_can_be_taken_back(portal, rs, alpha, beta):
    for user, name, other, outcome in (
        (alpha, "withdraw", beta, "withdrawn"),
        (beta, "decline", alpha, "declined"),
    ):
        offered = offer(portal, alpha, beta, rs[alpha], 20)
        step(other, offered, name, expect=403)
        step(alpha, offered, "confirm", expect=403)
        assert step(user, offered, name)["status"] == outcome
        step(beta, offered, "confirm", expect=409)
    confirmed = transfer(portal, alpha, beta, rs[alpha], 20)
    assert rule(step(alpha, confirmed, "withdraw", expect=409)) == "RS 10.2/binding"
    step(beta, confirmed, "confirm", expect=409)
    assert held(beta, "2027-03-15") == 30


@pytest.mark.rule("RS 10.2/binding")
def test_a_rejection_brings_down_exactly_the_transfers_that_depend_on_it(
    portal, rs, alpha, beta, gamma
):
    cai, delta = rs[alpha], trader(portal, "Delta")
    sound = transfer(portal, alpha, beta, cai, 4, "2027-03-15", "2027-03-17")
    invalid = transfer(portal, alpha, beta, cai, 10, "2027-03-15")
    covered = transfer(portal, beta, delta, cai, 2, "2027-03-15")
    dependant = transfer(portal, beta, gamma, cai, 3, "2027-03-15", "2027-03-17")
    # On a day that the invalid transfer does not even touch.
    second_hand = transfer(portal, gamma, delta, cai, 3, "2027-03-17")
    pending = offer(portal, gamma, delta, cai, 1, "2027-03-16")
    nominate(gamma, "2027-03-15", {cai: 3})
    foreseen = portal.office.api.get(f"/capacity/transfers/{invalid['id']}/dependants")["items"]

    fallen = step(portal.office, invalid, "reject", reason="Not signed.")["items"]

    expected = [each["id"] for each in (invalid, dependant, second_hand, pending)]
    assert [each["id"] for each in fallen] == expected
    assert [each["id"] for each in foreseen] == expected[1:]
    assert status(beta, sound) == status(beta, covered) == "effective"
    by_day = [
        [held(u, f"2027-03-{day}", cai) for u in (alpha, beta, gamma, delta)] for day in (15, 17)
    ]
    assert by_day == [[16, 2, 0, 2], [16, 4, 0, 0]]
    assert line(gamma, "2027-03-15")["nominated"] == [0] * 24
    history = beta.api.get(f"/capacity/transfers/{invalid['id']}")["steps"]
    assert [each["status"] for each in history] == ["offered", "effective", "rejected"]
    assert "Not signed." in alpha.mail()[-1].body
    assert not any("Not signed." in mail.body for mail in gamma.mail())


@on_sqlite
def test_a_rejection_leaves_the_days_that_are_past_their_cut_off(portal, rs, alpha, gamma):
    over, running = (
        transfer(portal, alpha, gamma, rs[alpha], 5, "2027-03-15", last)
        for last in (None, "2027-03-16")
    )
    portal.set_time("2027-03-14 08:00")
    step(portal.office, over, "reject", expect=409, reason="Late.")
    step(portal.office, running, "reject", reason="Late.")
    assert [held(gamma, "2027-03-15"), held(gamma, "2027-03-16")] == [10, 0]


@on_sqlite
def test_a_curtailment_reaches_offered_and_rejected_megawatts(portal, rs, alpha, beta, gamma):
    given = transfer(portal, alpha, gamma, rs[alpha], 10)
    offered = offer(portal, alpha, beta, rs[alpha], 10)
    curtail(portal, "2027-03-15 00:00", "2027-03-15 01:00", 15)

    step(beta, offered, "confirm", expect=409)
    step(portal.office, given, "reject", reason="Invalid.")

    assert held(alpha, "2027-03-15") == [10] + [20] * 23
    assert held(gamma, "2027-03-15") == 0


@on_sqlite
def test_a_transfer_lowers_the_transferors_nomination(portal, rs, alpha, beta):
    nominate(alpha, "2027-03-15", {rs[alpha]: [20] * 12 + [5] * 12})
    transfer(portal, alpha, beta, rs[alpha], 8)
    assert line(alpha, "2027-03-15")["nominated"] == [12] * 12 + [5] * 12
    assert "nomination is lowered" in alpha.mail()[-1].body
    assert "nomination is lowered" not in beta.mail()[-1].body


def test_of_transfers_racing_for_the_same_megawatts_one_wins(portal, rs, alpha, beta, monkeypatch):
    real = terms.require_free

    def slowly(*arguments):  # without the lock, all would have read the same free MW by now
        time.sleep(0.15)
        real(*arguments)

    monkeypatch.setattr(terms, "require_free", slowly)
    body = {
        "cai": rs[alpha],
        "transferee": eic_of(portal, beta),
        "days": [days("2027-03-15", "2027-03-15", 15)],
    }
    giver, taker = alpha.api, beta.api
    with ThreadPoolExecutor(4) as pool:
        offers = list(
            pool.map(lambda _n: giver.send("POST", "/capacity/transfers", body), range(4))
        )
        (made,) = (answer.json for answer in offers if answer.status_code == 201)
        path = f"/capacity/transfers/{made['id']}/confirm"
        confirmations = list(pool.map(lambda _n: taker.send("POST", path), range(4)))

    assert sorted(answer.status_code for answer in offers) == [201, 409, 409, 409]
    assert sorted(answer.status_code for answer in confirmations) == [200, 409, 409, 409]
    assert [held(alpha, "2027-03-15"), held(beta, "2027-03-15")] == [5, 25]


def written(portal, giver, taker, cai, arrived, expect=201, **changes):
    body = {
        "received_at": iso(arrived),
        "transferor": eic_of(portal, giver),
        "transferee": eic_of(portal, taker),
        "cai": cai,
        "days": [days("2027-03-22", "2027-03-22", 5)],
        "complete": True,
        "signed_by_both": True,
        "scan": upload(PDF, "request.pdf"),
    }
    return portal.office.api.post("/capacity/transfers/written", body | changes, expect=expect)


@on_sqlite
@pytest.mark.rule("RS 10.3/backup")
def test_a_written_request_counts_by_its_arrival(portal, rs, alpha, beta, gamma):
    portal.office.api.post(
        "/capacity/transfers/backup", {"address": "t@mepso.example", "reason": "Down."}
    )
    assert "t@mepso.example" in beta.mail()[-1].body
    portal.set_time("2027-03-18 09:00")  # three working days before Monday 22 is Wednesday 17
    auction_id = rs[alpha].rpartition("-")[0]

    late = written(portal, alpha, gamma, auction_id, "2027-03-17 15:00")
    unsigned = written(portal, alpha, gamma, auction_id, "2027-03-17 10:00", signed_by_both=False)
    incomplete = written(portal, alpha, gamma, auction_id, "2027-03-17 10:00", complete=False)
    written(portal, alpha, gamma, auction_id, "2027-03-18 09:01", expect=422)
    written(portal, gamma, alpha, auction_id, "2027-03-17 10:00", expect=422)
    good = written(portal, alpha, gamma, auction_id, "2027-03-17 14:59")

    assert {late["status"], unsigned["status"], incomplete["status"]} == {"rejected"}
    assert rule(step(alpha, good, "withdraw", expect=409)) == "RS 10.3/backup"
    task = f"Approve or reject transfer {good['reference']}"
    assert portal.office.tasks()[task] == "2027-03-19T00:00:00+01:00"
    step(portal.office, good, "approve")
    assert held(gamma, "2027-03-22") == 5
    assert subjects(gamma) == [*["is rejected"] * 3, "waits for MEPSO's approval", "is in effect"]
    page = gamma.pages.get(f"/capacity/transfers/{good['id']}")
    assert "Entered on the parties' behalf arrived on 2027-03-17 14:59" in page
    assert gamma.api.get(f"/capacity/transfers/{good['id']}/scan") == PDF


@on_sqlite
def test_the_office_enters_and_rejects_a_request_on_its_pages(portal, rs, alpha, gamma):
    form = {
        "received_at": "2027-03-01 08:00",
        "transferor": eic_of(portal, alpha),
        "transferee": eic_of(portal, gamma),
        "cai": rs[alpha],
        "days.0.first_day": "22.03.2027",
        "days.0.last_day": "23.03.2027",
        "days.0.mw": "5",
        "complete": "on",
        "signed_by_both": "on",
        "scan": attached(PDF, "request.pdf"),
    }
    page = portal.office.pages.post("/capacity/transfers/written", form)
    assert "2027-03-22 2027-03-23 5 240" in page
    assert "Transfers rejected: 1." in portal.office.pages.post(
        f"{page.path}/reject", {"reason": "No."}
    )


@on_sqlite
@pytest.mark.rule("BG 15/approval")
def test_a_bulgarian_request_binds_both_and_takes_effect_when_approved(portal, bg, alpha, gamma):
    offered = offer(portal, alpha, gamma, bg[alpha], 15)
    step(portal.office, offered, "approve", expect=409)
    assert step(gamma, offered, "confirm")["status"] == "requested"
    assert rule(step(alpha, offered, "withdraw", expect=409)) == "BG 15/approval"
    assert rule(step(gamma, offered, "decline", expect=409)) == "BG 15/approval"
    task = f"Approve or reject transfer {offered['reference']}"
    assert portal.office.tasks()[task] == "2027-03-03T00:00:00+01:00"
    wait(portal, hours=5)
    offer(portal, alpha, gamma, bg[alpha], 6, expect=409)
    assert held(gamma, "2027-03-15") == 0

    step(portal.office, offered, "approve")

    assert held(gamma, "2027-03-15") == 15
    assert subjects(alpha)[-1] == subjects(gamma)[-1] == "is in effect"


@on_sqlite
@pytest.mark.rule("BG 15/deadline")
def test_a_bulgarian_request_closes_at_noon_and_lapses_unanswered_at_the_cut_off(
    portal, bg, alpha, gamma
):
    portal.set_time("2027-03-17 11:59:59")
    asked = step(gamma, offer(portal, alpha, gamma, bg[alpha], 1, "2027-03-22"), "confirm")
    portal.set_time("2027-03-17 12:00")
    assert (
        rule(offer(portal, alpha, gamma, bg[alpha], 1, "2027-03-22", expect=409))
        == "BG 15/deadline"
    )
    assert written(portal, alpha, gamma, bg[alpha], "2027-03-17 12:00")["status"] == "rejected"
    assert written(portal, alpha, gamma, bg[alpha], "2027-03-17 11:59")["status"] == "requested"
    portal.set_time("2027-03-21 08:00")
    step(portal.office, asked, "approve", expect=409)


@on_sqlite
@pytest.mark.rule("BG 15/scope")
def test_weekly_capacity_and_debtors_stay_out_of_bulgarian_transfers(
    portal, bg, alpha, beta, gamma
):
    week = {"horizon": "weekly", "start": "2027-03-15", "end": "2027-03-21"}
    weekly = hold_auction(portal, {alpha: [(5, "1.0")]}, 5, direction="MK-BG", **week)[alpha]
    assert held(alpha, "2027-03-15", weekly) == 5
    assert rule(offer(portal, alpha, beta, weekly, 1, expect=422)) == "BG 15/scope"

    april = {"start": "2027-04-01", "end": "2027-04-30"}
    hold_auction(portal, {beta: [(5, "2.0")], gamma: [(5, "1.0")]}, 5, **april)
    wait(portal, days=1)
    offer(portal, alpha, beta, bg[alpha], 1, "2027-03-30")  # invoiced, and not due yet
    wait_until(portal, "2027-03-16 09:00")
    cover(portal, "2027-03-01", "2027-03-15")
    for giver, taker in (alpha, beta), (beta, alpha):
        refused = offer(portal, giver, taker, bg[giver], 1, "2027-03-30", expect=409)
        assert rule(refused) == "BG 15/scope"
    pay_all(portal, beta)
    offer(portal, alpha, beta, bg[alpha], 1, "2027-03-30")
