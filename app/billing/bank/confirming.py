"""Days for which the bank issues no statement, confirmed by the desk from what the bank shows."""

from pydantic import Field
from sqlmodel import col, select

from app.billing import coverage, operator_books, statements
from app.billing.coverage import CONFIRMATION
from app.billing.matching import RULE
from app.billing.models import USUAL_ACCOUNT, Currency, Payment, Repeat, Statement
from app.core.exact import from_cents, to_cents
from app.core.i18n import N_, _
from app.core.refusal import Conflict, Refusal
from app.formats.bank.statement import MAX_AMOUNT
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.inputs import Amount, Day, Input, Whole
from app.runtime.transaction import Transaction

MAX_DAYS = 366


class ConfirmedDays(Input):
    currency: Currency = Field(title=N_("Currency"))
    first: Day = Field(title=N_("From"))
    last: Day = Field(title=N_("To"))
    opening: Amount = Field(
        gt=-MAX_AMOUNT, lt=MAX_AMOUNT, title=N_("The bank's balance as the first day began")
    )
    closing: Amount = Field(
        gt=-MAX_AMOUNT, lt=MAX_AMOUNT, title=N_("The bank's balance as the last day ended")
    )
    movements: Whole = Field(
        ge=0,
        title=N_("Number of movements that the bank shows"),
        description=N_("0 if there were none. Any others must be imported first."),
    )


def _check_against_lines(tx: Transaction, books: Organisation, given: ConfirmedDays) -> None:
    """The count matters as well as the sum: a payment and a pay-out can cancel each other."""
    own = select(Payment).filter_by(
        books=books, currency=given.currency, bank_account=USUAL_ACCOUNT
    )
    lines = tx.all(own.where(col(Payment.day).between(given.first, given.last)))
    if any(line.repeat is Repeat.POSSIBLE for line in lines):
        message = _("A line of these days may be booked twice. Decide on it first.")
        raise Conflict(message, rule=RULE)
    booked = [line.cents for line in lines if not line.repeat]
    if len(booked) != given.movements:
        message = _("The books hold %(count)s movements for these days.", count=len(booked))
        raise Refusal(message, field="movements")
    if difference := to_cents(given.closing - given.opening) - sum(booked):
        message = _(
            "The balances differ from the booked lines by %(amount)s. Import the statement.",
            amount=from_cents(difference),
        )
        raise Refusal(message, field="closing")


def confirm(tx: Transaction, given: ConfirmedDays) -> Statement:
    """Record that the lines booked for these days are all that the bank has."""
    books = operator_books.own_books(tx)
    operator_books.lock(tx, books)
    if given.last >= tx.today:
        raise Refusal(_("Only a day that is over can be confirmed."), field="last")
    if not 0 <= (given.last - given.first).days < MAX_DAYS:
        raise Refusal(_("Give from 1 to %(days)s days.", days=MAX_DAYS), field="last")
    _check_against_lines(tx, books, given)
    confirmed = tx.add(
        Statement(
            books=books,
            name=f"{given.first} – {given.last}",
            file_format=CONFIRMATION,
            storage_key=None,
            bank_account=USUAL_ACCOUNT,
            currency=given.currency,
            first_day=given.first,
            last_day=given.last,
            opening_cents=to_cents(given.opening),
            closing_cents=to_cents(given.closing),
            lines=given.movements,
            new_lines=0,
            imported_at=tx.now,
            imported_by=tx.actor.name,
        )
    )
    if not coverage.of(tx, books, given.currency).covers(given.first, given.last):
        message = _(
            "These balances contradict the statement before or after. "
            "Money has moved that is not booked."
        )
        raise Conflict(message, rule=RULE)
    archive.record(tx, books, "statement.confirmed", confirmed.path, None, **given.model_dump())
    statements.booked.send(tx, books=books)
    return confirmed
