"""A provider's final dispatch schedule of its units (FRR 11)."""

from collections.abc import Iterator
from datetime import date
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.balancing import notifying, terms
from app.balancing.auctions import scheduling
from app.balancing.auctions.bids.bid_input import Words
from app.balancing.engine.bids import MAX_MW
from app.balancing.engine.hours import Hours
from app.balancing.models import Cause, Schedule
from app.balancing.permissions import BID, EITHER_SIDE
from app.balancing.registration import absences, providers
from app.balancing.registration.providers import Provider
from app.core.i18n import N_, _
from app.core.refusal import Conflict, Problem, refuse_any
from app.participants.models import Company
from app.runtime.inputs import Input, Whole
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "FRR 11/dispatch"


class ScheduleRow(Input):
    hours: Words = Field(title=N_("Hours"))
    unit: Words | None = Field(default=None, title=N_("Unit"))
    mw: Whole = Field(ge=-MAX_MW, le=MAX_MW, title=N_("MW"))


class NewSchedule(Input):
    rows: list[ScheduleRow] = Field(
        min_length=1,
        max_length=2500,
        title=N_("Planned output"),
        description=N_(
            "Before any activation; consumption is negative. An hour that no row names is 0. "
            "Hours: all, peak, off-peak, 08:00-12:00, or numbers like 9-12."
        ),
    )


def latest(tx: Transaction, day: date, company_id: UUID) -> Schedule | None:
    query = select(Schedule).filter_by(day=day, company_id=company_id)
    return tx.first(query.order_by(col(Schedule.version).desc()))


def of_day(tx: Transaction, day: date) -> list[Schedule]:
    """The latest of each provider. A provider gets its own."""
    tx.actor.require(EITHER_SIDE)
    query = select(Schedule).join(Company).where(Schedule.day == day)
    if tx.actor.is_participant:
        query = query.where(Schedule.company_id == tx.actor.company)
    found = tx.all(query.order_by(col(Company.name), col(Schedule.version)))
    return list({each.company_id: each for each in found}.values())


def may_send(tx: Transaction, day: date, company_id: UUID) -> bool:
    """The first is final, unless an outage has been reported since."""
    hours, earlier = Hours.of_day(day), latest(tx, day, company_id)
    auction = scheduling.of_day(tx, day)
    if not auction or not auction.cleared_at or hours.end <= tx.now:
        return False
    return not earlier or any(
        (each.company_id, each.cause) == (company_id, Cause.OUTAGE)
        and each.recorded_at >= earlier.received_at
        for each in absences.between(tx, hours.start, hours.end)
    )


def _planned(
    tx: Transaction, provider: Provider, day: date, given: NewSchedule
) -> dict[str, list[int]]:
    calendar = terms.calendar(tx, Hours.of_day(day))
    planned: dict[tuple[str, int], int] = {}

    def problems() -> Iterator[Problem]:
        for place, row in enumerate(given.rows):
            column = "unit"
            try:
                unit, column = provider.unit(row.unit or "").eic, "hours"
                cells = [(unit, period) for period in calendar.periods([day], row.hours)]
                if any(cell in planned for cell in cells):
                    raise ValueError(_("An earlier row names one of these hours for this unit."))
                planned.update(dict.fromkeys(cells, row.mw))
            except ValueError as error:
                field = f"rows.{place}.{column}"
                yield Problem(str(error), RULE, field, row=place + 1, column=column)

    refuse_any(problems())
    periods = calendar.hours.periods
    return {u.eic: [planned.get((u.eic, n), 0) for n in periods] for u in provider.units}


def send(tx: Transaction, day: date, given: NewSchedule) -> Schedule:
    tx.actor.require(BID)
    tx.lock(Lock.COMPANY, tx.actor.company)
    provider, earlier = providers.own(tx), latest(tx, day, tx.actor.company)
    if not may_send(tx, day, tx.actor.company):
        if earlier:
            raise Conflict(_("The schedule is final. A new one follows an outage only."), rule=RULE)
        raise Conflict(
            _("A schedule is sent after the auction, and before the day is over."), rule=RULE
        )
    schedule = Schedule(
        day=day,
        company_id=tx.actor.company,
        version=earlier.version + 1 if earlier else 1,
        received_at=tx.now,
        entered_by=tx.actor.name,
        late=not earlier and tx.today >= day,
        mw=_planned(tx, provider, day, given),
    )
    notifying.record(tx, "schedule.received", day, version=schedule.version, late=schedule.late)
    return tx.add(schedule)
