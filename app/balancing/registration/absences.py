"""Hours in which a unit gives no mFRR: it provides aFRR (FRR 8), or it is out (FRR 11)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from itertools import starmap
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.balancing import notifying
from app.balancing.engine.hours import Hours
from app.balancing.models import Absence, Cause, ListedBid, Settlement
from app.balancing.permissions import BID, DISPATCH, EITHER_SIDE, RUN
from app.balancing.registration import providers
from app.balancing.terms import ENERGY
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, HOUR, day_of, hour_of, month_start, show_time
from app.core.refusal import Conflict, Forbidden, NotFound, Refusal, quoted
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime.inputs import Input, Instant, Line
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.throttle import Throttle
from app.runtime.transaction import Transaction

REPORT = BID | RUN | DISPATCH  # staff record what a provider tells them by telephone
LONGEST = 366 * DAY

_REPORTS = Throttle("balancing-absence", 500, DAY)

Absent = Mapping[tuple[UUID, str], set[int]]  # periods, by company and the unit's EIC


class NewAbsence(Input):
    unit: Line = Field(title=N_("Unit"))
    cause: Cause = Field(default=Cause.OUTAGE, title=N_("Cause"))
    starts_at: Instant = Field(
        title=N_("From"),
        description=N_(
            "Energy is paid until this minute. Otherwise every hour touched counts whole."
        ),
    )
    ends_at: Instant = Field(title=N_("Until"))
    reason: Line = Field(title=N_("Reason"))


def between(tx: Transaction, start: datetime, end: datetime) -> Sequence[Absence]:
    lasting = Absence.starts_at < Absence.ends_at  # one that was lifted in time is empty
    return tx.all(select(Absence).where(Absence.starts_at < end, Absence.ends_at > start, lasting))


def by_unit(
    tx: Transaction, hours: Hours, *causes: Cause, known_at: datetime | None = None
) -> Absent:
    periods: dict[tuple[UUID, str], set[int]] = defaultdict(set)
    for each in between(tx, hours.start, hours.end):
        is_known = known_at is None or each.recorded_at <= known_at
        if is_known and (not causes or each.cause in causes):
            periods[each.company_id, each.unit_eic].update(
                hours.between(each.starts_at, each.ends_at)
            )
    return periods


def _whole_hours(tx: Transaction, given: NewAbsence) -> tuple[datetime, datetime]:
    start, end = hour_of(given.starts_at), hour_of(given.ends_at + HOUR - timedelta.resolution)
    if start < hour_of(tx.now) and tx.actor.is_participant:
        message = _("It starts in this hour at the earliest. MEPSO can record an earlier start.")
        raise Refusal(message, field="starts_at")
    if tx.first(select(Settlement).where(Settlement.month >= month_start(day_of(start)))):
        raise Conflict(_("This month is settled."), rule="FRR 20/settlement", field="starts_at")
    if not given.starts_at < given.ends_at <= start + LONGEST:
        raise Refusal(_("It ends after it starts, and within a year."), field="ends_at")
    return start, end


class Reportable(NamedTuple):
    eic: str
    name: str
    company_id: UUID
    company: str


def reportable(tx: Transaction) -> list[Reportable]:
    """The register's units, and those that have left it while their bids can still be called."""
    own = [providers.own(tx)] if tx.actor.is_participant else None
    query = select(ListedBid.unit_eic, ListedBid.unit_name, Company.id, Company.name).join(Company)
    query = query.where(ListedBid.hour >= hour_of(tx.now)).distinct()
    listed = tx.rows(query.where(Company.id == tx.actor.company) if own else query)
    registered = [
        (unit.eic, unit.name, each.company.id, each.company.name)
        for each in own or providers.register(tx)
        for unit in each.units
    ]
    units = {unit.eic: unit for unit in starmap(Reportable, [*listed, *registered])}
    return sorted(units.values(), key=lambda unit: (unit.company, unit.name))


def _unit(tx: Transaction, text: str) -> Reportable:
    units = reportable(tx)
    match [each for each in units if text.casefold() in (each.name.casefold(), each.eic.lower())]:
        case [unit]:
            return unit
        case []:
            names = ", ".join(each.name for each in units)
            message = _(
                "%(text)s is not one of the units: %(units)s.", text=quoted(text), units=names
            )
        case _:
            message = _("Several units have this name. Give the EIC.")
    raise Refusal(message, rule=providers.RULE, field="unit")


