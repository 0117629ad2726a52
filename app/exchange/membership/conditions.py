"""A member trades only while it is in the market's register and has balance responsibility.

When MEMO's copy of either list drops it, trading stops at once (MKT 15). The suspension that
MKT 21 asks for stays a person's decision, since a list can be loaded in error.
"""

from collections.abc import Collection
from typing import Any
from uuid import UUID

from sqlalchemy.orm import Mapped
from sqlmodel import col, select

from app.core.i18n import Text
from app.exchange import notifying
from app.exchange.market.models import Segment
from app.exchange.market.signals import cancelling_orders, lock_trading
from app.exchange.membership import seats, standing
from app.exchange.membership.members import OWN_PATH
from app.exchange.membership.models import Member
from app.exchange.membership.procedure import BALANCE_PARTIES, REGISTER
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime.transaction import Transaction


def _stop(tx: Transaction, company_id: UUID, why: Text) -> None:
    subject = Text("You cannot trade on the exchange")
    effect = Text(
        "Your intraday orders are cancelled, and no new order is taken. Day-ahead orders take "
        "part only if this is put right before their gate closes. Tell MEMO once it is."
    )
    with cancelling_orders(tx, Segment.INTRADAY.products, subject, company_id):
        notifying.tell(
            tx,
            company_id,
            OWN_PATH,
            EventKind.MEMBER_CONDITIONS_UNMET.of(company_id),
            subject,
            why,
            effect,
        )


def _resume(tx: Transaction, member: Member) -> None:
    if not (member.lacks_balance_party or member.lacks_registration):
        subject = Text("You meet the conditions for trading again")
        effect = Text("Cancelled orders do not come back. A suspension holds until it is lifted.")
        notifying.tell(
            tx,
            member.company_id,
            OWN_PATH,
            EventKind.MEMBER_CONDITIONS_MET.of(member.company_id),
            subject,
            effect,
        )


def follow_list(
    tx: Transaction, key: str, listed: Collection[str], dropped: Collection[str]
) -> None:
    eic: Mapped[Any]
    if key == BALANCE_PARTIES.key:
        eic, lacks, bar = col(Member.balance_party), "lacks_balance_party", standing.NO_BALANCE
    elif key == REGISTER.key:
        eic, lacks, bar = col(Company.eic), "lacks_registration", standing.NOT_REGISTERED
    else:
        return
    changed = [
        (member, code in dropped)
        for member, code in tx.rows(select(Member, eic).join_from(Member, Company))
        if code in (listed if getattr(member, lacks) else dropped)
    ]
    if changed:
        lock_trading(tx, [Segment.INTRADAY])
    for member, lost in changed:
        setattr(member, lacks, lost)
        notifying.record(tx, member.company_id, "member.listed", list=key, listed=not lost)
        if seats.has_left(tx, member.company_id):
            continue
        if lost:
            _stop(tx, member.company_id, bar.text)
        else:
            _resume(tx, member)
