"""What the API answers. Only `OrderOut`, `StepOut` and `ConfirmationOut` are a member's own."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.core.exact import from_cents, from_units
from app.exchange.market.models import OrderType
from app.formats.entsoe import codes
from app.intraday.book.market_data import Quote
from app.intraday.models import (
    Event,
    EventKind,
    Match,
    Order,
    OrderStep,
    Side,
    Status,
    StepKind,
    match_name,
)
from app.intraday.orders.own import Confirmation
from app.intraday.sessions.timetable import Phase
from app.runtime.web.api import Output, Time
from app.safeguards.outputs import Warnings


class OrderOut(Output):
    id: UUID
    reference: str | None
    version: int
    status: Status
    company_id: UUID
    portfolio_id: UUID
    bidding_zone: str = codes.MACEDONIA
    day: date
    interval: int
    length: int
    starts_at: Time
    side: Side
    type: OrderType
    price: Decimal
    quantity: Decimal = Field(description="MW that have not traded.")
    shown: Decimal = Field(description="MW that members see.")
    traded_mwh: Decimal
    entry: int | None = Field(description="Its name in the anonymous book, while it is there.")
    peak: Decimal | None
    step: Decimal | None
    balancing: bool
    expires_at: Time
    entered_at: Time
    entered_by: str
    warnings: Warnings = ()


def order_out(order: Order, warnings: Sequence[str] = ()) -> OrderOut:
    return OrderOut.of(
        order,
        warnings=warnings,
        quantity=order.mw,
        shown=from_units(order.shown_tenths, 1),
        entry=order.entry if order.shown_tenths else None,
        peak=from_units(order.peak_tenths, 1) if order.peak_tenths else None,
        step=from_cents(order.step_cents) if order.step_cents else None,
    )


class OrdersOut(Output):
    orders: list[OrderOut]


class CountOut(Output):
    orders: int


class StepOut(Output):
    order_id: UUID
    reference: str | None
    version: int
    at: Time
    kind: StepKind
    price: Decimal
    quantity: Decimal = Field(description="MW that have not traded.")
    shown: Decimal = Field(description="MW in the book afterwards.")


def step_out(step: OrderStep, reference: str | None) -> StepOut:
    sizes = {"quantity": from_units(step.tenths, 1), "shown": from_units(step.shown_tenths, 1)}
    return StepOut.of(step, reference=reference, price=from_cents(step.price_cents), **sizes)


class TradeOut(Output):
    id: str = Field(description="The match's name, which is the `source` of its two booked trades.")
    at: Time
    day: date
    interval: int
    starts_at: Time
    minutes: int
    price: Decimal
    quantity: Decimal
    between_blocks: bool
    cancelled_at: Time | None


def trade_out(match: Match) -> TradeOut:
    return TradeOut.of(match, id=match.name, quantity=match.mw)


class ConfirmationOut(TradeOut):
    number: int = Field(
        description="Your trade's identifier on pages, in notices, in settlement and in the "
        "workbook. It is the `id` under /exchange/trades."
    )
    side: Side
    order_id: UUID
    counterparty: str


def confirmation_out(own: Confirmation) -> ConfirmationOut:
    return ConfirmationOut.of(own, **dict(trade_out(own.match)))


class OrderHistoryOut(OrderOut):
    steps: list[StepOut]
    trades: list[ConfirmationOut]


class EntryOut(Output):
    entry: int = Field(description="At one price, the lower trades first.")
    interval: int
    length: int
    side: Side
    price: Decimal
    quantity: Decimal
    all_or_none: bool


class BookOut(Output):
    sequence: int = Field(description="Ask for the events since this one.")
    entries: list[EntryOut]


class EventOut(Output):
    sequence: int
    at: Time
    kind: EventKind
    entry: int | None
    trade_id: str | None = Field(description="The match's name. Your trade is `own_trade.number`.")
    interval: int | None
    length: int | None
    side: Side | None = Field(description="Of a trade: the side of the order that took it.")
    price: Decimal | None
    quantity: Decimal | None = Field(description="MW now shown, or traded.")
    all_or_none: bool | None
    own_orders: list[StepOut]
    own_trade: ConfirmationOut | None


def event_out(event: Event, steps: list[StepOut], own: Confirmation | None) -> EventOut:
    trades = {EventKind.TRADED: event.sequence, EventKind.TRADE_CANCELLED: event.entry}
    trade = trades.get(event.kind)
    return EventOut.of(
        event,
        entry=None if trade else event.entry,
        trade_id=match_name(event.day, trade) if trade else None,
        side=None if event.buys is None else Side.of(event.buys),
        price=None if event.price_cents is None else from_cents(event.price_cents),
        quantity=None if event.tenths is None else from_units(event.tenths, 1),
        own_orders=steps,
        own_trade=confirmation_out(own) if own else None,
    )


class EventsOut(Output):
    events: list[EventOut]
    sequence: int = Field(description="The `since` of the next call.")
    more: bool


class FiguresOut(Output):
    trades: int
    volume_mwh: Decimal = Field(description="Bought, which is also what was sold.")
    weighted_price: Decimal | None
    low: Decimal | None
    high: Decimal | None


class IntervalFiguresOut(FiguresOut):
    interval: int
    starts_at: Time
    last: Decimal | None


class StatisticsOut(FiguresOut):
    day: date
    intervals: list[IntervalFiguresOut]


class LevelOut(Output):
    price: Decimal
    quantity: Decimal


class QuoteOut(Output):
    day: date
    interval: int
    label: str
    starts_at: Time
    minutes: int
    phase: Phase
    paused: bool
    opens_at: Time
    closes_at: Time
    balancing_ends_at: Time
    bid: LevelOut | None
    ask: LevelOut | None
    last: Decimal | None
    day_ahead_price: Decimal | None
    volume_mwh: Decimal
    position: Decimal = Field(description="Your net MW bought intraday.")
    net_position: Decimal = Field(description="The same with the day-ahead auction.")


def quote_out(quote: Quote) -> QuoteOut:
    session, interval = quote.session, quote.interval
    best = {"bid": quote.bid, "ask": quote.ask}
    return QuoteOut.of(
        quote,
        day=session.day,
        interval=interval.number,
        label=interval.label,
        starts_at=interval.starts_at,
        minutes=interval.minutes,
        opens_at=session.opens_at,
        closes_at=session.closes_at(interval),
        balancing_ends_at=session.balancing_ends_at(interval),
        position=quote.position.intraday,
        net_position=quote.position.net,
        last=quote.statistics.last,
        volume_mwh=quote.statistics.volume_mwh,
        **{name: it and LevelOut(price=it.price, quantity=it.mw) for name, it in best.items()},
    )


class ReplayOut(Output):
    events: int
    trades: int
    gapless: bool
    same_trades: bool


class FairUseOut(Output):
    used: int = Field(description="Order events of today.")
    limit: int
