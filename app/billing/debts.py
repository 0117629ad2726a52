"""How much of a document is open, and since when it is paid: all from its postings."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlmodel import col, func, select

from app.billing import ledger
from app.billing.ledger import Leg
from app.billing.models import Account, Invoice, Opening, Posting
from app.core.exact import from_cents
from app.core.i18n import N_, Labelled
from app.core.market_time import DAY
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

# Sent with the transaction, which holds the books' lock, and `invoices`: those whose open amount
# a payment, a reversal or a credit note has just changed.
changed = Signal()

REPLACEMENT = "replacement/"  # how an invoice's key begins, before the id of the one it replaces


class Standing(Labelled):
    OPEN = "open", N_("Open"), "wait"
    OVERDUE = "overdue", N_("Overdue"), "bad"
    SETTLED = "settled", N_("Settled"), "good"
    TO_PAY_OUT = "to-pay-out", N_("To be paid out"), "plain"
    NETTED = "netted", N_("Netted"), "plain"


@dataclass(frozen=True, slots=True)
class Debt:
    invoice: Invoice
    cents: int  # negative if the operator owes it: a credit note, or what was overpaid

    @property
    def amount(self) -> Decimal:
        return from_cents(self.cents)

    def standing(self, today: date) -> Standing:
        if self.invoice.netted:
            return Standing.NETTED
        if self.cents <= 0:
            return Standing.TO_PAY_OUT if self.cents else Standing.SETTLED
        return Standing.OVERDUE if today > self.invoice.due_on else Standing.OPEN


@dataclass(frozen=True, slots=True)
class History:
    """A document's movements, summed by the day on which they count."""

    invoice: Invoice
    moves: Sequence[tuple[date, int]]

    def open_after(self, day: date) -> int:
        return sum(cents for moved_on, cents in self.moves if moved_on <= day)

    @property
    def cents(self) -> int:
        return self.open_after(date.max)

    @property
    def paid_on(self) -> date | None:
        """The day since which nothing is owed. A payment that was reversed never paid it."""
        since, owed = None, 0
        for day, cents in self.moves:
            owed += cents
            since = None if owed > 0 else since or day
        return since if self.moves else self.invoice.issued_on

    def paid_by(self, day: date) -> bool:
        return (paid_on := self.paid_on) is not None and paid_on <= day


def leg(invoice: Invoice, cents: int, payment_id: UUID | None = None) -> Leg:
    """Raises what the company owes on this document."""
    account = Account.RECEIVABLES if invoice.kind.sign > 0 else Account.PAYABLES
    return Leg(account, cents, invoice.company_id, invoice.id, payment_id)


def open_cents() -> ColumnElement[int]:
    """A column for a query of invoices."""
    own = select(ledger.total()).where(Posting.invoice_id == Invoice.id)
    return own.correlate(Invoice).scalar_subquery()


def of(tx: Transaction, invoice: Invoice) -> Debt:
    cents = tx.first(select(ledger.total()).where(Posting.invoice_id == invoice.id))
    return Debt(invoice, cents or 0)


def taken_over_after(tx: Transaction, invoice: Invoice) -> date:
    """The last day for which an earlier system answers for this document, or `date.min`."""
    return tx.get(Opening, invoice.books).closed_on if invoice.taken_over else date.min


def owed_since(tx: Transaction, invoice: Invoice) -> date:
    """The first day on which it could be paid: its own, or that of a document that it replaces."""
    if invoice.key.startswith(REPLACEMENT):
        return owed_since(tx, tx.get(Invoice, UUID(invoice.key.removeprefix(REPLACEMENT))))
    if not invoice.kind.is_net:
        return max(invoice.issued_on, taken_over_after(tx, invoice) + DAY)
    raised = select(func.min(Posting.day)).where(
        Posting.invoice_id == invoice.id, Posting.cents > 0
    )
    return min(invoice.issued_on, tx.first(raised) or date.max)


def unsettled(tx: Transaction, *conditions: ColumnElement[bool] | bool) -> list[Debt]:
    query = select(Invoice, open_cents()).where(
        ~col(Invoice.netted), *conditions, open_cents() != 0
    )
    order = col(Invoice.due_on), col(Invoice.year), col(Invoice.serial)
    return [Debt(*row) for row in tx.rows(query.order_by(*order))]


def histories(tx: Transaction, *conditions: ColumnElement[bool] | bool) -> dict[UUID, History]:
    moves = defaultdict(list)
    by_day = (
        select(col(Posting.invoice_id), col(Posting.day), ledger.total())
        .join(Invoice, col(Invoice.id) == Posting.invoice_id)
        .where(*conditions)
        .group_by(col(Posting.invoice_id), col(Posting.day))
        .order_by(col(Posting.day))
    )
    for invoice_id, day, cents in tx.rows(by_day):
        moves[invoice_id].append((day, cents))
    invoices = tx.all(select(Invoice).where(*conditions))
    return {invoice.id: History(invoice, moves[invoice.id]) for invoice in invoices}


def history(tx: Transaction, invoice_id: UUID) -> History:
    return histories(tx, Invoice.id == invoice_id)[invoice_id]


def overdue_after(all_of: Iterable[History], day: date) -> list[History]:
    """Those that were due by this day, and not paid by its end."""
    return [each for each in all_of if each.invoice.due_on <= day and not each.paid_by(day)]


def announce(tx: Transaction, invoices: Collection[Invoice]) -> None:
    if invoices:
        changed.send(tx, invoices=invoices)
