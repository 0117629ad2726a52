"""March 2027 on the Bulgarian border is paid for. Its originals were due by 20 February."""

import pytest

from app.capacity.registration.models import YearlyContract
from app.formats.dates import parse_instant
from tests.capacity.market import agree_ntc, announce, bid, for_bulgaria, trader
from tests.capacity.rights.market import eic_of, held, iso, line, nominate, rule, wait_until
from tests.capacity.rights.test_transfers import written
from tests.support.clients import upload
from tests.support.corrections import correct
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

DAY, SCAN = "2027-03-17", upload(PDF, "scan.pdf")


def cases(portal):
    return [each["text"] for each in portal.office.api.get("/capacity/payment-cases")["items"]]


def originals(portal, user, arrived, expect=200):
    subject = f"2027/{user.company_id}"
    return correct(portal.office, "contract-originals", subject, expect, received_at=arrived)


@pytest.mark.rule("BG 9/contract")
def test_mistyped_originals_are_corrected_and_the_month_can_be_used(portal, bg, alpha):
    with portal.tx() as tx:
        contract = tx.get(YearlyContract, (alpha.company_id, 2027))
        contract.originals_received_at = parse_instant("2027-02-21 00:00")
    assert rule(nominate(alpha, DAY, {bg[alpha]: 20}, "MK-BG", expect=403)) == "BG 9/contract"
    path = f"/corrections/new?fact=contract-originals&subject=2027%2F{alpha.company_id}"
    contract = portal.office.pages.get(f"/capacity/contracts/2027/{alpha.company_id}")
    assert path.replace("&", "&amp;") in contract.html
    typed = {"received_at": "2027-02-20 23:59", "reason": "The stamp says the 20th."}

    shown = portal.office.pages.post(path, typed)

    assert "can be used in 2027-03." in shown
    nominate(alpha, DAY, {bg[alpha]: 20}, "MK-BG", expect=403)
    portal.office.pages.post(path, typed | {"preview": shown.value("preview")})
    nominate(alpha, DAY, {bg[alpha]: 20}, "MK-BG")
    (case,) = cases(portal)  # it is 09:00 on the 1st, so the 2nd has closed too
    assert "kept the company from using its capacity from 2027-03-01 to 2027-03-02" in case
    (mail,) = (each for each in alpha.mail() if each.subject.startswith("Corrected"))
    assert "2027-02-20 23:59 instead of 2027-02-21 00:00" in mail.body
    assert "The stamp says the 20th." in mail.body


@pytest.mark.rule("BG 9/contract")
def test_originals_that_came_too_late_clear_the_open_nominations_only(portal, bg, alpha, beta):
    for day in "2027-03-03", DAY:
        nominate(alpha, day, {bg[alpha]: 20}, "MK-BG")
    nominate(beta, DAY, {bg[beta]: 10}, "MK-BG")
    portal.set_time("2027-03-02 08:00")

    def nominated():
        days = (alpha, "2027-03-03"), (alpha, DAY), (beta, DAY)
        return [line(user, day, "MK-BG")["nominated"][0] for user, day in days]

    assert "set to zero" in originals(portal, alpha, "2027-02-25 10:00")
    assert (nominated(), held(alpha, DAY)) == ([20, 0, 10], 20)
    originals(portal, alpha, "2027-02-15 10:00")
    assert nominated() == [20, 20, 10]
    assert "2027-03 – 2027-12" in originals(portal, alpha, None)
    assert nominated() == [20, 0, 10]


@on_sqlite
def test_a_correction_is_possible_changes_something_and_is_what_was_shown(portal, bg, alpha):
    assert "future" in originals(portal, alpha, "2027-03-01 09:01", 422)
    assert "before 2026-11-02 10:00" in originals(portal, alpha, "2026-11-02 09:59", 422)
    assert "recorded already" in originals(portal, alpha, "2026-11-02 10:00", 422)
    subject, late = f"2027/{alpha.company_id}", {"received_at": iso("2027-02-25 10:00")}
    body = {"fact": "contract-originals", "subject": subject, "values": late}
    shown = portal.office.api.post("/corrections/preview", body)
    portal.set_time("2027-03-02 09:00")  # one more day has closed
    portal.office.api.post("/corrections", body, expect=422)  # no reason
    stale = body | {"reason": "A slip.", "preview": shown["preview"]}
    portal.office.api.post("/corrections", stale, expect=409)
    alpha.api.post("/corrections/preview", body, expect=403)
    portal.office.api.post("/corrections/preview", body | {"subject": "2027/x"}, expect=404)
    recorded = portal.office.api.get(f"/corrections/recorded?fact={body['fact']}&subject={subject}")
    assert recorded["values"] == {"received_at": "2026-11-02T10:00:00+01:00"}


