"""`vardar clear reserve`: the portal's engine on a file, without a database."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from time import perf_counter
from typing import NamedTuple, TypeVar

import click

from app.balancing.engine.bids import Direction
from app.balancing.engine.checks import wrong_capacity_price, wrong_mw
from app.balancing.engine.patterns import parse_direction
from app.balancing.engine.selection import Selection, select
from app.core.refusal import Problem, refuse_any
from app.formats.bid_lists import Period, Units, json_pieces, periods_of, read_bid_list, text_pieces
from app.formats.quantities import read_per_period
from app.formats.table import Table
from app.formats.table_reader import Column

DIRECTION = Column("direction", ("насока", "правец"), required=False)

T = TypeVar("T")
Key = tuple[int, Direction | None]


class Line(NamedTuple):
    participant: str
    mw: Decimal
    price: Decimal


@dataclass(frozen=True)
class Book:
    lines: Mapping[Key, Sequence[Line]]
    needs: Mapping[int, Decimal]
    units: Units
    prices: Sequence[Decimal]  # rising. The engine only compares, so it gets their places


def _problems(
    table: Table, column: str, values: Sequence[T], wrong: Mapping[T, str | None], rule: str | None
) -> Iterator[Problem]:
    if any(wrong.values()):
        for index, value in enumerate(values):
            if message := wrong[value]:
                yield table.problem(index, column, message, rule)


def _read(path: Path, need: str, limited: bool) -> Book:
    table = read_bid_list(path, DIRECTION)
    periods, mws, prices = periods_of(table), table.decimals("mw"), table.decimals("price")
    needs = read_per_period(need, "--need", {n for n in periods if n > 0} or {1}, whole=limited)
    unknown = {n: None if n in needs else f"No need is given for period {n}." for n in set(periods)}
    refuse_any(_problems(table, "period", periods, unknown, None))
    empty = "A bid is for more than 0 MW."
    bad_mw = {mw: wrong_mw(mw) if limited else None if mw > 0 else empty for mw in set(mws)}
    refuse_any(_problems(table, "mw", mws, bad_mw, "FRR 9/product"))
    bad_price = {price: wrong_capacity_price(price) if limited else None for price in set(prices)}
    refuse_any(_problems(table, "price", prices, bad_price, "FRR 12/bid"))
    directions: Sequence[Direction | None] = [None] * len(table)
    if "direction" in table:
        directions = table.values("direction", parse_direction)
    named: Sequence[Direction | None] = [each for each in Direction if each in directions] or [None]
    lines: dict[Key, list[Line]] = {(n, each): [] for n in sorted(needs) for each in named}
    every = map(Line, table.texts("participant"), mws, prices)
    for key, line in zip(zip(periods, directions, strict=True), every, strict=True):
        lines[key].append(line)
    return Book(lines, needs, Units({*bad_mw, *needs.values()}), sorted(bad_price))


def _clear(book: Book) -> dict[Key, Selection]:
    units, places = book.units.of, {price: place for place, price in enumerate(book.prices)}
    return {
        (period, direction): select(
            [units[line.mw] for line in lines],
            [places[line.price] for line in lines],
            units[book.needs[period]],
        )
        for (period, direction), lines in book.lines.items()
    }


def _summary(book: Book, key: Key, result: Selection) -> dict[str, object]:
    mw, (period, direction) = book.units.mw, key
    return {
        "period": period,
        **({"direction": direction} if direction else {}),
        "price": None if result.price is None else book.prices[result.price],
        "need_mw": mw(result.need),
        "offered_mw": mw(result.offered),
        "allocated_mw": mw(result.allocated),
        "shortfall_mw": mw(result.need - result.allocated),
    }


def _period(book: Book, key: Key, result: Selection) -> Period:
    facts, (period, direction) = _summary(book, key, result), key
    line = f"Period {period} {direction}: " if direction else f"Period {period}: "
    line += "{allocated_mw} MW procured of {need_mw} MW needed".format_map(facts)
    if result.price is not None:
        line += f", at up to {facts['price']:f} EUR/MW"
    if facts["shortfall_mw"]:
        line += f". Shortfall: {facts['shortfall_mw']} MW"
    return Period(facts, line, book.lines[key], result.awards)


@click.command("reserve")
@click.argument("bids", type=Path)
@click.option("--need", required=True, metavar="MW|FILE", help="MW, or a file with period,mw.")
@click.option("--no-limits", is_flag=True, help="Lift the limits on size, price and decimals.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
def clear_reserve(bids: Path, need: str, no_limits: bool, as_json: bool) -> None:
    """Clear a reserve auction. BIDS has the columns participant,period,mw,price.

    With a column direction, up and down are cleared apart, each for the need given.
    """
    book = _read(bids, need, limited=not no_limits)
    started = perf_counter()
    results = _clear(book)
    seconds = perf_counter() - started
    periods, units = (_period(book, key, each) for key, each in results.items()), book.units
    pieces = (
        json_pieces(periods, units, seconds) if as_json else text_pieces(periods, units, "EUR/MW")
    )
    for piece in pieces:
        click.echo(piece, nl=False)
