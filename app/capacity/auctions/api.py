from pydantic import Field

from app.auctions import submitting
from app.capacity import borders
from app.capacity.auctions import announcing, calendars, finding, products, results
from app.capacity.auctions.bids import bid_files, bid_sets, bidding
from app.capacity.auctions.bids.bid_input import BidSetIn, Replacing
from app.capacity.auctions.bids.bidding import BID
from app.capacity.auctions.outputs import (
    AuctionOut,
    BidderOut,
    BidSetOut,
    BorderOut,
    CalendarEntryOut,
    NamedBidOut,
    OwnResultOut,
    PeriodResultOut,
    PublishedPeriodOut,
    ResultOut,
    VersionOut,
    accepted_out,
    as_bid,
    auction_out,
    bid_set_out,
    result_out,
)
from app.capacity.auctions.results import Outcome
from app.capacity.models import Auction
from app.runtime.access import ANYONE, AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, paged

api = Api("capacity", "/capacity", Organisation.MEPSO)

ONE = "/auctions/<auction_id>"


class ResultQuery(Paging, finding.Narrowing):
    pass


class AuctionQuery(ResultQuery):
    coming: bool | None = Field(
        default=None, description="Only those not decided yet, or only the others."
    )


class BidFileIn(FileInput, Replacing):
    pass


@api.on("GET", "/auctions", ANYONE)
def auction_list(tx: Transaction, query: AuctionQuery) -> Items[AuctionOut]:
    """Auctions, latest gate first; with `coming`, next gate first.

    To find what you can bid in, send `coming=true` and look for the `status` open. `first_day` and
    `last_day` keep the auctions that deliver on any day between them.
    """
    found = finding.listing(*query.conditions(), coming=query.coming).slice(
        tx, query.limit, query.cursor, query.search
    )
    periods = finding.periods_by_auction(tx, [auction.id for auction, _mw in found.items])
    items = [auction_out(tx, auction, periods[auction.id]) for auction, _mw in found.items]
    return Items(items=items, next_cursor=found.next_cursor)


@api.on("POST", "/auctions", AUCTION_OFFICE, 201)
def announce(tx: Transaction, body: products.Announcement) -> AuctionOut:
    """Announce an auction.

    A period without `offered_mw` offers what the agreed NTC leaves free. More than that is
    refused: first record the NTC with `POST /capacity/ntc`.
    """
    return auction_out(tx, announcing.announce(tx, body))


@api.on("GET", ONE, ANYONE)
def auction(tx: Transaction, auction_id: str) -> AuctionOut:
    """One auction: periods, offer, limits and times."""
    return auction_out(tx, tx.get(Auction, auction_id))


@api.on("POST", f"{ONE}/postpone", AUCTION_OFFICE)
def postpone(tx: Transaction, auction_id: str, body: announcing.Postponement) -> AuctionOut:
    """Move an auction's times."""
    return auction_out(tx, announcing.postpone(tx, auction_id, body))


@api.on("POST", f"{ONE}/cancel", AUCTION_OFFICE)
def cancel(tx: Transaction, auction_id: str, body: Reason) -> AuctionOut:
    """Cancel an auction that is not cleared yet."""
    return auction_out(tx, announcing.cancel(tx, auction_id, body.reason))


@api.on("GET", f"{ONE}/bids", PARTICIPANT)
def standing_bids(tx: Transaction, auction_id: str) -> BidSetOut:
    """The company's standing set. After clearing, each bid has `allocated_mw`.

    Send its `version` as `based_on` with the next set, so that you do not overwrite a colleague's.
    """
    return bid_set_out(tx, tx.get(Auction, auction_id), bidding.latest_set(tx, auction_id))


@api.on("PUT", f"{ONE}/bids", BID)
def replace_bids(tx: Transaction, auction_id: str, body: BidSetIn) -> BidSetOut:
    """Replace the company's bids.

    The set is taken whole or not at all: 422 if it is invalid, 409 if the gate is shut.
    An empty set withdraws. An unusual price is accepted, with a warning.
    """
    return accepted_out(tx, bidding.replace(tx, auction_id, body.lines, body.based_on))


@api.on("PUT", f"{ONE}/bids/file", BID)
def replace_bids_by_file(tx: Transaction, auction_id: str, body: BidFileIn) -> BidSetOut:
    """Replace the company's bids by those of a CSV, XLS, XLSX or ODS file.

    The columns are `mw`, `price` and, if the auction has several, `period`. A refused file leaves
    the earlier set in force.
    """
    target, content = bidding.file_target(tx, tx.get(Auction, auction_id)), body.file.read(tx)
    submitting.make_way(tx)
    lines = bid_files.read_set(content, body.file.name, target)
    return accepted_out(tx, bidding.replace(tx, auction_id, lines, body.based_on))


