"""A holder gives, changes or stops its standing instruction for a direction."""

from collections.abc import Sequence
from datetime import timedelta

from pydantic import Field
from sqlmodel import col, func, select

from app.capacity.borders import border_of
from app.capacity.rights import moving
from app.capacity.rights.nominating import NOMINATE
from app.capacity.rights.standing import following
from app.capacity.rights.standing.models import PATH, Instruction, InstructionStep
from app.core.i18n import N_, _
from app.core.refusal import Conflict, Refusal
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.inputs import Day, Input, Whole
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

SECOND_LOOK = timedelta(minutes=1)


class InstructionIn(Input):
    max_mw: Whole | None = Field(
        default=None,
        ge=1,
        title=N_("At most, MW"),
        description=N_("In each hour, under all CAIs together. Without it, all that you hold."),
    )
    first_day: Day | None = Field(
        default=None, title=N_("First day"), description=N_("Without it, from today.")
    )
    last_day: Day | None = Field(
        default=None, title=N_("Last day"), description=N_("Without it, until you stop it.")
    )


def own(tx: Transaction) -> Sequence[Instruction]:
    """The instructions of the actor's company that are neither stopped nor over."""
    latest = select(func.max(Instruction.id)).filter_by(company_id=tx.actor.company)
    query = select(Instruction).filter_by(stopped=False).order_by(col(Instruction.direction))
    found = tx.all(
        query.where(col(Instruction.id).in_(latest.group_by(col(Instruction.direction))))
    )
    return [each for each in found if (each.last_day or tx.today) >= tx.today]


def steps(tx: Transaction) -> Listing[InstructionStep]:
    query = select(InstructionStep).filter_by(company_id=tx.actor.company)
    searched = [col(InstructionStep.direction)]
    return Listing(query, [col(InstructionStep.id)], descending=True, searched=searched)


def _lock(tx: Transaction, direction: str) -> None:
    tx.actor.require(NOMINATE)
    border_of(tx, direction)
    moving.lock(tx, direction)


def _add(tx: Transaction, direction: str, terms: InstructionIn, *, stopped: bool) -> Instruction:
    action = "nomination.instruction-stopped" if stopped else "nomination.instructed"
    archive.record(tx, Organisation.MEPSO, action, PATH, direction=direction, **dict(terms))
    instruction = Instruction(
        company_id=tx.actor.company,
        direction=direction,
        stopped=stopped,
        entered_at=tx.now,
        entered_by=tx.actor.name,
        sender_id=tx.actor.id,
        **dict(terms),
    )
    return tx.add(instruction)


def give(tx: Transaction, direction: str, given: InstructionIn) -> Instruction:
    """Replace the direction's instruction, and follow it at once for the days that are near."""
    _lock(tx, direction)
    first_day = given.first_day or tx.today
    if given.last_day and given.last_day < max(first_day, tx.today):
        raise Refusal(_("The last day is past, or before the first."), field="last_day")
    terms = given.model_copy(update={"first_day": first_day})
    instruction = _add(tx, direction, terms, stopped=False)
    following.follow(tx, instruction, tx.today)
    # Allocating takes no lock, so rights that are being stored just now have not been seen.
    following.schedule(tx, instruction.company_id, direction, tx.now + SECOND_LOOK)
    return instruction


def stop(tx: Transaction, direction: str) -> None:
    """Nominate no further. What is nominated stays, since trades may already count on it."""
    _lock(tx, direction)
    if not following.in_force(tx, tx.actor.company, direction):
        raise Conflict(_("There is no standing instruction for this direction."))
    note_stopped(tx, direction)


def note_stopped(tx: Transaction, direction: str) -> None:
    """The caller holds the direction's lock, and has checked who may."""
    _add(tx, direction, InstructionIn(first_day=tx.today), stopped=True)
