from collections import defaultdict
from datetime import date
from uuid import UUID

from pydantic import Field

from app.core.i18n import N_, _
from app.core.refusal import Refusal
from app.exchange.membership import portfolios
from app.exchange.permissions import OPERATE, READ, TRADE
from app.intraday import span_statistics
from app.intraday.book import history, market_data
from app.intraday.orders import on_behalf, order_forms, ordering, own
from app.intraday.orders.bodies import Amendment, Batch, NewOrder, Scope
from app.intraday.outputs import (
    BookOut,
    ConfirmationOut,
    CountOut,
    EntryOut,
    EventsOut,
    FairUseOut,
    OrderHistoryOut,
    OrderOut,
    OrdersOut,
    QuoteOut,
    ReplayOut,
    StatisticsOut,
    TradeOut,
    confirmation_out,
    event_out,
    order_out,
    quote_out,
    step_out,
    trade_out,
)
from app.intraday.sessions import access, operating, timetable, urgency
from app.runtime.access import ANYONE, PARTICIPANT, Organisation
from app.runtime.inputs import Day, Input, Reason, Whole
from app.runtime.listing import Paging
from app.runtime.media_types import XlsxFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, paged

api = Api("intraday", "/intraday", Organisation.MEMO)

DAY = "/days/<date:delivery_day>"
ORDER = "/orders/<uuid:order_id>"
MOST_EVENTS = 2000


class OrderQuery(Paging, own.Selection):
    pass


class OwnTradeQuery(Paging):
    day: Day | None = None


class OnePortfolio(Input):
    portfolio_id: UUID | None = Field(default=None, description=N_("Narrows the positions."))


class OneInterval(Input):
    interval: Whole | None = None


class TradeQuery(Paging, OneInterval):
    pass


class Since(Input):
    since: Whole = Field(default=0, ge=0, description=N_("The last sequence number that you have."))
    limit: Whole = Field(default=1000, ge=1, le=MOST_EVENTS)


@api.on("POST", "/orders", TRADE, 201)
def enter(tx: Transaction, body: NewOrder) -> OrderOut:
    """Enter an order. The answer shows it after matching.

    Sent again with the same `reference`, it is not entered twice: the answer is the first order.
    """
    outcome = ordering.send_one(tx, body)
    return order_out(outcome.order, outcome.warnings)


@api.on("POST", "/batches", TRADE, urgent=urgency.of_batch)
def batch(tx: Transaction, body: Batch) -> OrdersOut:
    """Enter, change and cancel orders in turn, all or none.

    The answer has each command's order. A refusal names the command by `row`, from 1.
    """
    commands = [each.command for each in body.commands]
    sent = ordering.send_warned(tx, commands, range(1, len(commands) + 1))
    return OrdersOut(orders=[order_out(order, warnings) for order, warnings in sent])


@api.on("GET", "/orders", READ)
def orders(tx: Transaction, query: OrderQuery) -> Items[OrderOut]:
    """Your orders, the latest first. MEMO's staff get every member's.

    Only portfolios that the caller may read are included. Filter by `reference` to find an order
    whose answer you did not get.
    """
    return paged(tx, own.orders(tx, query), query, order_out)


@api.on("GET", ORDER, READ)
def order(tx: Transaction, order_id: UUID) -> OrderHistoryOut:
    """An order, with its steps and trades.

    Steps and trades are given oldest first. 404 for another company's order, or for one in a
    portfolio that the caller may not read.
    """
    found = own.find(tx, order_id)
    return OrderHistoryOut(
        **dict(order_out(found)),
        steps=[step_out(step, found.reference) for step in own.steps(tx, found)],
        trades=[confirmation_out(each) for each in own.trades_of(tx, found)],
    )


@api.on("PATCH", ORDER, TRADE)
def change(tx: Transaction, order_id: UUID, body: Amendment) -> OrderOut:
    """Change an order's price or quantity. Only a smaller quantity keeps its place in time.

    With `version`, the answer is 409 if the order has traded or changed since.
    """
    outcome = ordering.send_one(tx, body.of(order_id))
    return order_out(outcome.order, outcome.warnings)


@api.on("DELETE", ORDER, TRADE, urgent=urgency.of_order)
def cancel(tx: Transaction, order_id: UUID) -> OrderOut:
    """Cancel an order. One that is gone stays as it is, so look at the answer's status.

    Neither the rate limit nor the day's limit of order events stops a cancellation.
    """
    return order_out(ordering.cancel(tx, order_id))


@api.on("DELETE", "/orders", TRADE, urgent=urgency.of_query)
def cancel_all(tx: Transaction, query: Scope) -> CountOut:
    """Cancel all the member's open orders, or those of a day, interval, side or portfolio.

    Orders in portfolios that you may not trade stay.
    """
    return CountOut(orders=ordering.cancel_all(tx, query))


@api.on("GET", "/trades", PARTICIPANT)
def own_trades(tx: Transaction, query: OwnTradeQuery) -> Items[ConfirmationOut]:
    """The confirmations of your trades, the latest first.

    `day` is the day of delivery.
    """
    listing = own.trades(tx, [query.day] if query.day else [])
    return paged(tx, listing, query, confirmation_out)


