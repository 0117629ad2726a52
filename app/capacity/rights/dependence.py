"""Which transfers fall with one that the office rejects (RS 10.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from app.capacity.rights import profiles
from app.capacity.rights.profiles import Profile


@dataclass(frozen=True, slots=True)
class Step:
    """A movement of one CAI's MW. A party of None is the office."""

    day: date
    giver: UUID | None
    taker: UUID | None
    mw: Profile
    transfer: UUID | None = None  # if it belongs to a transfer that is still in effect


def _first_uncovered(history: Sequence[Step], left_out: Sequence[UUID]) -> UUID | None:
    """The first transfer whose giver lacks MW when history is replayed without these."""
    held: dict[tuple[UUID, date], Profile] = {}
    for step in history:
        if step.transfer in left_out:
            continue
        moved = step.mw
        if step.giver:
            moved = profiles.lower(moved, held.get((step.giver, step.day)) or (0,) * len(moved))
            if step.transfer and moved != step.mw:
                return step.transfer
            profiles.add_to(held, (step.giver, step.day), moved, -1)
        if step.taker:
            profiles.add_to(held, (step.taker, step.day), moved)
    return None


def dependants(history: Sequence[Step], rejected: UUID) -> list[UUID]:
    """The transfers that their transferors could not have made without the rejected one.

    History is played again without it. A transfer that lacks MW in any hour falls whole, and that
    can bring down others.
    """
    fallen = [rejected]
    while uncovered := _first_uncovered(history, fallen):
        fallen.append(uncovered)
    return fallen[1:]
