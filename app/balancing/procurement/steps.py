"""A procurement's way through its stages."""

from sqlmodel import col, select

from app.balancing import notifying
from app.balancing.models import Procurement, Stage, Step
from app.core.i18n import _
from app.core.refusal import Conflict
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


def locked(tx: Transaction, procurement_id: str, rule: str, *allowed: Stage) -> Procurement:
    tx.lock(Lock.AUCTION, procurement_id)
    procurement = tx.get(Procurement, procurement_id)
    if procurement.stage not in allowed:
        status = procurement.stage.label
        message = _("This cannot be done now. The status is: %(status)s.", status=status)
        raise Conflict(message, rule=rule)
    return procurement


def take(tx: Transaction, procurement: Procurement, stage: Stage, note: str | None = None) -> None:
    procurement.stage, actor = stage, tx.actor
    tx.add(
        Step(
            procurement_id=procurement.id,
            stage=stage,
            at=tx.now,
            note=note or "",
            by=actor.name,
            by_id=actor.id,
        )
    )
    notifying.record(tx, f"procurement.{stage}", procurement.id)


def taken(tx: Transaction, procurement_id: str) -> dict[Stage, Step]:
    query = select(Step).filter_by(procurement_id=procurement_id).order_by(col(Step.id))
    return {step.stage: step for step in tx.all(query)}
