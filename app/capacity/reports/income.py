"""A border's auction income of one year, and what became of it (XB 6). All in EUR, without VAT."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import Field
from sqlalchemy import Select
from sqlmodel import col, func, or_, select

from app.billing.models import Account, Invoice, InvoiceKind
from app.capacity import borders
from app.capacity.payment.models import Instalment
from app.capacity.reports.models import Heading, IncomeEntry
from app.capacity.rights.models import Cut, Lot, Restitution
from app.core.exact import from_cents, show_number, to_cents
from app.core.i18n import N_, _
from app.core.refusal import Conflict, NotFound, Refusal
from app.runtime import archive
from app.runtime.access import Organisation, Permission, Role
from app.runtime.inputs import Amount, Input, Line, Year
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "XB 6/income"
RECORD = Permission.of(Role.AUCTION_OFFICE, Role.OFFICE_FINANCE)
READ = RECORD | Permission.of(Role.REGULATOR)

USES = Heading.GUARANTEE, Heading.CAPACITY, Heading.GRID


class NewIncomeEntry(Input):
    border: Line = Field(title=N_("Border"))
    year: Year = Field(title=N_("Year of the income"))
    heading: Heading = Field(title=N_("Heading"))
    amount: Amount = Field(gt=0, le=10**10, title=N_("Amount, EUR"))
    text: Line = Field(title=N_("What for"), description=N_("With the contract or invoice."))


@dataclass(frozen=True, slots=True)
class Statement:
    border: str
    year: int
    invoiced: Decimal
    reimbursed: Decimal
    recorded: Mapping[Heading, Decimal]

    @property
    def income(self) -> Decimal:
        return self.invoiced + self.recorded[Heading.RECEIVED] - self.recorded[Heading.PASSED_ON]

    @property
    def rest(self) -> Decimal:
        """It counts toward the tariff. Below zero, the income has not covered the outlay."""
        return self.income - self.reimbursed - sum(self.recorded[use] for use in USES)


def _of_year(year: int) -> tuple[date, date]:
    return date(year, 1, 1), date(year, 12, 31)


def _invoiced(tx: Transaction, year: int) -> Counter[str]:
    """For the year's deliveries, less what was credited of that."""
    belongs = or_(
        col(Instalment.invoice_id) == Invoice.id, col(Instalment.invoice_id) == Invoice.about_id
    )
    rows = tx.rows(
        select(Instalment.border, Invoice.kind, func.sum(Invoice.priced_cents))
        .join(Invoice, belongs)
        .where(Invoice.account == Account.CAPACITY, col(Instalment.month).between(*_of_year(year)))
        .group_by(col(Instalment.border), col(Invoice.kind))
    )
    totals: Counter[str] = Counter()
    for border, kind, cents in rows:
        totals[border] += InvoiceKind(kind).sign * int(cents)
    return totals


def _reimbursed(tx: Transaction, year: int) -> Counter[str]:
    """By direction, less what liftings took back."""
    totals: Counter[str] = Counter()
    for table, sign in (Cut, 1), (Restitution, -1):
        query: Select[str, int] = select(Lot.direction, func.sum(table.cents)).join(table)
        query = query.where(col(table.day).between(*_of_year(year))).group_by(col(Lot.direction))
        totals.update({direction: sign * int(cents) for direction, cents in tx.rows(query)})
    return totals


def entries(tx: Transaction, year: int) -> Sequence[IncomeEntry]:
    tx.actor.require(READ)
    return tx.all(select(IncomeEntry).filter_by(year=year).order_by(col(IncomeEntry.id)))


def statements(tx: Transaction, year: int) -> list[Statement]:
    recorded: dict[str, Counter[Heading]] = defaultdict(Counter)
    for entry in entries(tx, year):
        recorded[entry.border][entry.heading] += entry.cents
    invoiced, reimbursed = _invoiced(tx, year), _reimbursed(tx, year)
    return [
        Statement(
            border.code,
            year,
            from_cents(invoiced[border.code]),
            from_cents(sum(reimbursed[direction] for direction in border.directions)),
            {heading: from_cents(recorded[border.code][heading]) for heading in Heading},
        )
        for border in borders.all_borders(tx)
    ]


def _add(tx: Transaction, **values: Any) -> IncomeEntry:
    entry = tx.add(IncomeEntry(recorded_at=tx.now, recorded_by=tx.actor.name, **values))
    archive.record(tx, Organisation.MEPSO, "income.recorded", entry.id, None, **values)
    return entry


def _lock(tx: Transaction) -> None:
    tx.actor.require(RECORD)
    tx.lock(Lock.BOOKS, "auction income")


def record(tx: Transaction, given: NewIncomeEntry) -> IncomeEntry:
    _lock(tx)
    border = borders.find(tx, given.border)
    (statement,) = (s for s in statements(tx, given.year) if s.border == border.code)
    if given.heading in USES and given.amount > statement.rest:
        message = _("Only %(rest)s EUR of this income are left.", rest=show_number(statement.rest))
        raise Refusal(message, rule=RULE, field="amount")
    return _add(tx, cents=to_cents(given.amount), **given.model_dump(exclude={"amount"}))


def find(tx: Transaction, number: int) -> IncomeEntry:
    if number >= 2**63:
        raise NotFound
    return tx.get(IncomeEntry, number)


def reverse(tx: Transaction, number: int, reason: str) -> IncomeEntry:
    _lock(tx)
    wrong = find(tx, number)
    if wrong.reverses_id or tx.first(select(IncomeEntry).filter_by(reverses_id=number)):
        raise Conflict(_("This entry is a reversal, or is already reversed."), rule=RULE)
    same = wrong.model_dump(include={"border", "year", "heading"})
    return _add(tx, cents=-wrong.cents, text=reason, reverses_id=number, **same)
