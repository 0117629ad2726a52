"""MEMO calls for more collateral by a deadline (CLR 6)."""

from collections.abc import Sequence
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.core.exact import to_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal
from app.exchange import notifying
from app.exchange.collateral import limits
from app.exchange.collateral.holdings import PATH
from app.exchange.collateral.models import CollateralCall
from app.exchange.membership import members
from app.exchange.notifying import money
from app.exchange.permissions import FUND, SETTLE
from app.participants.event_kinds import EventKind
from app.runtime.inputs import Amount, Input, Instant, Paragraphs
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

RULE = "CLR 6/collateral"

reviewed = Signal()  # sent with the transaction and `company_id`, once its collateral has changed


class Sum(Input):
    amount: Amount = Field(gt=0, le=limits.MAX_AMOUNT, title=N_("Amount, MKD"))

    @property
    def cents(self) -> int:
        return to_cents(self.amount)


class NewCall(Sum):
    due_at: Instant = Field(title=N_("Due"))
    reason: Paragraphs = Field(title=N_("Reason"))


def standing(tx: Transaction, company_id: UUID) -> Sequence[CollateralCall]:
    query = select(CollateralCall).filter_by(company_id=company_id, lifted_at=None)
    return tx.all(query.order_by(col(CollateralCall.level_cents)))


def called_level(tx: Transaction, company_id: UUID) -> int:
    return max((call.level_cents for call in standing(tx, company_id)), default=0)


def call(tx: Transaction, company_id: UUID, wanted: NewCall) -> CollateralCall:
    """Call for collateral on top of what is lodged, or of what an earlier call asks for."""
    members.for_change(tx, SETTLE, company_id)
    if wanted.due_at <= tx.now:
        raise Refusal(_("Give a time in the future."), rule=RULE, field="due_at")
    lodged = limits.limit_of(tx, company_id).collateral_cents
    level = max(lodged, called_level(tx, company_id)) + wanted.cents
    notifying.record(tx, company_id, "collateral.called", **wanted.model_dump())
    subject = Text("MEMO calls for %(amount)s MKD more collateral", amount=money(wanted.cents))
    text = Text(
        "Bring your collateral to %(amount)s MKD before %(time)s.",
        amount=money(level),
        time=show_time(wanted.due_at),
    )
    why = Text("Reason: %(reason)s", reason=wanted.reason)
    made = tx.add(
        CollateralCall(
            company_id=company_id,
            cents=wanted.cents,
            level_cents=level,
            reason=wanted.reason,
            called_at=tx.now,
            due_at=wanted.due_at,
        )
    )
    about = EventKind.COLLATERAL_CALLED.of(made.id)
    notifying.tell(tx, company_id, PATH, about, subject, text, why, mail_to=FUND)
    return made


def lift(tx: Transaction, call_id: UUID) -> CollateralCall:
    """Release what the call had bound."""
    tx.actor.require(SETTLE)
    found = tx.get(CollateralCall, call_id)
    members.for_change(tx, SETTLE, found.company_id)
    if found.lifted_at:
        raise Conflict(_("The call is already lifted."), rule=RULE)
    found.lifted_at = tx.now
    notifying.record(tx, found.company_id, "collateral.call-lifted", id=found.id)
    subject = Text("The call for %(amount)s MKD is lifted", amount=money(found.cents))
    notifying.tell(
        tx,
        found.company_id,
        PATH,
        EventKind.COLLATERAL_CALL_LIFTED.of(found.id),
        subject,
        mail_to=FUND,
    )
    return found


def review(tx: Transaction, company_id: UUID) -> None:
    """After the collateral has changed: is the initial amount there, and is each call met?"""
    limit = limits.limit_of(tx, company_id)
    limits.note_lodged(tx, company_id, limit)
    for each in standing(tx, company_id):
        each.met_at = (
            (each.met_at or tx.now) if limit.collateral_cents >= each.level_cents else None
        )
    reviewed.send(tx, company_id=company_id)
