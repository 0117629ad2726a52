"""The provider's page: type, paste or upload a set, check it, and send it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flask import request, url_for
from pydantic import Field

from app.auctions import pages as set_pages
from app.auctions import sets, submitting
from app.balancing import documents, terms
from app.balancing.auctions import scheduling
from app.balancing.auctions.bids import (
    bid_input,
    bid_sets,
    bid_tables,
    bidding,
    checking,
    obligations,
    unusual,
)
from app.balancing.auctions.bids.bid_input import BidRows, Replacing, Sheet
from app.balancing.auctions.bids.obligations import Position
from app.balancing.auctions.market import market_of
from app.balancing.auctions.pages import facts_of, notes_of
from app.balancing.dispatch import schedules
from app.balancing.engine import patterns
from app.balancing.engine.bids import Bid, Direction
from app.balancing.engine.price_limits import Limits
from app.balancing.models import Auction, BidSet, Contract, Phase, Procurement
from app.balancing.page_layout import DayPicker, Note, page
from app.balancing.permissions import BID
from app.balancing.prices import hupx
from app.balancing.procurement import contracts, procuring
from app.balancing.registration import providers
from app.balancing.registration.providers import Provider
from app.core.exact import show_number
from app.core.i18n import N_, _
from app.core.market_time import show_deadline, show_time
from app.core.refusal import Conflict, Refusal
from app.proofs import pages as proof_pages
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.files import Upload
from app.runtime.inputs import Pasted
from app.runtime.transaction import Transaction
from app.runtime.web import questions
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action

pages = Pages("balancing_bids", "/balancing/auctions/<auction_id>/bids", Organisation.MEPSO)

MOST_VERSIONS = 50


class Source(Replacing):
    text: Pasted | None = Field(default=None, title=N_("Paste a table, with its header row"))
    file: Upload | None = Field(default=None, title=N_("Or choose a file"))


@dataclass
class Screen:
    """The two forms. Each can be checked first, or sent."""

    tx: Transaction
    auction: Auction
    provider: Provider
    grid: Form[BidRows]
    source: Form[Source]
    checked: list[Bid] | None = None
    sent: Sheet | None = None  # valid, though a question may have taken it back

    def fill(self, rows: Sequence[Mapping[str, Any]]) -> None:
        self.grid.values = {"bids": bid_input.for_reader(rows, self.provider.unit_names)}

    def _move_to_grid(self, sheet: Sheet) -> bool:
        """Show a valid sheet in the grid, unless it has too many rows for that."""
        if rows := bid_input.to_edit(sheet, self.auction.hours, self.provider):
            self.fill(rows)
            self.source.values = {}
        return bool(rows)

    def _take(self, sheet: Sheet, based_on: int | None) -> Reply | None:
        tx, auction = self.tx, self.auction
        if not sheet.rows:
            raise Refusal(_("Enter at least one bid."))
        earlier = bid_sets.latest(tx, auction.id, tx.actor.company)
        if "check" in request.form:
            self.checked = checking.check(tx, auction, self.provider, sheet, tx.now, earlier)
            self._move_to_grid(sheet)
            return None
        sent = bidding.replace(tx, auction.id, sheet, based_on)
        self.sent = sheet
        questions.ask(unusual.warnings(tx, sent, earlier), sorted(sent.written))
        time = show_time(sent.received_at, seconds=True)
        message = _(
            "Version %(n)s of your bids is accepted, on %(time)s.", n=sent.version, time=time
        )
        return done(f"{auction.path}/bids", message)

    def _take_source(self, given: Source) -> Reply | None:
        if bool(given.text) == bool(given.file):
            raise Refusal(_("Paste a table or choose a file, one of the two."), field="text")
        content = given.file.read(self.tx) if given.file else given.text or ""
        name = given.file.name if given.file else _("Pasted table")
        submitting.make_way(self.tx)
        return self._take(bidding.read_file(self.auction, content, name), given.based_on)

    def act(self) -> Reply | None:
        self.tx.actor.require(BID)
        if "source" in request.form:
            reply = self.source.submit(self.tx, self._take_source)
            if self.sent and questions.of(self.source) and self._move_to_grid(self.sent):
                self.grid.problems, self.source.problems = self.source.problems, []
            return reply
        return self.grid.submit(
            self.tx, lambda given: self._take(bid_input.sheet_of(given.bids), given.based_on)
        )


def _starting_rows(
    tx: Transaction, auction: Auction, provider: Provider, versions: Sequence[BidSet]
) -> list[dict[str, Any]]:
    asked = request.args.get("from")
    if asked == "sold" and not auction.is_capacity:
        return list(obligations.covering_rows(tx, auction, provider))
    start = next((each for each in versions if asked in (None, str(each.version))), None)
    if asked == "previous":
        start = bid_sets.own_previous(tx, auction)
    return start.patterns if start else []


def _notes(
    tx: Transaction,
    screen: Screen,
    positions: Sequence[Position],
    limits: Mapping[int, Limits],
    won: Sequence[Contract],
) -> Iterator[Note]:
    auction = screen.auction
    yield from notes_of(tx, auction)
    for note in set_pages.admission_notes(tx, market_of(auction), auction):
        yield "bad", note
    if screen.checked is not None:
        yield "wait", _("These bids are valid. They are not sent yet.")
    for contract in won:
        sold = {"mwh": show_number(contract.mwh), "amount": show_number(contract.amount)}
        yield "good", _("You have sold %(mwh)s MWh of capacity, for %(amount)s EUR.", **sold)
    if gaps := list(obligations.gaps(positions)):
        facts = {
            "mwh": show_number(sum(gap.mw for gap in gaps)),
            "hour": auction.hours.show(gaps[0].period),
        }
        text = _("Sold but not offered, and so not paid: %(mwh)s MWh, first %(hour)s.", **facts)
        yield "bad", text
    if any(None in (each.cap_up, each.floor_down) for each in limits.values()):
        text = _("Some price limits are not known yet. A price beyond one is set to it later.")
        yield "wait", text
    if (due := procuring.appeal_due(tx, auction.id)) and due > tx.now:
        yield (
            "wait",
            _(
                "You can appeal to MEPSO's management board, by hand or by post, until %(time)s.",
                time=show_deadline(due),
            ),
        )


def _actions(
    tx: Transaction,
    auction: Auction,
    standing: BidSet | None,
    is_open: bool,
    has_gap: bool,
    won: Sequence[Contract],
) -> Iterator[Action]:
    here = auction.path
    yield Action(_("The auction"), here)
    yield from proof_pages.actions(tx, market_of(auction), auction.id)
    for contract in won:
        yield Action(_("Contract (PDF)"), f"{contract.path}/contract.pdf")
    if is_open and has_gap:
        yield Action(_("Start from what you must offer"), f"{here}/bids?from=sold")
    if is_open and bid_sets.own_previous(tx, auction):
        yield Action(_("Start from your last auction"), f"{here}/bids?from=previous")
    if standing and standing.count:
        yield Action(_("Your bids (XML)"), f"{here}/bids/bids.xml")
        if is_open:
            yield Action(_("Withdraw"), f"{here}/bids/withdraw/{standing.version}", style="danger")
        if auction.cleared_at and not auction.is_capacity:
            url = url_for("balancing_merit_order.document", day=auction.first_day)
            yield Action(_("Merit order (XML)"), url)
            if tx.actor.may(BID) and schedules.may_send(tx, auction.first_day, tx.actor.company):
                url = f"/balancing/schedules/{auction.first_day}/new"
                yield Action(_("Send the dispatch schedule"), url, style="primary")


@pages.form("", PARTICIPANT)
def bids(tx: Transaction, auction_id: str) -> Reply:
    auction, provider = tx.get(Auction, auction_id), providers.own(tx)
    hidden = ["based_on", "bids.period", "bids.unit" if auction.is_capacity else "bids.days"]
    grid = Form(BidRows, without=hidden, spare_rows=3)
    screen = Screen(tx, auction, provider, grid, Form(Source, without=["based_on"]))
    if request.method == "POST" and (answer := screen.act()):
        return answer
    versions, picker = (
        bid_sets.own_versions(tx, auction_id, MOST_VERSIONS),
        DayPicker.of(tx, auction.hours),
    )
    standing, version = (versions[0], versions[0].version) if versions else (None, 0)
    if not grid.values:
        screen.fill(_starting_rows(tx, auction, provider, versions))
    is_open = auction.phase(tx.now) is Phase.OPEN and tx.actor.may(BID)
    shown = screen.checked if screen.checked is not None else standing.bids if standing else []
    title = _("With the bids in force") if screen.checked is None else _("With these bids, if sent")
    positions = (
        [] if auction.is_capacity else obligations.positions(tx, auction, tx.actor.company, shown)
    )
    limits = {} if auction.is_capacity else hupx.limits_of(tx, auction.first_day)
    won = [contract for contract, _company in contracts.of_procurement(tx, auction.id)]
    # A set that has been refused for a colleague's change may be sent again, knowing of it.
    is_stale = any(form.status == Conflict.status for form in (grid, screen.source))
    return page(
        tx,
        scheduling.title(auction),
        bid_tables.positions_table(picker, positions, limits, title)
        if positions
        else bid_tables.totals_table(shown, tx.get(Procurement, auction.id), title),
        template="balancing/bids.html",
        facts=[
            *(
                (name, fact)
                for name, fact in facts_of(tx, auction)
                if not is_open or fact != auction.opens_at
            ),
            (_("Qualified up, MW"), provider.mw(Direction.UP)),
            (_("Qualified down, MW"), provider.mw(Direction.DOWN)),
        ],
        actions=_actions(tx, auction, standing, is_open, any(obligations.gaps(positions)), won),
        notes=list(_notes(tx, screen, positions, limits, won)),
        picker=picker if standing and standing.count else None,
        hourly=[bid_tables.bids_table(tx, auction, standing, picker)]
        if standing and standing.count
        else [],
        history=bid_tables.versions_table(auction, versions, is_open),
        auction=auction,
        units=provider.units,
        worded=patterns.worded,
        hour_groups=terms.CAPACITY.in_force(tx).hour_groups,
        grid=grid,
        source=screen.source,
        held=questions.held_file(tx, screen.source),
        shows_forms=is_open or request.method == "POST",
        based_on=version if is_stale else request.form.get("based_on", version),
    )


@pages.form("/withdraw/<int:version>", BID)
def withdraw(tx: Transaction, auction_id: str, version: int) -> Reply:
    back = url_for(".bids", auction_id=tx.get(Auction, auction_id).id)

    def act() -> Reply:
        bidding.replace(tx, auction_id, bid_input.sheet_of([]), based_on=version)
        return done(back, _("Bids withdrawn"))

    return set_pages.withdrawal_page(tx, auction_id, act, back)


@pages.page("/receipts/<int:version>", PARTICIPANT)
def receipt(tx: Transaction, auction_id: str, version: int) -> Reply:
    bid_set = sets.own_version(tx, BidSet, version, auction_id)
    market = market_of(tx.get(Auction, auction_id))
    return send_file(tx, set_pages.receipt_file(tx, market, bid_set))


@pages.page("/bids.xml", PARTICIPANT)
def as_document(tx: Transaction, auction_id: str) -> Reply:
    return send_file(tx, documents.own_bids(tx, auction_id))
