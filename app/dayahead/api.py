from datetime import date
from typing import Literal
from uuid import UUID

from app.auctions import submitting
from app.dayahead.auctions import emergency, finding
from app.dayahead.auctions.market import MARKET
from app.dayahead.block_bodies import BlockOrderOut, BlockOutcomeOut, block_out
from app.dayahead.bodies import (
    AuctionOut,
    BidderOut,
    CopyOut,
    CurvesOut,
    DayOut,
    IndicesOut,
    IntervalOut,
    LevelOut,
    OrderSetOut,
    OrdersIn,
    OutcomeOut,
    PreviewOut,
    PriceOut,
    Replacing,
    ResultOut,
    VersionOut,
    order_set_out,
    orders_out,
    price_fields,
    price_out,
)
from app.dayahead.models import Auction, Phase
from app.dayahead.orders import (
    block_files,
    copying,
    on_behalf,
    order_files,
    order_sets,
    ordering,
    previews,
    safeguarding,
    shapes,
)
from app.dayahead.orders.shapes import ShapeIn
from app.dayahead.results import block_results, explaining, publishing
from app.dayahead.results.publishing import Days
from app.exchange.membership import portfolios
from app.exchange.permissions import OPERATE, TRADE
from app.proofs import copies
from app.runtime.access import ANYONE, PARTICIPANT, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Day, Input
from app.runtime.listing import Paging
from app.runtime.media_types import JsonFile, UploadedFile, XlsxOrCsvFile, XmlFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, paged

api = Api("dayahead", "/day-ahead", Organisation.MEMO)

ONE = "/auctions/<date:delivery_day>"
ORDERS = f"{ONE}/portfolios/<uuid:portfolio_id>/orders"
VERSION = f"{ORDERS}/versions/<int:version>"


class History(Days, Paging):
    pass


class OrderFileIn(FileInput, Replacing):
    pass


class FileKind(Input):
    format: Literal["xlsx", "csv"] = "xlsx"


class OtherDay(Input):
    day: Day
    with_blocks: bool = False


def _auction_out(tx: Transaction, auction: Auction) -> AuctionOut:
    terms = auction.terms.model_dump(
        include={"minutes", "min_price", "max_price", "max_points", "max_blocks"}
    )
    periods = [IntervalOut.of(each, period=each.number) for each in auction.intervals]
    return AuctionOut.of(auction, status=auction.phase(tx.now), periods=periods, **terms)


def _for_portfolio(tx: Transaction, day: date, portfolio_id: UUID) -> Auction:
    portfolios.own(tx, portfolio_id)
    return finding.of_day(tx, day)


@api.on("GET", "/auctions", ANYONE)
def auction_list(tx: Transaction) -> Items[DayOut]:
    """The auctions from tomorrow's delivery to the last day whose book is open.

    Each delivery day has one item, the earliest day first. A day with several rounds shows its
    latest.
    """
    coming = finding.coming(tx, finding.TERMS.in_force(tx).opens_days_before)
    return Items(items=[DayOut.of(each, status=each.phase(tx.now)) for each in coming])


@api.on("GET", ONE, ANYONE)
def auction(tx: Transaction, delivery_day: date) -> AuctionOut:
    """A delivery day's auction: times, limits and intervals.

    Intervals are numbered from 1 without a gap, also on the days when the clocks change.
    """
    return _auction_out(tx, finding.held(tx, delivery_day))


@api.on("GET", f"{ONE}/order-form", ANYONE)
def order_form(tx: Transaction, delivery_day: date, query: FileKind) -> XlsxOrCsvFile:
    """The day's empty grid."""
    return order_files.write(finding.of_day(tx, delivery_day), {}, query.format)


@api.on("GET", f"{ONE}/block-shape", ANYONE)
def block_shape(tx: Transaction, delivery_day: date, query: ShapeIn) -> Items[BlockOrderOut]:
    """A ready shape as this day's blocks, to be sent with a portfolio's orders.

    Nothing is stored or submitted. A battery's cycle gives a buying and a selling block in one
    loop, and any other shape gives one block. Blocks that would break the day's rules are refused
    with 422.
    """
    blocks = shapes.blocks_of(query, finding.of_day(tx, delivery_day))
    return Items(items=list(map(block_out, blocks)))


