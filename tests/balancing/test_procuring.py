import json

import pytest
from click.testing import CliRunner
from sqlmodel import select

from app.cli import vardar
from app.participants.models import Person
from app.runtime.access import Role
from tests.balancing.market import (
    CAPACITY,
    GATE,
    MONTH,
    PROCUREMENT,
    SCAN,
    bid,
    problems,
    row,
    winter,
)
from tests.support.databases import on_sqlite
from tests.support.samples import pdf_text


def bid_all(market):
    """Of 50 MW in 672 hours, Beta sells 30 at 4.00 and Alpha 20 at 5.50."""
    market.announce()
    bid(market.alpha, CAPACITY, row("all", "up", 40, "5.50"))
    bid(market.beta, CAPACITY, row("all", "up", 30, "4"), row("all", "up", 10, "5.50"))


@on_sqlite
@pytest.mark.rule("FRR 5/approval")
def test_a_procurement_needs_another_persons_approval(market):
    both = market.office.colleague(Role.BALANCING_OFFICE, Role.DIRECTOR, name="Both")
    needs = {
        "needs.0.hours": "peak",
        "needs.0.days": "working",
        "needs.0.direction": "up",
        "needs.0.mw": "50",
    }
    both.pages.post(
        "/balancing/procurements/new",
        {"month": "2027-02", "subject": "mFRR", "planned_funds": "9000", **needs},
    )
    gates = {"opens_at": winter("2027-01-11 10:00"), "closes_at": winter(GATE)}

    market.office.api.post(f"{PROCUREMENT}/announce", gates, expect=409)
    assert "cannot approve" in both.pages.post(f"{PROCUREMENT}/approve", expect=403)
    both.api.post(f"{PROCUREMENT}/approve", {}, expect=403)  # nor through a program of its own
    with market.portal.tx() as tx:
        tx.first(select(Person).filter_by(name="Both")).name = "Renamed"
    both.pages.post(f"{PROCUREMENT}/approve", expect=403)
    assert f"Decide on the request {MONTH}" in market.director.tasks()
    market.director.api.post(f"{PROCUREMENT}/approve", {})

    decision = pdf_text(market.office.api.get(f"{PROCUREMENT}/documents/approved"))
    assert "Decision to start" in decision
    assert "9 000.00" in decision
    assert "Up 50 12 000" in decision  # 20 working days of 12 hours
    market.request(expect=409)


@on_sqlite
@pytest.mark.rule("FRR 7/announce")
def test_the_gate_closes_at_least_15_days_before_the_month(market):
    alpha = market.alpha
    market.request(month="2027-01", expect=422)
    market.request(row("all", "up", 50), row("peak", "up", 10, days="1"))
    market.director.api.post(f"{PROCUREMENT}/approve", {})

    def announce(closes, **options):
        gates = {"opens_at": winter("2027-01-12 09:00"), "closes_at": winter(closes)}
        return market.office.api.post(f"{PROCUREMENT}/announce", gates, **options)

    late = announce("2027-01-18 00:01", expect=422)
    assert problems(late) == [("The gate closes by 2027-01-17 24:00.", "FRR 7/announce")]
    announce("2027-01-17 12:00")

    hours = market.portal.api.get(f"{CAPACITY}/capacity")["items"]
    assert [hour["need_mw"] for hour in hours[7:9]] == [50, 60]
    assert "up to 60 MW upward" in alpha.mail()[-1].body
    public = pdf_text(market.portal.api.get(f"{CAPACITY}/announcement"))
    assert "2027-01-17 12:00" in public
    assert "1 peak Up 10" in public
    assert "peak 08:00-20:00" in public
    assert "100 000" not in public  # the planned funds
    assert (
        "Bidding opens"
        in problems(bid(alpha, CAPACITY, row("all", "up", 1, "1"), expect=409))[0][0]
    )


