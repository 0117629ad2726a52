"""Lists of promises and instalments: a participant's own, or everyone's for MEPSO's staff."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import ColumnElement, true
from sqlmodel import col, select

from app.billing import coverage, debts
from app.billing.models import Invoice
from app.capacity.payment.invoicing import fee_cents
from app.capacity.payment.models import Instalment, Promise, Scheme, Stage
from app.capacity.payment.terms import MEPSO_STAFF
from app.core.exact import from_cents
from app.core.i18n import _
from app.core.market_time import HOUR, day_of
from app.participants.models import Company
from app.runtime.access import PARTICIPANT
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

READER = PARTICIPANT | MEPSO_STAFF


@dataclass(frozen=True, slots=True)
class PromiseRow:
    promise: Promise
    company: str
    invoice_on: date | None
    invoice: Invoice | None

    @property
    def first_day(self) -> date:
        return day_of(self.promise.starts_at)

    @property
    def last_day(self) -> date:
        return day_of(self.promise.ends_at - HOUR)

    @property
    def fee(self) -> Decimal:
        return from_cents(fee_cents([self.promise]))


@dataclass(frozen=True, slots=True)
class InstalmentRow:
    instalment: Instalment
    company: str
    invoice: Invoice | None
    open_cents: int

    @property
    def open(self) -> Decimal:
        return from_cents(self.open_cents)


def _own(tx: Transaction) -> ColumnElement[bool]:
    tx.actor.require(READER)
    return col(Company.id) == tx.actor.company if tx.actor.is_participant else true()


def promises(
    tx: Transaction, *, auction_id: str | None = None, past: bool | None = None
) -> Listing[PromiseRow]:
    """The promises of one auction or, without daily and intraday ones, of all."""
    query = (
        select(Promise, col(Company.name), col(Instalment.invoice_on), Invoice)
        .join(Company, col(Company.id) == Promise.company_id)
        .outerjoin(Instalment, col(Instalment.id) == Promise.instalment_id)
        .outerjoin(Invoice, col(Invoice.id) == Instalment.invoice_id)
        .where(_own(tx))
        .where(Promise.auction_id == auction_id if auction_id else Promise.scheme != Scheme.HOURLY)
    )
    if past is not None:
        query = query.where(Promise.ends_at <= tx.now if past else Promise.ends_at > tx.now)
    searched = [] if auction_id else [col(Promise.cai), col(Company.name), col(Promise.state)]
    return Listing(
        query, [col(Promise.starts_at), col(Promise.id)], bool(past), searched, PromiseRow
    )


def instalments(tx: Transaction, *, late: bool = False) -> Listing[InstalmentRow]:
    query = (
        select(Instalment, col(Company.name), Invoice, debts.open_cents())
        .join(Company, col(Company.id) == Instalment.company_id)
        .outerjoin(Invoice, col(Invoice.id) == Instalment.invoice_id)
        .where(_own(tx))
    )
    if late:
        stages = Stage.OVERDUE, Stage.CURABLE, Stage.CURED, Stage.DEFAULTED
        query = query.where(col(Instalment.stage).in_(stages))
    order = [col(Instalment.due_on), col(Instalment.id)]
    return Listing(query, order, True, [col(Company.name)], InstalmentRow)


def awaited(tx: Transaction, row: InstalmentRow) -> str | None:
    """What keeps an instalment undecided although its deadline has passed."""
    instalment, invoice = row.instalment, row.invoice
    deadlines = {Stage.OVERDUE: instalment.last_day, Stage.CURABLE: instalment.cure_by}
    if not invoice or not (deadline := deadlines.get(instalment.stage)) or deadline >= tx.today:
        return None
    covered = coverage.of(tx, invoice.books, invoice.currency)
    since = debts.owed_since(tx, invoice) if invoice.taken_over else invoice.issued_on
    if missing := covered.missing(since, max(since, deadline)):
        return _("The bank statement of %(day)s", day=min(missing))
    return _("The matching of a payment")
