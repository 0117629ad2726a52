"""`vardar clear day-ahead`: the portal's engine on a file, without a database."""

import json
from decimal import Decimal
from pathlib import Path
from time import perf_counter
from typing import Any

import click

from app.core.exact import decimals_of, from_cents, from_units, to_cents, to_units
from app.core.refusal import Refusal
from app.dayahead.engine.clearing import Clearing, clear
from app.dayahead.engine.curves import Limits
from app.dayahead.orders.book_files import FiledBook, read_book
from app.dayahead.orders.coupling_files import (
    BLOCK_COLUMNS,
    LINK_COLUMNS,
    MAX_ROWS,
    numbers_in,
)
from app.formats.numbers import parse_number
from app.formats.table_reader import read_table_file
from app.formats.table_writer import write_text


def _price(option: str, text: str | None, limited: bool, usual_cents: int) -> Decimal | None:
    if text is None:
        return from_cents(usual_cents) if limited else None
    try:
        price = parse_number(text)
    except ValueError as error:
        raise Refusal(f"{option}: {error}") from None
    if limited and decimals_of(price) > 2:
        raise Refusal(f"{option}: A price has at most two decimals.", rule="OPS 3/curve")
    return price


def _outcome(period: int, result: Clearing, filed: FiledBook) -> dict[str, Any]:
    price, decimals = result.price, filed.decimals.quantity
    return {
        "period": period,
        "price": None if price is None else from_units(price, filed.decimals.price),
        "volume": from_units(result.volume, decimals),
        "curtailed": result.curtailed,
        "positions": {
            filed.participants[order]: from_units(units, decimals)
            for order, units in result.positions.items()
        },
    }


def _as_text(outcome: dict[str, Any]) -> str:
    title = f"Period {outcome['period']}" + (f", {outcome['zone']}" if "zone" in outcome else "")
    if outcome["price"] is None:
        return f"{title}: nothing can trade, so there is no price"
    return (
        f"{title}: {outcome['volume']:f} MW at {outcome['price']:f} EUR/MWh"
        f"{', curtailed' if outcome['curtailed'] else ''}\n\n"
        + write_text(["Participant", "MW (a sale is negative)"], list(outcome["positions"].items()))
    )


@click.command("day-ahead")
@click.argument("bids", type=Path)
@click.option(
    "--blocks",
    type=Path,
    metavar="FILE",
    help="Columns participant,block,period,price,quantity, and perhaps zone,parent,group,loop.",
)
@click.option("--links", type=Path, metavar="FILE", help="Columns from,to,period,mw.")
@click.option("--min-price", metavar="P", help="The market's lowest price; 0.10 by default.")
@click.option("--max-price", metavar="P", help="The market's highest price; 1000.00 by default.")
@click.option(
    "--no-limits", is_flag=True, help="Lift the limits on size, count, price and decimals."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
def clear_day_ahead(
    bids: Path,
    blocks: Path | None,
    links: Path | None,
    min_price: str | None,
    max_price: str | None,
    no_limits: bool,
    as_json: bool,
) -> None:
    """Clear a day-ahead auction. BIDS has the columns participant,period,price,quantity.

    A participant's rows of one period are its curve's points by rising price. A sale is negative.
    With a column zone, each zone has its own price, and trades with others over the links.
    """
    low = _price("--min-price", min_price, not no_limits, Limits().min_cents)
    high = _price("--max-price", max_price, not no_limits, Limits().max_cents)
    limits = None
    if low is not None and high is not None:
        if low >= high:
            raise Refusal(f"--min-price ({low}) must be below --max-price ({high}).")
        limits = None if no_limits else Limits(to_cents(low), to_cents(high))
    block_table, link_table = (
        read_table_file(path, columns, max_rows=MAX_ROWS) if path else None
        for path, columns in ((blocks, BLOCK_COLUMNS), (links, LINK_COLUMNS))
    )
    prices = [*(p for p in (low, high) if p is not None), *numbers_in(block_table, "price")]
    mws = [*numbers_in(block_table, "quantity"), *numbers_in(link_table, "mw")]
    filed = read_book(bids, limits, prices, mws)
    lowest, highest = (
        None if p is None else to_units(p, filed.decimals.price) for p in (low, high)
    )

    if blocks or links or any(filed.zones):
        from app.dayahead import coupled_command  # it loads the solver

        tables, price_limits = (block_table, link_table), (lowest, highest)
        answer = coupled_command.clear_coupled(filed, *tables, limits, price_limits)
        closing = list(coupled_command.closing_texts(answer))
    else:
        started = perf_counter()
        results = clear(filed.book, lowest, highest)
        seconds = perf_counter() - started
        periods = [_outcome(number, each, filed) for number, each in results.items()]
        answer, closing = {"periods": periods, "engine_seconds": seconds}, []

    if as_json:
        click.echo(json.dumps(answer, default="{:f}".format))
    else:
        texts = [*map(_as_text, answer["periods"]), *closing]
        click.echo("\n\n".join(texts) or "The file has no orders.")
