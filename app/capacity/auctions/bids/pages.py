"""The trader's page: type, paste or upload a set, see its cost, and send it."""

from flask import request, url_for

from app.auctions import pages as set_pages
from app.capacity.auctions import finding, last_prices
from app.capacity.auctions.bids import bid_sets, bidding
from app.capacity.auctions.bids.bid_screen import BidScreen
from app.capacity.auctions.bids.bidding import BID
from app.capacity.auctions.market import MARKET
from app.capacity.auctions.tables import bids_table, periods_table, takes_bids
from app.capacity.models import Auction, Phase, Venue
from app.capacity.registration import eligibility
from app.core.i18n import _
from app.core.refusal import Problem
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.rendering import done, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_bids", "/capacity/auctions/<auction_id>/bids", Organisation.MEPSO)


def _versions_table(tx: Transaction, auction: Auction) -> Table:
    def link(row: bid_sets.Version) -> str:
        return url_for(".version", auction_id=auction.id, version=row.bid_set.version)

    return set_pages.versions_table(
        bid_sets.own_versions(tx, auction.id),
        Column(_("Bids"), "bids"),
        Column(_("Total"), "mw", "MWh" if auction.horizon.is_hourly else "MW"),
        of_row="bid_set.",
        link=link,
    )


def _remedy(bar: Problem) -> Action:
    """The page on which a bar can be lifted, by its rule."""
    rule = bar.rule or ""
    if rule.startswith(("RS 8", "BG 16", "BG 22", "XB 3")):
        return Action(_("Invoices and payments"), url_for("finance.overview"))
    if rule.endswith("/annex"):
        return Action(_("Contract annexes"), url_for("capacity_payment.annex_list"))
    if rule.startswith(("BG 9/contract", "BG 17")):
        return Action(_("Bulgarian contracts"), url_for("capacity_contracts.overview"))
    if rule.startswith("BG 14"):
        return Action(_("Breaches"), "/capacity/breaches")
    return Action(_("Registration"), url_for("applications.overview"))


@pages.form("", PARTICIPANT)
def bids(tx: Transaction, auction_id: str) -> Reply:
    screen = BidScreen(tx, auction_id)
    auction, hourly = screen.auction, screen.auction.horizon.is_hourly
    if request.method == "POST":
        tx.actor.require(BID)
        if answer := screen.act():
            return answer
    latest = bidding.latest_set(tx, auction_id)
    previous = bid_sets.previous_auction(tx, auction) if hourly else None
    if request.method != "POST":
        screen.open_on(latest, previous)
    screen.make_room()
    placed, version = bid_sets.own_bids(tx, latest), latest.version if latest else 0
    title = _("Bids in force, version %(n)s", n=version) if latest else _("Bids in force")
    tables = [
        bids_table("bids", title, placed, screen.periods, _("No bids stand for your company.")),
        _versions_table(tx, auction),
    ]
    if not hourly:  # whose grid shows each hour's offer
        tables.insert(1, periods_table(auction, screen.periods, explained=False))
    undecided = auction.phase(tx.now) in (Phase.ANNOUNCED, Phase.OPEN)
    may_act = undecided and auction.venue is Venue.PORTAL and tx.actor.may(BID)
    bar = eligibility.bar(tx, auction, tx.actor.company) if undecided else None
    last = last_prices.before(tx, auction)
    return render(
        tx,
        "capacity/bids.html",
        title=finding.title(auction),
        auction=auction,
        now=tx.now,
        screen=screen,
        grid=screen.grid,
        source=screen.source,
        previous=previous,
        last=last,
        last_by_hour=last.by_hour(screen.periods) if last and hourly else {},
        bar=bar,
        notes=set_pages.admission_notes(tx, MARKET, auction),
        remedy=bar and _remedy(bar),
        by_email=undecided and auction.venue is Venue.EMAIL,
        in_force=version if placed else None,
        shows_grid=(may_act and not bar) or request.method == "POST",
        withdrawal=may_act
        and placed
        and url_for(".withdraw", auction_id=auction.id, version=version),
        tables=tables,
        **screen.cost(),
    )


@pages.query("/cost", BID)
def cost(tx: Transaction, auction_id: str) -> Reply:
    screen = BidScreen(tx, auction_id)
    screen.keep_typed()
    return render(tx, "capacity/bids.html", block="cost", **screen.cost(as_typed=True))


@pages.form("/withdraw/<int:version>", BID)
def withdraw(tx: Transaction, auction_id: str, version: int) -> Reply:
    def act() -> Reply:
        bid_set = bidding.replace(tx, auction_id, [], based_on=version).bid_set
        return done(url_for(".version", auction_id=auction_id, version=bid_set.version))

    periods = finding.periods_of(tx, tx.get(Auction, auction_id))
    standing = bid_sets.own_bids(tx, bid_sets.own_version(tx, auction_id, version))
    table = bids_table("bids", _("Your bids"), standing, periods)
    back = url_for(".bids", auction_id=auction_id)
    return set_pages.withdrawal_page(tx, auction_id, act, back, tables=[table])


@pages.page("/versions/<int:version>", PARTICIPANT)
def version(tx: Transaction, auction_id: str, version: int) -> Reply:
    auction, bid_set = tx.get(Auction, auction_id), bid_sets.own_version(tx, auction_id, version)
    placed = bid_sets.own_bids(tx, bid_set)
    title, intro = set_pages.standing_of(tx, MARKET, auction, bid_set)
    periods = finding.periods_of(tx, auction)
    cost = bid_sets.greatest_cost(auction, periods, [bid.line for bid in placed])
    facts = [
        (_("Auction"), f"{auction.id} ({finding.title(auction)})"),
        *set_pages.facts_of(bid_set),
        (_("Greatest cost, EUR without VAT"), cost),
    ]
    actions = [
        Action(_("Save the signed receipt"), f"{auction.path}/receipts/{version}", style="primary"),
        Action(_("Back to the auction"), auction.path),
    ]
    if takes_bids(tx, auction):
        is_latest = bid_set == bidding.latest_set(tx, auction_id)
        label = _("Change bids") if is_latest else _("Start from this version")
        actions.append(Action(label, f"{auction.path}/bids?from={version}"))
    table = bids_table("bids", _("Bids"), placed, periods, _("No bids."))
    return list_page(tx, title, table, intro=intro, facts=facts, actions=actions)
