"""A document's copy goes by e-mail and its original by registered post (RS 8.1)."""

from collections.abc import Sequence
from datetime import date
from uuid import UUID

from pydantic import Field
from sqlalchemy import tuple_
from sqlmodel import col, select

from app.billing import operator_books, printing
from app.billing.models import Dispatch, Invoice
from app.billing.permissions import BOOKKEEPER, BOOKKEEPERS, PAYER
from app.core.exact import show_number
from app.core.i18n import N_, Text, _, per_reader
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import retold
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime import archive, files
from app.runtime.files import StoredFile
from app.runtime.inputs import Day, Input, Line
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

RULE = "RS 8.1/delivery"
MAX_AT_ONCE = 100  # originals that are printed and posted together


class Posted(Input):
    posted_on: Day = Field(title=N_("Posted on"))
    tracking: Line | None = Field(default=None, title=N_("Number of the postal receipt"))


@per_reader
def money(invoice: Invoice) -> str:
    return f"{show_number(invoice.total)} {invoice.currency}"


def tell(tx: Transaction, invoice: Invoice, message: notices.Message) -> None:
    """Mail a copy to the company's finance people and to its address for invoices."""
    also = filter(None, [invoice.customer["invoice_email"]])
    notices.send(tx, invoice.company_id, message, mail_to=PAYER, also=also)


def _mail(tx: Transaction, invoice: Invoice, attached: Sequence[StoredFile] = ()) -> None:
    if invoice.kind.sign > 0:
        about = EventKind.INVOICE_ISSUED.of(invoice.id)
        subject = Text("Invoice %(number)s", number=invoice.number)
        what = Text(
            "Pay exactly %(amount)s by %(due)s, with the reference %(number)s.",
            amount=money(invoice),
            due=invoice.due_on,
            number=invoice.number,
        )
    else:
        about = EventKind.INVOICE_CREDITED.of(invoice.id)
        subject = Text("Credit %(number)s", number=invoice.number)
        what = Text("You are credited with %(amount)s.", amount=money(invoice))
    paragraphs = [each for each in (retold(invoice.title), what, retold(invoice.note)) if each]
    tell(
        tx,
        invoice,
        notices.Message(invoice.books, about, subject, paragraphs, invoice.path, attached),
    )


def _mail_with_copy(tx: Transaction, invoice_id: str) -> None:
    invoice = tx.get(Invoice, UUID(invoice_id))
    _mail(tx, invoice, [files.store(tx, "invoices", printing.pdf_of(tx, [invoice]))])


MAIL_COPY = Job("billing.mail-copy", N_("Mail an invoice"), BOOKKEEPER, _mail_with_copy)


def send(tx: Transaction, invoice: Invoice, *, by_post: bool) -> None:
    if by_post:
        tx.insert(Dispatch, [{"invoice_id": invoice.id}])
    if invoice.operator["attach_pdf"]:
        MAIL_COPY.schedule(tx, invoice.id, tx.now)  # printing is too slow to hold the books for
    else:
        _mail(tx, invoice)


def to_post(tx: Transaction, last: Invoice | None = None) -> Sequence[Invoice]:
    """Up to `last`, so that one issued after the printing is not taken for posted."""
    waiting = select(Invoice).join(Dispatch).where(col(Dispatch.posted_on).is_(None))
    own = waiting.where(Invoice.books == operator_books.own_books(tx))
    if last:
        own = own.where(tuple_(col(Invoice.year), col(Invoice.serial)) <= (last.year, last.serial))
    return tx.all(own.order_by(col(Invoice.year), col(Invoice.serial)).limit(MAX_AT_ONCE))


def require_possible_posting(tx: Transaction, invoice: Invoice, day: date) -> None:
    if not invoice.issued_on <= day <= tx.today:
        message = _(
            "%(number)s cannot have been posted before %(day)s, or after today.",
            number=invoice.number,
            day=invoice.issued_on,
        )
        raise Refusal(message, rule=RULE, field="posted_on")


def _is_recorded(tx: Transaction, invoice: Invoice, given: Posted) -> bool:
    """Refuse to overwrite a posting, which takes a reason. A missing receipt can be added."""
    known = tx.session.get(Dispatch, invoice.id)
    if known is None or known.posted_on is None:
        return False
    receipts = {known.tracking, given.tracking} - {None}
    if known.posted_on != given.posted_on or len(receipts) > 1:
        message = _(
            "%(number)s is recorded as posted on %(day)s. Correct that with a reason.",
            number=invoice.number,
            day=known.posted_on,
        )
        raise Conflict(message, rule=RULE)
    return given.tracking in (None, known.tracking)


def record_posted(tx: Transaction, invoices: Sequence[Invoice], given: Posted) -> None:
    for invoice in invoices:
        tx.actor.require(BOOKKEEPERS[invoice.books])
        require_possible_posting(tx, invoice, given.posted_on)
        operator_books.lock(tx, invoice.books)
        if _is_recorded(tx, invoice, given):
            continue
        tx.session.merge(Dispatch(invoice_id=invoice.id, **given.model_dump()))
        facts = given.model_dump()
        archive.record(
            tx, invoice.books, "invoice.posted", invoice.path, invoice.company_id, **facts
        )
