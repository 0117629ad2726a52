"""What a standing instruction makes of one day's rights. It reads no clock and no store."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from app.capacity.rights import profiles
from app.capacity.rights.profiles import Profile


class Hold(Enum):
    """Why the instruction leaves a CAI's nomination as it is."""

    BY_HAND = auto()
    BARRED = auto()


class Right(NamedTuple):
    """One CAI on one day."""

    cai: str
    held: Profile
    nominated: Profile
    highest: Profile  # that any version has nominated
    open_hours: Profile
    in_time: Profile  # 1 for each hour whose cut-off came after the instruction was given
    hold: Hold | None = None


class Plan(NamedTuple):
    lines: dict[str, Profile]
    by_hand_mwh: int  # that the instruction would add if these CAIs were not held back
    barred_mwh: int
    missed_mwh: int  # that it should have nominated before a cut-off that has passed


def _fill(
    rights: Sequence[Right], free: Sequence[Profile], kept: Sequence[Profile], max_mw: int | None
) -> list[Profile]:
    """Each right as `kept`, but in its `free` hours as high as the limit allows, in their order."""
    fixed = [
        profiles.minus(mw, profiles.masked(mw, hours)) for mw, hours in zip(kept, free, strict=True)
    ]
    room = [
        max(max_mw - sum(taken), 0) if max_mw else sum(right.held[hour] for right in rights)
        for hour, taken in enumerate(zip(*fixed, strict=True))
    ]
    lines = []
    for right, hours, stays in zip(rights, free, fixed, strict=True):
        more = profiles.lower(profiles.masked(right.held, hours), room)
        room = list(profiles.minus(room, more))
        lines.append(profiles.plus(stays, more))
    return lines


def _added(more: Sequence[Profile], less: Sequence[Profile]) -> int:
    hours = zip(zip(*more, strict=True), zip(*less, strict=True), strict=True)
    return sum(max(sum(above) - sum(below), 0) for above, below in hours)


def plan(rights: Sequence[Right], max_mw: int | None) -> Plan:
    """Nominate up to the limit in each open hour, from the first right on."""
    nominated = [right.nominated for right in rights]

    def when(hours: Profile, *, allowed: bool) -> Profile:
        return hours if allowed else (0,) * len(hours)

    def lifting(hold: Hold | None) -> list[Profile]:
        free = [when(right.open_hours, allowed=right.hold in (None, hold)) for right in rights]
        return _fill(rights, free, nominated, max_mw)

    lines = lifting(None)
    # What was nominated and then curtailed has not been missed.
    reached = [
        tuple(now if is_open else most for now, most, is_open in zip(*hours, strict=True))
        for hours in (
            (line, right.highest, right.open_hours)
            for right, line in zip(rights, lines, strict=True)
        )
    ]
    overdue = [
        when(
            profiles.minus(right.in_time, profiles.masked(right.in_time, right.open_hours)),
            allowed=right.hold is not Hold.BY_HAND,
        )
        for right in rights
    ]
    return Plan(
        {right.cai: line for right, line in zip(rights, lines, strict=True)},
        _added(lifting(Hold.BY_HAND), lines),
        _added(lifting(Hold.BARRED), lines),
        _added(_fill(rights, overdue, reached, max_mw), reached),
    )
