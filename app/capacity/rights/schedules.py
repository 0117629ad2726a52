"""What will flow: the nomination, matched with the neighbouring TSO's schedule (RS 9, BG 14)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlmodel import col, select

from app.capacity.rights import holdings, nominations, profiles
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.holdings import Holding
from app.capacity.rights.models import Lot, NeighbourSchedule, Nomination
from app.capacity.rights.profiles import Profile
from app.capacity.rights.regimes import regime_of
from app.core.i18n import N_, Labelled
from app.runtime.transaction import Transaction


class State(Labelled):
    DIFFERS = "differs", N_("The neighbour's differs"), "bad"
    OPEN = "open", N_("Not nominated yet"), "wait"
    UNCONFIRMED = "unconfirmed", N_("Waits for the neighbour"), "wait"
    NOMINATED = "nominated", N_("Nominated"), "good"
    MATCHED = "matched", N_("Matched"), "good"
    UNUSED = "unused", N_("Not nominated"), "plain"


_BY_URGENCY = list(State)


@dataclass(frozen=True, slots=True)
class Line:
    holding: Holding
    nominated: Profile
    neighbour: Profile | None  # until its schedule has come
    open_hours: Profile
    needs_neighbour: bool

    @property
    def lot(self) -> Lot:
        return self.holding.lot

    @property
    def held(self) -> Profile:
        return self.holding.mw

    @property
    def expected(self) -> Profile:
        """The lower of the two TSOs' values, as far as they are known."""
        return profiles.lower(self.nominated, self.neighbour or self.nominated)

    @property
    def scheduled(self) -> Profile:
        return (0,) * len(self.held) if self.state is State.UNCONFIRMED else self.expected

    @property
    def lost(self) -> Profile:
        """Held, and not nominated by the cut-off."""
        unused = profiles.minus(self.held, self.nominated)
        return profiles.minus(unused, profiles.masked(unused, self.open_hours))

    @property
    def in_use(self) -> Profile:
        """What can still flow: the rights or, past the cut-off, the schedule."""
        hours = zip(self.held, self.expected, self.open_hours, strict=True)
        return tuple(held if is_open else expected for held, expected, is_open in hours)

    @property
    def at_least(self) -> Profile:
        """The lowest nomination that would be accepted now: closed hours stay as they are."""
        return profiles.minus(self.nominated, profiles.masked(self.nominated, self.open_hours))

    @property
    def at_most(self) -> Profile:
        """The highest nomination that would be accepted now."""
        return profiles.minus(self.held, self.lost)

    @property
    def state(self) -> State:
        if self.neighbour and self.neighbour != self.nominated:
            return State.DIFFERS
        if not any(self.nominated):
            return State.OPEN if any(self.at_most) else State.UNUSED
        if self.neighbour:
            return State.MATCHED
        return State.UNCONFIRMED if self.needs_neighbour else State.NOMINATED


@dataclass(frozen=True, slots=True)
class Summary:
    day: date
    direction: str
    lines: Sequence[Line]

    @property
    def state(self) -> State:
        """The state of the line that most needs a look."""
        return min((line.state for line in self.lines), key=_BY_URGENCY.index)


def summaries(lines: Sequence[Line]) -> list[Summary]:
    found = defaultdict(list)
    for line in lines:
        found[line.holding.day, line.lot.direction].append(line)
    return [Summary(*place, found[place]) for place in sorted(found)]


def neighbours(
    tx: Transaction, directions: set[str], first: date, last: date
) -> dict[tuple[str, date], NeighbourSchedule]:
    """The neighbour's latest schedule, by direction and day."""
    query = select(NeighbourSchedule).where(
        col(NeighbourSchedule.direction).in_(directions),
        col(NeighbourSchedule.day).between(first, last),
    )
    found = sorted(tx.all(query), key=lambda each: each.id)
    return {(each.direction, each.day): each for each in found}


def neighbours_latest(tx: Transaction, direction: str, day: date) -> NeighbourSchedule | None:
    return neighbours(tx, {direction}, day, day).get((direction, day))


def lines_of(tx: Transaction, held: Sequence[Holding]) -> list[Line]:
    if not held:
        return []
    first, last = min(h.day for h in held), max(h.day for h in held)
    directions, companies = {h.lot.direction for h in held}, {h.company_id for h in held}
    whose = (
        col(Nomination.company_id).in_(companies)
        if len(companies) == 1
        else col(Nomination.direction).in_(directions)
    )
    nominated = nominations.latest_between(tx, first, last, whose)
    theirs, cut_offs = neighbours(tx, directions, first, last), CutOffs(tx)
    needs = {direction: regime_of(tx, direction).needs_neighbour for direction in directions}

    def line(holding: Holding) -> Line:
        lot, day, nothing = holding.lot, holding.day, (0,) * len(holding.mw)
        ours = nominated.get((holding.company_id, lot.direction, day))
        schedule, neighbour = theirs.get((lot.direction, day)), None
        if schedule and lot.id <= schedule.last_lot_id:
            neighbour = tuple(schedule.lines.get(str(holding.company_id), {}).get(lot.cai, nothing))
        return Line(
            holding,
            tuple(ours.lines.get(lot.cai, nothing)) if ours else nothing,
            neighbour or None,
            cut_offs.open_hours(lot.source, day),
            needs[lot.direction],
        )

    return list(map(line, held))


def of_day(tx: Transaction, company_id: UUID, direction: str, day: date) -> list[Line]:
    return lines_of(tx, holdings.of_day(tx, company_id, day, direction))


def of_everyone(tx: Transaction, direction: str, first: date, last: date) -> list[Line]:
    return lines_of(tx, holdings.of_everyone(tx, direction, first, last))
