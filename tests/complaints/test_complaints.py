import hashlib
import json

import pytest

from app.complaints import entries
from app.formats.dates import parse_instant
from app.runtime.access import Role
from tests.capacity.market import CLOSES, bid, won
from tests.complaints.disputes import (
    CONTACT,
    complain,
    decide,
    documents,
    escalate,
    filing,
    step,
    unzipped,
)
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.samples import PDF, pdf_text


@pytest.mark.rule("RS A7/complaint")
def test_a_complaint_brings_its_records_is_confirmed_and_suspends_nothing(portal, held):
    filed = complain(held.beta, about=held.path, file=upload("10:59 sent", "robot.log"))

    kept = documents(portal.office, filed)
    assert list(kept) == [
        "robot.log",
        f"receipt-{held.id}-v1.json",
        f"receipt-{held.id}-v2.json",
        f"proof-{held.id}.json",
        "explanations.csv",
        "archive.csv",
    ]
    receipt = json.loads(kept[f"receipt-{held.id}-v2.json"])["receipt"]
    assert receipt == held.answers["beta"]["receipt"]
    assert kept["archive.csv"].count(b"bids.replaced") == 2
    assert b"auction.cleared" in kept["archive.csv"]
    assert not any(b"Alpha" in content for content in kept.values())
    (confirmation,) = portal.mail(CONTACT["email"])
    assert confirmation.subject == f"Complaint {filed['reference']} is received"
    assert "due before 2027-02-20 00:00" in confirmation.body
    task = f"Decide complaint {filed['reference']} of Beta"
    assert portal.office.tasks()[task] == "2027-02-20T00:00:00+01:00"
    assert won(held.beta, held.path) == [3, 0]


@on_sqlite
@pytest.mark.rule("RS A7/complaint")
@pytest.mark.parametrize("left_out", ["subject", "description", "contact.telephone"])
def test_a_complaint_lacks_nothing_that_the_annex_lists(alpha, left_out):
    body = filing(contact={k: v for k, v in CONTACT.items() if f"contact.{k}" != left_out})
    body.pop(left_out, None)

    refusal = alpha.api.post("/complaints", body, expect=422)

    assert [error["field"] for error in refusal["errors"]] == [left_out]
    assert alpha.api.get("/complaints")["items"] == []


@pytest.mark.rule("RS A7/complaint")
def test_after_ten_days_without_agreement_the_regulator_gets_the_whole_file(
    portal, held, regulator, verify
):
    filed = complain(held.beta, about=held.path)
    here = f"/complaints/{filed['id']}"
    step(portal.office, filed, "messages", text="Which bid?", file=upload(PDF, "note.pdf"))
    step(held.beta, filed, "messages", text="Првата понуда.")
    decide(portal.office, filed)
    portal.set_time("2027-02-19 23:59:59")
    assert "runs until 2027-02-20 00:00" in escalate(held.beta, filed, expect=409)["detail"]
    regulator.api.get(here, expect=404)
    assert regulator.api.get("/complaints")["items"] == []

    portal.set_time("2027-02-20 00:00")
    assert escalate(held.beta, filed)["forum"] == "regulator"

    assert [mail.link for mail in regulator.mail()] == [here]
    assert list(regulator.tasks()) == [f"Complaint {filed['reference']} of Beta is before you"]
    bundle = unzipped(regulator.api.get(f"{here}/file.zip"))
    said = pdf_text(bundle["complaint.pdf"])
    for words in ("should have won", "Which bid?", "Првата понуда", "As the rules", "We disagree"):
        assert words in said
    assert bundle["documents/06-note.pdf"] == PDF
    sums = dict(line.split("  ")[::-1] for line in bundle.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(content).hexdigest() for name, content in bundle.items()}
    receipt = bundle[f"records/02-receipt-{held.id}-v2.json"]
    assert "bid for bid" in verify(bundle["proof.json"], receipt, bundle["jwks.json"]).output
    assert b"Alpha" not in unzipped(held.beta.api.get(f"{here}/file.zip"))["proof.json"]


@on_sqlite
def test_the_regulator_only_reads(portal, alpha, regulator):
    filed = complain(alpha)
    portal.set_time("2027-02-01 00:00")
    escalate(alpha, filed)

    step(regulator, filed, "messages", text="Hello", expect=403)
    regulator.pages.post(f"/complaints/{filed['id']}", {"text": "Hello"}, expect=403)

    assert len(regulator.api.get(f"/complaints/{filed['id']}")["entries"]) == 2


@on_sqlite
@pytest.mark.rule("RS 12.3/confidential")
def test_a_complaint_does_not_unseal_bids(portal, auction, alpha):
    bid(alpha, auction, (10, "7.7"))
    filed = complain(alpha, about=auction, description="Our bid of 7.7 was slow.")

    assert list(documents(portal.office, filed)) == ["archive.csv"]
    assert "proof.json" not in unzipped(
        portal.office.api.get(f"/complaints/{filed['id']}/file.zip")
    )
    assert not any("7.7" in mail.body for mail in portal.mail())

    portal.move_to(CLOSES)
    portal.set_time("2027-02-20 00:00")
    escalate(alpha, filed)
    assert any(name.startswith("receipt-") for name in documents(portal.office, filed))


