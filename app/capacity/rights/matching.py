"""The office records the neighbouring TSO's schedule. Where the two differ, the lower stands."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from uuid import UUID

from pydantic import Field
from sqlmodel import col, func, select

from app.capacity.borders import border_of, show_direction
from app.capacity.rights import moving, nominations, parties, profiles, schedule_files, schedules
from app.capacity.rights.models import Lot, NeighbourSchedule
from app.capacity.rights.schedules import Line, State
from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, NotFound, Problem, refuse_any
from app.participants.event_kinds import EventKind
from app.runtime import archive, inputs
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction

Values = Mapping[tuple[str, str], Sequence[int]]  # by EIC and CAI


class Matching(Input):
    version: inputs.Line | None = Field(
        default=None, description="That of the nominations confirmed. If they have changed: 409."
    )
    replace: bool = Field(
        default=False,
        title=N_("Yes, replace it"),
        description=N_("The earlier schedule is kept, and can be put back."),
    )


def path(direction: str, day: date) -> str:
    return f"/capacity/schedules/{direction}/{day}"


def by_party(tx: Transaction, direction: str, day: date) -> dict[tuple[str, str], Line]:
    """Everyone's lines of the day, by EIC and CAI."""
    tx.actor.require(AUCTION_OFFICE)
    border_of(tx, direction)
    lines = schedules.of_everyone(tx, direction, day, day)
    companies = parties.by_id(tx, (line.holding.company_id for line in lines))
    return {(companies[line.holding.company_id].eic or "", line.lot.cai): line for line in lines}


def _mistakes(day: date, ours: Mapping[tuple[str, str], Line], given: Values) -> Iterator[Problem]:
    hours = profiles.hours_of(day)
    for place, (key, mw) in enumerate(given.items()):
        if key not in ours:
            yield Problem(schedule_files.not_held(*key), field=f"lines.{place}.cai", row=place + 1)
        elif len(mw) != hours or min(mw) < 0:
            message = _("Give %(hours)s values of 0 or more.", hours=hours)
            yield Problem(message, field=f"lines.{place}.mw", row=place + 1)


def _differences(line: Line) -> Iterator[Text]:
    pairs = [*zip(line.nominated, line.neighbour or line.nominated, strict=True)]
    for first, end, (ours, theirs) in profiles.runs(pairs):
        if ours != theirs:
            yield Text(
                "%(cai)s, hours %(first)s to %(last)s: you nominated %(ours)s MW, the neighbour "
                "has %(theirs)s MW, and %(lower)s MW stand.",
                cai=line.lot.cai,
                first=first + 1,
                last=end,
                ours=ours,
                theirs=theirs,
                lower=min(ours, theirs),
            )


def _tell_changed(
    tx: Transaction, direction: str, day: date, before: Sequence[Line], after: Sequence[Line]
) -> None:
    told: dict[UUID, list[Text]] = defaultdict(list)
    for was, line in zip(before, after, strict=True):
        if line.neighbour != was.neighbour and State.DIFFERS in (line.state, was.state):
            settled = Text("%(cai)s: the two schedules now agree.", cai=line.lot.cai)
            told[line.holding.company_id] += [*_differences(line)] or [settled]
    subject = Text(
        "Your schedule for %(direction)s on %(day)s is matched with the neighbour's",
        direction=show_direction(direction),
        day=day,
    )
    for company_id, paragraphs in told.items():
        parties.tell(
            tx,
            company_id,
            nominations.path(direction, day),
            EventKind.CAPACITY_SCHEDULE_MATCHED.of(f"{direction}/{day}"),
            subject,
            *paragraphs,
        )


def version_of(ours: Mapping[tuple[str, str], Line]) -> str:
    """A name for the day's nominations as they stand, which changes with any of them."""
    nominated = sorted((key, line.nominated) for key, line in ours.items() if any(line.nominated))
    return hashlib.sha256(repr(nominated).encode()).hexdigest()[:16]


