"""The trader's page: type, paste or upload a set, see its cost, and send it."""

from collections.abc import Mapping, Sequence
from typing import Any

from flask import request, url_for
from pydantic import Field

from app.capacity import auctions, bid_sets, bidding, receipts
from app.capacity.bid_input import BidSetIn
from app.capacity.bidding import BID, ChangedMeanwhile
from app.capacity.limits import BidLine
from app.capacity.models import Auction, BidSet, Period, Phase
from app.capacity.pages import bids_table, periods_table
from app.core.exact import decimals_of
from app.core.i18n import N_, _
from app.core.market_time import show_time
from app.core.refusal import Problem, Refusal, refuse_any
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.files import Upload
from app.runtime.inputs import Input, Pasted, parse
from app.runtime.transaction import Transaction
from app.runtime.web import fields
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_bids", "/capacity/auctions/<auction_id>/bids", Organisation.MEPSO)

GRID_ROWS = 8


class BidSource(Input):
    text: Pasted | None = Field(default=None, title=N_("Paste rows of MW and price"))
    file: Upload | None = Field(
        default=None,
        title=N_("Or choose a file"),
        description=N_("CSV, XLS, XLSX or ODS, with the columns mw and price."),
    )


class BidScreen:
    """The state of the page through one request."""

    def __init__(self, tx: Transaction, auction_id: str) -> None:
        self.tx = tx
        self.auction = tx.get(Auction, auction_id)
        self.periods = auctions.periods_of(tx, self.auction)
        self.grid = _grid(self.periods)
        self.source = Form(BidSource)
        self.warning: str | None = None
        self.loaded = False

    def fill(self, lines: Sequence[BidLine], based_on: object) -> None:
        rows = [
            {"period": b.period, "mw": b.mw, "price": round(b.price, max(decimals_of(b.price), 1))}
            for b in lines
        ]
        self.grid.values = {"bids": rows, "based_on": based_on}

    def load(self, source: BidSource) -> None:
        if bool(source.file) == bool(source.text):
            raise Refusal(_("Either paste rows or choose a file."), field="text")
        given = (
            (source.file.read(self.tx), source.file.name)
            if source.file
            else (source.text or "", _("Pasted rows"))
        )
        self.fill(bidding.read_lines(self.tx, self.auction, *given), request.form.get("based_on"))
        self.source.values, self.loaded = {}, True

    def send(self, given: BidSetIn) -> Reply | None:
        lines = _checked_lines(self.tx, self.auction, given, self.periods)
        if request.form.get("do") != "submit":
            return None
        if not lines:
            raise Refusal(_("Enter at least one bid. To take all bids back, choose Withdraw."))
        # The box carries the warning that was confirmed, so a changed price is asked about anew.
        warning = self.warning = bid_sets.unusual_price(self.tx, self.auction, lines)
        if warning not in (None, request.form.get("confirmed")):
            raise Refusal(
                _("Not sent yet. %(warning)s Correct it, or confirm it below.", warning=warning)
            )
        try:
            bid_set = bidding.replace(self.tx, self.auction.id, lines, given.based_on)
        except ChangedMeanwhile as refusal:
            latest = bidding.latest_set(self.tx, self.auction.id)
            self.grid.values = {**self.grid.values, "based_on": latest.version if latest else 0}
            refusal.problems.append(
                Problem(_("Compare with the standing bids, and submit again to replace them."))
            )
            raise
        return done(url_for(".version", auction_id=self.auction.id, version=bid_set.version))


def _grid(periods: Sequence[Period]) -> Form[BidSetIn]:
    if len(periods) == 1:
        return Form(BidSetIn, without=["bids.period", "based_on"])
    spans = {str(p.number): f"{p.number}: {p.first_day} – {p.last_day}" for p in periods}
    return Form(BidSetIn, options={"bids.period": spans}, without=["based_on"])


def _checked_lines(
    tx: Transaction, auction: Auction, given: BidSetIn, periods: Sequence[Period]
) -> list[BidLine]:
    refuse_any(
        Problem(_("Choose a period."), field=f"bids.{place}.period", row=place + 1)
        for place, bid in enumerate(given.bids)
        if len(periods) > 1 and "period" not in bid.model_fields_set
    )
    bidding.check(tx, auction, given.lines)
    return given.lines


def _cost(tx: Transaction, auction: Auction, typed: Mapping[str, Any]) -> dict[str, Any]:
    """What the grid's bids could cost, or what is wrong with them."""
    periods = auctions.periods_of(tx, auction)
    try:
        lines = _checked_lines(
            tx, auction, parse(BidSetIn, {"bids": typed.get("bids", [])}), periods
        )
    except Refusal as refusal:
        return {"cost": None, "mistake": refusal.problems[0]}
    cost = bid_sets.greatest_cost(periods, lines)
    return {"cost": cost, "count": len(lines), "total_mw": int(sum(line.mw for line in lines))}


def _versions_table(tx: Transaction, auction: Auction) -> Table:
    def link(row: tuple[BidSet, int, int]) -> str:
        return url_for(".version", auction_id=auction.id, version=row[0].version)

    columns = [
        Column(_("Version"), lambda row: row[0].version, link=link),
        Column(_("Received"), lambda row: row[0].received_at, link=link, seconds=True),
        Column(_("By"), lambda row: row[0].entered_by),
        Column(_("Bids"), lambda row: row[1]),
        Column(_("Total"), lambda row: row[2], "MW"),
    ]
    versions = bid_sets.own_versions(tx, auction.id)
    return Table("versions", versions, columns, _("Versions"), _("Your company has sent no bids."))


