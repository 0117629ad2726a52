"""Balancing units: their qualified capacity, their outages and their schedules."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple
from uuid import UUID

from flask import url_for

from app.balancing.auctions.bids import bid_input
from app.balancing.dispatch import schedules
from app.balancing.engine.calls import stretches
from app.balancing.engine.hours import Hours
from app.balancing.models import Schedule
from app.balancing.page_layout import page
from app.balancing.permissions import BID, EITHER_SIDE
from app.balancing.registration import absences, providers
from app.balancing.registration.absences import REPORT
from app.core.i18n import _
from app.core.market_time import DAY, HOUR, at, day_of, hour_of, show_time
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("balancing_units", "/balancing", Organisation.MEPSO)


class ScheduledUnit(NamedTuple):
    schedule: Schedule
    eic: str
    mw: Sequence[int]  # by period


class RegisteredUnit(NamedTuple):
    provider: providers.Provider
    unit: providers.Unit


def schedules_table(tx: Transaction, day: date) -> Table:
    def of_hour(period: int) -> Column:
        return Column(str(period), lambda row: row.mw[period - 1])

    names = providers.unit_names(tx)
    rows = [
        ScheduledUnit(each, *unit) for each in schedules.of_day(tx, day) for unit in each.mw.items()
    ]
    columns = [
        Column(_("Unit"), lambda row: names.get(row.eic, row.eic)),
        Column(_("Version"), lambda row: row.schedule.version),
        Column(_("Late"), lambda row: row.schedule.late),
        *map(of_hour, Hours.of_day(day).periods),
    ]
    title = _("Dispatch schedules for %(day)s, MW by hour", day=day)
    empty = _("None yet. A schedule is sent after the day's energy auction.")
    return Table(f"schedules-{day}", rows, columns, title, empty)


def _units_table(tx: Transaction, found: Sequence[providers.Provider]) -> Table:
    provider = Column(_("Provider"), lambda row: row.provider.company.name)
    columns = [
        *([] if tx.actor.is_participant else [provider]),
        Column(_("Unit"), lambda row: row.unit.name),
        Column(_("EIC"), lambda row: row.unit.eic),
        Column(_("Qualified up"), lambda row: row.unit.up_mw, "MW"),
        Column(_("Qualified down"), lambda row: row.unit.down_mw, "MW"),
        Column(_("Control room"), lambda row: row.provider.details.control_room),
    ]
    empty = _("Your company is not in the register of providers. Apply under Registration.")
    rows = [RegisteredUnit(each, unit) for each in found for unit in each.units]
    return Table("units", rows, columns, _("Balancing units"), empty)


def _absences_table(tx: Transaction) -> Table:
    def lift(row: absences.Reported) -> Iterator[Action]:
        if absences.may_lift(tx, row.absence):
            url = url_for(".lift", absence_id=row.absence.id)
            yield Action(_("Lift"), url, post=True)

    columns = [
        *([] if tx.actor.is_participant else [Column(_("Provider"), "company")]),
        Column(_("Unit"), lambda row: row.absence.unit_name),
        Column(_("Cause"), lambda row: row.absence.cause),
        Column(_("From"), lambda row: row.absence.starts_at),
        Column(_("Until"), lambda row: row.absence.ends_at),
        Column(_("Reported"), lambda row: row.absence.recorded_at),
        Column(_("By"), lambda row: "MEPSO" if row.absence.by_staff else row.absence.recorded_by),
        Column(_("Late"), lambda row: row.absence.late),
        Column(_("Reason"), lambda row: row.absence.reason),
    ]
    title = _("Outages, and hours of aFRR")
    return Table("absences", absences.listing(tx), columns, title, _("There are none."), lift)


@pages.page("/units", EITHER_SIDE)
def units(tx: Transaction) -> Reply:
    own, days = tx.actor.is_participant, (tx.today, tx.today + DAY)
    found = providers.register(tx, *([tx.actor.company] if own else []))
    if own and not found:
        apply = Action(_("Registration"), url_for("applications.overview"), style="primary")
        return list_page(tx, _("Balancing units"), _units_table(tx, found), actions=[apply])
    actions = []
    if tx.actor.may(REPORT):
        actions.append(Action(_("Report an outage or aFRR"), url_for(".report"), style="primary"))
    if own:
        actions += [
            Action(_("Send the schedule for %(day)s", day=day), url_for(".send_schedule", day=day))
            for day in days
            if tx.actor.may(BID) and schedules.may_send(tx, day, tx.actor.company)
        ]
        actions.append(Action(_("Change the units"), found[0].application.path))
        actions.append(Action(_("ENTSO-E documents"), url_for("inbound.documents")))
    planned = (schedules_table(tx, day) for day in days)
    tables = _units_table(tx, found), _absences_table(tx), *planned
    return page(tx, _("Balancing units"), *tables, actions=actions)


@pages.form("/units/absences/new", REPORT)
def report(tx: Transaction) -> Reply:
    def act(given: absences.NewAbsence) -> Reply:
        made = absences.report(tx, given)
        day = max(day_of(made.starts_at), tx.today)
        message = _("It is recorded as late.") if made.late else _("It is recorded.")
        if tx.actor.is_participant and schedules.may_send(tx, day, made.company_id):
            return done(url_for(".send_schedule", day=day), message)
        return done(url_for(".units"), message)

    own, start = tx.actor.is_participant, hour_of(tx.now) + 2 * HOUR
    names = {
        unit.eic: unit.name if own else f"{unit.company}: {unit.name}"
        for unit in absences.reportable(tx)
    }
    values = {"starts_at": start, "ends_at": at(day_of(start) + DAY)}
    form = Form(absences.NewAbsence, values, {"unit": names})
    intro = _(
        "The unit's bids are skipped in these hours, and capacity that other units do not cover is "
        "not paid. Notice is due one hour before the hour; a later one is marked late."
    )
    title = _("Report an outage or aFRR")
    return form_page(tx, title, form, _("Send"), act, intro=intro, back=url_for(".units"))


@pages.action("/units/absences/<uuid:absence_id>/lift", REPORT)
def lift(tx: Transaction, absence_id: UUID) -> Reply:
    back_at = show_time(absences.lift(tx, absence_id).ends_at)
    return done(url_for(".units"), _("It is lifted from %(time)s.", time=back_at))


def _rows_of(earlier: Schedule) -> Iterator[dict[str, object]]:
    for unit, by_hour in earlier.mw.items():
        for start, end, mw in stretches(by_hour):
            yield {"hours": f"{start + 1}-{end}", "unit": unit, "mw": mw}


@pages.form("/schedules/<date:day>/new", BID)
def send_schedule(tx: Transaction, day: date) -> Reply:
    def act(given: schedules.NewSchedule) -> Reply:
        schedules.send(tx, day, given)
        return done(url_for(".units"), _("The schedule is received."))

    names, earlier = providers.own(tx).unit_names, schedules.latest(tx, day, tx.actor.company)
    rows = [row for row in _rows_of(earlier) if row["unit"] in names] if earlier else []
    rows = rows or [{"hours": "all", "unit": eic} for eic in names]
    return form_page(
        tx,
        _("Dispatch schedule for %(day)s", day=day),
        Form(schedules.NewSchedule, {"rows": bid_input.for_reader(rows, names)}),
        _("Send"),
        act,
        intro=_("It is final. A new one can follow only an outage."),
        back=url_for(".units"),
    )
