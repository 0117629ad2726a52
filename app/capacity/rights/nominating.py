"""A holder says how much of its capacity it will use, by CAI and hour (RS 9)."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from pydantic import Field

from app.capacity.borders import border_of, show_direction
from app.capacity.registration import eligibility
from app.capacity.rights import (
    holdings,
    moving,
    nominations,
    profiles,
    schedule_files,
    schedules,
)
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.models import Nomination
from app.capacity.rights.regimes import regime_of
from app.capacity.rights.schedules import Line
from app.core.i18n import N_, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Forbidden, Problem, Refusal, naming, quoted, refuse_any
from app.runtime import archive, inputs
from app.runtime.access import Organisation, Permission, Role
from app.runtime.inputs import Day, Input
from app.runtime.transaction import Transaction

NOMINATE = Permission.of(Role.BIDDING)

MAX_DAYS = 62


class Everything(Input):
    direction: inputs.Line = Field(title=N_("Direction"))
    first_day: Day = Field(title=N_("First day"))
    last_day: Day = Field(title=N_("Last day"))


class Wanted(NamedTuple):
    lines: Mapping[str, Sequence[int]]  # by CAI
    based_on: int | None = None


class ChangedMeanwhile(Conflict):
    """Another version has replaced the one that the sender was looking at."""


def _mistakes(
    day: date, held: Mapping[str, Line], given: Mapping[str, Sequence[int]], rule: str
) -> Iterator[Problem]:
    hours = profiles.hours_of(day)
    for cai, mws in given.items():
        if cai not in held:
            message = _("Your company holds nothing under %(cai)s that day.", cai=quoted(cai))
            yield Problem(message, rule, column=cai[:40])
        elif len(mws) != hours:
            message = _(
                "%(day)s has %(hours)s hours, and %(count)s are given.",
                day=day,
                hours=hours,
                count=len(mws),
            )
            yield Problem(message, rule, column=cai)
        else:
            for hour, (mw, most) in enumerate(zip(mws, held[cai].held, strict=True), 1):
                if not 0 <= mw <= most:
                    message = _("Nominate 0 to %(mw)s MW, which is what you hold.", mw=most)
                    yield Problem(message, rule, row=hour, column=cai)


def _too_late(tx: Transaction, line: Line, hour: int, rule: str) -> Conflict:
    cut_off = CutOffs(tx).by_hour(line.lot.source, line.holding.day)[hour]
    message = _(
        "The cut-off was on %(cut_off)s, and this arrived on %(now)s.",
        cut_off=show_time(cut_off, seconds=True),
        now=show_time(tx.now, seconds=True),
    )
    return Conflict(Problem(message, rule, row=hour + 1, column=line.lot.cai))


def _new_line(tx: Transaction, line: Line, given: Sequence[int] | None, rule: str) -> Sequence[int]:
    if given is None:
        return line.at_least
    for hour, is_open in enumerate(line.open_hours):
        if not is_open and given[hour] != line.nominated[hour]:
            raise _too_late(tx, line, hour, rule)
    company_id, day = line.holding.company_id, line.holding.day
    rises = not profiles.covers(line.nominated, given)
    if rises and (problem := eligibility.against_nominating(tx, company_id, line.lot, day)):
        raise Forbidden(problem)
    return given


def replace(
    tx: Transaction,
    direction: str,
    day: date,
    given: Mapping[str, Sequence[int]],
    based_on: int | None = None,
) -> Nomination:
    """Take the day's nomination whole or not at all.

    A CAI that is not named goes to zero, except in hours that are past their cut-off.
    `based_on` is the version that the sender means to replace, 0 for none.
    """
    tx.actor.require(NOMINATE)
    rule, company_id = regime_of(tx, direction).nomination_rule, tx.actor.company
    moving.lock(tx, direction)
    held = {line.lot.cai: line for line in schedules.of_day(tx, company_id, direction, day)}
    refuse_any(_mistakes(day, held, given, rule))
    if not held:
        raise Refusal(_("Your company holds nothing in this direction that day."), rule=rule)
    lines = {cai: _new_line(tx, line, given.get(cai), rule) for cai, line in held.items()}
    if not any(any(line.open_hours) for line in held.values()):
        raise _too_late(tx, next(iter(held.values())), 0, rule)
    earlier = nominations.latest(tx, company_id, direction, day)
    version = earlier.version if earlier else 0
    if based_on not in (None, version):
        message = _(
            "The nomination is now at version %(version)s. Nothing was overwritten.",
            version=version,
        )
        raise ChangedMeanwhile(message, rule=rule)
    nomination = nominations.add_version(tx, (company_id, direction, day), earlier, lines)
    subject = nominations.path(direction, day)
    archive.record(tx, Organisation.MEPSO, "nomination.replaced", subject, version=version + 1)
    return nomination


def replace_day(tx: Transaction, day: date, wanted: Mapping[str, Wanted]) -> list[Nomination]:
    """Take the nominations of these directions, all or none. Any other direction stays as it is."""
    tx.actor.require(NOMINATE)
    for direction in wanted:
        border_of(tx, direction)
    moving.lock(tx, *wanted)
    stored = []
    for direction, (lines, based_on) in wanted.items():
        with naming(show_direction(direction)):
            stored.append(replace(tx, direction, day, lines, based_on))
    return stored


def everything(tx: Transaction, given: Everything) -> list[Nomination]:
    """Nominate all that is held now, in every hour of these days that is still open."""
    tx.actor.require(NOMINATE)
    direction, rule = given.direction, regime_of(tx, given.direction).nomination_rule
    if not 0 <= (given.last_day - given.first_day).days < MAX_DAYS:
        message = _("Give 1 to %(days)s days, the first one first.", days=MAX_DAYS)
        raise Refusal(message, field="last_day")
    moving.lock(tx, direction)
    held = holdings.between(tx, tx.actor.company, given.first_day, given.last_day, direction)
    by_day: dict[date, dict[str, Sequence[int]]] = {}
    for line in schedules.lines_of(tx, held):
        if any(profiles.masked(line.held, line.open_hours)):
            by_day.setdefault(line.holding.day, {})[line.lot.cai] = line.at_most
    if not by_day:
        raise Conflict(_("Nothing on these days can still be nominated."), rule=rule)
    return [replace(tx, direction, day, lines) for day, lines in by_day.items()]


def read(
    tx: Transaction, direction: str, day: date, source: bytes | str, name: str
) -> dict[str, list[int]]:
    """The lines of a file or a paste. A mistake is named by the source's own row."""
    rule = regime_of(tx, direction).nomination_rule
    held = schedules.of_day(tx, tx.actor.company, direction, day)
    return schedule_files.read_nomination(source, name, day, held, rule)
