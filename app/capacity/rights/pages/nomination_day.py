"""A day's nominations in all directions, on one page."""

from datetime import date

from flask import request

from app.capacity.borders import show_direction
from app.capacity.registration import eligibility
from app.capacity.rights import holdings, nominating, nominations, schedules
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.nominating import NOMINATE, ChangedMeanwhile, Wanted
from app.capacity.rights.pages import browsing
from app.capacity.rights.pages.nomination_grid import Grid, next_cut_off
from app.capacity.rights.pages.nominations import line_columns
from app.capacity.rights.schedules import Line
from app.capacity.rights.standing import instructing
from app.capacity.rights.standing.models import PATH as STANDING_PATH
from app.core.i18n import _
from app.core.refusal import Problem, Refusal
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table, Unbroken

pages = Pages("capacity_nomination_day", "/capacity/nominations", Organisation.MEPSO)


class DayGrid(Grid):
    def __init__(self, tx: Transaction, day: date) -> None:
        lines = schedules.lines_of(tx, holdings.of_day(tx, tx.actor.company, day))
        super().__init__(day, sorted(lines, key=lambda line: line.lot.direction))
        self.tx = tx
        self.directions = sorted({line.lot.direction for line in lines})
        self.based_on = self._versions()

    def _versions(self) -> dict[str, int]:
        key = self.tx.actor.company
        found = {each: nominations.latest(self.tx, key, each, self.day) for each in self.directions}
        return {direction: latest.version if latest else 0 for direction, latest in found.items()}

    def take_typed(self) -> None:
        super().take_typed()
        self.based_on = {
            each: request.form.get(f"based_on.{each}", 0, type=int) for each in self.directions
        }

    def send(self, _nothing: Input) -> Reply:
        """Only changed directions are sent, so that the others stay with a standing instruction."""
        typed = self.read()
        changed = {
            line.lot.direction
            for line in self.lines
            if tuple(typed[line.lot.cai]) != line.nominated
        }
        if not changed:
            raise Refusal(_("This is what is nominated already, so there is nothing to send."))
        wanted = {
            direction: Wanted(
                {e.lot.cai: typed[e.lot.cai] for e in self.lines if e.lot.direction == direction},
                self.based_on[direction],
            )
            for direction in sorted(changed)
        }
        before = self._versions()
        try:
            nominating.replace_day(self.tx, self.day, wanted)
        except ChangedMeanwhile as refusal:
            stale = (show_direction(d) for d in wanted if before[d] != self.based_on[d])
            message = _("Compare %(names)s, and submit again to replace.", names=", ".join(stale))
            refusal.problems.append(Problem(message))
            self.based_on = before
            raise
        names = ", ".join(map(show_direction, wanted))
        return done(request.path, _("The nominations are accepted: %(names)s.", names=names))


def _summary(tx: Transaction, grid: DayGrid) -> Table:
    def link(line: Line) -> str:
        return nominations.path(line.lot.direction, grid.day)

    cut_offs = CutOffs(tx)
    columns = [
        Column(
            _("Direction"), lambda line: Unbroken(show_direction(line.lot.direction)), link=link
        ),
        *line_columns(),
        Column(_("Cut-off"), lambda line: next_cut_off(cut_offs, line)),
    ]
    return Table(
        "lines", grid.lines, columns, _("Rights"), _("Your company holds nothing that day.")
    )


@pages.form("/<date:day>", PARTICIPANT)
def all_directions(tx: Transaction, day: date) -> Reply:
    grid, sending = DayGrid(tx, day), Form(Input)
    if request.method == "POST":
        tx.actor.require(NOMINATE)
        grid.take_typed()
        if request.form.get("do") == "all":
            grid.fill_with_held()
        elif answer := sending.submit(tx, grid.send):
            return answer
    usable = [line for line in grid.lines if any(line.open_hours)]
    bars = (
        f"{show_direction(line.lot.direction)}: {bar}"
        for line in usable
        if (bar := eligibility.against_nominating(tx, tx.actor.company, line.lot, day))
    )
    instructed = [
        show_direction(each.direction)
        for each in instructing.own(tx)
        if each.first_day <= day <= (each.last_day or day)
    ]
    return render(
        tx,
        "capacity/rights/nomination_day.html",
        title=_("Nominations, %(day)s", day=browsing.day_label(day)),
        actions=[
            Action(_("Standing instructions"), STANDING_PATH),
            *browsing.other_days(day, nominations.day_path),
        ],
        grid=grid,
        sending=sending,
        editable=tx.actor.may(NOMINATE) and bool(usable),
        bars=list(dict.fromkeys(bars)),
        instructed=", ".join(instructed),
        show_direction=show_direction,
        summary=_summary(tx, grid),
    )
