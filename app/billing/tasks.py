"""Money in the work lists."""

from collections.abc import Iterator

from sqlmodel import col, func, select

from app.billing import coverage, debts, delivery, matching, operator_books, rates, reports
from app.billing.models import Currency, Dispatch, HeldDraft, Invoice, Payment
from app.billing.terms import INTEREST_RATES, ISSUERS
from app.core.exact import show_number
from app.core.i18n import _
from app.core.market_time import DAY, at
from app.runtime import lookups
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.runtime.work import Step, Task


@lookups.shared
def waiting_count(tx: Transaction) -> int:
    waiting = select(func.count()).where(
        Payment.books == operator_books.own_books(tx), col(Payment.waiting)
    )
    return tx.first(waiting) or 0


def _credits(tx: Transaction, books: Organisation) -> Iterator[Task]:
    """A task for what must be paid out by hand. MEMO's denars go out by payment files."""
    by_hand = [Invoice.currency != Currency.MKD] if books is Organisation.MEMO else []
    found = debts.unsettled(tx, Invoice.books == books, *by_hand)
    if due := [debt.invoice.due_on for debt in found if debt.cents < 0]:
        title = _("Credits and overpayments to pay out at the bank: %(count)s", count=len(due))
        yield Task(title, "/books/invoices", at(min(due) + DAY))


def _setting_up(tx: Transaction, books: Organisation) -> Iterator[Task]:
    if missing := ISSUERS[books].in_force(tx).missing(books):
        title = _(
            "Enter what the invoices of %(operator)s lack: %(details)s",
            operator=books.label,
            details=", ".join(missing),
        )
        yield Task(title, f"/office/settings/{ISSUERS[books].key}", step=Step.INVOICES)
    interest = INTEREST_RATES[books].in_force(tx)
    if interest.euribor is None or interest.statutory is None:
        title = _("Enter EURIBOR and the statutory rate")
        link = f"/office/settings/{INTEREST_RATES[books].key}"
        yield Task(title, link, rule="RS 8.1/interest", step=Step.RATES)
    if rates.last_known(tx, tx.today) is None:
        title = _("Enter the euro's middle rate, which invoices and trading limits need")
        yield Task(title, "/books/rates", rule=rates.RULE, step=Step.RATES)


def for_bookkeeper(tx: Transaction) -> Iterator[Task]:
    books = operator_books.own_books(tx)
    yield from _setting_up(tx, books)
    held = select(col(HeldDraft.reason), func.count()).where(HeldDraft.books == books)
    for reason, count in tx.rows(held.group_by(col(HeldDraft.reason))):
        title = _("Documents held back: %(count)s. %(reason)s", count=count, reason=reason)
        yield Task(title, "/books/invoices", rule=rates.RULE)
    for gap in coverage.gaps(tx, books):
        title = _(
            "Import the %(currency)s statement of %(day)s. Days without one: %(count)s",
            currency=gap.currency,
            day=gap.days[0],
            count=len(gap.days),
        )
        yield Task(title, "/books/statements", at(min(gap.days) + DAY), matching.RULE)
    if count := waiting_count(tx):
        title = _("Payments to clear by hand: %(count)s", count=count)
        yield Task(title, "/books/payments", rule=matching.RULE)
    yield from _credits(tx, books)
    unposted = select(func.count(), func.min(Invoice.issued_on)).select_from(Invoice).join(Dispatch)
    ((count, oldest),) = tx.rows(
        unposted.where(Invoice.books == books, col(Dispatch.posted_on).is_(None))
    )
    if count:
        title = _("Originals to send by registered post: %(count)s", count=count)
        yield Task(title, "/books/originals", at(oldest + DAY), delivery.RULE)


@lookups.shared
def own_debts(tx: Transaction) -> list[debts.Debt]:
    return debts.unsettled(tx, reports.visible(tx))


def for_payer(tx: Transaction) -> Iterator[Task]:
    for debt in own_debts(tx):
        if debt.cents > 0 and not debt.invoice.kind.is_net:  # whose deadline the exchange knows
            invoice = debt.invoice
            title = _(
                "Pay %(amount)s %(currency)s to %(operator)s, with the reference %(number)s",
                amount=show_number(debt.amount),
                currency=invoice.currency,
                operator=invoice.books.label,
                number=invoice.number,
            )
            yield Task(title, invoice.path, at(invoice.due_on + DAY))
