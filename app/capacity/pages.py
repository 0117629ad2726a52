"""The public pages of the auctions. Signed in, one also sees what is one's own."""

from collections.abc import Sequence
from operator import attrgetter

from flask import Response, request, url_for

from app.capacity import auctions, bid_sets, bidding, calendars, results
from app.capacity.bidding import BID
from app.capacity.borders import directions, show_direction
from app.capacity.hooks import AuctionPanel
from app.capacity.models import Auction, Phase
from app.core.i18n import _
from app.core.market_time import month_start
from app.runtime.access import ANYONE, AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.inputs import YearFilter
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Countdown, Table

pages = Pages("capacity", "/capacity", Organisation.MEPSO)


def _auction_columns(tx: Transaction) -> list[Column]:
    return [
        Column(_("Auction"), lambda row: row[0].id, link=lambda row: row[0].path),
        Column(_("Product"), lambda row: auctions.title(row[0])),
        Column(_("Offered"), lambda row: row[1], "MW"),
        Column(_("Opens"), lambda row: row[0].opens_at),
        Column(_("Closes"), lambda row: row[0].closes_at),
        Column(_("Status"), lambda row: row[0].phase(tx.now)),
    ]


def coming_table(tx: Transaction) -> Table:
    def bid(row: tuple[Auction, int]) -> list[Action]:
        may = tx.actor.may(BID) and row[0].phase(tx.now) is Phase.OPEN
        return [Action(_("Bid"), f"{row[0].path}/bids", style="primary")] if may else []

    return Table(
        "coming",
        auctions.listing(coming=True),
        [*_auction_columns(tx), Column(_("Closes in"), lambda row: Countdown(row[0].closes_at))],
        title=_("Open and announced capacity auctions"),
        empty=_("No auction is announced at present. The calendar shows when the next one is."),
        actions=bid,
    )


def _period_columns() -> list[Column]:
    return [Column(_("From"), "period.first_day"), Column(_("To"), "period.last_day")]


def _result_columns() -> list[Column]:
    return [
        *_period_columns(),
        Column(_("Offered"), "period.offered_mw", "MW"),
        Column(_("Requested"), "result.requested_mw", "MW"),
        Column(_("Promised"), "result.allocated_mw", "MW"),
        Column(_("Price"), "result.price", "EUR/MWh"),
        Column(_("Participants"), "result.participants"),
        Column(_("Winners"), "result.winners"),
        Column(_("Bids"), "result.bids"),
    ]


def _own_columns() -> list[Column]:
    return [
        *_period_columns(),
        Column(_("Hours"), "period.hours"),
        Column(_("Won"), "own_mw", "MW"),
        Column(_("Price"), "result.price", "EUR/MWh"),
        Column(_("Cost without VAT"), "own_cost", "EUR"),
    ]


def _link_column() -> Column:
    return Column(_("Auction"), "auction.id", link=attrgetter("auction.path"))


def bids_table(name: str, title: str, bids: Sequence[bid_sets.PlacedBid], empty: str = "") -> Table:
    columns = [
        Column(_("Period"), "period"),
        Column(_("MW"), "mw"),
        Column(_("Price"), "price", "EUR/MWh"),
    ]
    if any(bid.allocated_mw is not None for bid in bids):
        columns.append(Column(_("Won"), "allocated_mw", "MW"))
    return Table(name, bids, columns, title, empty)


def periods_table(tx: Transaction, auction: Auction) -> Table:
    columns = [
        Column(_("Period"), "number"),
        Column(_("From"), "first_day"),
        Column(_("To"), "last_day"),
        Column(_("Hours"), "hours"),
        Column(_("Offered"), "offered_mw", "MW"),
        Column(_("Carried over"), "carried_mw", "MW"),
    ]
    return Table("periods", auctions.periods_of(tx, auction), columns, _("Offered capacity"))


def _public_tables(tx: Transaction, auction: Auction) -> list[Table]:
    if not auction.cleared_at:
        return [periods_table(tx, auction)]
    winners = [
        (n, company)
        for n, named in sorted(results.winners(tx, auction).items())
        for company in named
    ]
    columns = [
        Column(_("Company"), lambda row: row[1].name),
        Column(_("EIC"), lambda row: row[1].eic),
        Column(_("Period"), lambda row: row[0]),
    ]
    return [
        Table("result", results.published(tx, auction), _result_columns(), _("Result")),
        Table("winners", winners, columns, _("Winners"), _("Nobody won capacity.")),
    ]


def _own_tables(tx: Transaction, auction: Auction) -> list[Table]:
    bids = bid_sets.own_bids(tx, bidding.latest_set(tx, auction.id))
    if not bids:
        return []
    own = Table("own-result", results.own(tx, auction), _own_columns(), _("Your result"))
    return [*([own] if auction.cleared_at else []), bids_table("bids", _("Your bids"), bids)]


