"""Deposits that arrive on MEMO's bank statements, known by the member's reference."""

import re
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from sqlmodel import select

from app.billing import matching
from app.billing.ledger import Leg
from app.billing.models import Account, Currency, Payment
from app.core.i18n import N_, Text
from app.exchange import notifying
from app.exchange.collateral import calls, duplicate_deposits, holdings, limits
from app.exchange.membership import members
from app.exchange.membership.models import Member
from app.exchange.permissions import FUND, SETTLE
from app.participants import notices
from app.runtime.access import Organisation
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction


def _depositor(tx: Transaction, reference: str, line: matching.Arrival) -> UUID | None:
    number = int(reference.upper().rpartition("M")[2])
    named = select(Member.company_id).filter_by(number=number)
    return tx.first(named) if line.cents > 0 else None


CLAIM = matching.Claim(
    Organisation.MEMO,
    Currency.MKD,
    Account.DEPOSITS,
    re.compile(r"\bDEP[- ]?M(?:[0-9]{4}|[1-9][0-9]{4,8})\b", re.IGNORECASE),
    _depositor,
)


def _tell_of_twin(tx: Transaction, company_id: UUID, line: Payment) -> None:
    member = tx.get(Member, company_id)
    subject = Text("A deposit of %(company)s counts once", company=members.company(tx, member).name)
    text = Text(
        "The statement's %(amount)s MKD of %(day)s replace the same amount booked by hand. "
        "If they were two payments, book the other again.",
        amount=notifying.money(line.cents),
        day=line.day,
    )
    message = notices.Message(Organisation.MEMO, subject, [text], f"{member.path}/collateral")
    notices.tell_staff(tx, message, SETTLE)


@matching.claimed.connect
def _note(tx: Transaction, legs: Sequence[Leg], **_more: Any) -> None:
    for leg in legs:
        if leg.account is not Account.DEPOSITS or not (leg.company_id and leg.payment_id):
            continue
        line = tx.get(Payment, leg.payment_id)
        if leg.cents < 0 and duplicate_deposits.count_once(tx, leg.company_id, line):
            _tell_of_twin(tx, leg.company_id, line)
        # The books are locked, so the member's lock has to wait for a transaction of its own.
        (REVIEW if leg.cents < 0 else REVIEW_LOSS).schedule(tx, leg.company_id, tx.now)


def _review(tx: Transaction, key: str) -> None:
    company_id = members.for_change(tx, SETTLE, UUID(key)).company_id
    calls.review(tx, company_id)
    amount = notifying.money(holdings.cash(tx, company_id))
    subject = Text("Your deposit now holds %(amount)s MKD", amount=amount)
    notifying.tell(tx, company_id, holdings.PATH, subject, mail_to=FUND)


def _review_loss(tx: Transaction, key: str) -> None:
    limits.note_taken_out(tx, members.for_change(tx, SETTLE, UUID(key)).company_id)
    _review(tx, key)


REVIEW = Job("clearing.deposit-moved", N_("Tell a member of its deposit"), SETTLE, _review)
REVIEW_LOSS = Job(
    "clearing.deposit-reversed", N_("Tell a member of a reversed deposit"), SETTLE, _review_loss
)
