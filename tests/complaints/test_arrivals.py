from tests.capacity.market import announce
from tests.complaints.disputes import complain, decide, filing
from tests.exchange.exchange import iso
from tests.support.clients import upload
from tests.support.corrections import correct
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

pytestmark = on_sqlite


def record(portal, user, arrived, expect=201, **changes):
    letter = {"company_id": str(user.company_id), "file": upload(PDF, "letter.pdf")}
    body = filing(received_at=iso(arrived), **letter, **changes)
    return portal.office.api.post("/complaints/record", body, expect=expect)


def mend(portal, filed, arrived, expect=200):
    return correct(portal.office, "complaint-arrival", filed["id"], expect, received_at=arrived)


def test_no_letter_arrives_before_the_auction_that_it_is_about(portal, alpha):
    auction = announce(portal)
    record(portal, alpha, "2027-01-11 09:59", expect=422, about=auction)
    record(portal, alpha, "2027-01-11 10:00", about=auction)


def test_the_time_to_decide_runs_from_the_corrected_arrival(portal, alpha):
    filed = record(portal, alpha, "2027-01-04 10:00")
    portal.set_time("2027-01-12 10:00")
    mend(portal, filed, "2027-01-11 10:01", 422)  # after it was recorded
    mend(portal, filed, "2027-01-08 10:00")
    path = f"/complaints/{filed['id']}"
    assert alpha.api.get(path)["decision_due_at"] == "2027-01-19T00:00:00+01:00"
    assert "Correct the arrival" in portal.office.pages.get(path)
    mend(portal, complain(alpha), "2027-01-08 10:00", 404)  # the portal timed this one


def test_a_claim_does_not_move_into_a_year_whose_limit_is_used(portal, alpha):
    claim = {"kind": "claim", "article": "6.1", "claimed": "5000"}
    old, new = (
        record(portal, alpha, f"{day} 10:00", **claim) for day in ("2026-12-30", "2027-01-04")
    )
    for filed in old, new:
        decide(portal.office, filed, "upheld", damages="3000")
    assert "Only 2000.00 EUR" in mend(portal, new, "2026-12-31 10:00", 409)
