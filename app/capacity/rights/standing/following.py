"""Carrying out standing instructions: every night, and whenever rights come or go.

A night's run nominates as far as the day after tomorrow, over a day before the first cut-off. So a
late scheduler loses nothing unless it is down that long, and then the holder is told.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.capacity.borders import show_direction
from app.capacity.registration import eligibility
from app.capacity.rights import (
    holdings,
    moving,
    nominations,
    parties,
    profiles,
    schedules,
    suspensions,
)
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.models import Breach, Movement, Nomination
from app.capacity.rights.moving import Move
from app.capacity.rights.regimes import regime_of
from app.capacity.rights.schedules import Line
from app.capacity.rights.standing import planning
from app.capacity.rights.standing.models import PATH, Deed, Instruction, InstructionStep
from app.capacity.rights.standing.planning import Hold, Right
from app.core.i18n import N_, Text
from app.core.market_time import DAY, at, day_of, month_start
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.jobs import NIGHT, Job
from app.runtime.transaction import Transaction

AHEAD = 2 * DAY


class Report(NamedTuple):
    deed: Deed
    mwh: int
    rule: str | None = None


def in_force(tx: Transaction, company_id: UUID, direction: str) -> Instruction | None:
    query = select(Instruction).filter_by(company_id=company_id, direction=direction)
    latest = tx.first(query.order_by(col(Instruction.id).desc()))
    return latest if latest and not latest.stopped else None


def _barring_rule(tx: Transaction, instruction: Instruction, line: Line) -> str | None:
    company_id, day = instruction.company_id, line.holding.day
    if tx.get(Company, company_id).blocked_reason:
        return "RS 5.2/access"
    # A sanction zeroes the month's nominations, so also those that an instruction has yet to make.
    sanctions = suspensions.in_force().filter_by(company_id=company_id, month=month_start(day))
    if tx.first(sanctions.where(Breach.decided_at >= instruction.entered_at)):
        return suspensions.RULE
    if problem := eligibility.against_nominating(tx, company_id, line.lot, day):
        return problem.rule or regime_of(tx, instruction.direction).nomination_rule
    return None


def _is_by_hand(line: Line, versions: Sequence[Nomination], moved: Sequence[Movement]) -> bool:
    """Whether the company itself has nominated the day, be it zero, while it had this CAI."""
    own = line.holding.company_id, line.lot.id, line.holding.day
    came = min(each.at for each in moved if (each.taker_id, each.lot_id, each.day) == own)
    return any(each.cause is None and each.received_at >= came for each in versions)


def _follow_day(
    tx: Transaction, instruction: Instruction, lines: Sequence[Line], moved: Sequence[Movement]
) -> Iterator[Report]:
    day, cut_offs = lines[0].holding.day, CutOffs(tx)
    key = instruction.company_id, instruction.direction, day
    versions = nominations.versions(tx, *key)
    bars = [_barring_rule(tx, instruction, line) for line in lines]

    def right(line: Line, bar: str | None) -> Right:
        cai, nothing = line.lot.cai, profiles.band(day, 0)
        earlier = (each.lines.get(cai, nothing) for each in versions)
        closing = cut_offs.by_hour(line.lot.source, day)
        return Right(
            cai,
            line.held,
            line.nominated,
            tuple(map(max, zip(nothing, *earlier, strict=True))),
            line.open_hours,
            tuple(int(instruction.entered_at < cut_off) for cut_off in closing),
            Hold.BY_HAND if _is_by_hand(line, versions, moved) else Hold.BARRED if bar else None,
        )

    plan = planning.plan(list(map(right, lines, bars)), instruction.max_mw)
    if any(plan.lines[line.lot.cai] != line.nominated for line in lines):
        made = nominations.add_version(tx, key, next(iter(versions), None), plan.lines, PATH)
        subject, company_id = nominations.path(made.direction, day), made.company_id
        details = {"version": made.version, "instruction": instruction.id}
        archive.record(
            tx, Organisation.MEPSO, "nomination.replaced", subject, company_id, **details
        )
        yield Report(Deed.NOMINATED, sum(map(sum, plan.lines.values())))
    yield from (
        report
        for report in (
            Report(Deed.BY_HAND, plan.by_hand_mwh),
            Report(Deed.BARRED, plan.barred_mwh, next(filter(None, bars), None)),
            Report(Deed.MISSED, plan.missed_mwh),
        )
        if report.mwh
    )


def _sentence(step: InstructionStep) -> Text:
    values = {"day": step.day, "mwh": step.mwh}
    match step.deed:
        case Deed.NOMINATED:
            return Text("For %(day)s, %(mwh)s MWh are nominated in all.", **values)
        case Deed.BY_HAND:
            return Text(
                "For %(day)s your own nomination stands, which leaves %(mwh)s MWh unused.", **values
            )
        case Deed.BARRED if step.rule == suspensions.RULE:
            return Text(
                "For %(day)s, the sanction keeps %(mwh)s MWh from being nominated (%(rule)s).",
                rule=step.rule,
                **values,
            )
        case Deed.BARRED:
            return Text(
                "For %(day)s, %(mwh)s MWh may not be nominated (%(rule)s). The day's page says "
                "why. Once that is put right, nominate them before the cut-off.",
                rule=step.rule,
                **values,
            )
        case Deed.MISSED:
            return Text(
                "For %(day)s, %(mwh)s MWh were not nominated, and their cut-off has passed.",
                **values,
            )


def _tell(tx: Transaction, instruction: Instruction, steps: Sequence[InstructionStep]) -> None:
    company_id, direction = instruction.company_id, instruction.direction
    name = show_direction(direction)
    if any(step.deed in (Deed.BARRED, Deed.MISSED) for step in steps):
        kind = EventKind.CAPACITY_STANDING_NOMINATION_FAILED
        subject = Text("Your standing instruction could not nominate all of %(name)s", name=name)
    else:
        kind = EventKind.CAPACITY_STANDING_NOMINATION
        subject = Text("Your standing instruction for %(name)s", name=name)
    parties.tell(tx, company_id, PATH, kind.of(direction), subject, *map(_sentence, steps))


def follow(tx: Transaction, instruction: Instruction, since: date) -> None:
    """Nominate the days from `since` on that are near, and report. The caller holds the lock."""
    company_id, direction = instruction.company_id, instruction.direction
    first = max(since, instruction.first_day)
    last = min(tx.today + AHEAD, instruction.last_day or date.max)
    own = holdings.concerning(company_id, first, last), col(Movement.direction) == direction
    moved, by_day = holdings.movements(tx, *own), defaultdict(list)
    for line in schedules.lines_of(tx, holdings.net(tx, moved, company_id)):
        by_day[line.holding.day].append(line)
    earlier = select(InstructionStep).filter_by(company_id=company_id, direction=direction)
    told = {(s.day, s.deed, s.mwh) for s in tx.all(earlier.where(InstructionStep.day >= first))}
    place: dict[str, Any] = {"company_id": company_id, "direction": direction, "at": tx.now}
    steps = [
        tx.add(InstructionStep(**place, day=day, **report._asdict()))
        for day, lines in by_day.items()
        for report in _follow_day(tx, instruction, lines, moved)
        if report.deed is Deed.NOMINATED or (day, report.deed, report.mwh) not in told
    ]
    if steps:
        _tell(tx, instruction, steps)
    if tx.today < (instruction.last_day or date.max):
        schedule(tx, company_id, direction, at(tx.today + DAY, NIGHT))


def schedule(tx: Transaction, company_id: UUID, direction: str, due_at: datetime) -> None:
    """The key holds the time, so that a late run knows which days it has to account for."""
    FOLLOW.schedule(tx, f"{company_id} {direction} {due_at.isoformat()}", due_at)


def _run(tx: Transaction, key: str) -> None:
    company, direction, due_at = key.split()
    moving.lock(tx, direction)
    if instruction := in_force(tx, UUID(company), direction):
        follow(tx, instruction, day_of(datetime.fromisoformat(due_at)))


FOLLOW = Job(
    "capacity.nominate", N_("Follow a standing instruction to nominate"), AUCTION_OFFICE, _run
)


def after_moves(tx: Transaction, moves: Sequence[Move]) -> None:
    """Have the instructions run again whose holders' rights have changed for a near day."""
    near = {
        (party, move.lot.direction)
        for move in moves
        for party in (move.giver, move.taker)
        if party and move.day <= tx.today + AHEAD
    }
    for company_id, direction in sorted(near):
        if in_force(tx, company_id, direction):
            schedule(tx, company_id, direction, tx.now)
