"""Rights in the work lists."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from sqlmodel import col, func, select

from app.capacity.borders import show_direction
from app.capacity.registration import eligibility
from app.capacity.rights import holdings, matching, nominations, profiles, schedules
from app.capacity.rights.curtailment import records as curtailments
from app.capacity.rights.curtailment import reimbursing
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.models import (
    Curtailment,
    Lot,
    Movement,
    MovementKind,
    NeighbourSchedule,
    Nomination,
    Transfer,
    TransferStatus,
)
from app.capacity.rights.regimes import regime_of, regimes
from app.capacity.rights.schedules import State
from app.capacity.rights.standing.models import PATH as STANDING_PATH
from app.capacity.rights.transfers import records
from app.capacity.rights.transfers.agreeing import CONFIRM_RULE
from app.core.i18n import _
from app.core.market_time import DAY, HOUR, at, day_of
from app.runtime import lookups
from app.runtime.access import AUCTION_OFFICE
from app.runtime.transaction import Transaction
from app.runtime.work import Task

LOOK_BACK = 120 * DAY  # for credit notes that are not issued


def waiting_transfers(tx: Transaction) -> Sequence[Transfer]:
    pending = tx.all(select(Transfer).where(records.is_pending(tx)))
    if tx.actor.may(AUCTION_OFFICE):
        return [each for each in pending if each.status is TransferStatus.REQUESTED]
    offered = (each for each in pending if each.status is TransferStatus.OFFERED)
    return [each for each in offered if each.transferee_id == tx.actor.company_id]


class Near(NamedTuple):
    """The actor's company's rights from today until the first day that is still open whole."""

    moved: Sequence[Movement]
    held: list[holdings.Holding]


@lookups.shared
def near_rights(tx: Transaction) -> Near:
    own = holdings.concerning(tx.actor.company, tx.today, CutOffs(tx).first_open_day())
    moved = holdings.movements(tx, own)
    return Near(moved, holdings.net(tx, moved, tx.actor.company))


@lookups.shared
def _last_nominated(tx: Transaction) -> dict[tuple[str, date], datetime]:
    """When the actor's company, or its standing instruction, last nominated each day."""
    key = col(Nomination.direction), col(Nomination.day)
    query = select(*key, func.max(Nomination.received_at)).where(
        Nomination.company_id == tx.actor.company,
        Nomination.day >= tx.today,
        col(Nomination.cause).is_(None) | (col(Nomination.cause) == STANDING_PATH),
    )
    return {(direction, day): last for direction, day, last in tx.rows(query.group_by(*key))}


def _has_chosen(tx: Transaction, line: schedules.Line, moved: Sequence[Movement]) -> bool:
    """Whether the company itself has nominated, be it zero, since these MW last came to it."""
    company_id, day = line.holding.company_id, line.holding.day
    came = max(
        m.at for m in moved if (m.taker_id, m.lot_id, m.day) == (company_id, line.lot.id, day)
    )
    last = _last_nominated(tx).get((line.lot.direction, day))
    return last is not None and last >= came


def _to_nominate(tx: Transaction) -> Iterator[Task]:
    cut_offs, seen = CutOffs(tx), set[tuple[str, date]]()
    moved, held = near_rights(tx)
    for line in schedules.lines_of(tx, held):
        direction, day = line.lot.direction, line.holding.day
        usable = profiles.minus(line.at_most, line.nominated)
        if not any(usable) or (direction, day) in seen or _has_chosen(tx, line, moved):
            continue
        if eligibility.against_nominating(tx, tx.actor.company, line.lot, day):
            continue
        seen.add((direction, day))
        closing = zip(cut_offs.by_hour(line.lot.source, day), usable, strict=True)
        yield Task(
            _("Nominate %(name)s for %(day)s", name=show_direction(direction), day=day),
            nominations.path(direction, day),
            next(cut_off for cut_off, mw in closing if mw),
            regime_of(tx, direction).nomination_rule,
        )


def for_trader(tx: Transaction) -> Iterator[Task]:
    for transfer in waiting_transfers(tx):
        title = _("Confirm or decline transfer %(name)s", name=transfer.reference)
        yield Task(title, transfer.path, transfer.lapses_at, CONFIRM_RULE)
    yield from _to_nominate(tx)


