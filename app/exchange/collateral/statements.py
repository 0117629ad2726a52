"""Deposits on MEMO's bank statements, known by the member's reference or placed by the desk."""

import re
from collections.abc import Iterator, Sequence
from typing import Any
from uuid import UUID

from sqlmodel import select

from app.billing import manual_matching, matching
from app.billing.destinations import Destination, Target
from app.billing.ledger import Leg
from app.billing.models import Account, Currency, Payment, Posting
from app.core.i18n import N_, Text, _
from app.core.refusal import Refusal
from app.core.stored_texts import stored
from app.exchange import notifying
from app.exchange.collateral import calls, duplicate_deposits, holdings, limits
from app.exchange.membership import members
from app.exchange.membership.models import Member
from app.exchange.notifying import money
from app.exchange.permissions import FUND, SETTLE
from app.participants.event_kinds import EventKind
from app.runtime.access import Organisation
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

_REFERENCE = re.compile(r"\bDEP[- ]?M(?:[0-9]{4}|[1-9][0-9]{4,8})\b", re.IGNORECASE)


def _depositor(tx: Transaction, reference: str, line: matching.Arrival) -> UUID | None:
    """None leaves the line to the desk, as when it may repeat a deposit booked by hand."""
    number = int(reference.upper().rpartition("M")[2])
    company_id = tx.first(select(Member.company_id).filter_by(number=number))
    if company_id is None or line.cents <= 0:
        return None
    alike = duplicate_deposits.like_bookings(tx, company_id, line.cents, line)
    return company_id if not alike or duplicate_deposits.same_reference(alike, line) else None


CLAIM = matching.Claim(Organisation.MEMO, Currency.MKD, Account.DEPOSITS, _REFERENCE, _depositor)


def _targets(tx: Transaction, line: Payment) -> Iterator[Target]:
    """Each member's deposit and, before it, each of its bookings by hand that the line may be."""
    left = manual_matching.unmatched_cents(tx, line)
    if line.currency is not Currency.MKD or left <= 0:
        return
    for key, name in members.choices(tx).items():
        for booking in duplicate_deposits.like_bookings(tx, UUID(key), left, line):
            label = _(
                "%(company)s, in place of the booking by hand of %(day)s",
                company=name,
                day=booking.day,
            )
            yield Target(f"{key}/{booking.id}", label)
        yield Target(key, name)


def _take(tx: Transaction, line: Payment, key: str, cents: int) -> None:
    member_key, _slash, booking_key = key.partition("/")
    member = tx.get(Member, UUID(member_key))
    if booking_key:
        booking = tx.get(Posting, int(booking_key))
        if cents != -booking.cents:
            message = _("That booking is for %(amount)s MKD.", amount=money(-booking.cents))
            raise Refusal(message, rule=calls.RULE, field="amount")
        duplicate_deposits.replace(tx, booking, line)
    text = stored("Payment for %(text)s", text=member.deposit_reference)
    manual_matching.book_on(tx, line.id, Account.DEPOSITS, text, member.company_id, cents=cents)


DESTINATION = Destination(Organisation.MEMO, "deposit", N_("Cash deposit"), _targets, _take)


@matching.claimed.connect
def _note(tx: Transaction, legs: Sequence[Leg], **_more: Any) -> None:
    for leg in legs:
        if leg.account is not Account.DEPOSITS or not (leg.company_id and leg.payment_id):
            continue
        if leg.cents < 0:
            line = tx.get(Payment, leg.payment_id)
            alike = duplicate_deposits.like_bookings(tx, leg.company_id, -leg.cents, line)
            if booking := duplicate_deposits.same_reference(alike, line):
                duplicate_deposits.replace(tx, booking, line)
        # The books are locked, so the member's lock has to wait for a transaction of its own.
        (REVIEW if leg.cents < 0 else REVIEW_LOSS).schedule(tx, leg.company_id, tx.now)


def _review(tx: Transaction, key: str) -> None:
    company_id = members.for_change(tx, SETTLE, UUID(key)).company_id
    calls.review(tx, company_id)
    amount = money(holdings.cash(tx, company_id))
    subject = Text("Your deposit now holds %(amount)s MKD", amount=amount)
    notifying.tell(
        tx,
        company_id,
        holdings.PATH,
        EventKind.COLLATERAL_DEPOSIT_CHANGED.of(company_id),
        subject,
        mail_to=FUND,
    )


def _review_loss(tx: Transaction, key: str) -> None:
    limits.note_taken_out(tx, members.for_change(tx, SETTLE, UUID(key)).company_id)
    _review(tx, key)


REVIEW = Job("clearing.deposit-moved", N_("Tell a member of its deposit"), SETTLE, _review)
REVIEW_LOSS = Job(
    "clearing.deposit-reversed", N_("Tell a member of a reversed deposit"), SETTLE, _review_loss
)