@on_sqlite
@pytest.mark.rule("FRR 13b/gates")
def test_bids_are_sealed_until_the_gate_and_the_result_until_the_award(market):
    market.announce()
    bid(market.alpha, CAPACITY, row("all", "up", 37, "543.21"))
    bid(market.alpha, CAPACITY, row("all", "up", 51, "543.21"), expect=422)

    for staff in (market.office, market.director, market.regulator):
        shown = [staff.pages.get(path).text for path in (CAPACITY, PROCUREMENT, "/notices")]
        assert "Alpha" in shown[0]
        assert "543" not in "".join(shown)
        staff.api.get(f"{CAPACITY}/proof", expect=404)
    assert "543.21" not in json.dumps(market.office.api.get("/archive"))

    market.portal.set_time(GATE)
    bid(market.alpha, CAPACITY, expect=409)
    market.portal.skip_to(GATE)
    assert market.director.api.get(f"{CAPACITY}/capacity")["items"][0]["price"] == "543.21"
    assert market.portal.api.get(f"{CAPACITY}/capacity")["items"][0]["price"] is None
    assert market.alpha.api.get(f"{CAPACITY}/bids")["bids"][0]["accepted_mw"] is None
    assert market.alpha.api.get(f"{CAPACITY}/proof")["result"] is None


@pytest.mark.rule("FRR 16/decision")
@pytest.mark.rule("FRR 17/results")
def test_the_director_awards_on_a_report_that_shows_the_cost_beside_the_funds(market):
    bid_all(market)
    market.portal.skip_to(GATE)

    report = pdf_text(market.director.api.get(f"{PROCUREMENT}/documents/cleared"))
    assert "Cost, EUR 154 560.00 Planned funds, EUR without VAT 100 000.00" in report  # 230 × 672
    market.director.api.post(f"{PROCUREMENT}/award", {}, expect=422)
    market.director.api.post(f"{PROCUREMENT}/award", {"note": "Prices have risen."})

    first = market.office.api.get(f"{CAPACITY}/capacity")["items"][0]
    assert [first[n] for n in ("offered_mw", "procured_mw", "price", "average_price")] == [
        80,
        50,
        "5.50",
        "4.60",
    ]
    assert "13 440 MWh of capacity, for 73 920.00 EUR" in " ".join(
        market.alpha.mail()[-1].body.split()
    )
    assert "Cut to fit: cheaper and earlier bids left 20" in market.alpha.pages.get(
        f"{CAPACITY}/bids"
    )
    lost = market.beta.api.get(f"{CAPACITY}/bids")["bids"][-1]
    assert (lost["accepted_mw"], "cheaper or earlier bids met the need" in lost["explanation"]) == (
        0,
        True,
    )


@on_sqlite
def test_a_provider_verifies_its_receipt_and_the_office_clears_again(market, tmp_path):
    market.announce(row("1", "up", 50, days="1"))
    answer = bid(market.alpha, CAPACITY, row("1-2", "up", 40, "5.5", days="1"))
    bid(market.beta, CAPACITY, row("1", "up", 30, "4", days="1"))
    market.award()
    keys = market.portal.api.http.get("/.well-known/jwks.json").json

    def verify(user, receipt):
        files = {"proof": user.api.get(f"{CAPACITY}/proof"), "keys": keys, "receipt": receipt}
        for name, content in files.items():
            (tmp_path / name).write_text(json.dumps(content))
        options = [f"--{name}={tmp_path / name}" for name in ("keys", "receipt")]
        return CliRunner().invoke(vardar, ["verify", str(tmp_path / "proof"), *options])

    own = verify(market.alpha, answer)
    assert (own.exit_code, "below the signed price won in full" in own.stdout) == (0, True)
    saved = market.alpha.pages.http.get(f"{CAPACITY}/bids/receipts/1").json
    whole = verify(market.office, saved)
    assert (whole.exit_code, "the same result, bid for bid" in whole.stdout) == (0, True)
    assert len(market.alpha.api.get(f"{CAPACITY}/proof")["openings"]) == 1
    answer["bids"][0]["mw"] = 39
    assert verify(market.alpha, answer).exit_code == 1


@on_sqlite
def test_an_annulled_month_publishes_no_price_and_is_procured_anew(market):
    bid_all(market)
    market.portal.skip_to(GATE)

    market.director.api.post(f"{PROCUREMENT}/annul", {"reason": "Too dear"})

    assert market.portal.api.get(f"{CAPACITY}/capacity")["items"][0]["price"] is None
    assert "Too dear" in market.alpha.mail()[-1].body
    assert "Too dear" in pdf_text(market.office.api.get(f"{PROCUREMENT}/documents/annulled"))
    market.director.api.post(f"{PROCUREMENT}/award", {}, expect=409)
    assert market.request()["id"] == f"{MONTH}-2"


