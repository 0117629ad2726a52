from collections.abc import Iterator
from uuid import UUID

from flask import url_for
from sqlmodel import col, select

from app.capacity.auctions import finding
from app.capacity.auctions.fallback import blanks, entering, sheets, switching
from app.capacity.auctions.fallback.entering import NewSheet, Withdrawal
from app.capacity.auctions.fallback.evaluation import Standing
from app.capacity.auctions.fallback.models import Switch
from app.capacity.auctions.fallback.sheets import READ, Defect, ReceivedSheet
from app.capacity.models import Auction, Rulebook, Venue
from app.core.i18n import _
from app.core.market_time import show_deadline, show_time
from app.participants.models import Company
from app.runtime.access import ANYONE, AUCTION_OFFICE, Organisation
from app.runtime.inputs import Input, Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("bid_sheets", "/capacity", Organisation.MEPSO)

_SEEN_BY_THE_OFFICE = list(Defect)[:5]


def _sheets_table(tx: Transaction, auction_id: str | None = None, title: str = "") -> Table:
    columns = [
        Column(_("Arrived"), "sheet.received_at", seconds=True, link=lambda e: e.sheet.path),
        *([] if auction_id else [Column(_("Auction"), "sheet.auction_id")]),
        Column(_("Company"), "company.name"),
        Column(_("Status"), "standing"),
        Column(_("Entered on its behalf by"), "sheet.entered_by"),
    ]
    empty = _("No sheet has been entered.")
    return Table("sheets", sheets.listing(tx, auction_id), columns, title, empty)


def _procedure_table(tx: Transaction, auction: Auction, switch: Switch) -> Table:
    own, public = switching.results_due(tx, auction)
    columns = [
        Column(_("Send bids to"), "address"),
        Column(_("Before"), lambda _switch: auction.closes_at),
        Column(_("Bidders' results by"), lambda _switch: show_deadline(own)),
        Column(_("Public results by"), lambda _switch: show_deadline(public)),
        Column(_("Reason"), "reason"),
    ]
    return Table("by-email", [switch], columns, _("This auction is held by e-mail"))


def auction_panel(tx: Transaction, auction: Auction) -> Iterator[Table | Action]:
    by_email, takes_sheets = auction.venue is Venue.EMAIL, entering.takes_sheets(auction)
    if by_email:
        yield _procedure_table(tx, auction, tx.get(Switch, auction.id))
    if tx.actor.may(READ) and (by_email or sheets.listing(tx, auction.id).slice(tx, 1).items):
        yield _sheets_table(tx, auction.id, _("Bid sheets"))
    if not tx.actor.may(AUCTION_OFFICE):
        if takes_sheets and tx.now < auction.closes_at:
            yield Action(_("Form for bids by e-mail"), f"{auction.path}/blank-sheet")
    elif not (auction.cleared_at or auction.cancelled_at):
        if takes_sheets:
            yield Action(_("Enter a bid sheet"), f"{auction.path}/sheets/new")
        if takes_sheets and by_email and tx.now >= auction.closes_at:
            yield Action(_("Clear the auction"), f"{auction.path}/clear", style="primary")
        if not by_email and not auction.horizon.is_hourly:
            yield Action(_("Hold it by e-mail"), f"{auction.path}/by-email")


def _auction_facts(auction: Auction) -> list[tuple[str, object]]:
    return [
        (_("Auction"), f"{finding.title(auction)} ({auction.id})"),
        (_("Gate closes"), auction.closes_at),
    ]


@pages.form("/auctions/<auction_id>/by-email", AUCTION_OFFICE)
def switch(tx: Transaction, auction_id: str) -> Reply:
    auction = tx.get(Auction, auction_id)

    def act(given: switching.NewSwitch) -> Reply:
        switching.switch(tx, auction_id, given)
        return done(auction.path, _("The auction is held by e-mail. All participants are told."))

    return form_page(
        tx,
        _("Hold the auction by e-mail"),
        Form(switching.NewSwitch),
        _("Switch and tell everyone"),
        act,
        intro=switching.obstacle(tx, auction)
        or _(
            "The portal then takes no bids, and does not clear the auction until you say that "
            "all sheets are entered. This cannot be undone."
        ),
        facts=_auction_facts(auction),
        back=auction.path,
    )


@pages.page("/auctions/<auction_id>/blank-sheet", ANYONE)
def blank_sheet(tx: Transaction, auction_id: str) -> Reply:
    return send_file(tx, blanks.blank(tx, auction_id))


def _entered(entry: ReceivedSheet) -> str:
    message = _("The sheet is entered. Status: %(status)s.", status=entry.standing.label)
    if count := entry.sheet.other_direction:
        message += " " + _(
            "%(count)s of its bids are for the other direction: enter it in that auction too.",
            count=count,
        )
    return message


@pages.form("/auctions/<auction_id>/sheets/new", AUCTION_OFFICE)
def enter(tx: Transaction, auction_id: str) -> Reply:
    auction = tx.get(Auction, auction_id)

    def act(given: NewSheet) -> Reply:
        entry = entering.enter(tx, auction_id, given)
        return done(entry.sheet.path, _entered(entry))

    admitted = select(Company).where(col(Company.eic).is_not(None)).order_by(col(Company.name))
    options = {
        "eic": {str(c.eic): f"{c.name} ({c.eic})" for c in tx.all(admitted)},
        "defects": {defect.value: defect.label for defect in _SEEN_BY_THE_OFFICE},
    }
    without = ["bids.identifier"] if auction.rulebook is Rulebook.BG else []
    return form_page(
        tx,
        _("Enter a bid sheet"),
        Form(NewSheet, options=options, without=without, spare_rows=10),
        _("Enter on the participant's behalf"),
        act,
        intro=_("Check what you type: once entered, the bids are sealed until the gate closes."),
        facts=_auction_facts(auction),
        back=auction.path,
    )


