"""Every door asks the same question, so a bar at one cannot be walked round at another."""

import pytest

from tests.capacity.market import agree_ntc, for_bulgaria, trader
from tests.capacity.rights.market import eic_of, held, offer, rule, step, wait_until
from tests.capacity.rights.test_bulgarian import DAY, ask

pytestmark = pytest.mark.usefixtures("books")


def terminate(portal, user):
    ending = {"company_id": str(user.company_id), "year": 2027, "reason": "Insolvent"}
    portal.office.api.post("/capacity/terminations", ending)


def sanction(portal, user):
    breach = {"participant": eic_of(portal, user), "reason": "Late schedules."}
    return portal.office.api.post("/capacity/breaches", breach)


def exclude(portal, user):
    why = {"ground": "insolvency", "reason": "It is insolvent."}
    portal.office.api.post(f"/capacity/contracts/exclusions/{user.company_id}", why)


@pytest.mark.rule("RS 8.1/termination")
def test_a_barred_company_is_not_told_to_bid(portal, auction, alpha, beta):
    terminate(portal, alpha)
    told = [any(task.startswith("Bid in") for task in user.tasks()) for user in (alpha, beta)]
    assert told == [False, True]


@pytest.mark.rule("RS 10.1/scope")
def test_a_company_without_a_contract_takes_no_transfer_and_only_it_learns_why(
    portal, rs, alpha, beta
):
    offered = offer(portal, alpha, beta, rs[alpha], 5)
    terminate(portal, beta)
    assert rule(step(beta, offered, "confirm", expect=403)) == "RS 8.1/termination"
    refused = offer(portal, alpha, beta, rs[alpha], 5, expect=422)
    assert (rule(refused), "Insolvent" in str(refused)) == ("RS 10.1/scope", False)


@pytest.mark.rule("BG 9/contract")
def test_a_company_that_could_not_nominate_takes_no_transfer(portal, bg, alpha):
    delta = for_bulgaria(portal, trader(portal, "Delta"), contract=False)
    offer(portal, alpha, delta, bg[alpha], 5, expect=422)


@pytest.mark.rule("BG 14/schedule-breach")
def test_capacity_withdrawn_for_a_breach_does_not_come_back_by_another_door(
    portal, bg, alpha, beta
):
    agree_ntc(portal, 60, "MK-BG")
    sanction(portal, alpha)
    portal.set_time("2027-03-08 12:00")
    assert rule(ask(alpha, 15, expect=403)) == "BG 14/schedule-breach"
    offer(portal, beta, alpha, bg[beta], 5, DAY, expect=422)


@pytest.mark.rule("BG 4/first-come")
def test_a_request_is_judged_again_when_it_is_served(portal, bg, alpha, gamma):
    agree_ntc(portal, 84, "MK-BG")  # 12 MW are free
    portal.set_time("2027-03-15 10:00")
    ask(alpha, 12)
    ask(gamma, 12)
    exclude(portal, alpha)
    wait_until(portal, "2027-03-16 09:00")
    assert (held(alpha, DAY), held(gamma, DAY)) == (20, 12)
    assert "did not qualify" in alpha.mail()[-1].body


@pytest.mark.rule("BG 12/annex")
def test_capacity_lost_for_a_missing_annex_does_not_come_back_free(portal, bg, alpha):
    agree_ntc(portal, 60, "MK-BG")
    (annex,) = alpha.api.get("/capacity/annexes")["items"]
    portal.office.api.post(f"/capacity/annexes/{annex['id']}/reject", {"reason": "No seal"})
    portal.set_time("2027-03-15 10:00")
    assert rule(ask(alpha, 20, expect=403)) == "BG 12/annex"