def awarded(market):
    market.announce(row("1", "up", 5))
    bid(market.alpha, CAPACITY, row("1", "up", 5, "2"))
    market.award()


@on_sqlite
@pytest.mark.rule("FRR 19/contract")
@pytest.mark.rule("FRR 21/report")
def test_a_signed_contract_is_reported_within_five_days(market):
    regulator = market.regulator
    awarded(market)
    (contract,) = market.alpha.api.get("/balancing/contracts")["items"]
    path, number = f"/balancing/contracts/{contract['id']}", f"{MONTH}/1"
    printed = pdf_text(market.alpha.api.get(f"{path}/document"))
    assert "Amount without VAT, EUR 280.00" in printed
    assert "2027-02-28 00:00–01:00 Up 5 2.00 10.00" in printed
    assert "None" not in printed  # Alpha has no address
    market.beta.api.get(f"{path}/document", expect=404)
    assert f"Sign contract {number}" in market.office.tasks()
    market.office.api.post(f"{path}/report", expect=409)

    market.office.api.post(f"{path}/sign", {"signed_on": "2027-01-15", "scan": SCAN})

    due = market.office.tasks()[f"Report contract {number} to the regulator"]
    assert due == winter("2027-01-21 00:00")
    market.director.api.post(f"{PROCUREMENT}/annul", {"reason": "Regret"}, expect=409)
    market.office.api.post(f"{path}/report")
    assert "Report to the regulator" in pdf_text(
        regulator.pages.http.get(regulator.mail()[-1].link).data
    )
    assert not [task for task in market.office.tasks() if "contract" in task]


@on_sqlite
@pytest.mark.rule("FRR 18/appeal")
def test_an_appeal_its_decision_and_the_way_to_the_regulator_have_two_days_each(market):
    awarded(market)
    contact = {"name": "A", "email": "a@example.com", "telephone": "1"}
    letter = {
        "kind": "appeal",
        "about": CAPACITY,
        "subject": "No",
        "description": "Why",
        "contact": contact,
    }
    market.alpha.api.post("/complaints", letter, expect=422)  # only on paper
    market.portal.skip_to("2027-01-18 09:00")

    def record(arrived, **options):
        paper = {
            "company_id": str(market.alpha.company_id),
            "received_at": winter(arrived),
            "file": SCAN,
        }
        return market.office.api.post("/complaints/record", letter | paper, **options)

    assert "ended on 2027-01-17 24:00" in problems(record("2027-01-18 00:00", expect=422))[0][0]
    record("2027-01-15 11:00", expect=422)
    first, second = record("2027-01-17 23:59"), record("2027-01-17 23:59")
    assert first["decision_due_at"] == winter("2027-01-20 00:00")
    assert "explanations.csv" in [each["name"] for each in first["entries"][0]["documents"]]
    for each in (first, second):
        market.office.api.post(
            f"/complaints/{each['id']}/decision", {"outcome": "rejected", "reasons": "Fine"}
        )
    market.portal.set_time("2027-01-20 23:59")
    market.alpha.api.post(f"/complaints/{first['id']}/escalate", {"reason": "Still no"})
    market.portal.set_time("2027-01-21 00:00")
    market.alpha.api.post(
        f"/complaints/{second['id']}/escalate", {"reason": "Still no"}, expect=409
    )


@on_sqlite
def test_a_winner_finds_its_total_and_its_contract_beside_its_bids(market):
    bid_all(market)
    market.portal.skip_to(GATE)
    assert "You have sold" not in market.alpha.pages.get(f"{CAPACITY}/bids")

    market.director.api.post(f"{PROCUREMENT}/award", {"note": "Prices have risen."})

    page = market.alpha.pages.get(f"{CAPACITY}/bids")
    assert "You have sold 13 440 MWh of capacity, for 73 920.00 EUR." in page
    assert page.html.count("/contract.pdf") == 1
