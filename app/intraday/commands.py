"""`vardar replay intraday`: the order book on a file, without a database."""

import gc
import json
import sys
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import click

from app.core.exact import from_units, to_units
from app.core.refusal import Problem, TooLarge
from app.intraday.book.order_files import ADD, CANCEL, PRICE, Events, OrderFile, read_events
from app.intraday.engine.book import Book
from app.intraday.engine.orders import Order, PriceLimits

MAX_OPEN_ORDERS = 250_000  # so that the command needs less than 600 MB


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would only waste time: the book makes no cycles."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


class Traded(NamedTuple):
    """A trade that keeps neither of its orders in memory."""

    buy_order: Hashable
    sell_order: Hashable
    price: int
    quantity: int


def _follow(book: Book, events: Events, name: str) -> None:
    additions, reductions = zip(*events.additions, strict=True), iter(events.reductions)
    submit, cancel, open_orders = book.submit, book.cancel, book.orders
    rows = zip(events.row_numbers, events.actions, events.order_ids, strict=True)
    for row, action, order_id in rows:
        if action == ADD:
            member, buys, price, quantity, condition = next(additions)
            submit(Order(order_id, member, buys, price, quantity, condition))
            if len(open_orders) > MAX_OPEN_ORDERS:
                message = f"The book holds at most {MAX_OPEN_ORDERS:,} orders at a time."
                raise TooLarge(Problem(message, file=name, row=row))
        elif action == CANCEL or not (quantity := next(reductions)):
            cancel(order_id)
        elif (order := open_orders.get(order_id)) and quantity < order.quantity:
            book.change(order_id, order.price, quantity)


@_without_collection()
def replay(file: OrderFile) -> list[Traded]:
    lowest, highest = (to_units(p, file.price_decimals) for p in (PRICE.lowest, PRICE.highest))
    book, trades = Book(PriceLimits(lowest, highest)), list[Traded]()
    for events in file.pieces:
        _follow(book, events, file.name)
        trades += [Traded(t.buy.id, t.sell.id, t.price, t.quantity) for t in book.trades]
        book.trades.clear()
        book.removals.clear()
    return trades


class _Line(NamedTuple):
    buy_order: str
    sell_order: str
    price: str
    quantity: str


def _lines(trades: Sequence[Traded], file: OrderFile) -> Iterator[_Line]:
    """The trades as text, one at a time, so that a million of them are never all in memory."""

    @lru_cache(maxsize=20_000)
    def number(units: int, decimals: int) -> str:
        return f"{from_units(units, decimals):f}"

    for trade in trades:
        price = number(trade.price, file.price_decimals)
        quantity = number(trade.quantity, file.quantity_decimals)
        yield _Line(str(trade.buy_order), str(trade.sell_order), price, quantity)


def _as_json(trades: Sequence[Traded], file: OrderFile, seconds: float) -> Iterator[str]:
    yield '{"trades": ['
    for place, line in enumerate(_lines(trades, file)):
        yield (", " if place else "") + json.dumps(line._asdict())
    yield f'], "engine_seconds": {seconds}}}\n'


def _as_table(trades: Sequence[Traded], file: OrderFile) -> Iterator[str]:
    headings = _Line("Buy order", "Sell order", "EUR/MWh", "MW")
    widths = [*map(len, headings)]
    for line in _lines(trades, file):
        widths = [*map(max, widths, map(len, line))]
    pattern = "{{:<{}}}  {{:<{}}}  {{:>{}}}  {{:>{}}}\n".format(*widths)
    return (pattern.format(*line) for line in chain([headings], _lines(trades, file)))


@click.command("intraday")
@click.argument("orders", type=Path)
@click.option("--no-limits", is_flag=True, help="Lift the limits on size, price and decimals.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
def replay_intraday(orders: Path, no_limits: bool, as_json: bool) -> None:
    """Match one interval's orders.

    ORDERS has the columns action,order,participant,side,price,quantity,type.
    """
    file = read_events(orders, limits=not no_limits)
    started = perf_counter()
    trades = replay(file)
    seconds = perf_counter() - started
    sys.stdout.writelines(_as_json(trades, file, seconds) if as_json else _as_table(trades, file))