@pages.form("", PARTICIPANT)
def bids(tx: Transaction, auction_id: str) -> Reply:
    screen = BidScreen(tx, auction_id)
    auction = screen.auction
    if request.method == "POST":
        tx.actor.require(BID)
        if request.form.get("do") == "load":
            screen.grid.values = fields.read(BidSetIn)  # stays, should the file be refused
            screen.source.submit(tx, screen.load)
        elif answer := screen.grid.submit(tx, screen.send):
            return answer
    latest = bidding.latest_set(tx, auction_id)
    standing = bid_sets.own_bids(tx, latest)
    if request.method != "POST":
        copied = request.args.get("from", type=int)
        earlier = (
            bid_sets.own_version(tx, auction_id, copied)
            if copied and latest and 0 < copied <= latest.version
            else latest
        )
        screen.fill(
            [bid.line for bid in bid_sets.own_bids(tx, earlier)], latest.version if latest else 0
        )
    screen.grid.spare_rows = max(GRID_ROWS - len(screen.grid.values.get("bids", ())), 2)
    title = (
        _("Standing bids, version %(version)s", version=latest.version)
        if latest
        else _("Standing bids")
    )
    bar = bidding.bar(tx, auction, tx.actor.company)
    may_bid = (
        tx.actor.may(BID) and auction.phase(tx.now) in (Phase.ANNOUNCED, Phase.OPEN) and not bar
    )
    return render(
        tx,
        "capacity/bids.html",
        title=auctions.title(auction),
        auction=auction,
        now=tx.now,
        screen=screen,
        grid=screen.grid,
        source=screen.source,
        limits=auctions.rules_of(auction).limits,
        bar=bar,
        version=latest.version if latest else 0,
        shows_grid=may_bid or request.method == "POST",
        may_withdraw=standing and tx.actor.may(BID) and auction.phase(tx.now) is Phase.OPEN,
        tables=[
            bids_table("bids", title, standing, _("No bids stand for your company.")),
            periods_table(tx, auction),
            _versions_table(tx, auction),
        ],
        **_cost(tx, auction, screen.grid.values),
    )


@pages.action("/cost", BID)
def cost(tx: Transaction, auction_id: str) -> Reply:
    figures = _cost(tx, tx.get(Auction, auction_id), fields.read(BidSetIn))
    return render(tx, "capacity/bids.html", block="cost", **figures)


@pages.form("/withdraw/<int:version>", BID)
def withdraw(tx: Transaction, auction_id: str, version: int) -> Reply:
    def act(_nothing: Input) -> Reply:
        bid_set = bidding.replace(tx, auction_id, [], based_on=version)
        return done(url_for(".version", auction_id=auction_id, version=bid_set.version))

    standing = bid_sets.own_bids(tx, bid_sets.own_version(tx, auction_id, version))
    return form_page(
        tx,
        _("Withdraw all bids in %(auction)s", auction=auction_id),
        Form(Input),
        _("Withdraw"),
        act,
        intro=_("You can bid again until the gate closes, with a new time stamp."),
        tables=[bids_table("bids", _("Your bids"), standing)],
        back=url_for(".bids", auction_id=auction_id),
    )


@pages.page("/versions/<int:version>", PARTICIPANT)
def version(tx: Transaction, auction_id: str, version: int) -> Reply:
    auction, bid_set = tx.get(Auction, auction_id), bid_sets.own_version(tx, auction_id, version)
    placed, is_latest = (
        bid_sets.own_bids(tx, bid_set),
        bid_set == bidding.latest_set(tx, auction_id),
    )
    if not is_latest:
        title, intro = _("Earlier version"), _("A later version has replaced this one.")
    elif auction.cancelled_at:
        title, intro = _("Last version"), _("The auction is cancelled, so these bids are void.")
    else:
        title = _("Bids withdrawn") if bid_set.withdrawn else _("Bids accepted")
        intro = _(
            "This is what binds your company when the gate closes on %(time)s.",
            time=show_time(auction.closes_at),
        )
    cost = bid_sets.greatest_cost(auctions.periods_of(tx, auction), [bid.line for bid in placed])
    facts = [
        (_("Auction"), f"{auction.id} ({auctions.title(auction)})"),
        (_("Version"), version),
        (_("Received"), show_time(bid_set.received_at, seconds=True)),
        (_("By"), bid_set.entered_by),
        *receipts.facts(tx, bid_set),
        (_("Greatest cost, EUR without VAT"), cost),
    ]
    actions = [Action(_("Back to the auction"), auction.path)]
    if tx.actor.may(BID) and auction.phase(tx.now) is Phase.OPEN:
        label = _("Change bids") if is_latest else _("Start from this version")
        actions.append(Action(label, f"{auction.path}/bids?from={version}"))
    table = bids_table("bids", _("Bids"), placed, _("No bids."))
    return list_page(tx, title, table, intro=intro, facts=facts, actions=actions)