@on_sqlite
@pytest.mark.rule("RS A7/complaint")
def test_the_days_of_a_letter_run_from_its_arrival(portal, alpha):
    def record(arrived, expect):
        letter = filing(
            company_id=str(alpha.company_id),
            received_at=parse_instant(arrived).isoformat(),
            file=upload(PDF, "letter.pdf"),
        )
        return portal.office.api.post("/complaints/record", letter, expect=expect)

    record("2027-01-11 10:01", expect=422)
    filed = record("2027-01-05 23:30", expect=201)

    assert filed["decision_due_at"] == "2027-01-16T00:00:00+01:00"
    assert documents(alpha, filed) == {"letter.pdf": PDF}
    assert len(portal.mail(CONTACT["email"])) == 1


@pytest.mark.rule("MKT 41/complaint")
def test_the_exchange_decides_and_the_member_can_go_on_at_once(portal, alpha, exchange, regulator):
    filed = complain(alpha, kind="objection")
    decide(portal.office, filed, expect=404)
    escalate(alpha, filed, expect=409)

    decide(exchange, filed)
    escalate(alpha, filed)

    seen = regulator.api.get(f"/complaints/{filed['id']}")
    assert (seen["status"], seen["outcome"]) == ("escalated", "rejected")  # it stands meanwhile
    assert portal.office.api.get("/complaints")["items"] == []


@on_sqlite
def test_a_settled_complaint_is_closed(portal, alpha):
    filed = complain(alpha)
    step(alpha, filed, "accept", expect=409)
    step(portal.office, filed, "decision", outcome="upheld", reasons=" ", expect=422)
    decide(portal.office, filed, "upheld")
    decide(portal.office, filed, expect=409)
    assert f"Answer the decision on complaint {filed['reference']}" in alpha.tasks()

    assert "Status Settled" in alpha.pages.post(f"/complaints/{filed['id']}/accept")

    portal.set_time("2027-03-01 00:00")
    escalate(alpha, filed, expect=409)
    step(alpha, filed, "messages", text="One more thing", expect=409)
    assert not any(filed["reference"] in title for title in alpha.tasks() | portal.office.tasks())


@on_sqlite
def test_a_ruling_closes_the_file_and_keeps_the_first_decision(portal, alpha):
    filed = complain(alpha)
    decide(portal.office, filed)
    portal.set_time("2027-02-01 00:00")
    escalate(alpha, filed)
    ruling = {"outcome": "upheld", "reasons": "The regulator finds for the trader."}
    step(portal.office, filed, "ruling", expect=422, **ruling)

    closed = step(portal.office, filed, "ruling", file=upload(PDF, "ruling.pdf"), **ruling)

    assert (closed["status"], closed["outcome"]) == ("ruled", "upheld")
    assert [entry["outcome"] for entry in closed["entries"]] == [None, "rejected", None, "upheld"]


@on_sqlite
@pytest.mark.parametrize(
    "changes, field",
    [
        ({"about": "/capacity/auctions/none"}, "about"),
        ({"about": "/finance/invoices/17"}, "about"),
        ({"about": "/elsewhere"}, "about"),
        ({"kind": "grumble"}, "kind"),
        ({"claimed": "10"}, "claimed"),
        ({"file": upload(b"MZ\x90", "tool.exe")}, "file"),
    ],
)
def test_bad_input_is_refused_at_its_field(portal, alpha, changes, field):
    assert complain(alpha, expect=422, **changes)["errors"][0]["field"] == field
    assert portal.office.api.get("/complaints")["items"] == []


@on_sqlite
def test_the_auction_offices_matter_does_not_go_to_the_exchange(auction, alpha):
    assert "for MEPSO" in complain(alpha, kind="objection", about=auction, expect=422)["detail"]
    complain(alpha.colleague(Role.READ_ONLY), expect=403)


@on_sqlite
def test_one_side_cannot_use_up_the_others_room(portal, alpha, monkeypatch):
    monkeypatch.setattr(entries, "MAX_UPLOADED_BYTES", 10)
    monkeypatch.setattr(entries, "MAX_MESSAGES", 1)
    filed = complain(alpha, file=upload("123456", "a.txt"))

    step(alpha, filed, "messages", text="More", file=upload("12345", "b.txt"), expect=413)
    step(alpha, filed, "messages", text="More", file=upload("1234", "b.txt"))
    step(alpha, filed, "messages", text="And more", expect=413)
    step(portal.office, filed, "messages", text="Ours", file=upload("1234567890", "c.txt"))


@on_sqlite
def test_text_and_names_stay_text(portal, alpha):
    form = {f"contact.{name}": text for name, text in CONTACT.items()} | {
        "kind": "complaint",
        "subject": "<b>Bold</b>",
        "description": "<script>alert(1)</script>",
        "file": attached("<html>", "../../up: here.xml"),
    }

    page = alpha.pages.post("/complaints/new", form)

    assert "<script>alert(1)</script>" in page and "<b>" not in page.html
    assert "documents/01-up__here.xml" in unzipped(alpha.api.get(f"{page.path}/file.zip"))
