"""Interest on late payment (RS 8.1).

It is charged in the night after an invoice is paid, and month by month while statements prove that
it is not. Each run works out the whole delay anew and bills the difference, so a correction leads
to a credit note or a further note.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from uuid import UUID

from sqlmodel import col, select

from app.billing import coverage, debts, invoices, operator_books
from app.billing.accrual import Stretch, accrue
from app.billing.debts import History
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Currency, InterestWaiver, Invoice, InvoiceKind
from app.billing.permissions import BOOKKEEPER
from app.billing.terms import INTEREST_RATES, interest_changed
from app.core.exact import from_cents, show_number
from app.core.i18n import N_, _
from app.core.market_time import DAY, at, month_start
from app.core.refusal import Conflict
from app.core.stored_texts import stored
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.holidays import working_days
from app.runtime.jobs import NIGHT, Job
from app.runtime.transaction import Transaction

RULE = "RS 8.1/interest"
DAYS_A_YEAR = {Currency.EUR: 360, Currency.MKD: 365}


class UnknownRate(Conflict):
    def __init__(self, currency: Currency, day: date) -> None:
        name = "EURIBOR" if currency is Currency.EUR else _("The statutory rate")
        super().__init__(_("%(rate)s for %(day)s is not entered.", rate=name, day=day), rule=RULE)


def accrued(tx: Transaction, history: History, through: date) -> list[Stretch]:
    invoice, days = history.invoice, working_days(tx)
    setting = INTEREST_RATES[invoice.books]
    changes = sorted({version.valid_from for version in setting.versions(tx)})
    in_force = cache(lambda day: setting.in_force(tx, day))

    def percent_on(day: date) -> Decimal:
        if invoice.currency is Currency.EUR:
            fixed_on = days.on_or_after(month_start(day))
            day = fixed_on if fixed_on <= day else days.on_or_after(month_start(day, -1))
        rates = in_force(max((each for each in changes if each <= day), default=date.min))
        if invoice.currency is Currency.MKD and rates.statutory is not None:
            return rates.statutory
        if invoice.currency is Currency.EUR and rates.euribor is not None:
            return rates.euribor + rates.margin
        raise UnknownRate(invoice.currency, day)

    year = DAYS_A_YEAR[invoice.currency]
    after = max(invoice.due_on, debts.taken_over_after(tx, invoice))
    return accrue(after, through, history.open_after, percent_on, year)


def _notes(tx: Transaction, invoice: Invoice) -> list[tuple[Invoice, int]]:
    """The interest notes on this invoice, latest first, each with what is not credited of it."""
    own = select(Invoice).filter_by(about_id=invoice.id, kind=InvoiceKind.INTEREST)
    notes = tx.all(own.order_by(col(Invoice.year).desc(), col(Invoice.serial).desc()))
    return [(note, invoices.uncredited(tx, note).priced) for note in notes]


def _items(invoice: Invoice, stretches: Sequence[Stretch], charged: int) -> Iterator[Item]:
    for each in stretches:
        yield Item(
            text=stored(
                "%(first)s to %(last)s: on %(amount)s %(currency)s, "
                "at %(percent)s%% a year of %(days)s days",
                first=each.first,
                last=each.last,
                amount=show_number(from_cents(each.owed_cents)),
                currency=invoice.currency,
                percent=each.percent,
                days=DAYS_A_YEAR[invoice.currency],
            ),
            quantity=Decimal(each.days),
            unit=stored("days"),
            amount=from_cents(each.cents),
        )
    if charged:
        yield Item(text=stored("Charged earlier"), amount=from_cents(-charged))


def _draft(invoice: Invoice, key: str, title: str, items: Sequence[Item], days: int) -> Draft:
    return Draft(
        books=invoice.books,
        key=key,
        company_id=invoice.company_id,
        kind=InvoiceKind.INTEREST,
        account=Account.INTEREST,
        title=title,
        items=items,
        least_days=days,
        priced_in=invoice.currency,
        paid_in=invoice.currency,
        taxed=False,
        about_id=invoice.id,
        by_post=True,
    )


def _give_back(tx: Transaction, notes: Sequence[tuple[Invoice, int]], cents: int, why: str) -> None:
    for note, left in notes:
        if part := min(cents, left):
            items = [Item(text=why, amount=from_cents(part))]
            title = stored("Correction of %(number)s", number=note.number)
            invoices.credit(tx, _draft(note, f"interest/{note.id}/{left}", title, items, 0))
            cents -= part


def _is_waived(tx: Transaction, invoice: Invoice) -> bool:
    return tx.session.get(InterestWaiver, invoice.id) is not None


def _delay_is_proven(tx: Transaction, history: History, through: date) -> bool:
    """A late payment is no proof alone: a missing statement may hold an earlier one."""
    return coverage.is_proven(tx, history.invoice, through - DAY if history.paid_on else through)


def settle(tx: Transaction, invoice: Invoice) -> None:
    """Bill what has accrued until the payment or, while unpaid, until the end of last month."""
    operator_books.lock(tx, invoice.books)
    if invoice.kind not in (InvoiceKind.INVOICE, InvoiceKind.NET_DEBT) or _is_waived(tx, invoice):
        return
    history, notes = debts.history(tx, invoice.id), _notes(tx, invoice)
    charged = sum(left for _note, left in notes)
    through = history.paid_on or month_start(tx.today) - DAY
    stretches = accrued(tx, history, through)
    if sum(each.cents for each in stretches) > charged:
        if not _delay_is_proven(tx, history, through):
            CHARGE.schedule(tx, invoice.id, at(tx.today + DAY, NIGHT))
            return
        draft = _draft(
            invoice,
            f"interest/{invoice.id}/{len(notes)}",
            stored("Interest on invoice %(number)s", number=invoice.number),
            list(_items(invoice, stretches, charged)),
            INTEREST_RATES[invoice.books].in_force(tx).days_to_pay,
        )
        invoices.issue_now(tx, draft)
    elif charged:
        earned = sum(each.cents for each in accrued(tx, history, history.paid_on or tx.today))
        why = stored(
            "Less interest is due on invoice %(number)s than was charged", number=invoice.number
        )
        _give_back(tx, notes, max(0, charged - earned), why)


# Without an interest rate the job fails, which shows it in the work list until one is entered.
CHARGE: Job = Job(
    "billing.charge-interest",
    N_("Charge interest"),
    BOOKKEEPER,
    lambda tx, invoice_id: settle(tx, tx.get(Invoice, UUID(invoice_id))),
)


def _charge_open(tx: Transaction, key: str) -> None:
    month = date.fromisoformat(key)
    for debt in debts.unsettled(
        tx, Invoice.kind == InvoiceKind.INVOICE, Invoice.due_on < month - DAY
    ):
        if debt.cents > 0:
            CHARGE.schedule(tx, debt.invoice.id, tx.now)
    if any(debt.cents > 0 for debt in debts.unsettled(tx, Invoice.kind == InvoiceKind.INVOICE)):
        _plan_month(tx, month_start(tx.today, 1))


MONTHLY = Job(
    "billing.plan-interest",
    N_("Look for invoices that bear interest"),
    BOOKKEEPER,
    _charge_open,
)


def _plan_month(tx: Transaction, month: date) -> None:
    MONTHLY.schedule(tx, month, at(working_days(tx).on_or_after(month), NIGHT))


@invoices.issued.connect
def _may_fall_late(tx: Transaction, invoice: Invoice) -> None:
    if invoice.kind is InvoiceKind.INVOICE and not invoice.netted:
        _plan_month(tx, month_start(tx.today, 1))


@debts.changed.connect
def _money_moved(tx: Transaction, invoices: Collection[Invoice]) -> None:
    """Plan the interest for the night, so that the office can still waive it."""
    late = [
        each for each in invoices if each.kind is InvoiceKind.INVOICE and each.due_on < tx.today
    ]
    for invoice in late:
        CHARGE.schedule(tx, invoice.id, at(tx.today + DAY, NIGHT))
    if late:
        _plan_month(tx, month_start(tx.today, 1))  # a reversal may have opened one again


@interest_changed.connect
def _rates_changed(tx: Transaction, books: Organisation, since: date) -> None:
    """A rate that is entered late, or put right, changes interest that is already charged."""
    charged = (
        select(col(Invoice.about_id)).filter_by(books=books, kind=InvoiceKind.INTEREST).distinct()
    )
    for invoice_id in tx.all(
        charged.where(Invoice.issued_on >= since, col(Invoice.about_id).is_not(None))
    ):
        CHARGE.schedule(tx, invoice_id, at(tx.today + DAY, NIGHT))


def waive(tx: Transaction, invoice_id: UUID, reason: str) -> Invoice:
    """No interest is charged on this invoice, and what was charged is credited."""
    invoice = operator_books.kept(tx, Invoice, invoice_id, locked=True)
    if invoice.kind not in (InvoiceKind.INVOICE, InvoiceKind.NET_DEBT):
        raise Conflict(_("Only an invoice bears interest."), rule=RULE)
    if _is_waived(tx, invoice):
        raise Conflict(_("The interest is already waived."), rule=RULE)
    tx.add(
        InterestWaiver(
            invoice_id=invoice.id, reason=reason, waived_at=tx.now, waived_by=tx.actor.name
        )
    )
    archive.record(
        tx, invoice.books, "interest.waived", invoice.path, invoice.company_id, reason=reason
    )
    notes = _notes(tx, invoice)
    why = stored("The interest on invoice %(number)s is waived", number=invoice.number)
    _give_back(tx, notes, sum(left for _note, left in notes), why)
    return invoice
