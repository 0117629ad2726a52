import pytest

from tests.balancing.market import CAPACITY, PROCUREMENT, SCAN, bid, row, winter
from tests.support.clients import upload
from tests.support.corrections import correct
from tests.support.databases import on_sqlite

pytestmark = on_sqlite


@pytest.mark.rule("FRR 4/fallback")
def test_an_email_entered_with_a_wrong_time_is_entered_again_and_wins_its_tie(market):
    market.announce(row("1", "up", 5, days="1"))
    market.office.api.post(f"{CAPACITY}/by-email", {"reason": "Cut", "email": "bids@example.com"})

    def enter(arrived, expect=201, **more):
        body = {
            "company_id": str(market.beta.company_id),
            "received_at": winter(f"2027-01-15 {arrived}"),
            "file": upload("period,direction,mw,price\n1,up,5,2"),
            "scan": SCAN,
        }
        market.office.api.post(f"{CAPACITY}/emailed-bids", body | more, expect=expect)

    for time, user, price in ("09:30", market.beta, "3"), ("11:00", market.alpha, "2"):
        market.portal.set_time(f"2027-01-15 {time}")
        bid(user, CAPACITY, row("1", "up", 5, price, days="1"))
    market.portal.skip_to("2027-01-15 13:00")
    why = {"corrects": "The time was mistyped."}
    enter("10:00", 409, **why)  # there is no entry to correct
    enter("11:10")
    enter("10:10", 409)
    enter("09:10", 409, **why)  # the provider's own later set would stand
    enter("10:10", **why)

    market.office.api.post(f"{CAPACITY}/clear")
    market.director.api.post(f"{PROCUREMENT}/award", {})
    assert market.beta.api.get(f"{CAPACITY}/bids")["bids"][0]["accepted_mw"] == 5
    assert any("The time was mistyped." in mail.body for mail in market.beta.mail())


@pytest.mark.rule("FRR 21/report")
def test_the_report_is_due_from_the_corrected_day_of_signing(market):
    market.announce(row("1", "up", 10, days="1"))
    bid(market.beta, CAPACITY, row("all", "up", 10, "4"))
    market.award()
    market.portal.set_time("2027-01-18 10:00")
    (contract,) = market.office.api.get("/balancing/contracts")["items"]
    path = f"/balancing/contracts/{contract['id']}"
    market.office.api.post(f"{path}/sign", {"signed_on": "2027-01-15", "scan": SCAN})
    market.portal.set_time("2027-01-19 10:00")

    def mend(day, expect=200):
        return correct(market.office, "reserve-contract", contract["id"], expect, signed_on=day)

    for impossible in "2027-01-14", "2027-01-19":
        mend(impossible, 422)
    mend("2027-01-18")
    task = f"Report contract {contract['number']} to the regulator"
    assert market.office.tasks()[task] == winter("2027-01-24 00:00")
    regulator = market.regulator
    market.office.api.post(f"{path}/report")
    mend("2027-01-17")
    assert any(mail.subject.startswith("Corrected report") for mail in regulator.mail())