@api.on("GET", "/fair-use", PARTICIPANT)
def fair_use(tx: Transaction) -> FairUseOut:
    """How many of today's order events your programs have used.

    Past the limit, new orders and changes get 429 until the next calendar day.
    """
    used = access.used(tx, tx.actor.company, tx.today)
    return FairUseOut(used=used, limit=access.ACCESS.in_force(tx).daily_events)


@api.on("GET", "/intervals", READ)
def intervals(tx: Transaction, query: OnePortfolio) -> Items[QuoteOut]:
    """Today's and tomorrow's intervals: phase, times, best prices and your position.

    Each has the day-ahead price beside it, if there is one. 403 unless the company is a member of
    the intraday segment.
    """
    access.require_book(tx)
    if query.portfolio_id:
        portfolios.own(tx, query.portfolio_id)
    days = (market_data.quotes(tx, each, query.portfolio_id) for each in timetable.current(tx))
    return Items(items=[quote_out(quote) for quotes in days for quote in quotes])


@api.on("GET", f"{DAY}/book", READ)
def book(tx: Transaction, delivery_day: date, query: OneInterval) -> BookOut:
    """The anonymous book, and the sequence number at which it stood so.

    Read it once, then ask for the day's events since its `sequence`.
    """
    access.require_book(tx)
    sequence, entries = market_data.snapshot(tx, delivery_day, query.interval)
    return BookOut(sequence=sequence, entries=[EntryOut.of(entry) for entry in entries])


@api.on("GET", f"{DAY}/events", READ)
def events(tx: Transaction, delivery_day: date, query: Since) -> EventsOut:
    """The day's events since a sequence number, with what they did to your own orders.

    They are numbered without a gap. After a `session` event, read `/intraday/intervals` again.
    """
    access.require_book(tx)
    latest = history.last_sequence(tx, delivery_day)
    if query.since > latest:
        raise Refusal(_("This day's last event is %(last)s.", last=latest), field="since")
    last = min(latest, query.since + query.limit)
    if last == query.since:
        return EventsOut(events=[], sequence=last, more=False)
    span = tx, delivery_day, query.since, last
    steps, trades = defaultdict(list), history.own_trades(*span)
    for step, reference in history.own_steps(*span):
        steps[step.sequence].append(step_out(step, reference))
    found = [event_out(e, steps[e.sequence], trades.get(e.sequence)) for e in history.events(*span)]
    return EventsOut(events=found, sequence=last, more=last < latest)


@api.on("GET", f"{DAY}/trades", READ)
def trades(tx: Transaction, delivery_day: date, query: TradeQuery) -> Items[TradeOut]:
    """All the day's trades, anonymous, the latest first.

    Nobody but MEMO sees an order's identifier, member or reference.
    """
    access.require_book(tx)
    return paged(tx, market_data.trades(delivery_day, query.interval), query, trade_out)


@api.on("GET", f"{DAY}/statistics", ANYONE)
def statistics(tx: Transaction, delivery_day: date) -> StatisticsOut:
    """Volume and weighted price of each interval, and of the day.

    Cancelled trades are left out. `/intraday/statistics` takes a span of days.
    """
    return span_statistics.day_out(span_statistics.of_day(tx, delivery_day))


@api.on("GET", "/order-form", ANYONE)
def order_form(tx: Transaction) -> XlsxFile:
    """The empty form in which to e-mail orders to MEMO."""
    return order_forms.blank()


@api.on("POST", "/halt", OPERATE)
def halt(tx: Transaction, body: operating.Halt) -> None:
    """Halt trading. All open orders are cancelled."""
    operating.halt(tx, body)


@api.on("DELETE", "/halt", OPERATE)
def resume(tx: Transaction) -> None:
    """End the halt or, if there is none, the suspension of an intraday product."""
    operating.resume(tx)


@api.on("POST", f"{DAY}/pause", OPERATE)
def pause(tx: Transaction, delivery_day: date, body: operating.Pause) -> None:
    """Pause matching in some intervals. Their orders stay."""
    operating.pause(tx, delivery_day, body)


@api.on("DELETE", f"{DAY}/pause", OPERATE)
def unpause(tx: Transaction, delivery_day: date) -> None:
    """Let all the day's intervals match again."""
    operating.unpause(tx, delivery_day)


@api.on("PUT", f"{DAY}/times", OPERATE)
def retime(tx: Transaction, delivery_day: date, body: operating.Times) -> None:
    """Move a session's opening and closing."""
    operating.retime(tx, delivery_day, body)


@api.on("GET", f"{DAY}/replay", OPERATE)
def replay(tx: Transaction, delivery_day: date) -> ReplayOut:
    """Replay the day's events on an empty book, and compare the trades."""
    return ReplayOut.of(history.replay(tx, delivery_day))


@api.on("POST", "/on-behalf", OPERATE)
def act_on_behalf(tx: Transaction, body: on_behalf.MailedOrders) -> CountOut:
    """Enter or withdraw a member's orders in its name. Give `file`, `orders` or `withdraw`."""
    return CountOut(orders=on_behalf.act(tx, body, body.orders))


@api.on("POST", f"{ORDER}/withdraw", OPERATE)
def withdraw(tx: Transaction, order_id: UUID, body: Reason) -> OrderOut:
    """Cancel one order in its member's name."""
    return order_out(on_behalf.withdraw(tx, order_id, body))
