from flask import url_for

from app.capacity import borders
from app.capacity.rights import nominations
from app.capacity.rights.nominating import NOMINATE
from app.capacity.rights.pages import browsing
from app.capacity.rights.standing import instructing
from app.capacity.rights.standing.instructing import InstructionIn
from app.capacity.rights.standing.models import PATH
from app.core.i18n import _, pgettext
from app.core.market_time import DAY
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.citations import rule_url
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table, Unbroken

pages = Pages("capacity_instructions", PATH, Organisation.MEPSO)


def _intro() -> str:
    return _(
        "A standing instruction nominates your rights two days ahead, and those that you get "
        "later as they come. It never changes a CAI that you have nominated yourself for the day."
    )


def _instructions_table(tx: Transaction) -> Table:
    own = {each.direction: each for each in instructing.own(tx)}

    def what(direction: str) -> str | None:
        if direction not in own:
            return None
        mw = own[direction].max_mw
        return _("At most %(mw)s MW", mw=mw) if mw else _("All that is held")

    def term(label: str, name: str) -> Column:
        return Column(label, lambda key: getattr(own[key], name) if key in own else None)

    def actions(direction: str) -> list[Action]:
        path = f"{PATH}/{direction}"
        if direction not in own:
            return [Action(_("Give an instruction"), path)]
        stopping = Action(_("Stop"), f"{path}/stop", post=True, style="danger")
        return [Action(pgettext("button", "Change"), path), stopping]

    columns = [
        Column(_("Direction"), lambda direction: Unbroken(borders.show_direction(direction))),
        Column(_("Nominates"), what),
        term(_("First day"), "first_day"),
        term(_("Last day"), "last_day"),
        term(_("By"), "entered_by"),
    ]
    directions = sorted(borders.directions(tx), key=lambda direction: direction not in own)
    offered = actions if tx.actor.may(NOMINATE) else None
    return Table(
        "instructions",
        directions,
        columns,
        _("Standing instructions"),
        actions=offered,
        downloadable=False,
    )


@pages.page("", PARTICIPANT)
def overview(tx: Transaction) -> Reply:
    columns = [
        Column(_("Day"), "day", link=lambda step: nominations.path(step.direction, step.day)),
        Column(_("Direction"), lambda step: borders.show_direction(step.direction)),
        Column(_("What happened"), "deed"),
        Column(_("Energy"), "mwh", "MWh"),
        Column(_("Rule"), "rule", link=lambda step: step.rule and rule_url(step.rule)),
        Column(_("Time"), "at"),
    ]
    title, empty = _("What the instructions did"), _("There is none yet.")
    return list_page(
        tx,
        _("Standing instructions to nominate"),
        _instructions_table(tx),
        Table("instruction-steps", instructing.steps(tx), columns, title, empty),
        intro=_intro(),
        actions=[Action(_("Nominations"), url_for("capacity_nominations.overview"))],
    )


@pages.form("/<direction>", NOMINATE)
def give(tx: Transaction, direction: str) -> Reply:
    def act(given: InstructionIn) -> Reply:
        instructing.give(tx, direction, given)
        return done(PATH, _("The standing instruction is in force."))

    name = browsing.direction_name(tx, direction)
    standing = next((each for each in instructing.own(tx) if each.direction == direction), None)
    values = standing.model_dump() if standing else {"first_day": tx.today + DAY}
    title, form = _("Standing instruction for %(name)s", name=name), Form(InstructionIn, values)
    return form_page(tx, title, form, _("Save and nominate"), act, intro=_intro(), back=PATH)


@pages.action("/<direction>/stop", NOMINATE)
def stop(tx: Transaction, direction: str) -> Reply:
    instructing.stop(tx, direction)
    message = _("The instruction is stopped. What it has nominated stays until you change it.")
    return done(PATH, message)