def _office_table(tx: Transaction, auction: Auction) -> Table:
    if auction.cleared_at:
        table = bids_table(
            "all-bids", _("All bids"), bid_sets.all_bids(tx, auction), _("Nobody bid.")
        )
        table.columns = [Column(_("Company"), "company"), *table.columns]
        return table
    columns = [
        Column(_("Company"), lambda row: row[1].name),
        Column(_("Version"), lambda row: row[0].version),
        Column(_("Received"), lambda row: row[0].received_at, seconds=True),
        Column(_("Withdrawn"), lambda row: row[0].withdrawn),
    ]
    title = _("Who has bid (the bids are sealed)")
    return Table("bidders", bid_sets.bidders(tx, auction), columns, title, _("Nobody has bid yet."))


@pages.page("/auctions", ANYONE)
def auction_list(tx: Transaction) -> Reply:
    past = auctions.listing(coming=False)
    table = Table("past", past, _auction_columns(tx), _("Past auctions"), _("There are none yet."))
    announce = Action(
        _("Announce an auction"), url_for("capacity_office.announce"), style="primary"
    )
    actions = [announce] if tx.actor.may(AUCTION_OFFICE) else []
    return list_page(tx, _("Capacity auctions"), coming_table(tx), table, actions=actions)


@pages.page("/auctions/<auction_id>", ANYONE)
def auction(tx: Transaction, auction_id: str) -> Reply:
    found = tx.get(Auction, auction_id)
    tables, actions = _public_tables(tx, found), []
    if tx.actor.may(PARTICIPANT):
        tables = _own_tables(tx, found) + tables
        bids = tx.actor.may(BID) and found.phase(tx.now) is Phase.OPEN
        label = _("Bid") if bids else _("Your bids and versions")
        actions.append(Action(label, f"{found.path}/bids", style="primary" if bids else ""))
    if tx.actor.may(AUCTION_OFFICE):
        tables.append(_office_table(tx, found))
        if not found.cleared_at and not found.cancelled_at:
            actions.append(Action(_("Postpone"), f"{found.path}/postpone"))
            actions.append(Action(_("Cancel the auction"), f"{found.path}/cancel", style="danger"))
    more = [item for panel in tx.runtime.parts(AuctionPanel) for item in panel.contents(tx, found)]
    tables += [item for item in more if isinstance(item, Table)]
    actions += [item for item in more if isinstance(item, Action)]
    title = auctions.title(found)
    return render(
        tx,
        "capacity/auction.html",
        title=title,
        auction=found,
        now=tx.now,
        tables=tables,
        charts=[item for item in more if isinstance(item, Chart)],
        actions=actions,
    )


@pages.page("/auctions/<auction_id>/status", ANYONE)
def status(tx: Transaction, auction_id: str) -> Reply:
    """Polled by an open page, which says what it shows."""
    found = tx.get(Auction, auction_id)
    if request.args.get("shown") == f"{found.phase(tx.now)} {found.closes_at.isoformat()}":
        return Response(status=204)
    if "typing" not in request.args:
        return Response(status=204, headers={"HX-Refresh": "true"})
    return render(tx, "capacity/status.html", auction=found, now=tx.now, typing=True)


@pages.page("/results", ANYONE)
def result_list(tx: Transaction) -> Reply:
    monthly = results.monthly_prices(tx)
    series = [
        Series(
            show_direction(direction),
            {
                o.period.starts_at: o.result.price
                for o in monthly
                if o.auction.direction == direction
            },
        )
        for direction in directions(tx)
    ]
    columns = [_link_column(), *_result_columns()]
    return list_page(
        tx,
        _("Results of capacity auctions"),
        Table("results", results.history(), columns, empty=_("No auction has been cleared yet.")),
        chart=Chart(_("Monthly auction prices, by start of delivery"), "EUR/MWh", series),
    )


@pages.page("/own-results", PARTICIPANT)
def own_results(tx: Transaction) -> Reply:
    empty = _("Your company has not taken part in an auction yet.")
    table = Table("own-results", results.own(tx), [_link_column(), *_own_columns()], empty=empty)
    return list_page(tx, _("Your results"), table)


@pages.page("/calendar", ANYONE)
def calendar(tx: Transaction) -> Reply:
    filters = Form(YearFilter)
    year = filters.filter().year or month_start(tx.today, 1).year
    columns = [
        Column(_("Product"), "horizon"),
        Column(_("Month"), lambda entry: f"{entry.month:%Y-%m}"),
        Column(_("Offer published"), "offer_published"),
        Column(_("Bid day"), "bid_day"),
        Column(_("Results"), "results"),
        Column(_("Invoice"), "invoice"),
        Column(_("Due"), "due"),
    ]
    empty = _("The calendar for this year is not published yet.")
    load = Action(_("Load a calendar"), url_for("capacity_office.load_calendar"), style="primary")
    return list_page(
        tx,
        _("Auction calendar %(year)s", year=year),
        Table("calendar", calendars.of_year(tx, year), columns, empty=empty),
        filters=filters,
        actions=[load] if tx.actor.may(AUCTION_OFFICE) else [],
    )
