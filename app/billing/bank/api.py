from uuid import UUID

from pydantic import Field

from app.billing import api as documents_api
from app.billing import (
    coverage,
    destinations,
    manual_matching,
    operator_books,
    statements,
)
from app.billing.bank import confirming, moving, repeats
from app.billing.models import Payment, Statement
from app.billing.outputs import (
    ChangeOut,
    ImportOut,
    MissingDaysOut,
    PaymentDetailOut,
    PaymentOut,
    ProposalOut,
    StatementOut,
    TargetOut,
)
from app.billing.permissions import BOOKKEEPER
from app.core.exact import from_cents
from app.core.refusal import NotFound
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import UploadedFile
from app.runtime.previews import Previewed, fingerprint
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.runtime.web.api import Items, paged
from app.runtime.web.previewing import PreviewedItems

api = documents_api.api  # one blueprint, which names the operations `billing_…`

PAYMENT = "/books/payments/<uuid:payment_id>"


class PaymentQuery(Paging):
    waiting: bool | None = Field(default=None, description="Those to clear by hand, or the rest.")
    statement_id: UUID | None = None


class PreviewedMove(Previewed, moving.Move):
    pass


def _payment(tx: Transaction, payment: Payment) -> PaymentDetailOut:
    proposals = [
        ProposalOut(number=each.debt.invoice.number, open=each.debt.amount, ground=each.ground)
        for each in manual_matching.proposals_for(tx, payment)
    ]
    left = from_cents(manual_matching.unmatched_cents(tx, payment))
    targets = [TargetOut.of(each) for each in destinations.offers(tx, payment)]
    return PaymentDetailOut.of(payment, left=left, proposals=proposals, targets=targets)


@api.on("GET", "/books/statements", BOOKKEEPER)
def statement_list(tx: Transaction, query: Paging) -> Items[StatementOut]:
    """Imported bank statements."""
    return paged(tx, statements.listing(tx), query, StatementOut.of)


@api.on("POST", "/books/statements", BOOKKEEPER, 201)
def upload(tx: Transaction, body: statements.StatementFile) -> ImportOut:
    """Import MT940, camt.053, a table, or a ZIP archive of those."""
    with deferring.while_in_time("/books/statements/jobs"):
        return ImportOut.of(statements.load(tx, body))


@api.on("GET", "/books/statements/<uuid:statement_id>/file", BOOKKEEPER)
def statement_file(tx: Transaction, statement_id: UUID) -> UploadedFile:
    """The file as it was uploaded."""
    if file := statements.file_of(operator_books.kept(tx, Statement, statement_id)):
        return file
    raise NotFound


@api.on("GET", "/books/payments", BOOKKEEPER)
def payment_list(tx: Transaction, query: PaymentQuery) -> Items[PaymentOut]:
    """The lines of all statements."""
    listing = manual_matching.listing(tx, waiting=query.waiting, statement_id=query.statement_id)
    return paged(tx, listing, query, PaymentOut.of)


@api.on("GET", PAYMENT, BOOKKEEPER)
def payment(tx: Transaction, payment_id: UUID) -> PaymentDetailOut:
    """One payment, with proposed matches."""
    return _payment(tx, operator_books.kept(tx, Payment, payment_id))


@api.on("POST", f"{PAYMENT}/settle", BOOKKEEPER)
def settle(tx: Transaction, payment_id: UUID, body: manual_matching.Settlement) -> PaymentDetailOut:
    """Clear a payment, or part of it, against a document."""
    return _payment(tx, manual_matching.settle(tx, payment_id, body))


@api.on("POST", f"{PAYMENT}/set-aside", BOOKKEEPER)
def set_aside(tx: Transaction, payment_id: UUID, body: manual_matching.Aside) -> PaymentDetailOut:
    """Book what is left of a payment outside the markets, or as the operator's own money."""
    return _payment(tx, manual_matching.set_aside(tx, payment_id, body))


@api.on("POST", f"{PAYMENT}/pair", BOOKKEEPER)
def pair(tx: Transaction, payment_id: UUID, body: manual_matching.Pairing) -> PaymentDetailOut:
    """Say which earlier line this one takes back."""
    return _payment(tx, manual_matching.pair(tx, payment_id, body.original_id))


@api.on("POST", f"{PAYMENT}/unpair", BOOKKEEPER)
def unpair(tx: Transaction, payment_id: UUID, body: Reason) -> PaymentDetailOut:
    """Part a reversal from the line that it was wrongly taken to reverse."""
    return _payment(tx, manual_matching.unpair(tx, payment_id, body.reason))


@api.on("POST", f"{PAYMENT}/reopen", BOOKKEEPER)
def reopen(tx: Transaction, payment_id: UUID, body: Reason) -> PaymentDetailOut:
    """Undo all that a payment was matched with."""
    return _payment(tx, manual_matching.reopen(tx, payment_id, body.reason))


@api.on("POST", f"{PAYMENT}/put", BOOKKEEPER)
def put(tx: Transaction, payment_id: UUID, body: destinations.Placing) -> PaymentDetailOut:
    """Put a line, or part of it, on one of its `targets`: a deposit, a transfer or a charge."""
    return _payment(tx, destinations.put(tx, payment_id, body))


@api.on("POST", f"{PAYMENT}/move/preview", BOOKKEEPER)
def preview_move(tx: Transaction, payment_id: UUID, body: moving.Move) -> PreviewedItems[ChangeOut]:
    """What moving the payment would change."""
    changes = moving.changes_by(tx, payment_id, body)
    return PreviewedItems(items=list(map(ChangeOut.of, changes)), preview=fingerprint(changes))


@api.on("POST", f"{PAYMENT}/move", BOOKKEEPER)
def move(tx: Transaction, payment_id: UUID, body: PreviewedMove) -> PaymentDetailOut:
    """Move a payment, or part of it, to another document in one step."""
    return _payment(tx, moving.move(tx, payment_id, body, body.preview))


@api.on("POST", f"{PAYMENT}/strike", BOOKKEEPER)
def strike(tx: Transaction, payment_id: UUID, body: Reason) -> PaymentDetailOut:
    """Strike out a line that repeats one which is booked."""
    return _payment(tx, repeats.strike(tx, payment_id, body.reason))


@api.on("POST", f"{PAYMENT}/keep", BOOKKEEPER)
def keep(tx: Transaction, payment_id: UUID, body: Reason) -> PaymentDetailOut:
    """Say that a doubted or struck line is a payment of its own."""
    return _payment(tx, repeats.keep(tx, payment_id, body.reason))


@api.on("GET", "/books/missing-days", BOOKKEEPER)
def missing_days(tx: Transaction) -> Items[MissingDaysOut]:
    """The days that no statement covers."""
    gaps = coverage.gaps(tx, operator_books.own_books(tx))
    return Items(items=[MissingDaysOut.of(each) for gap in gaps for each in gap.stretches])


@api.on("POST", "/books/confirmed-days", BOOKKEEPER, 201)
def confirm_days(tx: Transaction, body: confirming.ConfirmedDays) -> StatementOut:
    """Confirm from the bank's figures that the lines booked for some days are all there are."""
    return StatementOut.of(confirming.confirm(tx, body))
