"""The office records the neighbouring TSO's schedule. Where the two differ, the lower stands."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from uuid import UUID

from sqlmodel import func, select

from app.capacity.borders import border_of, show_direction
from app.capacity.rights import moving, nominations, parties, profiles, schedule_files, schedules
from app.capacity.rights.models import Lot, NeighbourSchedule
from app.capacity.rights.schedules import Line, State
from app.core.i18n import Text, _
from app.core.refusal import Problem, refuse_any
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.transaction import Transaction

Values = Mapping[tuple[str, str], Sequence[int]]  # by EIC and CAI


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
        parties.tell(tx, company_id, nominations.path(direction, day), subject, *paragraphs)


def record(tx: Transaction, direction: str, day: date, given: Values | None) -> NeighbourSchedule:
    """Replaces the neighbour's whole day: whoever it leaves out has zero.

    Where neither side has anything yet and nominations are still open, there is nothing to match.
    None stands for a neighbour that confirms our nominations as they are now.
    """
    tx.actor.require(AUCTION_OFFICE)
    moving.lock(tx, direction)
    # Read first: a lot that is allocated meanwhile must not be taken for left out.
    last_lot_id = tx.first(select(func.max(Lot.id))) or 0
    ours = by_party(tx, direction, day)
    values = {key: line.nominated for key, line in ours.items()} if given is None else given
    refuse_any(_mistakes(day, ours, values))
    lines: dict[str, dict[str, list[int]]] = {}
    for key, line in ours.items():
        company_id = str(line.holding.company_id)
        if any(mw := values.get(key, ())):
            lines.setdefault(company_id, {})[line.lot.cai] = list(mw)
        elif not any(line.nominated) and any(line.open_hours):
            lines.setdefault(company_id, {})[line.lot.cai] = []
    schedule = NeighbourSchedule(
        direction=direction,
        day=day,
        lines=lines,
        last_lot_id=last_lot_id,
        received_at=tx.now,
        entered_by=tx.actor.name,
    )
    tx.add(schedule)
    archive.record(tx, Organisation.MEPSO, "schedule.matched", path(direction, day))
    after = schedules.lines_of(tx, [line.holding for line in ours.values()])
    _tell_changed(tx, direction, day, list(ours.values()), after)
    return schedule


def load(
    tx: Transaction, direction: str, day: date, source: bytes | str, name: str
) -> NeighbourSchedule:
    values = schedule_files.read_neighbours(source, name, day, by_party(tx, direction, day))
    return record(tx, direction, day, values)
