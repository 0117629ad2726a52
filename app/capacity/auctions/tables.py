"""The tables that several pages of the auctions show."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from sqlalchemy import ColumnElement
from sqlmodel import col

from app.capacity.auctions import finding, results
from app.capacity.auctions.bids import bid_sets, bidding
from app.capacity.auctions.bids.bid_sets import PlacedBid
from app.capacity.auctions.bids.bidding import BID
from app.capacity.auctions.regional import importing
from app.capacity.models import Auction, Period, Phase, RegionalAward, Venue
from app.capacity.offers import revising
from app.capacity.offers.calculation import workings_of
from app.capacity.offers.tables import workings_columns
from app.capacity.rights.curtailment import records
from app.capacity.rights.models import Curtailment
from app.core.i18n import _, pgettext
from app.core.market_time import DAY, at
from app.runtime.transaction import Transaction
from app.runtime.web.tables import Action, Column, Countdown, Table


def takes_bids(tx: Transaction, auction: Auction) -> bool:
    """Whether to show the actor a button for bidding."""
    is_open = auction.phase(tx.now) is Phase.OPEN
    return is_open and auction.venue is Venue.PORTAL and tx.actor.may(BID)


def auction_columns(tx: Transaction) -> list[Column]:
    return [
        Column(_("Auction"), lambda row: row.auction.id, link=lambda row: row.auction.path),
        Column(_("Product"), lambda row: finding.title(row.auction)),
        *_offer_columns(tx),
    ]


def _offer_columns(tx: Transaction) -> list[Column]:
    curtailments = cache(lambda: records.where(tx, col(Curtailment.ends_at) > tx.now))

    def offered_mw(row: finding.Listed) -> int:
        """The stored offer follows the NTC, so only a curtailment needs a new calculation."""
        auction = row.auction
        span = at(auction.first_day), at(auction.last_day + DAY)
        of_direction = (c for c in curtailments() if c.curtailment.direction == auction.direction)
        if any(each.overlaps(*span) for each in of_direction):
            return max(period.offered_mw for period in revising.current(tx, auction))
        return row.offered_mw

    return [
        Column(_("Offered"), offered_mw, "MW"),
        Column(_("Opens"), lambda row: row.auction.opens_at),
        Column(_("Closes"), lambda row: row.auction.closes_at),
        Column(_("Status"), lambda row: row.auction.phase(tx.now)),
    ]


def coming_table(tx: Transaction, *only: ColumnElement[bool]) -> Table:
    def bid(row: finding.Listed) -> list[Action]:
        action = Action(pgettext("button", "Bid"), f"{row.auction.path}/bids", style="primary")
        return [action] if takes_bids(tx, row.auction) else []

    return Table(
        "coming",
        finding.listing(*only, coming=True),
        [
            Column(
                _("Auction"),
                lambda row: finding.title(row.auction),
                link=lambda row: row.auction.path,
            ),
            *_offer_columns(tx),
            Column(_("Closes in"), lambda row: Countdown(row.auction.closes_at)),
        ],
        title=_("Open and announced capacity auctions"),
        empty=_("No auction is announced at present. The calendar shows when the next one is."),
        actions=bid,
    )


def _span_columns(hourly: bool, of: str = "period.") -> list[Column]:
    if hourly:
        return [Column(_("Period"), f"{of}number"), Column(_("Hour"), f"{of}label")]
    return [Column(_("From"), f"{of}first_day"), Column(_("To"), f"{of}last_day")]


def listed_columns(hourly: bool) -> list[Column]:
    """What names a result among those of other auctions."""

    def name(outcome: results.Outcome) -> str:
        auction = outcome.auction
        is_old = auction.venue is Venue.TAKEN_OVER
        return _("%(auction)s (taken over)", auction=auction.id) if is_old else auction.id

    link = Column(_("Auction"), name, link=attrgetter("auction.path"))
    return [link, Column(_("Day"), "period.first_day")] if hourly else [link]


def result_columns(hourly: bool) -> list[Column]:
    return [
        *_span_columns(hourly),
        Column(_("Offered"), "period.offered_mw", "MW"),
        Column(_("Requested"), "result.requested_mw", "MW"),
        Column(_("Sold") if hourly else _("Promised"), "result.allocated_mw", "MW"),
        Column(_("Price"), "result.price", "EUR/MWh"),
        Column(_("Participants"), "result.participants"),
        Column(_("Winners"), "result.winners"),
        Column(_("Bids"), "result.bids"),
    ]


def own_columns(hourly: bool) -> list[Column]:
    return [
        *_span_columns(hourly),
        *([] if hourly else [Column(_("Hours"), "period.hours")]),
        Column(_("Won"), "own_mw", "MW"),
        Column(_("Price"), "result.price", "EUR/MWh"),
        Column(_("Cost without VAT"), "own_cost", "EUR"),
    ]


def bids_table(
    name: str, title: str, bids: Sequence[PlacedBid], periods: Sequence[Period], empty: str = ""
) -> Table:
    columns = [Column(_("Period"), "period")]
    if len(periods) > 1:
        columns.append(Column(_("Delivery"), lambda bid: periods[bid.period - 1].label))
    columns += [Column(_("MW"), "mw"), Column(_("Price"), "price", "EUR/MWh")]
    if any(bid.allocated_mw is not None for bid in bids):
        columns.append(Column(_("Won"), "allocated_mw", "MW"))
    return Table(name, bids, columns, title, empty)


def _above_atc(period: Period) -> int:
    workings = workings_of(period)
    return max(period.offered_mw - workings.atc_mw, 0) if workings else 0


def periods_table(auction: Auction, periods: Sequence[Period], *, explained: bool = True) -> Table:
    hourly = auction.horizon.is_hourly
    columns = _span_columns(hourly, of="")
    if not hourly:
        columns = [Column(_("Period"), "number"), *columns, Column(_("Hours"), "hours")]
    if explained and any(period.workings for period in periods):
        columns += workings_columns(periods, workings_of)
    columns.append(Column(_("Offered"), "offered_mw", "MW"))
    if explained and any(map(_above_atc, periods)):
        columns.append(Column(_("Above the ATC, as the office chose"), _above_atc, "MW"))
    if any(period.carried_mw for period in periods):
        columns.append(Column(_("Carried over"), "carried_mw", "MW"))
    if any(period.suspended for period in periods):
        columns.append(Column(_("Suspended by a curtailment"), "suspended"))
    return Table("periods", periods, columns, _("Offered capacity"))


def _runs(numbers: Sequence[int]) -> str:
    """1, 2, 3 and 7 as “1–3, 7”."""
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    spans = zip(firsts, lasts, strict=True)
    return ", ".join(f"{first}–{last}" if last > first else str(first) for first, last in spans)


class _Winner(NamedTuple):
    name: str
    eic: str


class _Imported(NamedTuple):
    award: RegionalAward
    company: str | None


def result_tables(tx: Transaction, auction: Auction) -> list[Table]:
    won = defaultdict(list)
    for number, companies in sorted(results.winners(tx, auction).items()):
        for company in companies:
            won[_Winner(company.name, company.eic or "")].append(number)
    columns = [
        Column(_("Company"), "name"),
        Column(_("EIC"), "eic"),
        Column(_("Periods"), lambda row: _runs(won[row])),
    ]
    regional = auction.venue is Venue.REGIONAL
    empty = _("None has an account here.") if regional else _("Nobody won capacity.")
    if auction.venue is Venue.TAKEN_OVER:
        empty = _("The result is taken over without its bids and winners, and has no proof.")
    outcomes = results.published(tx, auction)
    return [
        Table("result", outcomes, result_columns(auction.horizon.is_hourly), _("Result")),
        Table("winners", sorted(won), columns, _("Winners"), empty),
    ]


def own_bids(tx: Transaction, auction: Auction, periods: Sequence[Period]) -> list[Table]:
    bids = bid_sets.own_bids(tx, bidding.latest_set(tx, auction.id))
    return [bids_table("bids", _("Your bids"), bids, periods)] if bids else []


def office_table(tx: Transaction, auction: Auction, periods: Sequence[Period]) -> Table:
    if auction.venue is Venue.REGIONAL:
        columns = [
            Column(_("Period"), "award.period"),
            Column(_("EIC"), "award.eic"),
            Column(_("Company"), lambda row: row.company or _("No admitted company has this EIC")),
            Column(_("Won"), "award.mw", "MW"),
            Column(_("CAI"), "award.cai"),
        ]
        awards = [_Imported(*row) for row in importing.awards_of(tx, auction)]
        return Table("awards", awards, columns, _("As imported"), _("Nobody won capacity."))
    if auction.cleared_at:
        bids = bid_sets.all_bids(tx, auction)
        table = bids_table("all-bids", _("All bids"), bids, periods, _("Nobody bid."))
        table.columns = [Column(_("Company"), "company"), *table.columns]
        return table
    columns = [
        Column(_("Company"), "company.name"),
        Column(_("Version"), "bid_set.version"),
        Column(_("Received"), "bid_set.received_at", seconds=True),
        Column(_("How"), "bid_set.origin"),
        Column(_("Withdrawn"), "bid_set.withdrawn"),
    ]
    title = _("Who has bid (the bids are sealed)")
    return Table("bidders", bid_sets.bidders(tx, auction), columns, title, _("Nobody has bid yet."))