def _tell_other_side(
    tx: Transaction, absence: Absence, event: EventKind, subject: Text, *more: Text | str
) -> None:
    if tx.actor.is_participant:
        company = tx.get(Company, absence.company_id).name
        notifying.staff(
            tx, DISPATCH, "/balancing/dispatch", event.of(absence.id), subject, company, *more
        )
    else:
        news = notifying.message("/balancing/units", event.of(absence.id), subject, *more)
        notifying.provider(tx, absence.company_id, news)


def report(tx: Transaction, given: NewAbsence) -> Absence:
    tx.actor.require(REPORT)
    if tx.actor.is_participant:
        _REPORTS.spend(tx, tx.actor.company)
    tx.lock(Lock.DISPATCH)
    unit, (start, end) = _unit(tx, given.unit), _whole_hours(tx, given)
    notice = timedelta(minutes=ENERGY.in_force(tx).outage_notice_minutes)
    absence = Absence(
        company_id=unit.company_id,
        unit_eic=unit.eic,
        unit_name=unit.name,
        cause=given.cause,
        starts_at=start,
        ends_at=end,
        out_at=given.starts_at,
        reason=given.reason,
        late=tx.now > start - notice,
        recorded_at=tx.now,
        recorded_by=tx.actor.name,
        by_staff=not tx.actor.is_participant,
    )
    details = {"unit": unit.eic, "cause": given.cause, "start": start, "end": end}
    notifying.record(
        tx, "absence.reported", tx.add(absence).id, unit.company_id, late=absence.late, **details
    )
    if absence.by_staff or absence.late or given.cause is Cause.OUTAGE:
        facts = {"unit": unit.name, "start": show_time(start), "end": show_time(end)}
        subject = Text("%(unit)s gives no mFRR from %(start)s to %(end)s", **facts)
        follows = Text(
            "Its bids are skipped in these hours. Energy after %(time)s is not paid, nor is "
            "capacity that other units do not cover.",
            time=show_time(given.starts_at),
        )
        _tell_other_side(
            tx, absence, EventKind.BALANCING_ABSENCE_REPORTED, subject, given.reason, follows
        )
    return absence


def _is_to_come(tx: Transaction, absence: Absence) -> bool:
    return absence.ends_at > max(absence.starts_at, hour_of(tx.now) + HOUR)


def _is_imposed(tx: Transaction, absence: Absence) -> bool:
    """The provider knows best when an outage is over, but not when MEPSO needs no more aFRR."""
    return tx.actor.is_participant and absence.by_staff and absence.cause is Cause.AFRR


def may_lift(tx: Transaction, absence: Absence) -> bool:
    return tx.actor.may(REPORT) and _is_to_come(tx, absence) and not _is_imposed(tx, absence)


def lift(tx: Transaction, absence_id: UUID) -> Absence:
    """Bring the unit back from the next hour. The hours that have begun stay as they were."""
    tx.actor.require(REPORT)
    tx.lock(Lock.DISPATCH)
    absence = tx.get(Absence, absence_id)
    if tx.actor.is_participant and absence.company_id != tx.actor.company:
        raise NotFound
    if _is_imposed(tx, absence):
        message = _("MEPSO has recorded these hours of aFRR. Ask its dispatcher to lift them.")
        raise Forbidden(message, rule="FRR 8/not-afrr")
    if not _is_to_come(tx, absence):
        raise Conflict(_("No hour of it is still to come."), rule="FRR 11/outage")
    until, absence.ends_at = absence.ends_at, max(absence.starts_at, hour_of(tx.now) + HOUR)
    notifying.record(tx, "absence.lifted", absence.id, absence.company_id, end=absence.ends_at)
    facts = {
        "unit": absence.unit_name,
        "start": show_time(absence.ends_at),
        "end": show_time(until),
    }
    if absence.cause is Cause.AFRR:
        subject = Text("The aFRR of %(unit)s from %(start)s to %(end)s is lifted", **facts)
    else:
        subject = Text("The outage of %(unit)s from %(start)s to %(end)s is lifted", **facts)
    _tell_other_side(
        tx,
        absence,
        EventKind.BALANCING_ABSENCE_LIFTED,
        subject,
        Text("Its bids can be called again in these hours."),
    )
    return absence


class Reported(NamedTuple):
    absence: Absence
    company: str


def listing(tx: Transaction) -> Listing[Reported]:
    tx.actor.require(EITHER_SIDE)
    query = select(Absence, Company.name).join(Company).where(Absence.starts_at < Absence.ends_at)
    if tx.actor.is_participant:
        query = query.where(Absence.company_id == tx.actor.company)
    order = [col(Absence.starts_at), col(Absence.id)]
    searched = [col(Absence.unit_name), col(Absence.unit_eic), col(Company.name)]
    return Listing(query, order, True, searched, Reported)
