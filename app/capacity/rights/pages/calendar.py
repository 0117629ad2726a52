"""A holder's MW by day and hour, and where each came from. The office sees all holders' sum."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID

from flask import request, url_for

from app.capacity.borders import show_direction
from app.capacity.rights import (
    breaches,
    first_come,
    holdings,
    matching,
    nominations,
    parties,
    profiles,
    returning,
    schedules,
    statements,
)
from app.capacity.rights.holdings import Holding
from app.capacity.rights.models import Lot, Movement
from app.capacity.rights.pages import browsing
from app.capacity.rights.pages.sheets import Row, Sheet
from app.capacity.rights.parties import READ, TRADE
from app.capacity.rights.profiles import Profile
from app.capacity.rights.regimes import regimes
from app.capacity.rights.statements import HoldingChange, Position
from app.core.i18n import _, pgettext
from app.core.market_time import month_end, show_month
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.rendering import render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_rights", "/capacity/rights", Organisation.MEPSO)


def day_path(direction: str, day: date) -> str:
    return f"/capacity/rights/{direction}/{day}"


def _auction_path(lot: Lot) -> str | None:
    return lot.auction_id and f"/capacity/auctions/{lot.auction_id}"


def positions_table(tx: Transaction, found: Sequence[Position], title: str, empty: str) -> Table:
    by_direction, week = regimes(tx), returning.first_open_week(tx)

    def actions(position: Position) -> Iterator[Action]:
        lot = position.lot
        if tx.actor.may(TRADE) and position.last_day > tx.today:
            if lot.source in by_direction[lot.direction].transferable:
                yield Action(
                    pgettext("button", "Transfer"), url_for("capacity_transfers.offer", cai=lot.cai)
                )
            if position.last_day >= week and returning.is_returnable(
                by_direction[lot.direction], lot
            ):
                yield Action(
                    _("Return"), url_for("capacity_bulgarian_rights.give_back", cai=lot.cai)
                )

    columns = [
        Column("CAI", "lot.cai", link=lambda position: _auction_path(position.lot)),
        Column(_("Direction"), lambda position: show_direction(position.lot.direction)),
        Column(_("Source"), "lot.source"),
        Column(_("From"), "first_day"),
        Column(_("To"), "last_day"),
        Column(_("Held"), "mw", "MW"),
        Column(_("Energy"), "mwh", "MWh"),
    ]
    if not tx.actor.is_participant:
        named = parties.by_id(tx, (position.company_id for position in found))
        columns.insert(0, Column(_("Holder"), lambda position: named[position.company_id].name))
    return Table("positions", found, columns, title, empty, actions)


class _Hour(NamedTuple):
    holding: Holding
    hour: int
    starts_at: datetime
    mw: int


def _hours_table(tx: Transaction, held: Sequence[Holding]) -> Table:
    named = parties.by_id(tx, (each.company_id for each in held))
    rows = (
        _Hour(each, number, start, mw)
        for each in held
        for number, (start, mw) in enumerate(
            zip(profiles.hour_starts(each.day), each.mw, strict=True), 1
        )
        if mw
    )
    columns = [
        Column("EIC", lambda row: named[row.holding.company_id].eic),
        Column(_("Direction"), "holding.lot.direction"),
        Column("CAI", "holding.lot.cai"),
        Column(_("Day"), "holding.day"),
        Column(_("Hour"), "hour"),
        Column(_("From"), "starts_at"),
        Column("MW", "mw"),
    ]
    return Table("rights", rows, columns)


def _month_sheet(
    month: date, direction: str, held: Sequence[Holding], moved: Sequence[Movement]
) -> Sheet:
    sums: dict[date, Profile] = {}
    for each in held:
        if each.lot.direction == direction:
            profiles.add_to(sums, each.day, each.mw)
    cut = holdings.curtailed(each for each in moved if each.direction == direction)
    rows = [
        Row(
            browsing.day_label(day),
            day,
            sums.get(day) or profiles.band(day, 0),
            day_path(direction, day),
            curtailed=cut.get(day, ()),
        )
        for day in profiles.days_between(month, month_end(month))
    ]
    return Sheet("calendar", show_direction(direction), _("Day"), rows)


@pages.page("", READ)
def month(tx: Transaction) -> Reply:
    filters, first = browsing.chosen_month(tx)
    moved = statements.movements(tx, first, month_end(first))
    held = holdings.net(tx, moved, statements.viewer(tx))
    hours = _hours_table(tx, held)
    if download := hours.requested_download(tx):
        return send_file(tx, download)
    busy = Counter(movement.direction for movement in moved)
    asked = request.args.get("direction")
    shown = asked if asked in busy else max(busy, key=busy.__getitem__, default=None)
    long_term = statements.positions(each for each in held if each.lot.source.is_long_term)
    empty = _("There are none in this month. Capacity that is won appears here once it is paid.")
    tabs = [
        Action(
            show_direction(direction),
            url_for(".month", month=f"{first:%Y-%m}", direction=direction),
            style="primary" if direction == shown else "",
        )
        for direction in sorted(busy)
    ]
    return render(
        tx,
        "capacity/rights/month.html",
        title=_("Capacity rights, %(month)s", month=show_month(first)),
        actions=[
            Action(_("First come"), first_come.PATH),
            Action(_("Returns"), returning.PATH),
            *([] if tx.actor.is_participant else [Action(_("Breaches"), breaches.PATH)]),
            *browsing.other_months(url_for(".month"), first),
        ],
        filters=filters,
        tabs=tabs,
        calendar=shown and _month_sheet(first, shown, held, moved),
        downloads={suffix: hours.url(download=suffix) for suffix in ("csv", "xlsx")},
        positions=positions_table(tx, long_term, _("Yearly, monthly and weekly rights"), empty),
    )


def _counterparty(entry: HoldingChange, viewer: UUID | None) -> str:
    giver, taker = entry.giver, entry.taker
    if viewer is None:
        return " → ".join(party.name for party in (giver, taker) if party)
    if not (giver and taker):
        return ""
    if taker.id == viewer:
        return _("from %(company)s", company=giver.name)
    return _("to %(company)s", company=taker.name)


def _origin_sheet(day: date, found: Sequence[HoldingChange], viewer: UUID | None) -> Sheet:
    changes = [
        Row(
            f"{entry.kind.label} {_counterparty(entry, viewer)}",
            day,
            entry.change_for(viewer),
            entry.cause,
            entry.lot.cai,
            style="change",
        )
        for entry in found
    ]
    total = Row(_("Held"), day, profiles.total(day, (row.mw for row in changes)), style="sum")
    return Sheet("origin", _("Where each MW came from"), _("Movement"), [*changes, total])


def _use_sheet(day: date, lines: Sequence[schedules.Line]) -> Sheet:
    sums = {
        _("Nominated"): (line.nominated for line in lines),
        _("Scheduled"): (line.scheduled for line in lines),
        _("Lost, as not nominated"): (line.lost for line in lines),
    }
    rows = [Row(label, day, profiles.total(day, mw), style="plain") for label, mw in sums.items()]
    return Sheet("use", _("Use"), _("All CAIs"), rows)


@pages.page("/<direction>/<date:day>", READ)
def day(tx: Transaction, direction: str, day: date) -> Reply:
    name, viewer = browsing.direction_name(tx, direction), statements.viewer(tx)
    moved = statements.movements(tx, day, day, direction)
    found = statements.entries(tx, moved)
    lines = schedules.lines_of(tx, holdings.net(tx, moved, viewer))
    columns = [
        Column(_("When"), "at", seconds=True),
        Column(_("Movement"), "kind", link=lambda entry: entry.cause),
        Column("CAI", "lot.cai"),
        Column(_("From"), lambda entry: entry.giver.name if entry.giver else "MEPSO"),
        Column(_("To"), lambda entry: entry.taker.name if entry.taker else "MEPSO"),
        Column(_("Power"), lambda entry: profiles.show_range(entry.mw), "MW"),
        Column(_("Energy"), lambda entry: sum(entry.mw), "MWh"),
    ]
    use = (
        Action(_("Nomination"), nominations.path(direction, day), style="primary")
        if viewer
        else Action(_("Schedules"), matching.path(direction, day))
    )
    return render(
        tx,
        "capacity/rights/sheets.html",
        title=_("Rights %(name)s, %(day)s", name=name, day=browsing.day_label(day)),
        actions=[
            use,
            Action(_("Month"), url_for(".month", month=f"{day:%Y-%m}")),
            *browsing.other_days(day, lambda other: day_path(direction, other)),
        ],
        sheets=[_origin_sheet(day, found, viewer), _use_sheet(day, lines)] if found else [],
        tables=[
            Table(
                "movements",
                found,
                columns,
                pgettext("heading", "Record"),
                _("Nothing is held on this day."),
            )
        ],
    )
