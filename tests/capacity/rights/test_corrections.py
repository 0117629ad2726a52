"""A mistake of the office's that is put right costs no transfer, nomination or hour."""

import pytest

from tests.billing.bank import invoice_to
from tests.capacity.market import agree_ntc
from tests.capacity.rights.market import (
    held,
    hold_auction,
    line,
    nominate,
    offer,
    offered_mw,
    status,
    transfer,
    wait_until,
)
from tests.capacity.rights.test_bulgarian import DAY, ask, give_back
from tests.capacity.rights.test_eligibility import sanction


def march(*users):
    """Everything that these companies hold and have nominated."""
    days = "first_day=2027-03-01&last_day=2027-03-31"
    found = (user.api.get(f"/capacity/nominations?{days}")["items"] for user in users)
    return [
        {(each["day"], each["cai"]): (each["held"], each["nominated"]) for each in own}
        for own in found
    ]


def payment_of(books, user):
    (invoice,) = user.api.get("/invoices")["items"]
    lines = books.api.get("/books/payments")["items"]
    (paid,) = (each for each in lines if each["text"].endswith(invoice["number"]))
    return f"/books/payments/{paid['id']}", invoice["number"]


@pytest.fixture
def busy(portal, rs, alpha, beta, gamma):
    """Alpha's MW have passed through Beta to Gamma, and an offer is open. It is 10 March."""
    cai = rs[alpha]
    made = [
        transfer(portal, alpha, beta, cai, 8, "2027-03-10", "2027-03-20"),
        transfer(portal, beta, gamma, cai, 3, "2027-03-15"),
    ]
    for day in "2027-03-10", "2027-03-11", "2027-03-15":
        nominate(alpha, day, {cai: 12})
        nominate(beta, day, {cai: 5, rs[beta]: 10})
    nominate(gamma, "2027-03-15", {cai: 3})
    wait_until(portal, "2027-03-10 10:20")
    return [*made, offer(portal, alpha, beta, cai, 1, "2027-03-25")]


@pytest.mark.rule("RS 8.1/matching")
def test_undoing_a_match_takes_nothing_while_the_line_waits(
    portal, books, busy, alpha, beta, gamma
):
    before, (path, number) = march(alpha, beta, gamma), payment_of(books, alpha)
    books.api.post(f"{path}/reopen", {"reason": "Is it theirs?"})
    wait_until(portal, "2027-03-10 13:20")
    assert march(alpha, beta, gamma) == before
    books.api.post(f"{path}/settle", {"number": number})
    wait_until(portal)
    assert march(alpha, beta, gamma) == before
    assert [status(beta, each) for each in busy] == ["effective", "effective", "offered"]


@pytest.mark.rule("RS 10.2/binding")
def test_a_payment_moved_away_and_back_brings_everything_back(
    portal, books, busy, alpha, beta, gamma
):
    before, (path, number) = march(alpha, beta, gamma), payment_of(books, alpha)
    other = invoice_to(portal, gamma)
    for _twice in range(2):
        books.api.post(f"{path}/move", {"number": other.number, "reason": "It is Gamma's"})
        assert [status(beta, each) for each in busy] == ["rejected"] * 3
        assert [held(user, "2027-03-15") for user in (alpha, beta, gamma)] == [0, 10, 0]

        books.api.post(f"{path}/move", {"number": number, "reason": "It was not"})
        wait_until(portal)

        assert march(alpha, beta, gamma) == before
        assert [status(beta, each) for each in busy] == ["effective", "effective", "offered"]


@pytest.mark.rule("BG 12/annex")
def test_a_rejected_annex_taken_back_gives_all_back_after_a_return(portal, bg, alpha, beta, gamma):
    agree_ntc(portal, 60, "MK-BG")
    give_back(alpha, bg[alpha], 6)
    week = {"horizon": "weekly", "start": "2027-03-15", "end": "2027-03-21"}
    made = transfer(portal, alpha, beta, bg[alpha], 4, DAY)
    for day in "2027-03-03", "2027-03-04", DAY:
        nominate(alpha, day, {bg[alpha]: 10}, "MK-BG")
    nominate(beta, DAY, {bg[alpha]: 4}, "MK-BG")
    hold_auction(portal, {gamma: [(6, "1.0")]}, 6, direction="MK-BG", **week)
    wait_until(portal, "2027-03-03 10:20")
    before = march(alpha, beta)
    path = f"/capacity/annexes/{alpha.api.get('/capacity/annexes')['items'][0]['id']}"
    warned = portal.office.pages.get(f"{path}/reject")
    assert "from 2027-03-03 11:00: Taken away instead of Allocated" in warned
    assert made["reference"] in warned
    portal.office.api.post(f"{path}/reject", {"reason": "No seal"})
    assert (held(alpha, DAY), status(beta, made)) == (0, "rejected")
    assert made["reference"] in str(portal.office.api.get(f"{path}/preview")["if_accepted"])

    portal.office.api.post(f"{path}/accept", {})

    assert (march(alpha, beta), status(beta, made)) == (before, "effective")
    assert offered_mw(portal, "MK-BG", "weekly", DAY) == [0] * 24
    cases = portal.office.api.get("/capacity/payment-cases")["items"]
    assert [each["text"] for each in cases if not each["closed_at"]] == []


@pytest.mark.rule("BG 12/annex")
def test_what_was_sold_after_a_rejection_is_not_given_back_too(portal, bg, alpha, gamma):
    agree_ntc(portal, 60, "MK-BG")
    path = f"/capacity/annexes/{alpha.api.get('/capacity/annexes')['items'][0]['id']}"
    portal.office.api.post(f"{path}/reject", {"reason": "No seal"})
    week = {"horizon": "weekly", "start": "2027-03-15", "end": "2027-03-21"}
    hold_auction(portal, {gamma: [(6, "1.0")]}, 6, direction="MK-BG", **week)
    portal.office.api.post(f"{path}/accept", {})
    assert [held(alpha, day) for day in (DAY, "2027-03-22")] == [0, 20]


@pytest.mark.rule("BG 14/schedule-breach")
def test_a_quashed_sanction_gives_back_what_nobody_else_has(portal, bg, alpha, gamma):
    agree_ntc(portal, 60, "MK-BG")
    nominate(alpha, "2027-03-20", {bg[alpha]: 15}, "MK-BG")
    wait_until(portal, "2027-03-15 10:00")
    path = f"/capacity/breaches/{sanction(portal, alpha)['id']}"
    earlier = {"preview": portal.office.api.get(f"{path}/preview")["preview"]}
    ask(gamma, 5)
    wait_until(portal, "2027-03-16 09:00")
    portal.office.api.post(f"{path}/lift", {"reason": "Decision 7"} | earlier, expect=409)
    coming = [each["day"][-2:] for each in portal.office.api.get(f"{path}/preview")["items"]]
    assert coming == [str(day) for day in range(16, 32) if day != 17]
    page = portal.office.pages.get(f"{path}/lift")
    assert "What comes back" in page

    portal.office.api.post(
        f"{path}/lift", {"reason": "Decision 7", "preview": page.value("preview")}
    )

    assert [held(alpha, day) for day in (DAY, "2027-03-20")] == [0, 20]
    assert line(alpha, "2027-03-20", "MK-BG")["nominated"] == [15] * 24
    assert offered_mw(portal, "MK-BG", "weekly", "2027-03-20") == [0] * 24
    ask(alpha, 1, day="2027-03-19")
    portal.office.api.post(f"{path}/lift", {"reason": "Again"}, expect=409)