@api.on("DELETE", f"{ONE}/bids", BID)
def withdraw_bids(tx: Transaction, auction_id: str, query: Replacing) -> BidSetOut:
    """Withdraw all the company's bids.

    Possible until the gate closes, also for a company that is barred from bidding.
    """
    return accepted_out(tx, bidding.replace(tx, auction_id, [], query.based_on))


@api.on("GET", f"{ONE}/bids/versions", PARTICIPANT)
def versions(tx: Transaction, auction_id: str, query: Paging) -> Items[VersionOut]:
    """Every set that the company has sent, newest first.

    A set replaces the one before it whole, with a new time stamp. Only the latest takes part.
    """
    own = bid_sets.own_versions(tx, tx.get(Auction, auction_id).id)
    return paged(tx, own, query, lambda row: VersionOut.of(row.bid_set))


@api.on("GET", f"{ONE}/bids/versions/<int:version>", PARTICIPANT)
def version(tx: Transaction, auction_id: str, version: int) -> BidSetOut:
    """One version of the company's bid set in this auction."""
    return bid_set_out(
        tx, tx.get(Auction, auction_id), bid_sets.own_version(tx, auction_id, version)
    )


@api.on("GET", f"{ONE}/bidders", AUCTION_OFFICE)
def bidders(tx: Transaction, auction_id: str) -> Items[BidderOut]:
    """Who has bid, and when."""
    found = bid_sets.bidders(tx, tx.get(Auction, auction_id))
    return Items(items=[BidderOut.of(bid_set, company=company.name) for bid_set, company in found])


@api.on("GET", f"{ONE}/all-bids", AUCTION_OFFICE)
def all_bids(tx: Transaction, auction_id: str) -> Items[NamedBidOut]:
    """All bids of a cleared auction, in merit order."""
    found = tx.get(Auction, auction_id)
    bids = bid_sets.all_bids(tx, found)
    return Items(items=[NamedBidOut.of(bid, price=as_bid(bid.price, found)) for bid in bids])


@api.on("GET", f"{ONE}/result", ANYONE)
def result(tx: Transaction, auction_id: str) -> ResultOut:
    """The public result; 404 until it is published.

    The event `capacity.result` tells each bidder when it is there.
    """
    found = tx.get(Auction, auction_id)
    outcomes, winners = results.published(tx, found), results.winners(tx, found)
    return ResultOut(
        periods=[
            result_out(PublishedPeriodOut, each, winner_list=winners[each.period.number])
            for each in outcomes
        ]
    )


@api.on("GET", "/results", ANYONE)
def result_list(tx: Transaction, query: ResultQuery) -> Items[PeriodResultOut]:
    """All public results, newest first.

    `first_day` and `last_day` keep the auctions that deliver on any day between them.
    """
    return paged(
        tx,
        results.history(*query.conditions()),
        query,
        lambda each: result_out(PeriodResultOut, each),
    )


@api.on("GET", "/own-results", PARTICIPANT)
def own_results(tx: Transaction, query: ResultQuery) -> Items[OwnResultOut]:
    """What the company has won, and at what cost without VAT.

    There is an item for each period in which the company had a bid standing, even if it won
    nothing, or won at a regional office. The auction that closed last comes first.
    """

    def output(each: Outcome) -> OwnResultOut:
        return result_out(OwnResultOut, each, own_mw=each.own_mw, own_cost=each.own_cost)

    return paged(tx, results.own(tx, None, *query.conditions()), query, output)


@api.on("GET", "/calendar", ANYONE)
def calendar(tx: Transaction, query: calendars.Narrowing) -> Items[CalendarEntryOut]:
    """The auction calendar for a year of delivery, by default this year.

    Entries are ordered by border, horizon and month.
    """
    entries = calendars.of_year(tx, query.year or tx.today.year, query.border)
    return Items(items=[CalendarEntryOut.of(entry) for entry in entries])


@api.on("POST", "/calendar", AUCTION_OFFICE)
def load_calendar(tx: Transaction, body: calendars.CalendarFile) -> Items[CalendarEntryOut]:
    """Load calendar entries from a table."""
    return Items(
        items=[
            CalendarEntryOut.of(e)
            for e in calendars.load(tx, borders.find(tx, body.border), body.file)
        ]
    )


@api.on("GET", "/borders", ANYONE)
def border_list(tx: Transaction) -> Items[BorderOut]:
    """The borders, and how each is allocated. The office changes them in the setting `borders`."""
    return Items(items=[BorderOut.of(border) for border in borders.all_borders(tx)])
