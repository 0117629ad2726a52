"""Balancing units: their qualified capacity, their outages and their schedules."""

from collections.abc import Iterator, Sequence
from datetime import date
from uuid import UUID

from flask import url_for

from app.balancing import absences, providers, schedules
from app.balancing.absences import REPORT
from app.balancing.engine.calls import stretches
from app.balancing.engine.hours import Hours, hour_of
from app.balancing.models import Absence, Schedule
from app.balancing.rights import BID, EITHER_SIDE
from app.core.i18n import _
from app.core.market_time import DAY, HOUR, at, day_of
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("balancing_units", "/balancing", Organisation.MEPSO)


def schedules_table(day: date, found: Sequence[tuple[Schedule, str]]) -> Table:
    def of_hour(period: int) -> Column:
        return Column(str(period), lambda row: row[3][period - 1])

    rows = [(each, name, *unit) for each, name in found for unit in each.mw.items()]
    columns = [
        Column(_("Unit"), lambda row: row[2]),
        Column(_("Version"), lambda row: row[0].version),
        Column(_("Late"), lambda row: row[0].late),
        *map(of_hour, Hours.of_day(day).periods),
    ]
    title = _("Dispatch schedules for %(day)s, MW by hour", day=day)
    return Table(f"schedules-{day}", rows, columns, title, _("None yet."))


def _units_table(found: Sequence[providers.Provider]) -> Table:
    columns = [
        Column(_("Provider"), lambda row: row[0].company.name),
        Column(_("Unit"), lambda row: row[1].name),
        Column(_("EIC"), lambda row: row[1].eic),
        Column(_("Qualified up"), lambda row: row[1].up_mw, "MW"),
        Column(_("Qualified down"), lambda row: row[1].down_mw, "MW"),
        Column(_("Control room"), lambda row: row[0].details.control_room),
    ]
    empty = _("Your company is not in the register of providers. Apply under Registration.")
    rows = [(provider, unit) for provider in found for unit in provider.units]
    return Table("units", rows, columns, _("Balancing units"), empty)


def _absences_table(tx: Transaction) -> Table:
    def lift(row: tuple[Absence, str]) -> Iterator[Action]:
        if tx.actor.may(REPORT) and absences.can_be_lifted(tx, row[0]):
            url = url_for(".lift", absence_id=row[0].id)
            yield Action(_("Back from the next hour"), url, post=True)

    columns = [
        Column(_("Unit"), lambda row: row[0].unit),
        Column(_("Cause"), lambda row: row[0].cause),
        Column(_("From"), lambda row: row[0].starts_at),
        Column(_("Until"), lambda row: row[0].ends_at),
        Column(_("Reported"), lambda row: row[0].recorded_at),
        Column(_("Late"), lambda row: row[0].late),
        Column(_("Reason"), lambda row: row[0].reason),
    ]
    title = _("Outages, and hours of aFRR")
    return Table("absences", absences.listing(tx), columns, title, _("There are none."), lift)


@pages.page("/units", EITHER_SIDE)
def units(tx: Transaction) -> Reply:
    own, days = tx.actor.is_participant, (tx.today, tx.today + DAY)
    found = providers.register(tx, *([tx.actor.company] if own else []))
    if own and not found:
        apply = Action(_("Registration"), url_for("applications.overview"), style="primary")
        return list_page(tx, _("Balancing units"), _units_table(found), actions=[apply])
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
    planned = (schedules_table(day, schedules.of_day(tx, day)) for day in days)
    tables = _units_table(found), _absences_table(tx), *planned
    return list_page(tx, _("Balancing units"), *tables, actions=actions)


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
    found = [providers.own(tx)] if own else providers.register(tx)
    named = {unit.eic: unit.name for provider in found for unit in provider.units}
    form = Form(
        absences.NewAbsence,
        {"starts_at": start, "ends_at": at(day_of(start) + DAY)},
        {"unit": named} | ({} if own else {"company_id": providers.options(tx)}),
        without=["company_id"] if own else [],
    )
    intro = _(
        "The unit's bids are skipped in these hours, and capacity that other units do not cover is "
        "not paid. Notice is due one hour before the hour; a later one is marked late."
    )
    title = _("Report an outage or aFRR")
    return form_page(tx, title, form, _("Send"), act, intro=intro, back=url_for(".units"))


@pages.action("/units/absences/<uuid:absence_id>/lift", REPORT)
def lift(tx: Transaction, absence_id: UUID) -> Reply:
    absences.lift(tx, absence_id)
    return done(url_for(".units"), _("It is recorded."))


def _rows_of(earlier: Schedule) -> Iterator[dict[str, object]]:
    for unit, by_hour in earlier.mw.items():
        for start, end, mw in stretches(by_hour):
            yield {"hours": f"{start + 1}-{end}", "unit": unit, "mw": mw}


@pages.form("/schedules/<date:day>/new", BID)
def send_schedule(tx: Transaction, day: date) -> Reply:
    def act(given: schedules.NewSchedule) -> Reply:
        schedules.send(tx, day, given)
        return done(url_for(".units"), _("The schedule is received."))

    blank = [{"hours": "all", "unit": unit.name} for unit in providers.own(tx).units]
    earlier = schedules.latest(tx, day, tx.actor.company)
    return form_page(
        tx,
        _("Dispatch schedule for %(day)s", day=day),
        Form(schedules.NewSchedule, {"rows": (earlier and list(_rows_of(earlier))) or blank}),
        _("Send"),
        act,
        intro=_("It is final. A new one can follow only an outage."),
        back=url_for(".units"),
    )
