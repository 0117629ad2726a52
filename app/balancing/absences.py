"""Hours in which a unit gives no mFRR: it provides aFRR (FRR 8), or it is out (FRR 11)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.balancing import providers, telling
from app.balancing.engine.hours import Hours, hour_of
from app.balancing.models import Absence, Cause
from app.balancing.rights import BID, DISPATCH, EITHER_SIDE, RUN
from app.balancing.terms import ENERGY
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, HOUR, show_time
from app.core.refusal import Conflict, NotFound, Refusal
from app.participants.models import Company
from app.runtime.inputs import Input, Instant, Line
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.throttle import Throttle
from app.runtime.transaction import Transaction

REPORT = BID | RUN | DISPATCH  # staff record what a provider tells them by telephone
LONGEST = 366 * DAY

_REPORTS = Throttle("balancing-absence", 500, DAY)

Absent = Mapping[tuple[UUID, str], set[int]]  # periods, by company and unit


class NewAbsence(Input):
    company_id: UUID | None = Field(
        default=None, title=N_("Provider"), description=N_("Only MEPSO's staff name one.")
    )
    unit: Line = Field(title=N_("Unit"))
    cause: Cause = Field(default=Cause.OUTAGE, title=N_("Cause"))
    starts_at: Instant = Field(title=N_("From"), description=N_("Every hour touched counts whole."))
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
            periods[each.company_id, each.unit].update(hours.between(each.starts_at, each.ends_at))
    return periods


def _whole_hours(tx: Transaction, given: NewAbsence) -> tuple[datetime, datetime]:
    start, end = hour_of(given.starts_at), hour_of(given.ends_at + HOUR - timedelta.resolution)
    if start < hour_of(tx.now):
        raise Refusal(_("It starts in this hour at the earliest."), field="starts_at")
    if not given.starts_at < given.ends_at <= start + LONGEST:
        raise Refusal(_("It ends after it starts, and within a year."), field="ends_at")
    return start, end


def report(tx: Transaction, given: NewAbsence) -> Absence:
    tx.actor.require(REPORT)
    if tx.actor.is_participant:
        _REPORTS.spend(tx, tx.actor.company)
    tx.lock(Lock.DISPATCH)
    provider = providers.named(tx, given.company_id)
    try:
        unit = provider.unit(given.unit)
    except ValueError as error:
        raise Refusal(str(error), rule=providers.RULE, field="unit") from None
    start, end = _whole_hours(tx, given)
    notice = timedelta(minutes=ENERGY.in_force(tx).outage_minutes)
    absence = Absence(
        company_id=provider.company.id,
        unit=unit.name,
        cause=given.cause,
        starts_at=start,
        ends_at=end,
        reason=given.reason,
        late=tx.now > start - notice,
        recorded_at=tx.now,
        recorded_by=tx.actor.name,
    )
    facts = {"unit": unit.name, "start": show_time(start), "end": show_time(end)}
    telling.record(
        tx,
        "absence.reported",
        tx.add(absence).id,
        absence.company_id,
        late=absence.late,
        unit=unit.name,
    )
    subject = Text("%(unit)s gives no mFRR from %(start)s to %(end)s", **facts)
    if not tx.actor.is_participant:
        news = telling.message("/balancing/units", subject, given.reason)
        telling.provider(tx, absence.company_id, news)
    elif given.cause is Cause.OUTAGE or absence.late:
        telling.staff(
            tx, DISPATCH, "/balancing/dispatch", subject, provider.company.name, given.reason
        )
    return absence


def lift(tx: Transaction, absence_id: UUID) -> Absence:
    """The unit is back from the next hour. The hours that have begun stay as they were."""
    tx.actor.require(REPORT)
    tx.lock(Lock.DISPATCH)
    absence = tx.get(Absence, absence_id)
    if tx.actor.is_participant and absence.company_id != tx.actor.company:
        raise NotFound
    if not can_be_lifted(tx, absence):
        raise Conflict(_("No hour of it is still to come."), rule="FRR 11/outage")
    absence.ends_at = max(absence.starts_at, hour_of(tx.now) + HOUR)
    telling.record(tx, "absence.lifted", absence.id, absence.company_id, end=absence.ends_at)
    return absence


def can_be_lifted(tx: Transaction, absence: Absence) -> bool:
    return absence.ends_at > max(absence.starts_at, hour_of(tx.now) + HOUR)


def listing(tx: Transaction) -> Listing[tuple[Absence, str]]:
    tx.actor.require(EITHER_SIDE)
    query = select(Absence, Company.name).join(Company).where(Absence.starts_at < Absence.ends_at)
    if tx.actor.is_participant:
        query = query.where(Absence.company_id == tx.actor.company)
    order, searched = [col(Absence.starts_at), col(Absence.id)], [col(Absence.unit)]
    return Listing(query, order, True, searched, lambda *row: row)