def _needs_matching(
    summary: schedules.Summary, theirs: NeighbourSchedule | None, latest: Iterable[Nomination]
) -> bool:
    """Whether a nomination has never been matched, or has moved away from the neighbour's since."""
    if any(line.neighbour is None and any(line.nominated) for line in summary.lines):
        return True
    changed = {
        each.company_id
        for each in latest
        if (each.direction, each.day) == (summary.direction, summary.day)
        if theirs and each.received_at > theirs.received_at
    }
    differing = (line for line in summary.lines if line.state is State.DIFFERS)
    return any(line.holding.company_id in changed for line in differing)


def _to_match(tx: Transaction) -> Iterator[Task]:
    by_direction, days = regimes(tx), (tx.today, CutOffs(tx).first_open_day() - DAY)
    latest = nominations.latest_between(tx, *days, col(Nomination.direction).in_(by_direction))
    if not (directions := {each.direction for each in latest.values()}):
        return
    own = col(Movement.direction).in_(directions), col(Movement.day).between(*days)
    lines = schedules.lines_of(tx, holdings.net(tx, holdings.movements(tx, *own)))
    theirs = schedules.neighbours(tx, directions, *days)
    for summary in schedules.summaries(lines):
        direction, day = summary.direction, summary.day
        if _needs_matching(summary, theirs.get((direction, day)), latest.values()):
            title = _(
                "Match %(name)s for %(day)s with the neighbour's schedule",
                name=show_direction(direction),
                day=day,
            )
            rule = by_direction[direction].nomination_rule
            yield Task(title, matching.path(direction, day), at(day), rule)


def _to_reimburse(tx: Transaction) -> Iterator[Task]:
    recent = col(Curtailment.ends_at) > tx.now - LOOK_BACK
    for curtailment in reimbursing.outstanding(tx, recent):
        title = _("Credit notes of curtailment %(id)s are not issued yet", id=curtailment.id)
        due_at = reimbursing.due_at(tx, curtailment)
        yield Task(title, curtailment.path, due_at, "RS 11.3/schedules")


def _first_hour_above(tx: Transaction, curtailment: Curtailment, end: datetime) -> datetime | None:
    """The first hour in which more is in use than a curtailment leaves.

    A promise paid later arrives whole, and a neighbour can raise its schedule.
    """
    start = max(curtailment.starts_at, tx.now)
    first, last = day_of(start), day_of(end - HOUR)
    given_since = select(Movement.id).where(
        Movement.direction == curtailment.direction,
        col(Movement.day).between(first, last),
        col(Movement.kind).in_([MovementKind.ALLOCATED, MovementKind.RESTORED]),
        Movement.at > curtailment.confirmed_at,
    )
    matched_since = select(NeighbourSchedule.id).where(
        NeighbourSchedule.direction == curtailment.direction,
        col(NeighbourSchedule.day).between(first, last),
        NeighbourSchedule.received_at > curtailment.confirmed_at,
    )
    if first > last or not (tx.first(given_since) or tx.first(matched_since)):
        return None
    in_use: dict[date, profiles.Profile] = {}
    for line in schedules.of_everyone(tx, curtailment.direction, first, last):
        profiles.add_to(in_use, line.holding.day, line.in_use)
    above = (
        hour
        for day, profile in in_use.items()
        for hour, mw in zip(profiles.hour_starts(day), profile, strict=True)
        if start <= hour < end and mw > curtailment.remaining_mw
    )
    return next(above, None)


def for_office(tx: Transaction) -> Iterator[Task]:
    for transfer in waiting_transfers(tx):
        rule = regime_of(tx, tx.get(Lot, transfer.lot_id).direction).approval_rule
        title = _("Approve or reject transfer %(name)s", name=transfer.reference)
        yield Task(title, transfer.path, transfer.answer_due_at, rule)
    yield from _to_match(tx)
    yield from _to_reimburse(tx)


def for_curtailers(tx: Transaction) -> Iterator[Task]:
    for standing in curtailments.where(tx, col(Curtailment.ends_at) > tx.now):
        curtailment = standing.curtailment
        if standing.until > tx.now and (hour := _first_hour_above(tx, curtailment, standing.until)):
            title = _("Capacity in use exceeds curtailment %(id)s", id=curtailment.id)
            rule = regime_of(tx, curtailment.direction).curtailment_rule
            yield Task(title, curtailment.path, hour, rule)
