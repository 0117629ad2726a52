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
from app.formats.numbers import parse_number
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
    price, decimals = result.price, filed.quantity_decimals
    return {
        "period": period,
        "price": None if price is None else from_units(price, filed.price_decimals),
        "volume": from_units(result.volume, decimals),
        "curtailed": result.curtailed,
        "positions": {
            filed.participants[order]: from_units(units, decimals)
            for order, units in result.positions.items()
        },
    }


def _as_text(outcome: dict[str, Any]) -> str:
    if outcome["price"] is None:
        return f"Period {outcome['period']}: nothing can trade, so there is no price"
    return (
        f"Period {outcome['period']}: {outcome['volume']:f} MW at {outcome['price']:f} EUR/MWh"
        f"{', curtailed' if outcome['curtailed'] else ''}\n\n"
        + write_text(["Participant", "MW (a sale is negative)"], list(outcome["positions"].items()))
    )


@click.command("day-ahead")
@click.argument("bids", type=Path)
@click.option("--min-price", metavar="P", help="The market's lowest price; 0.10 by default.")
@click.option("--max-price", metavar="P", help="The market's highest price; 1000.00 by default.")
@click.option(
    "--no-limits", is_flag=True, help="Lift the limits on size, count, price and decimals."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
def clear_day_ahead(
    bids: Path, min_price: str | None, max_price: str | None, no_limits: bool, as_json: bool
) -> None:
    """Clear a day-ahead auction. BIDS has the columns participant,period,price,quantity.

    A participant's rows of one period are its curve's points by rising price. A sale is negative.
    """
    low = _price("--min-price", min_price, not no_limits, Limits().min_cents)
    high = _price("--max-price", max_price, not no_limits, Limits().max_cents)
    limits = None
    if low is not None and high is not None:
        if low >= high:
            raise Refusal(f"--min-price ({low}) must be below --max-price ({high}).")
        limits = None if no_limits else Limits(to_cents(low), to_cents(high))
    filed = read_book(bids, limits, [price for price in (low, high) if price is not None])
    price_limits = [None if p is None else to_units(p, filed.price_decimals) for p in (low, high)]

    started = perf_counter()
    results = clear(filed.book, *price_limits)
    seconds = perf_counter() - started

    periods = [_outcome(period, result, filed) for period, result in results.items()]
    if as_json:
        click.echo(
            json.dumps({"periods": periods, "engine_seconds": seconds}, default="{:f}".format)
        )
    else:
        click.echo("\n\n".join(map(_as_text, periods)) or "The file has no orders.")
