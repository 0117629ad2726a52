"""The whole file as one ZIP, for the regulator or a court."""

import json
from collections.abc import Iterator
from decimal import Decimal

from app.complaints import cases, entries, matters
from app.complaints.cases import Case
from app.complaints.models import Exhibit
from app.core.exact import show_number
from app.core.i18n import Labelled, _, translate
from app.core.market_time import show_deadline, show_time
from app.formats.pdf import Pdf
from app.participants.models import Document
from app.proofs import copies, keys
from app.proofs.markets import Market
from app.runtime.bundles import bundle
from app.runtime.files import Download
from app.runtime.transaction import Transaction


def facts(case: Case) -> list[tuple[str, object]]:
    complaint = case.complaint
    contact = complaint.contact_name, complaint.contact_email, complaint.contact_telephone
    pairs = [
        (_("Kind"), translate(case.kind.title)),
        (_("Company"), case.company.name),
        (_("EIC"), case.company.eic),
        (_("Status"), complaint.status),
        (_("Received"), show_time(complaint.received_at)),
        (_("Decision due"), show_deadline(complaint.decision_due_at)),
        (_("Outcome"), complaint.outcome),
        (_("Can be referred until"), (due := complaint.escalation_due_at) and show_deadline(due)),
        (_("Escalated to"), complaint.forum),
        (_("Article"), complaint.article),
        (_("Claimed, EUR"), complaint.claimed),
        (_("Damages, EUR"), complaint.damages),
        (_("Contact person"), ", ".join(contact)),
    ]
    return [(label, value) for label, value in pairs if value]


def proof_of(tx: Transaction, case: Case) -> tuple[Market, str] | None:
    about = case.complaint.about
    return matters.find(tx, case.company, about).proof if about else None


def _place(exhibit: Exhibit, document: Document, number: int) -> str:
    name = "".join(c if c.isalnum() or c in ".-" else "_" for c in document.name)
    return f"{'records' if exhibit.from_records else 'documents'}/{number:02}-{name}"


def _printed(value: object) -> str:
    if isinstance(value, Decimal):
        return show_number(value)
    return value.label if isinstance(value, Labelled) else str(value)


def _contents(tx: Transaction, case: Case) -> Iterator[tuple[str, bytes]]:
    complaint, number = case.complaint, 0
    pdf = Pdf(f"{complaint.reference}: {complaint.subject}", complaint.reference, tx.now)
    shown = [*facts(case), (_("About"), complaint.about_title or "–")]
    pdf.facts((label, _printed(value)) for label, value in shown)
    for entry, attached in cases.history(tx, case):
        side = case.name_of(entry.side)
        pdf.heading(f"{entry.step.label} · {show_time(entry.at)} · {entry.author}, {side}")
        for text in filter(None, (entries.summary(entry), entry.text)):
            pdf.paragraph(text)
        for exhibit, document in attached:
            number += 1
            pdf.paragraph(f"→ {_place(exhibit, document, number)}")
            yield _place(exhibit, document, number), tx.runtime.storage.get(document.storage_key)
    yield "complaint.pdf", pdf.to_bytes()
    if proof := proof_of(tx, case):
        # The reader's own copy: the regulator's opens every bid, and the company's does not.
        yield "proof.json", copies.for_actor(tx, *proof).content
        yield "jwks.json", json.dumps(keys.key_set(tx)).encode()


def as_zip(tx: Transaction, case: Case) -> Download:
    return bundle(tx, f"complaint-{case.complaint.reference}", _contents(tx, case))