@api.on("GET", ORDERS, PARTICIPANT)
def standing_orders(tx: Transaction, delivery_day: date, portfolio_id: UUID) -> OrderSetOut:
    """A portfolio's standing orders.

    The latest version binds. Send its `version` as `based_on` with the next change, so that you do
    not overwrite a colleague's.
    """
    found = _for_portfolio(tx, delivery_day, portfolio_id)
    if latest := order_sets.latest(tx, found, portfolio_id):
        return order_set_out(latest)
    return OrderSetOut(auction_id=found.id, portfolio_id=portfolio_id, orders=[], blocks=[])


@api.on("PUT", ORDERS, TRADE)
def replace_orders(
    tx: Transaction, delivery_day: date, portfolio_id: UUID, body: OrdersIn
) -> OrderSetOut:
    """Replace all of a portfolio's curves for a day and, if `blocks` is given, its blocks.

    They are taken whole or not at all: 422 if one is invalid or the trading limit is too low,
    409 if the book is not open.
    """
    portfolio, found = portfolios.own(tx, portfolio_id), finding.of_day(tx, delivery_day)
    orders, blocks = body.checked(found), body.checked_blocks(found)
    sent = ordering.replace(tx, delivery_day, portfolio.id, orders, body.based_on, blocks=blocks)
    return order_set_out(sent, safeguarding.warnings(tx, found, portfolio_id, orders, blocks))


@api.on("PATCH", ORDERS, TRADE)
def change_orders(
    tx: Transaction, delivery_day: date, portfolio_id: UUID, body: OrdersIn
) -> OrderSetOut:
    """Replace the orders of some intervals. An order without points withdraws its interval's.

    With `blocks` and no orders, only the blocks are replaced.
    """
    found = _for_portfolio(tx, delivery_day, portfolio_id)
    orders, blocks = body.checked(found), body.checked_blocks(found)
    changed = ordering.replace(
        tx, delivery_day, portfolio_id, orders, body.based_on, keep_others=True, blocks=blocks
    )
    return order_set_out(changed, safeguarding.warnings(tx, found, portfolio_id, orders, blocks))


@api.on("PUT", f"{ORDERS}/file", TRADE)
def replace_orders_by_file(
    tx: Transaction, delivery_day: date, portfolio_id: UUID, body: OrderFileIn
) -> OrderSetOut:
    """Replace a portfolio's curves by those of a grid, or of a table with one row a point.

    A table with the column `block` replaces the blocks instead.
    """
    found = _for_portfolio(tx, delivery_day, portfolio_id)
    content = body.file.read(tx)
    submitting.make_way(tx)
    orders, keep, blocks = block_files.read_change(content, body.file.name, found)
    sent = ordering.replace(
        tx, delivery_day, portfolio_id, orders, body.based_on, keep_others=keep, blocks=blocks
    )
    return order_set_out(sent, safeguarding.warnings(tx, found, portfolio_id, orders, blocks))


@api.on("DELETE", ORDERS, TRADE)
def withdraw_orders(
    tx: Transaction, delivery_day: date, portfolio_id: UUID, query: Replacing
) -> OrderSetOut:
    """Withdraw all of a portfolio's curves and blocks for a day.

    Possible until the book closes. The withdrawal is a version too, with a receipt.
    """
    return order_set_out(ordering.withdraw(tx, delivery_day, portfolio_id, query.based_on))


@api.on("POST", f"{ORDERS}/check", TRADE.for_whole_company())
def check_orders(
    tx: Transaction, delivery_day: date, portfolio_id: UUID, body: OrdersIn
) -> PreviewOut:
    """Check orders, and see what they would leave of the trading limit. Nothing is stored.

    The largest payment that each curve can cause is reserved from the limit until the result.
    The limit is the whole company's, so a reader of only some portfolios gets 403.
    """
    found = _for_portfolio(tx, delivery_day, portfolio_id)
    orders = {number: curve for number, curve in body.checked(found).items() if curve}
    if (blocks := body.checked_blocks(found)) is None:
        blocks = latest.blocks if (latest := order_sets.latest(tx, found, portfolio_id)) else []
    warnings = safeguarding.warnings(tx, found, portfolio_id, orders, blocks)
    return PreviewOut.of(previews.of(tx, found, portfolio_id, orders, blocks), warnings=warnings)


