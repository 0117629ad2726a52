"""`vardar replay intraday`: the order book on a file, without a database."""

import gc
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

import click

from app.core.exact import from_units, to_units
from app.formats.table_writer import write_text
from app.intraday.book.order_files import ADD, CANCEL, PRICE, Events, read_events
from app.intraday.engine.book import Book
from app.intraday.engine.orders import Order, PriceLimits, Trade


@contextmanager
def _without_collection() -> Iterator[None]:
    """The book makes no cycles, and only a large one passes the command's collector threshold."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@_without_collection()
def replay(events: Events) -> list[Trade]:
    lowest, highest = (to_units(p, events.price_decimals) for p in (PRICE.lowest, PRICE.highest))
    book = Book(PriceLimits(lowest, highest))
    additions, reductions = iter(events.additions), iter(events.reductions)
    submit, cancel = book.submit, book.cancel
    for action, order_id in zip(events.actions, events.order_ids, strict=True):
        if action == ADD:
            member, buys, price, quantity, condition = next(additions)
            submit(Order(order_id, member, buys, price, quantity, condition))
        elif action == CANCEL or not (quantity := next(reductions)):
            cancel(order_id)
        elif (order := book.orders.get(order_id)) and quantity < order.quantity:
            book.change(order_id, order.price, quantity)
    return book.trades


@click.command("intraday")
@click.argument("orders", type=Path)
@click.option("--no-limits", is_flag=True, help="Lift the limits on size, price and decimals.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
def replay_intraday(orders: Path, no_limits: bool, as_json: bool) -> None:
    """Match one interval's orders.

    ORDERS has the columns action,order,participant,side,price,quantity,type.
    """
    events = read_events(orders, limits=not no_limits)
    started = perf_counter()
    trades = replay(events)
    seconds = perf_counter() - started
    rows = [
        (
            str(trade.buy.id),
            str(trade.sell.id),
            from_units(trade.price, events.price_decimals),
            from_units(trade.quantity, events.quantity_decimals),
        )
        for trade in trades
    ]
    if as_json:
        names = ("buy_order", "sell_order", "price", "quantity")
        listed = [dict(zip(names, row, strict=True)) for row in rows]
        click.echo(json.dumps({"trades": listed, "engine_seconds": seconds}, default="{:f}".format))
    else:
        click.echo(write_text(["Buy order", "Sell order", "EUR/MWh", "MW"], rows))
