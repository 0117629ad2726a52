"""The trader's grid of a day's hours: type, paste or upload, then submit."""

from collections.abc import Callable, Sequence
from datetime import date, datetime

from flask import request, url_for

from app.capacity import borders, table_source
from app.capacity.registration import eligibility
from app.capacity.rights import nominating, nominations, profiles, schedules, statements
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.models import Nomination
from app.capacity.rights.nominating import NOMINATE, ChangedMeanwhile
from app.capacity.rights.pages import browsing
from app.capacity.rights.pages.calendar import day_path
from app.capacity.rights.pages.nomination_grid import Grid, next_cut_off
from app.capacity.rights.schedules import Line, Summary
from app.capacity.rights.standing import models as standing
from app.capacity.table_source import TableSource
from app.core.i18n import _
from app.core.market_time import DAY, month_end, month_start, show_month
from app.core.refusal import Problem
from app.participants.publications.models import PublicationKind
from app.participants.publications.routes import link_to
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.inputs import Input, Whole
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_nominations", "/capacity/nominations", Organisation.MEPSO)


class Sending(Input):
    based_on: Whole = 0


class DirectionGrid(Grid):
    """The page of one direction, which also takes a file."""

    def __init__(self, tx: Transaction, direction: str, day: date) -> None:
        super().__init__(day, schedules.of_day(tx, tx.actor.company, direction, day))
        self.tx, self.direction = tx, direction
        self.versions = nominations.versions(tx, tx.actor.company, direction, day)
        self.version = self.versions[0].version if self.versions else 0
        self.sending = Form(Sending, {"based_on": self.version})
        self.source = Form(TableSource)

    def take_typed(self) -> None:
        super().take_typed()
        self.sending.values = {"based_on": request.form.get("based_on", "0")}

    def load(self, source: TableSource) -> None:
        given = nominating.read(self.tx, self.direction, self.day, *source.read(self.tx))
        self.fill({line.lot.cai: line.at_least for line in self.lines} | given)
        self.source.values, self.is_draft = {}, True

    def send(self, given: Sending) -> Reply:
        lines = self.read()
        try:
            stored = nominating.replace(self.tx, self.direction, self.day, lines, given.based_on)
        except ChangedMeanwhile as refusal:
            latest = nominations.latest(self.tx, self.tx.actor.company, self.direction, self.day)
            self.sending.values = {"based_on": latest.version if latest else 0}
            refusal.problems.append(Problem(_("Compare, and submit again to replace it.")))
            raise
        message = _("The nomination is accepted, as version %(version)s.", version=stored.version)
        return done(nominations.path(self.direction, self.day), message)


def line_columns() -> list[Column]:
    return [
        Column("CAI", "lot.cai"),
        Column(_("Held"), lambda line: sum(line.held), "MWh"),
        Column(_("Nominated"), lambda line: sum(line.nominated), "MWh"),
        Column(_("Scheduled"), lambda line: sum(line.scheduled), "MWh"),
        Column(_("Status"), "state"),
    ]


def summary_columns(path: Callable[[str, date], str]) -> list[Column]:
    def energy(label: str, name: str) -> Column:
        return Column(label, lambda each: sum(sum(getattr(n, name)) for n in each.lines), "MWh")

    return [
        Column(_("Day"), "day", link=lambda each: path(each.direction, each.day)),
        Column(_("Direction"), lambda each: borders.show_direction(each.direction)),
        energy(_("Held"), "held"),
        energy(_("Nominated"), "nominated"),
        energy(_("Scheduled"), "scheduled"),
        Column(_("Status"), "state"),
    ]


def _standing_table(day: date, lines: Sequence[Line], version: int) -> Table:
    """Its download is a file that the page takes back."""

    def nominated(line: Line) -> Column:
        return Column(line.lot.cai, lambda hour: line.nominated[hour], "MW")

    labels = profiles.hour_labels(day)
    columns = [
        Column(_("Hour"), lambda hour: hour + 1),
        Column(_("Time"), labels.__getitem__),
        *map(nominated, lines),
        Column(_("Scheduled"), lambda hour: sum(line.scheduled[hour] for line in lines), "MW"),
    ]
    title = _("Standing nomination, version %(version)s", version=version)
    hours = range(len(labels) if lines else 0)
    return Table("nomination", hours, columns, title if version else _("Nothing is nominated"))


def _author(nomination: Nomination) -> str:
    if nomination.cause == standing.PATH:
        return _("Standing instruction")
    return _("Changed by the portal") if nomination.cause else nomination.entered_by