@api.on("GET", f"{ORDERS}/copy", PARTICIPANT)
def copy_orders(
    tx: Transaction, delivery_day: date, portfolio_id: UUID, query: OtherDay
) -> CopyOut:
    """Another day's orders, put on this day's intervals and ready to be sent.

    Where that day's intervals were shorter, each order is their mean.
    """
    found = _for_portfolio(tx, delivery_day, portfolio_id)
    copied = copying.copy_of(tx, portfolio_id, query.day, found)
    blocks = list(map(block_out, copied.blocks)) if query.with_blocks else None
    return CopyOut(orders=orders_out(copied.orders), blocks=blocks)


@api.on("GET", f"{ORDERS}/versions", PARTICIPANT)
def versions(
    tx: Transaction, delivery_day: date, portfolio_id: UUID, query: Paging
) -> Items[VersionOut]:
    """Every version of a portfolio's orders for a day, newest first.

    The list covers all rounds of that day's auction.
    """
    return paged(tx, order_sets.own_versions(tx, delivery_day, portfolio_id), query, VersionOut.of)


@api.on("GET", VERSION, PARTICIPANT)
def one_version(
    tx: Transaction, delivery_day: date, portfolio_id: UUID, version: int
) -> OrderSetOut:
    """One version, with its receipt."""
    return order_set_out(order_sets.own_version(tx, delivery_day, portfolio_id, version))


@api.on("GET", f"{VERSION}/file", PARTICIPANT)
def version_file(
    tx: Transaction, delivery_day: date, portfolio_id: UUID, version: int, query: FileKind
) -> XlsxOrCsvFile:
    """One version as a spreadsheet that can be sent again."""
    order_set = order_sets.own_version(tx, delivery_day, portfolio_id, version)
    return order_files.write(tx.get(Auction, order_set.auction_id), order_set.orders, query.format)


@api.on("GET", f"{VERSION}/form", PARTICIPANT)
def mailed_form(
    tx: Transaction, delivery_day: date, portfolio_id: UUID, version: int
) -> UploadedFile:
    """The e-mailed form from which MEMO entered this version.

    404 if the version was not entered from such a form.
    """
    return order_sets.mailed_form(tx, delivery_day, portfolio_id, version)


@api.on("GET", f"{ONE}/result", ANYONE)
def result(tx: Transaction, delivery_day: date) -> ResultOut:
    """Prices, volumes and indices; 404 until they are published.

    The event `day-ahead.result` tells each member that had orders when it is there. An interval
    without a trade has no price.
    """
    found = publishing.published(tx, delivery_day)
    periods = list(map(price_out, publishing.of_auction(tx, found)))
    gap = search.gap if (search := publishing.block_search(tx, found.id)) else None
    fallback = found.outcome is Phase.FALLBACK
    return ResultOut.of(found, fallback=fallback, periods=periods, optimal=gap is None, gap=gap)


@api.on("GET", f"{ONE}/result/<int:period>", ANYONE)
def curves(tx: Transaction, delivery_day: date, period: int) -> CurvesOut:
    """One interval: why it has its price, and the aggregated curves.

    The curves are public only if three members buy and three sell in the interval.
    """
    price = publishing.of_interval(tx, delivery_day, period)
    levels = [LevelOut.of(level) for level in publishing.curves(tx, price)]
    has_blocks = bool(publishing.block_search(tx, price.auction.id))
    why = explaining.of_price(price, has_curves=bool(levels), has_blocks=has_blocks)
    return CurvesOut.of(price.interval, **price_fields(price), explanation=why, levels=levels)


@api.on("GET", f"{ONE}/price-document", ANYONE)
def price_document(tx: Transaction, delivery_day: date) -> XmlFile:
    """The prices as an ENTSO-E publication document.

    404 until the result is published, and if no interval has a price.
    """
    return publishing.price_document(tx, delivery_day)


