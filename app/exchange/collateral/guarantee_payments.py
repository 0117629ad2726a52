"""Correcting what the desk has booked as a bank's payment under a guarantee.

The booking is taken back whole and the right amount is booked on its day, so that a statement's
line still finds a booking of its own size.
"""

from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import select

from app.billing import operator_books
from app.billing.models import Account, Posting
from app.core.exact import from_cents
from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, NotFound
from app.core.stored_texts import stored
from app.exchange.collateral import (
    calls,
    deposits,
    duplicate_deposits,
    guarantees,
    holdings,
    limits,
)
from app.exchange.collateral.guarantees import RULE, BankPayment
from app.exchange.collateral.models import Decision, Guarantee
from app.exchange.membership import members
from app.exchange.notifying import money
from app.exchange.permissions import SETTLE
from app.participants.corrections.correcting import Correctable, Fact, Plan, number_of
from app.runtime.access import Organisation
from app.runtime.inputs import Amount
from app.runtime.transaction import Transaction


class RightPayment(BankPayment):
    amount: Amount = Field(
        ge=0,
        le=limits.MAX_AMOUNT,
        title=N_("Amount, MKD"),
        description=N_("Zero if the bank has paid nothing."),
    )


class _Booked(NamedTuple):
    booking: Posting
    guarantee: Guarantee


def _booked(tx: Transaction, subject: str) -> _Booked:
    own = select(Posting).filter_by(books=Organisation.MEMO, account=Account.DEPOSITS)
    booking = tx.first(own.filter_by(entry=number_of(subject)))
    if booking is None or not booking.key.startswith(duplicate_deposits.GUARANTEE):
        raise NotFound
    guarantee = guarantees.find(tx, UUID(booking.key.split("/")[1]))
    if booking.id not in (each.id for each in duplicate_deposits.booked_under(tx, guarantee)):
        raise NotFound
    return _Booked(booking, guarantee)


def _find(tx: Transaction, subject: str) -> Fact:
    booking, guarantee = _booked(tx, subject)
    return Fact(
        Text("the payment under guarantee %(number)s", number=guarantee.reference),
        Organisation.MEMO,
        guarantee.company_id,
        holdings.PATH,
        {"amount": from_cents(-booking.cents), "on_statement": False, "separate": False},
        office_path=f"{members.find(tx, guarantee.company_id).path}/collateral",
    )


def _plan(tx: Transaction, subject: str, given: RightPayment) -> Plan:
    company_id = members.for_change(
        tx, SETTLE, _booked(tx, subject).guarantee.company_id
    ).company_id
    operator_books.lock(tx, Organisation.MEMO)
    booking, guarantee = _booked(tx, subject)
    if line := duplicate_deposits.replacing_line(tx, booking):
        message = _("The bank's statement of %(day)s has brought this amount.", day=line.day)
        raise Conflict(message, rule=RULE, field="amount")
    was = -booking.cents
    guarantees.require_announced(given, guarantee.announced_cents + was)
    same_money = guarantees.same_money(tx, company_id, given, booking.day) if given.cents else None
    more, cash = given.cents - was, holdings.cash(tx, company_id)
    cash_after = cash - was + (0 if same_money else given.cents)
    is_loss = cash_after - cash < (more if guarantee.counts_on(tx.today) else 0)
    if is_loss:
        limits.require_changeable(tx)
    amounts = {"after": money(cash_after), "before": money(cash)}
    effects = [_("The deposit holds %(after)s MKD instead of %(before)s MKD.", **amounts)]
    called = guarantee.announced_cents - more if guarantee.status is Decision.ACCEPTED else 0
    if called:
        effects.append(_("%(amount)s MKD of the call are still to come.", amount=money(called)))

    def carry_out() -> None:
        key = f"{duplicate_deposits.TAKEN_BACK}{booking.entry}"
        text = stored("Taken back: %(title)s", title=booking.text)
        deposits.move(tx, company_id, -was, key, text, booking.day)
        guarantee.drawn_cents -= was
        guarantee.announced_cents = called
        if given.cents:
            guarantees.book_payment(tx, guarantee, given.cents, booking.day, same_money)
        if is_loss:
            limits.note_taken_out(tx, company_id)
        calls.review(tx, company_id)

    return Plan(effects, carry_out)


PAYMENT = Correctable("guarantee-payment", SETTLE, RightPayment, _find, _plan)
