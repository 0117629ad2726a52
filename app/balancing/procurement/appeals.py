"""An appeal holds the contracts back until the board, and then the director, have decided (FRR 18).

A signed contract ends the director's power to annul, so none is signed meanwhile. Going to the
regulator delays nothing.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from sqlmodel import select

from app.balancing import notifying
from app.balancing.models import AppealAnswer, Auction, Procurement, Stage
from app.balancing.permissions import DECIDE, RUN
from app.balancing.procurement import steps
from app.core.i18n import Text, _
from app.core.refusal import Conflict
from app.participants.event_kinds import EventKind
from app.runtime.transaction import Transaction

RULE = "FRR 18/appeal"


class Upholding(NamedTuple):
    """The board's decision or the regulator's ruling for an appeal, in whole or in part."""

    id: int
    at: datetime
    summary: str
    reasons: str


class Appeal(NamedTuple):
    reference: str
    about: str  # the path of the auction's page
    company_id: UUID
    company: str
    upheld: Upholding | None  # None while the board has not decided


@dataclass(frozen=True)
class AppealSource:
    """How the package that keeps complaints names the appeals that are pending or upheld."""

    appeals: Callable[[Transaction], Iterable[Appeal]]


def _is_answered(tx: Transaction, procurement: Procurement, upheld: Upholding) -> bool:
    annulled = steps.taken(tx, procurement.id).get(Stage.ANNULLED)
    if annulled and annulled.at >= upheld.at:
        return True
    return bool(tx.first(select(AppealAnswer.decision_id).filter_by(decision_id=upheld.id)))


def unresolved(tx: Transaction) -> dict[str, list[Appeal]]:
    """By procurement, the appeals that wait for the board or, once upheld, for the director."""
    found: dict[str, list[Appeal]] = {}
    for source in tx.runtime.parts(AppealSource):
        for appeal in source.appeals(tx):
            procurement = tx.get(Procurement, appeal.about.rpartition("/")[2])
            if not (appeal.upheld and _is_answered(tx, procurement, appeal.upheld)):
                found.setdefault(procurement.id, []).append(appeal)
    return found


def upheld(tx: Transaction, procurement_id: str) -> list[Appeal]:
    return [appeal for appeal in unresolved(tx).get(procurement_id, []) if appeal.upheld]


def obstacle(tx: Transaction, procurement_id: str) -> str | None:
    """Why no contract of this procurement may be signed now, if there is a reason."""
    for appeal in unresolved(tx).get(procurement_id, []):
        if appeal.upheld:
            return _(
                "Appeal %(name)s is upheld. No contract is signed until the general director has "
                "answered it.",
                name=appeal.reference,
            )
        return _(
            "No contract is signed until the board has decided appeal %(name)s.",
            name=appeal.reference,
        )
    return None


def tell_of_upholding(tx: Transaction, about: str, reference: str) -> None:
    procurement = tx.get(Procurement, about.rpartition("/")[2])
    notifying.staff(
        tx,
        DECIDE | RUN,
        procurement.path,
        EventKind.OFFICE_APPEAL_UPHELD.of(procurement.id),
        Text(
            "Appeal %(name)s against %(auction)s is upheld", name=reference, auction=procurement.id
        ),
        Text(
            "The general director annuls the award, or says why the decision stands. Until then no "
            "contract is signed."
        ),
    )


def keep_decision(tx: Transaction, procurement_id: str, reason: str) -> Procurement:
    """The director answers the upheld appeals without annulling, which frees the contracts."""
    tx.actor.require(DECIDE)
    procurement = steps.locked(tx, procurement_id, RULE, Stage.AWARDED, Stage.ANNULLED)
    if not (waiting := upheld(tx, procurement_id)):
        raise Conflict(_("No upheld appeal waits for an answer."), rule=RULE)
    subject = Text("The decision on %(auction)s stands", auction=procurement.id)
    why = Text("Reason: %(reason)s", reason=reason)
    for appeal in waiting:
        if decision := appeal.upheld:
            tx.add(
                AppealAnswer(
                    decision_id=decision.id,
                    procurement_id=procurement.id,
                    at=tx.now,
                    by=tx.actor.name,
                    reason=reason,
                )
            )
        details = {"appeal": appeal.reference, "reason": reason}
        notifying.record(tx, "appeal.answered", procurement.id, appeal.company_id, **details)
        answered = Text("The general director has answered appeal %(name)s.", name=appeal.reference)
        news = notifying.message(
            tx.get(Auction, procurement.id).path,
            EventKind.BALANCING_DECISION_KEPT.of(procurement.id),
            subject,
            answered,
            why,
        )
        notifying.provider(tx, appeal.company_id, news)
    freed = Text("The general director has answered the upheld appeals.")
    notifying.staff(
        tx,
        RUN,
        procurement.path,
        EventKind.BALANCING_DECISION_KEPT.of(procurement.id),
        subject,
        freed,
        why,
    )
    return procurement
