from datetime import date
from uuid import UUID

from pydantic import Field

from app.balancing.dispatch import schedules
from app.balancing.models import Absence, Cause
from app.balancing.permissions import BID, EITHER_SIDE, WATCH
from app.balancing.registration import absences, providers
from app.balancing.registration.absences import REPORT
from app.runtime.access import ANYONE, Organisation
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("balancing_units", "/balancing", Organisation.MEPSO)


class BalancingUnitOut(Output):
    name: str
    eic: str
    up_mw: int
    down_mw: int


class ProviderOut(Output):
    id: UUID
    name: str
    eic: str
    units: list[BalancingUnitOut] | None


class AbsenceOut(Output):
    id: UUID
    company_id: UUID
    unit: str
    unit_eic: str
    cause: Cause
    starts_at: Time
    ends_at: Time
    reason: str
    late: bool
    recorded_at: Time
    by_staff: bool


class DispatchScheduleOut(Output):
    company_id: UUID
    version: int
    received_at: Time
    late: bool
    mw: dict[str, list[int]] = Field(description="By the unit's EIC, a value for each hour.")


def _absence_out(absence: Absence) -> AbsenceOut:
    return AbsenceOut.of(absence, unit=absence.unit_name)


@api.on("GET", "/providers", ANYONE)
def provider_list(tx: Transaction) -> Items[ProviderOut]:
    """The register of providers. Units are shown to their owner and to MEPSO's desks."""

    def out(each: providers.Provider) -> ProviderOut:
        sees = tx.actor.may(WATCH) or tx.actor.company_id == each.company.id
        return ProviderOut.of(each.company, units=each.units if sees else None)

    return Items(items=list(map(out, providers.register(tx))))


@api.on("GET", "/absences", EITHER_SIDE)
def absence_list(tx: Transaction, query: Paging) -> Items[AbsenceOut]:
    """Outages and hours of aFRR. A provider gets its own.

    The latest start comes first. An absence that was lifted before it began is left out.
    """
    return paged(tx, absences.listing(tx), query, lambda row: _absence_out(row.absence))


@api.on("POST", "/absences", REPORT, 201)
def report(tx: Transaction, body: absences.NewAbsence) -> AbsenceOut:
    """Report that a unit is out, or committed to aFRR.

    The span is widened to whole hours, in which the unit's bids are skipped, and lasts at most a
    year. A provider cannot start it before the present hour (422). A report with less than the
    required notice is accepted and marked late.
    """
    return _absence_out(absences.report(tx, body))


@api.on("POST", "/absences/<uuid:absence_id>/lift", REPORT)
def lift(tx: Transaction, absence_id: UUID) -> AbsenceOut:
    """End an absence, so that the unit is back from the next hour.

    Hours that have begun stay as they were, and 409 means that no hour is still to come. A provider
    gets 403 for hours of aFRR that MEPSO recorded.
    """
    return _absence_out(absences.lift(tx, absence_id))


@api.on("GET", "/schedules/<date:day>", EITHER_SIDE)
def schedule_list(tx: Transaction, day: date) -> Items[DispatchScheduleOut]:
    """A day's dispatch schedules. A provider gets its own.

    Only each provider's latest version is given.
    """
    return Items(items=list(map(DispatchScheduleOut.of, schedules.of_day(tx, day))))


@api.on("POST", "/schedules/<date:day>", BID, 201)
def send_schedule(tx: Transaction, day: date, body: schedules.NewSchedule) -> DispatchScheduleOut:
    """Send the final dispatch schedule, or a new one after an outage.

    It is taken from the clearing of the day's energy auction until the day is over. A further
    version needs an outage on that day, reported since the last version; otherwise the answer is
    409. A first schedule sent on the day itself is marked late.
    """
    return DispatchScheduleOut.of(schedules.send(tx, day, body))
