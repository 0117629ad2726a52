from datetime import date
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.core.exact import from_units
from app.core.refusal import NotFound
from app.exchange.market.models import Product
from app.exchange.permissions import MEMO_STAFF, OPERATE, READ, READ_TOTALS
from app.exchange.trades import cancelling, nominations, reading
from app.exchange.trades.reading import Selection
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import XmlFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("exchange_trades", "/exchange", Organisation.MEMO)

ONE = "/trades/<int:trade_id>"


class TradeQuery(Paging, Selection):
    pass


class ExchangeTradeOut(Output):
    id: int
    at: Time
    product: Product
    source: str = Field(description="The auction, or the intraday match as the book names it.")
    order: str
    company_id: UUID
    portfolio_id: UUID
    delivery_day: date
    starts_at: Time
    ends_at: Time
    mw: Decimal
    mwh: Decimal
    price: Decimal
    amount: Decimal
    reverses_id: int | None


class PortfolioTotalOut(Output):
    portfolio_id: UUID
    company: str
    portfolio: str
    bought_mwh: Decimal
    sold_mwh: Decimal
    amount: Decimal


class CancellationRequestOut(Output):
    trade_id: int
    reason: str
    asked_at: Time
    decided_at: Time | None
    refusal: str | None


class PositionsVersionOut(Output):
    delivery_day: date
    version: int
    at: Time
    minutes: int


class PositionsOut(PositionsVersionOut):
    positions: dict[str, list[Decimal]]


@api.on("GET", "/trades", READ)
def trades(tx: Transaction, query: TradeQuery) -> Items[ExchangeTradeOut]:
    """The company's trades or, for MEMO, all; by delivery time.

    `first` and `last` give a span of delivery days. A purchase and a payment are positive.
    A cancelled trade stays, and a row with `reverses_id` takes it back.
    """
    return paged(tx, reading.listing(tx, query), query, lambda row: ExchangeTradeOut.of(row.trade))


@api.on("GET", "/trades/totals", READ)
def totals(tx: Transaction, query: Selection) -> Items[PortfolioTotalOut]:
    """Energy bought and sold, and the net amount to pay, by portfolio.

    The amount is in EUR, and negative if the member receives it. A reversed purchase lessens the
    energy bought and does not count as a sale.
    """
    return Items(items=[*map(PortfolioTotalOut.of, reading.totals(tx, query))])


@api.on("GET", "/trades/cancellation-requests", READ)
def requests(tx: Transaction, query: Paging) -> Items[CancellationRequestOut]:
    """Requests to cancel a trade, newest first.

    A member gets its own, in the portfolios that the caller may read.
    """
    return paged(tx, cancelling.requests(tx), query, CancellationRequestOut.of)


@api.on("GET", ONE, READ)
def trade(tx: Transaction, trade_id: int) -> ExchangeTradeOut:
    """One trade."""
    return ExchangeTradeOut.of(reading.find(tx, trade_id))


@api.on("POST", f"{ONE}/cancellation-request", cancelling.ASK)
def ask(tx: Transaction, trade_id: int, body: Reason) -> None:
    """Ask MEMO to cancel a trade.

    The trade stands unless MEMO cancels it. MEMO's decision is final, so a second request for the
    same trade is refused with 409. 403 for a portfolio that the caller may read but not trade.
    """
    cancelling.ask(tx, trade_id, body.reason)


@api.on("POST", f"{ONE}/cancellation-request/refuse", OPERATE)
def refuse(tx: Transaction, trade_id: int, body: Reason) -> None:
    """Refuse the request to cancel a trade."""
    cancelling.refuse(tx, trade_id, body.reason)


@api.on("POST", f"{ONE}/cancel", OPERATE)
def cancel(tx: Transaction, trade_id: int, body: cancelling.Ruling) -> None:
    """Cancel a trade, and as much of the other side."""
    cancelling.cancel(tx, trade_id, body)


@api.on("GET", "/nominations", MEMO_STAFF)
def nomination_list(tx: Transaction, query: Paging) -> Items[PositionsVersionOut]:
    """The versions of net positions that were sent, latest day first."""
    return paged(tx, nominations.listing(), query, PositionsVersionOut.of)


@api.on("GET", "/nominations/<date:day>", READ_TOTALS)
def positions(tx: Transaction, day: date, query: nominations.Version) -> PositionsOut:
    """A day's nominated net purchases in MW, by EIC and interval. A member gets its own.

    A net sale is negative. Without `version` you get the latest. 404 if nothing is nominated yet,
    or if the member has no position in that version.
    """
    if not (found := nominations.visible(tx, day, query.version)):
        raise NotFound
    own = nominations.own_eic(tx)
    shown = {
        eic: [from_units(each, 1) for each in tenths]
        for eic, tenths in found.positions.items()
        if own in (None, eic)
    }
    return PositionsOut.of(found, positions=shown)


@api.on("GET", "/nominations/<date:day>/schedule.xml", READ_TOTALS)
def schedule(tx: Transaction, day: date, query: nominations.Version) -> XmlFile:
    """A day's nominated net purchases, as an ENTSO-E schedule document.

    A member gets its own, and without `version` the latest. 404 if nothing is nominated yet, or if
    the member has no position in that version.
    """
    return nominations.download(tx, day, query.version)
