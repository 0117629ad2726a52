"""Deposits that arrive on MEMO's bank statements, known by the member's reference."""

import re
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from sqlmodel import select

from app.billing import matching
from app.billing.ledger import Leg
from app.billing.models import Account, Currency
from app.core.i18n import N_, Text
from app.runtime.access import Organisation
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction
from app.settlement import wording
from app.settlement.collateral import calls, holdings
from app.settlement.membership import members
from app.settlement.membership.models import Member
from app.settlement.rights import CLEAR, FUND


def _depositor(tx: Transaction, reference: str) -> UUID | None:
    return tx.first(select(Member.company_id).filter_by(number=int(reference[-4:])))


CLAIM = matching.Claim(
    Organisation.MEMO,
    Currency.MKD,
    Account.DEPOSITS,
    re.compile(r"\bDEP[- ]?M[0-9]{4}\b", re.IGNORECASE),
    _depositor,
)


@matching.claimed.connect
def _note(tx: Transaction, legs: Sequence[Leg], **_more: Any) -> None:
    # The books are locked, so the member's lock has to wait for a transaction of its own.
    for company_id in {leg.company_id for leg in legs if leg.account is Account.DEPOSITS}:
        REVIEW.schedule(tx, company_id, tx.now)


def _review(tx: Transaction, key: str) -> None:
    company_id = members.for_change(tx, CLEAR, UUID(key)).company_id
    calls.review(tx, company_id)
    amount = wording.money(holdings.cash(tx, company_id))
    subject = Text("Your deposit now holds %(amount)s MKD", amount=amount)
    wording.tell(tx, company_id, holdings.PATH, subject, mail_to=FUND)


REVIEW = Job("exchange.deposit-moved", N_("Tell a member of its deposit"), CLEAR, _review)