def _store(
    tx: Transaction, schedule: NeighbourSchedule, ours: Mapping[tuple[str, str], Line]
) -> NeighbourSchedule:
    direction, day = schedule.direction, schedule.day
    tx.add(schedule)
    archive.record(tx, Organisation.MEPSO, "schedule.matched", path(direction, day))
    after = schedules.lines_of(tx, [line.holding for line in ours.values()])
    _tell_changed(tx, direction, day, list(ours.values()), after)
    return schedule


def record(
    tx: Transaction, direction: str, day: date, given: Values, *, confirms_ours: bool = False
) -> NeighbourSchedule:
    """Replace the neighbour's whole day: whoever it leaves out has zero.

    Where neither side has anything yet and nominations are still open, there is nothing to match.
    """
    tx.actor.require(AUCTION_OFFICE)
    moving.lock(tx, direction)
    # Read first: a lot that is allocated meanwhile must not be taken for left out.
    last_lot_id = tx.first(select(func.max(Lot.id))) or 0
    ours = by_party(tx, direction, day)
    refuse_any(_mistakes(day, ours, given))
    lines: dict[str, dict[str, list[int]]] = {}
    for key, line in ours.items():
        company_id = str(line.holding.company_id)
        if any(mw := given.get(key, ())):
            lines.setdefault(company_id, {})[line.lot.cai] = list(mw)
        elif not any(line.nominated) and any(line.open_hours):
            lines.setdefault(company_id, {})[line.lot.cai] = []
    schedule = NeighbourSchedule(
        direction=direction,
        day=day,
        lines=lines,
        last_lot_id=last_lot_id,
        confirms_ours=confirms_ours,
        received_at=tx.now,
        entered_by=tx.actor.name,
    )
    return _store(tx, schedule, ours)


def question(tx: Transaction, direction: str, day: date) -> str | None:
    """What the office must agree to before a confirmation replaces the neighbour's schedule."""
    theirs = schedules.neighbours_latest(tx, direction, day)
    if theirs is None or (theirs.confirms_ours and day > tx.today):
        return None
    replaced = _(
        "This replaces the neighbour's schedule that %(who)s recorded on %(time)s.",
        who=theirs.entered_by,
        time=show_time(theirs.received_at),
    )
    return replaced if day > tx.today else f"{replaced} {_('Delivery has already begun.')}"


def confirm(tx: Transaction, direction: str, day: date, given: Matching) -> NeighbourSchedule:
    """Record that the neighbour has the same values as the nominations that the office saw."""
    tx.actor.require(AUCTION_OFFICE)
    moving.lock(tx, direction)
    ours = by_party(tx, direction, day)
    if given.version not in (None, version_of(ours)):
        message = _(
            "Nothing is matched: nominations have changed since you looked. Send them to the "
            "neighbour again."
        )
        raise Conflict(message, field="version")
    if not given.replace and (asked := question(tx, direction, day)):
        raise Conflict(asked, field="replace")
    values = {key: line.nominated for key, line in ours.items()}
    return record(tx, direction, day, values, confirms_ours=True)


def versions(tx: Transaction, direction: str, day: date) -> Sequence[NeighbourSchedule]:
    """Every schedule of the neighbour's for the day, newest first."""
    tx.actor.require(AUCTION_OFFICE)
    border_of(tx, direction)
    query = select(NeighbourSchedule).filter_by(direction=direction, day=day)
    return tx.all(query.order_by(col(NeighbourSchedule.id).desc()))


def put_back(tx: Transaction, direction: str, day: date, number: int) -> NeighbourSchedule:
    """Make an earlier schedule of the neighbour's count again."""
    tx.actor.require(AUCTION_OFFICE)
    moving.lock(tx, direction)
    earlier = next((each for each in versions(tx, direction, day) if each.id == number), None)
    if earlier is None:
        raise NotFound
    same = earlier.model_dump(exclude={"id", "received_at", "entered_by"})
    again = NeighbourSchedule(**same, received_at=tx.now, entered_by=tx.actor.name)
    return _store(tx, again, by_party(tx, direction, day))


def load(
    tx: Transaction, direction: str, day: date, source: bytes | str, name: str
) -> NeighbourSchedule:
    values = schedule_files.read_neighbours(source, name, day, by_party(tx, direction, day))
    return record(tx, direction, day, values)