def _versions_table(versions: Sequence[Nomination]) -> Table:
    columns = [
        Column(_("Version"), "version"),
        Column(_("Received"), "received_at", seconds=True),
        Column(
            _("By"),
            _author,
            link=lambda each: each.cause,
        ),
        Column(_("Energy"), lambda each: sum(map(sum, each.lines.values())), "MWh"),
    ]
    return Table("versions", versions, columns, _("Versions"), _("There is none yet."))


@pages.form("/<direction>/<date:day>", PARTICIPANT)
def day(tx: Transaction, direction: str, day: date) -> Reply:
    name, grid = browsing.direction_name(tx, direction), DirectionGrid(tx, direction, day)
    if request.method == "POST":
        tx.actor.require(NOMINATE)
        grid.take_typed()
        if table_source.is_offered():
            grid.source.submit(tx, grid.load)
        elif request.form.get("do") == "all":
            grid.fill_with_held()
        elif answer := grid.sending.submit(tx, grid.send):
            return answer
    cut_offs, usable = CutOffs(tx), [line for line in grid.lines if any(line.open_hours)]
    columns = [*line_columns(), Column(_("Cut-off"), lambda line: next_cut_off(cut_offs, line))]
    bars = (
        eligibility.against_nominating(tx, tx.actor.company, line.lot, line.holding.day)
        for line in usable
    )
    return render(
        tx,
        "capacity/rights/nomination.html",
        title=_("Nomination %(name)s, %(day)s", name=name, day=browsing.day_label(day)),
        actions=[
            Action(_("All directions"), nominations.day_path(day)),
            Action(_("Rights of the day"), day_path(direction, day)),
            *browsing.other_days(day, lambda other: nominations.path(direction, other)),
        ],
        grid=grid,
        sending=grid.sending,
        source=grid.source,
        shows_grid=tx.actor.may(NOMINATE) and bool(usable),
        bar=next(filter(None, bars), None),
        summary=Table(
            "lines", grid.lines, columns, _("Rights"), _("Your company holds nothing that day.")
        ),
        tables=[_standing_table(day, grid.lines, grid.version), _versions_table(grid.versions)]
        if grid.lines
        else [],
    )


@pages.page("", PARTICIPANT)
def overview(tx: Transaction) -> Reply:
    filters, month = browsing.chosen_month(tx)
    days = schedules.summaries(schedules.lines_of(tx, statements.held(tx, month, month_end(month))))
    cut_offs, columns = CutOffs(tx), summary_columns(nominations.path)

    def cut_off(each: Summary) -> datetime:
        times = sorted(next_cut_off(cut_offs, line) for line in each.lines)
        return next((time for time in times if time > tx.now), times[-1])

    coming = Table(
        "coming",
        [each for each in days if each.day >= tx.today],
        [*columns, Column(_("Cut-off"), cut_off)],
        _("Today and ahead"),
        _("Your company holds nothing on the coming days of this month."),
    )
    past = [each for each in reversed(days) if each.day < tx.today]
    rules = link_to(PublicationKind.NOMINATION_RULES)
    actions = [*browsing.other_months(url_for(".overview"), month), rules]
    if tx.actor.may(NOMINATE):
        actions.insert(0, Action(_("Nominate everything"), url_for(".everything")))
    actions[:0] = [
        Action(
            _("Tomorrow, all directions"), nominations.day_path(tx.today + DAY), style="primary"
        ),
        Action(_("Standing instructions"), standing.PATH),
    ]
    tables = [coming] if month >= month_start(tx.today) else []
    if month <= tx.today:
        tables.append(Table("past", past, columns, _("Delivered"), _("Nothing was held.")))
    return list_page(
        tx,
        _("Nominations, %(month)s", month=show_month(month)),
        *tables,
        intro=_("What is not nominated by its cut-off is lost without payment."),
        filters=filters,
        actions=actions,
    )


@pages.form("/everything", NOMINATE)
def everything(tx: Transaction) -> Reply:
    def act(given: nominating.Everything) -> Reply:
        count = len(nominating.everything(tx, given))
        url = url_for(".overview", month=f"{given.first_day:%Y-%m}")
        return done(url, _("Days nominated in full: %(count)s.", count=count))

    first = CutOffs(tx).first_open_day()
    form = Form(
        nominating.Everything,
        {"first_day": first, "last_day": month_end(first)},
        options={"direction": borders.direction_options(tx)},
    )
    intro = _("Nominates all that you hold now. Each day can be changed until its cut-off.")
    back = url_for(".overview")
    return form_page(tx, _("Nominate everything"), form, _("Nominate"), act, intro=intro, back=back)