@on_sqlite
@pytest.mark.rule("BG 9/contract")
def test_no_paper_of_a_contract_arrives_before_its_application(portal):
    user = for_bulgaria(portal, trader(portal), contract=False)
    path, early = f"/capacity/contracts/2027/{user.company_id}", iso("2026-11-02 09:59")
    portal.office.api.post(f"{path}/scan", {"received_at": early, "file": SCAN}, expect=422)
    portal.office.api.post(f"{path}/originals", {"received_at": early, "copies": 4}, expect=422)


@pytest.mark.rule("BG 9/contract")
def test_a_scans_corrected_arrival_decides_who_may_bid(portal):
    user = for_bulgaria(portal, trader(portal), contract=False)
    auction, subject = announce(portal, direction="MK-BG"), f"2027/{user.company_id}"
    portal.set_time("2027-02-09 09:00")
    late = {"received_at": iso("2027-02-07 12:00"), "file": SCAN}
    portal.office.api.post(f"/capacity/contracts/{subject}/scan", late)
    bid(user, auction, (5, "1.0"), expect=403)

    told = correct(portal.office, "contract-scan", subject, received_at="2027-02-07 11:59")

    assert "in time for these auctions: MKBG-M-202703-1." in told
    bid(user, auction, (5, "1.0"))
    portal.move_to("2027-02-09 13:00")
    correct(portal.office, "contract-scan", subject, 422, received_at="2027-02-09 09:01")
    correct(portal.office, "contract-scan", subject, received_at="2027-02-08 10:00")
    (case,) = cases(portal)
    assert "too late for these auctions, whose results stand: MKBG-M-202703-1" in case


@pytest.mark.rule("BG 12/annex")
def test_an_annex_follows_its_corrected_arrival_both_ways(portal, bg, alpha):
    (annex,) = alpha.api.get("/capacity/annexes")["items"]
    path, office = f"/capacity/annexes/{annex['id']}", portal.office
    # The company sent this one itself, so it cannot have come later.
    correct(office, "annex-arrival", annex["id"], 422, received_at="2027-02-28 10:00")
    office.api.post(f"{path}/reject", {"reason": "No seal"})
    office.api.post(f"{path}/scan", {"file": SCAN, "received_at": iso("2027-01-19 10:00")})

    told = correct(office, "annex-arrival", annex["id"], received_at="2027-03-01 08:00")

    assert "Taken away instead of Allocated" in told
    assert (held(alpha, DAY), alpha.api.get("/capacity/annexes")["items"][0]["status"]) == (
        0,
        "missed",
    )
    assert "suspension" in correct(
        office, "annex-arrival", annex["id"], received_at="2027-01-19 11:00"
    )
    assert held(alpha, DAY) == 20


def ask_in_writing(portal, user, arrived, expect=201):
    body = {"direction": "MK-BG", "day": DAY, "mw": 5, "participant": eic_of(portal, user)}
    body |= {"received_at": iso(arrived), "scan": SCAN}
    return portal.office.api.post("/capacity/first-come/written", body, expect=expect)


@pytest.mark.rule("BG 4/first-come")
def test_a_written_request_queues_by_its_corrected_arrival(portal, bg, alpha, beta, gamma):
    agree_ntc(portal, 74, "MK-BG")  # our half leaves 7 MW
    portal.set_time("2027-03-16 09:30")
    asked = {
        user: ask_in_writing(portal, user, f"2027-03-15 {time}")["id"]
        for user, time in ((gamma, "08:00"), (alpha, "09:00"), (beta, "10:00"))
    }
    correct(portal.office, "first-come-arrival", asked[beta], received_at="2027-03-15 08:59")
    late = correct(
        portal.office, "first-come-arrival", asked[gamma], received_at="2027-03-16 09:00"
    )
    assert "gets nothing" in late
    wait_until(portal)
    assert [held(user, DAY) for user in (gamma, beta, alpha)] == [0, 10 + 5, 20 + 2]
    correct(portal.office, "first-come-arrival", asked[alpha], received_at="2027-03-15 07:00")
    assert "What was granted stands" in cases(portal)[0]


@on_sqlite
def test_no_written_request_arrives_before_it_could_be_made(portal, bg, alpha, beta):
    portal.set_time("2027-03-15 10:00")
    ask_in_writing(portal, alpha, "2027-03-02 23:59", expect=422)
    ask_in_writing(portal, alpha, "2027-03-03 00:00")


@on_sqlite
def test_no_transfer_is_requested_before_its_auction(portal, bg, alpha, beta):
    written(portal, alpha, beta, bg[alpha], "2027-01-18 10:00", expect=422)
    written(portal, alpha, beta, bg[alpha], "2027-01-18 10:01")