@api.on("GET", f"{ONE}/own-result", PARTICIPANT)
def own_result(tx: Transaction, delivery_day: date) -> Items[OutcomeOut]:
    """What each of the company's curves traded, and why.

    Quantities are rounded down, and the tenths left go to the largest remainders.
    """
    items = [
        OutcomeOut.of(
            each,
            portfolio_id=each.portfolio.id,
            portfolio=each.portfolio.name,
            period=each.interval.number,
        )
        for each in explaining.own_outcomes(tx, publishing.published(tx, delivery_day))
    ]
    return Items(items=items)


@api.on("GET", f"{ONE}/own-blocks", PARTICIPANT)
def own_blocks(tx: Transaction, delivery_day: date) -> Items[BlockOutcomeOut]:
    """Which of the company's blocks were accepted, and why.

    404 until the result is published. The list is empty if the auction was not cleared or took no
    blocks.
    """
    items = [
        BlockOutcomeOut.of(
            each,
            portfolio_id=each.portfolio.id,
            portfolio=each.portfolio.name,
            block=block_out(each.block),
        )
        for each in block_results.own_outcomes(tx, publishing.published(tx, delivery_day))
    ]
    return Items(items=items)


@api.on("GET", f"{ONE}/proof", copies.readers(MARKET))
def proof(tx: Transaction, delivery_day: date) -> JsonFile:
    """The signed proof of the day's latest round, as much of it as the caller may see.

    Check it with `vardar verify` and the keys at `/.well-known/jwks.json`.
    """
    return copies.for_actor(tx, MARKET, finding.held(tx, delivery_day).id)


@api.on("GET", "/indices", ANYONE)
def indices(tx: Transaction, query: History) -> Items[IndicesOut]:
    """Base, peak and off-peak price of each day, newest first.

    Base is the day's mean price, peak that of 08:00 to 20:00, and off-peak that of the rest.
    `first` and `last` are delivery days.
    """

    def output(each: Auction) -> IndicesOut:
        return IndicesOut.of(each, fallback=each.outcome is Phase.FALLBACK)

    return paged(tx, publishing.indices(query), query, output)


@api.on("GET", "/prices", ANYONE)
def prices(tx: Transaction, query: History) -> Items[PriceOut]:
    """Price and volume of each interval, oldest first.

    `first` and `last` are delivery days. An interval without a trade has no price.
    """
    return paged(tx, publishing.prices(query), query, price_out)


@api.on("GET", f"{ONE}/bidders", OPERATE)
def bidders(tx: Transaction, delivery_day: date) -> Items[BidderOut]:
    """Who has sent orders, and when."""
    found = order_sets.bidders(tx, finding.held(tx, delivery_day))
    return Items(items=[BidderOut.of(each) for each in found])


@api.on("POST", f"{ONE}/on-behalf", OPERATE)
def act_on_behalf(tx: Transaction, delivery_day: date, body: on_behalf.MailedOrders) -> None:
    """Enter or withdraw orders that a member with a technical fault has e-mailed."""
    on_behalf.act(tx, delivery_day, body)


@api.on("POST", f"{ONE}/times", OPERATE)
def move_times(tx: Transaction, delivery_day: date, body: emergency.NewTimes) -> AuctionOut:
    """Move an auction's opening, closing or results."""
    return _auction_out(tx, emergency.move_times(tx, delivery_day, body))


@api.on("POST", f"{ONE}/reopen", OPERATE)
def reopen(tx: Transaction, delivery_day: date, body: emergency.Reopening) -> AuctionOut:
    """Void any result, and take orders again in a new round."""
    return _auction_out(tx, emergency.reopen(tx, delivery_day, body))


@api.on("POST", f"{ONE}/annul", OPERATE)
def annul(tx: Transaction, delivery_day: date, body: emergency.Measure) -> AuctionOut:
    """Annul an auction or its result."""
    return _auction_out(tx, emergency.annul(tx, delivery_day, body))


@api.on("POST", f"{ONE}/fall-back", OPERATE)
def fall_back(tx: Transaction, delivery_day: date, body: emergency.Fallback) -> AuctionOut:
    """Execute no order, and publish another day's prices."""
    return _auction_out(tx, emergency.fall_back(tx, delivery_day, body))
