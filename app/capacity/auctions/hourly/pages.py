from app.capacity.auctions.bids.bidding import BID
from app.capacity.auctions.hourly import standing
from app.capacity.auctions.hourly.standing import PATH, StandingBids
from app.capacity.borders import show_direction
from app.core.exact import with_two_decimals
from app.core.i18n import _
from app.core.refusal import NotFound
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web import questions
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_standing", PATH, Organisation.MEPSO)


def _table(tx: Transaction, direction: str) -> Table:
    found, title = standing.own(tx, direction), show_direction(direction)
    bids = standing.bids_of(found) if found else []
    if found and bids and found.last_day:
        title = _("%(direction)s, for delivery up to %(day)s", direction=title, day=found.last_day)
    columns = [
        Column(_("Hours"), "hours"),
        Column(_("MW"), "mw"),
        Column(_("Price"), lambda bid: with_two_decimals(bid.price), "EUR/MWh"),
    ]
    return Table(f"standing-{direction}", bids, columns, title, _("No standing bids."))


@pages.page("", PARTICIPANT)
def overview(tx: Transaction) -> Reply:
    directions = standing.directions(tx)
    own = (standing.own(tx, name) for name in directions)
    actions = [
        Action(_("Change %(direction)s", direction=show_direction(name)), f"{PATH}/{name}")
        for name in directions
    ]
    intro = _(
        "As each daily auction opens, these bids are entered for your company, and bind like any "
        "others. You can change or withdraw them in that auction until its gate closes."
    )
    return list_page(
        tx,
        _("Standing bids"),
        *(_table(tx, name) for name in directions),
        intro=intro if directions else _("No border has daily auctions."),
        warnings=[each for found in own for each in standing.beyond_limits(tx, found)],
        actions=actions if tx.actor.may(BID) else [],
    )


@pages.form("/<direction>", BID)
def change(tx: Transaction, direction: str) -> Reply:
    def act(given: StandingBids) -> Reply:
        saved = standing.save(tx, direction, given)
        terms = [(b.hours, b.mw.normalize(), b.price.normalize()) for b in given.bids]
        questions.ask(standing.warnings(tx, saved), terms, given.last_day)
        return done(PATH, _("Saved. It holds from the next daily auction that opens."))

    if direction not in standing.directions(tx):
        raise NotFound
    found = standing.own(tx, direction)
    form = Form(StandingBids, found.model_dump() if found else {}, spare_rows=3)
    title = _("Standing bids, %(direction)s", direction=show_direction(direction))
    intro = _("To end them, empty the rows and save.")
    return form.submit(tx, act) or render(
        tx, "capacity/standing_bids.html", title=title, intro=intro, form=form, back=PATH
    )
