from datetime import date

from pydantic import Field

from app.capacity.rights.nominating import NOMINATE
from app.capacity.rights.standing import instructing
from app.capacity.rights.standing.models import PATH, Deed
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("capacity_instructions", PATH, Organisation.MEPSO)


class NominationInstructionOut(Output):
    direction: str
    max_mw: int | None
    first_day: date
    last_day: date | None
    entered_at: Time
    entered_by: str


class InstructionStepOut(Output):
    at: Time
    direction: str
    day: date
    deed: Deed
    mwh: int = Field(description="In the day's whole nomination, or else that were left out of it.")
    rule: str | None = Field(description="By which nominating was not allowed.")


@api.on("GET", "", PARTICIPANT)
def instructions(tx: Transaction) -> Items[NominationInstructionOut]:
    """The company's standing instructions to nominate.

    There is at most one for each direction. Those that are stopped or past their last day are left
    out.
    """
    return Items(items=[NominationInstructionOut.of(each) for each in instructing.own(tx)])


@api.on("GET", "/steps", PARTICIPANT)
def instruction_steps(tx: Transaction, query: Paging) -> Items[InstructionStepOut]:
    """What the instructions did or could not do, newest first."""
    return paged(tx, instructing.steps(tx), query, InstructionStepOut.of)


@api.on("PUT", "/<direction>", NOMINATE)
def give_instruction(
    tx: Transaction, direction: str, body: instructing.InstructionIn
) -> NominationInstructionOut:
    """Have the company's rights in a direction nominated two days ahead, and as they come.

    It acts at once. It leaves alone a CAI that the company has nominated itself for the day.
    """
    return NominationInstructionOut.of(instructing.give(tx, direction, body))


@api.on("DELETE", "/<direction>", NOMINATE)
def stop_instruction(tx: Transaction, direction: str) -> None:
    """Stop a standing instruction. What it has nominated stays.

    409 if the direction has no standing instruction.
    """
    instructing.stop(tx, direction)