@pages.form("/auctions/<auction_id>/clear", AUCTION_OFFICE)
def clear(tx: Transaction, auction_id: str) -> Reply:
    auction = tx.get(Auction, auction_id)

    def act(_nothing: Input) -> Reply:
        switching.clear(tx, auction_id)
        return done(auction.path, _("The result follows within a minute."))

    return form_page(
        tx,
        _("Are all sheets entered?"),
        Form(Input),
        _("Clear and publish"),
        act,
        intro=_("Compare each entry with its scan first. No sheet can be entered afterwards."),
        facts=_auction_facts(auction),
        tables=[_sheets_table(tx, auction_id, _("Bid sheets"))],
        back=auction.path,
    )


@pages.page("/sheets", READ)
def sheet_list(tx: Transaction) -> Reply:
    intro = _(
        "When the platform cannot be used, bids come by e-mail and the office enters them. "
        "That starts on the auction's own page."
    )
    return list_page(tx, _("Bid sheets"), _sheets_table(tx), intro=intro)


def _sheet_facts(entry: ReceivedSheet) -> Facts:
    sheet, ending = entry.sheet, entry.ending
    yield _("Status"), entry.standing
    if entry.faults:
        yield _("Excluded because"), "\n".join(entry.faults)
    yield _("Company"), f"{entry.company.name} ({entry.company.eic})"
    yield _("Signed by"), sheet.person
    yield _("Arrived"), show_time(sheet.received_at, seconds=True)
    yield _("Entered on its behalf by"), f"{sheet.entered_by}, {show_time(sheet.entered_at)}"
    if ending:
        yield ending.kind.label, f"{show_time(ending.received_at)}, {ending.entered_by}"
    if ending and ending.reason:
        yield _("Reason"), ending.reason


def _bids_table(tx: Transaction, entry: ReceivedSheet) -> Table:
    bids = list(sheets.visible_bids(tx, entry.sheet) or ())
    columns = [
        Column(_("Bid"), "label"),
        Column(_("Period"), "period"),
        Column(_("Written"), "written_mw", "MW"),
        Column(_("Written"), "written_price", "EUR/MWh"),
    ]
    if any(bid.rounded for bid in bids):
        columns += [Column(_("Rounded"), "mw", "MW"), Column(_("Rounded"), "price", "EUR/MWh")]
    columns.append(Column(_("Excluded because"), lambda bid: bid.flaw and bid.flaw.label))
    return Table("bids", bids, columns, _("Bids"), _("They are sealed until the gate closes."))


@pages.page("/sheets/<uuid:sheet_id>", READ)
def sheet(tx: Transaction, sheet_id: UUID) -> Reply:
    entry = sheets.find(tx, sheet_id)
    auction, path = tx.get(Auction, entry.sheet.auction_id), entry.sheet.path
    actions = [Action(_("The auction"), auction.path)]
    if not sheets.is_sealed(tx, entry.sheet):
        actions.append(Action(_("Scan"), f"{path}/scan"))
        if entry.standing is Standing.WITHDRAWN:
            actions.append(Action(_("Scan of the withdrawal"), f"{path}/withdrawal"))
    if tx.actor.may(AUCTION_OFFICE) and entering.takes_sheets(auction):
        actions.append(Action(_("Enter another sheet"), f"{auction.path}/sheets/new"))
        if not entry.ending:
            actions.append(Action(_("Enter its withdrawal"), f"{path}/withdraw"))
            actions.append(Action(_("Strike out"), f"{path}/strike-out", style="danger"))
    title = _("Bid sheet for %(auction)s", auction=auction.id)
    return list_page(tx, title, _bids_table(tx, entry), facts=_sheet_facts(entry), actions=actions)


@pages.page("/sheets/<uuid:sheet_id>/scan", READ)
def scan(tx: Transaction, sheet_id: UUID) -> Reply:
    return send_file(tx, sheets.scan(tx, sheet_id))


@pages.page("/sheets/<uuid:sheet_id>/withdrawal", READ)
def withdrawal(tx: Transaction, sheet_id: UUID) -> Reply:
    return send_file(tx, sheets.scan(tx, sheet_id, of_withdrawal=True))


@pages.form("/sheets/<uuid:sheet_id>/withdraw", AUCTION_OFFICE)
def withdraw(tx: Transaction, sheet_id: UUID) -> Reply:
    facts, back = (
        list(_sheet_facts(sheets.find(tx, sheet_id))),
        url_for(".sheet", sheet_id=sheet_id),
    )

    def act(given: Withdrawal) -> Reply:
        entering.withdraw(tx, sheet_id, given)
        return done(back, _("The sheet is withdrawn."))

    title, form = _("Enter a withdrawal"), Form(Withdrawal)
    return form_page(tx, title, form, _("Withdraw the sheet"), act, facts=facts, back=back)


@pages.form("/sheets/<uuid:sheet_id>/strike-out", AUCTION_OFFICE)
def strike_out(tx: Transaction, sheet_id: UUID) -> Reply:
    facts, back = (
        list(_sheet_facts(sheets.find(tx, sheet_id))),
        url_for(".sheet", sheet_id=sheet_id),
    )

    def act(given: Reason) -> Reply:
        entering.strike_out(tx, sheet_id, given.reason)
        return done(back, _("The entry is struck out. Enter the sheet again as it is written."))

    intro = _("Only for an entry that is not what the sheet says. Name no MW or price.")
    title, form = _("Strike out an entry"), Form(Reason)
    return form_page(tx, title, form, _("Strike out"), act, intro=intro, facts=facts, back=back)
