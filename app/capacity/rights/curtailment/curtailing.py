"""The office confirms what it has previewed: rights move, schedules fall, and everyone is told."""

from collections import defaultdict
from collections.abc import Sequence

from pydantic import Field

from app.capacity.borders import show_direction
from app.capacity.payment import promising
from app.capacity.rights import moving, nominations, parties
from app.capacity.rights.curtailment import effects, planning, reimbursing
from app.capacity.rights.curtailment.effects import Effect
from app.capacity.rights.curtailment.planning import Loss, Plan, Proposal
from app.capacity.rights.models import Curtailment, Cut, MovementKind
from app.capacity.rights.moving import Move
from app.capacity.rights.parties import CURTAIL
from app.capacity.rights.regimes import regime_of
from app.core.i18n import Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.inputs import Line
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class ConfirmedProposal(Proposal):
    preview: Line | None = Field(
        default=None,
        description="The preview's `fingerprint`. If the outcome has changed, the answer is 409.",
    )


def _lower_nominations(tx: Transaction, curtailment: Curtailment, losses: Sequence[Loss]) -> None:
    ceilings: dict[nominations.Key, dict[str, list[int]]] = defaultdict(dict)
    for loss in losses:
        holding = loss.line.holding
        ceilings[holding.company_id, curtailment.direction, holding.day][holding.lot.cai] = [
            before - lost if lost else held
            for before, lost, held in zip(loss.before, loss.lost, holding.mw, strict=True)
        ]
    for key, by_cai in ceilings.items():
        if nomination := nominations.latest(tx, *key):
            nominations.cap(tx, nomination, by_cai, curtailment.path)


def _tell_holder(tx: Transaction, curtailment: Curtailment, own: Sequence[Effect]) -> None:
    new_values = (
        Text(
            "%(cai)s, %(start)s to %(end)s: %(after)s MW instead of %(before)s MW.",
            cai=effect.lot.cai,
            start=show_time(effect.starts_at),
            end=show_time(effect.ends_at),
            after=effect.after_mw,
            before=effect.before_mw,
        )
        for effect in own
    )
    amount = sum(effect.amount for effect in own)
    parties.tell(
        tx,
        own[0].company.id,
        curtailment.path,
        EventKind.CAPACITY_CURTAILED.of(curtailment.id),
        Text("Your capacity %(name)s is curtailed", name=show_direction(curtailment.direction)),
        Text("Reason: %(reason)s", reason=curtailment.reasons),
        *new_values,
        Text("Any nomination above these values is lowered to them."),
        Text("A credit note for %(amount)s EUR, without VAT, follows.", amount=amount)
        if amount
        else Text("No reimbursement is due for this capacity."),
    )


def _publish(tx: Transaction, curtailment: Curtailment, plan: Plan) -> None:
    direction = show_direction(curtailment.direction)
    paragraphs = [
        Text(
            "At the request of %(tso)s, %(mw)s MW remain from %(start)s to %(end)s. "
            "In all, %(mwh)s MWh are curtailed.",
            tso=curtailment.requested_by,
            mw=curtailment.remaining_mw,
            start=show_time(curtailment.starts_at),
            end=show_time(curtailment.ends_at),
            mwh=plan.mwh,
        ),
        Text("Reason: %(reason)s", reason=curtailment.reasons),
    ]
    paragraphs.append(Text("No auction sells more than what remains in these hours."))
    if plan.suspended_days:
        paragraphs.append(
            Text("The direction's daily and intraday auctions are suspended for these hours.")
        )
    subject = Text("Curtailment of %(direction)s", direction=direction)
    notices.publish(
        tx,
        notices.Message(
            Organisation.MEPSO,
            EventKind.CAPACITY_CURTAILMENT_ANNOUNCED.of(curtailment.id),
            subject,
            paragraphs,
            curtailment.path,
        ),
    )


def confirm(tx: Transaction, given: Proposal, preview: str | None = None) -> Curtailment:
    """Curtail what is in use above the limit. Even if nothing is, the limit binds later offers."""
    tx.actor.require(CURTAIL)
    regime = regime_of(tx, given.direction)
    tx.lock(Lock.CALENDAR, "capacity")  # so an auction at its gate comes wholly before or after
    promising.catch_up(tx, given.direction)
    moving.lock(tx, given.direction)
    plan = planning.plan(tx, given)
    if preview not in (None, plan.fingerprint):
        message = _(
            "Nothing is curtailed yet: the outcome is not the one previewed. Check it anew."
        )
        raise Conflict(message)
    if plan.cuts_schedules and not regime.is_bulgarian and not given.no_other_remedy:
        message = _("Schedules past their cut-off would fall. Confirm that nothing else can help.")
        raise Refusal(message, rule="RS 11.3/schedules", field="no_other_remedy")
    curtailment = tx.add(
        Curtailment(
            **given.model_dump(exclude={"no_other_remedy", "preview"}),
            curtailed_mwh=plan.mwh,
            suspended_days=list(map(str, plan.suspended_days)),
            confirmed_at=tx.now,
            confirmed_by=tx.actor.name,
        )
    )
    moves = (
        Move(loss.line.lot, loss.line.holding.day, loss.line.holding.company_id, None, loss.by_bid)
        for loss in plan.losses
    )
    moving.record(tx, MovementKind.CURTAILED, curtailment.path, moves)
    tx.insert(Cut, [loss.as_cut(curtailment.id).model_dump() for loss in plan.losses])
    _lower_nominations(tx, curtailment, plan.losses)
    facts = {"mwh": plan.mwh, "no_other_remedy": given.no_other_remedy}
    archive.record(tx, Organisation.MEPSO, "curtailment.confirmed", curtailment.path, None, **facts)
    for own in effects.by_holder(effects.planned(tx, plan)):
        _tell_holder(tx, curtailment, own)
    _publish(tx, curtailment, plan)
    if plan.cost:
        reimbursing.REIMBURSE.schedule(tx, curtailment.id, tx.now)  # the books are locked earlier
    return curtailment
