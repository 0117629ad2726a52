"""Adding to a file. Every step is an entry, is archived, and is told to the other side."""

import hashlib

from sqlmodel import func, select

from app.complaints import cases, matters
from app.complaints.cases import COMPLAIN, Case
from app.complaints.models import DECIDING, ComplaintEntry, Exhibit, Forum, Step
from app.core.exact import show_number
from app.core.i18n import Text, _
from app.core.refusal import TooLarge
from app.participants import bodies, documents, notices
from app.participants.event_kinds import EventKind
from app.participants.models import Document
from app.proofs.copies import REGULATOR
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.files import Upload
from app.runtime.transaction import Transaction

# For each side, so that neither can use up the other's room.
MAX_MESSAGES = 100
MAX_UPLOADED_BYTES = 50 * 1024**2


def _side(tx: Transaction, case: Case) -> Organisation:
    return Organisation.PARTICIPANT if tx.actor.is_participant else case.kind.keeper


def add(tx: Transaction, case: Case, step: Step, text: str = "") -> ComplaintEntry:
    complaint, side = case.complaint, _side(tx, case)
    sent = (
        select(func.count())
        .select_from(ComplaintEntry)
        .filter_by(complaint_id=complaint.id, side=side)
    )
    if step is Step.MESSAGE and (tx.first(sent.filter_by(step=step)) or 0) >= MAX_MESSAGES:
        raise TooLarge(_("Each side writes at most %(most)s messages.", most=MAX_MESSAGES))
    entry = ComplaintEntry(
        complaint_id=complaint.id, at=tx.now, step=step, side=side, author=tx.actor.name, text=text
    )
    if step in DECIDING:
        entry.outcome, entry.payer = complaint.outcome, complaint.payer
        entry.damages_cents = complaint.damages_cents
    archive.record(tx, case.kind.keeper, f"complaint.{step}", complaint.path, case.company.id)
    return tx.add(entry)


def summary(entry: ComplaintEntry) -> str:
    """What a decision or a ruling came to."""
    if entry.outcome is None:
        return ""
    if entry.payer is None:
        return f"{entry.outcome.label}."
    return _(
        "%(outcome)s. Damages: %(amount)s EUR. Paid by: %(payer)s.",
        outcome=entry.outcome.label,
        amount=show_number(entry.damages),
        payer=entry.payer.label,
    )


def attach(tx: Transaction, case: Case, entry: ComplaintEntry, upload: Upload | None) -> None:
    if upload is None:
        return
    content = upload.read(tx)
    so_far = select(func.sum(Document.size)).join(Exhibit).filter_by(from_records=False)
    so_far = so_far.join(ComplaintEntry).filter_by(complaint_id=case.complaint.id, side=entry.side)
    if (tx.first(so_far) or 0) + len(content) > MAX_UPLOADED_BYTES:
        most = MAX_UPLOADED_BYTES // 1024**2
        raise TooLarge(_("Each side adds at most %(most)s MB to a file.", most=most), field="file")
    kept = documents.keep_exhibit(tx, case.company.id, Upload(name=upload.name, content=content))
    tx.add(Exhibit(entry_id=entry.id, document_id=kept.id, from_records=False))


def attach_records(tx: Transaction, case: Case, entry: ComplaintEntry) -> None:
    """Attach the portal's records of the matter, as far as the file does not hold them yet."""
    if case.complaint.about is None:
        return
    held = {document.sha256 for _exhibit, document in cases.exhibits(tx, case)}
    matter = matters.find(tx, case.company, case.complaint.about)
    for file in matters.records(tx, case.company, matter):
        if hashlib.sha256(file.content).hexdigest() not in held:
            kept = documents.store(tx, case.company.id, file)
            tx.add(Exhibit(entry_id=entry.id, document_id=kept.id, from_records=True))


# What the two sides write may quote a bid, so a notice names the complaint and links to it.


def tell_company(
    tx: Transaction, case: Case, event: EventKind, subject: Text, *paragraphs: Text
) -> None:
    message = notices.Message(
        case.kind.keeper, event.of(case.complaint.id), subject, paragraphs, case.complaint.path
    )
    notices.send(
        tx, case.company.id, message, mail_to=COMPLAIN, also=[case.complaint.contact_email]
    )


def _for_staff(
    tx: Transaction, case: Case, event: EventKind, subject: Text, *paragraphs: Text
) -> notices.Message:
    """All of a body's staff read its notices, and only some may open the file: so no link."""
    address = tx.config.url + case.complaint.path
    return notices.Message(
        case.kind.keeper,
        event.of(case.complaint.id),
        subject,
        [case.company.name, *paragraphs, address],
    )


def tell_operator(
    tx: Transaction, case: Case, event: EventKind, subject: Text, *paragraphs: Text
) -> None:
    notices.tell_staff(tx, _for_staff(tx, case, event, subject, *paragraphs), case.kind.decider)


def tell_regulator(tx: Transaction, case: Case, event: EventKind, subject: Text) -> None:
    if case.complaint.forum is Forum.REGULATOR:
        regulator = bodies.company_of(tx, Organisation.REGULATOR)
        notices.send(tx, regulator.id, _for_staff(tx, case, event, subject), mail_to=REGULATOR)
