"""The office's view of everyone's nominations, and their matching with the neighbour's."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from flask import request
from pydantic import Field

from app.capacity.rights import matching, parties, profiles, schedules, statements
from app.capacity.rights.models import NeighbourSchedule
from app.capacity.rights.pages import browsing
from app.capacity.rights.pages.calendar import day_path
from app.capacity.rights.pages.nominations import line_columns, summary_columns
from app.capacity.rights.pages.sheets import Row, Sheet
from app.capacity.rights.schedules import Line, State
from app.capacity.table_source import TableSource
from app.core.i18n import N_, _
from app.core.market_time import DAY, show_time
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Day, Input
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_schedules", "/capacity/schedules", Organisation.MEPSO)

ONE = "/<direction>/<date:day>"
DAYS_SHOWN = 4


class FromDay(Input):
    day: Day | None = Field(default=None, title=N_("From"))


@pages.page("", AUCTION_OFFICE)
def overview(tx: Transaction) -> Reply:
    filters = Form(FromDay)
    first = filters.filter().day or tx.today - DAY
    found = schedules.lines_of(tx, statements.held(tx, first, first + (DAYS_SHOWN - 1) * DAY))
    rows, columns = schedules.summaries(found), summary_columns(matching.path)
    table = Table("schedules", rows, columns, "", _("Nothing is held on these days."))
    return list_page(tx, _("Schedules"), table, filters=filters)


class _Exchanged(NamedTuple):
    eic: str
    cai: str
    hour: int
    mw: int


def _exchange_table(lines: dict[tuple[str, str], Line]) -> Table:
    """Our nominations, in the columns in which the neighbour's schedule is loaded."""
    rows = (
        _Exchanged(eic, cai, hour, mw)
        for (eic, cai), line in lines.items()
        if any(line.nominated)
        for hour, mw in enumerate(line.nominated, 1)
    )
    return Table("nominations", rows, [Column(name, name) for name in _Exchanged._fields])


def _lines_table(tx: Transaction, lines: Sequence[Line]) -> Table:
    named = parties.by_id(tx, (line.holding.company_id for line in lines))
    holder = Column(_("Holder"), lambda line: named[line.holding.company_id].name)
    return Table("lines", lines, [holder, *line_columns()], "", _("Nothing is held."))


def _versions_table(path: str, found: Sequence[NeighbourSchedule]) -> Table:
    def put_back(each: NeighbourSchedule) -> list[Action]:
        action = Action(_("Put back"), f"{path}/versions/{each.id}/put-back", post=True)
        return [] if each is found[0] else [action]

    def mwh(each: NeighbourSchedule) -> int:
        return sum(sum(mw) for by_cai in each.lines.values() for mw in by_cai.values())

    columns = [
        Column(_("Recorded"), "received_at"),
        Column(_("By"), "entered_by"),
        Column(_("It confirms ours"), "confirms_ours"),
        Column(_("Energy"), mwh, "MWh"),
    ]
    return Table("versions", found, columns, _("The neighbour's schedules"), actions=put_back)


def _sheet(day: date, lines: Sequence[Line], names: Sequence[str]) -> Sheet:
    rows = []
    for line, name in zip(lines, names, strict=True):
        if any(line.nominated) or line.state is State.DIFFERS:
            rows.append(Row(name, day, line.nominated, note=line.lot.cai, style="plain"))
        if line.neighbour and line.state is State.DIFFERS:
            difference = profiles.minus(line.neighbour, line.nominated)
            rows.append(Row(_("The neighbour's differs by"), day, difference, style="change"))
    total = profiles.total(day, (line.scheduled for line in lines))
    rows.append(Row(_("Scheduled"), day, total, style="sum"))
    return Sheet("hours", _("Nominations"), _("Holder"), rows)


@pages.page(ONE, AUCTION_OFFICE)
def day(tx: Transaction, direction: str, day: date) -> Reply:
    name, path = browsing.direction_name(tx, direction), matching.path(direction, day)
    by_party = matching.by_party(tx, direction, day)
    exchange, lines = _exchange_table(by_party), list(by_party.values())
    if download := exchange.requested_download(tx):
        return send_file(tx, download)
    named = parties.by_id(tx, (line.holding.company_id for line in lines))
    names = [named[line.holding.company_id].name for line in lines]
    versions = matching.versions(tx, direction, day)
    theirs, asks = next(iter(versions), None), matching.question(tx, direction, day)
    confirm = f"{path}/confirm?version={matching.version_of(by_party)}"
    return render(
        tx,
        "capacity/rights/sheets.html",
        title=_("Schedules %(name)s, %(day)s", name=name, day=browsing.day_label(day)),
        intro=_(
            "%(who)s recorded the neighbour's schedule on %(time)s.",
            who=theirs.entered_by,
            time=show_time(theirs.received_at),
        )
        if theirs
        else _("The neighbour's schedule is not recorded yet."),
        actions=[
            Action(_("Load the neighbour's schedule"), f"{path}/load", style="primary"),
            Action(_("It confirms ours"), confirm, post=not asks),
            Action(_("Ours as CSV"), exchange.url(download="csv")),
            Action(_("Rights"), day_path(direction, day)),
        ],
        sheets=[_sheet(day, lines, names)] if lines else [],
        tables=[_lines_table(tx, lines), *([_versions_table(path, versions)] if theirs else [])],
    )


@pages.form(f"{ONE}/load", AUCTION_OFFICE)
def load(tx: Transaction, direction: str, day: date) -> Reply:
    def act(source: TableSource) -> Reply:
        matching.load(tx, direction, day, *source.read(tx))
        return done(back, _("The schedules are matched. Holders whose values differ are told."))

    name, back = browsing.direction_name(tx, direction), matching.path(direction, day)
    intro = _(
        "A table with the columns eic, cai, hour (1 begins at midnight) and mw. It replaces the "
        "neighbour's whole day: whoever it leaves out has zero."
    )
    title = _("The neighbour's schedule %(name)s, %(day)s", name=name, day=day)
    return form_page(tx, title, Form(TableSource), _("Match"), act, intro=intro, back=back)


@pages.form(f"{ONE}/confirm", AUCTION_OFFICE)
def confirm(tx: Transaction, direction: str, day: date) -> Reply:
    """The address names the version of the nominations that the day's page showed."""

    def act(given: matching.Matching) -> Reply:
        shown = given.model_copy(update={"version": request.args.get("version", "")})
        matching.confirm(tx, direction, day, shown)
        return done(back, _("The schedules are matched."))

    name, back = browsing.direction_name(tx, direction), matching.path(direction, day)
    asked = matching.question(tx, direction, day)
    lines = list(matching.by_party(tx, direction, day).values())
    return form_page(
        tx,
        _("The neighbour's schedule %(name)s, %(day)s", name=name, day=day),
        Form(matching.Matching, without=["version"] if asked else ["version", "replace"]),
        _("It confirms ours"),
        act,
        intro=asked or "",
        tables=[_lines_table(tx, lines)],
        back=back,
    )


@pages.action(f"{ONE}/versions/<int:number>/put-back", AUCTION_OFFICE)
def put_back(tx: Transaction, direction: str, day: date, number: int) -> Reply:
    matching.put_back(tx, direction, day, number)
    return done(matching.path(direction, day), _("The earlier schedule counts again."))
