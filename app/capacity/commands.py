"""`vardar clear capacity`: the portal's engine on a file, without a database."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from time import perf_counter

import click

from app.capacity.auctions.bids import bid_files
from app.capacity.clearing import Bid, Clearing, clear
from app.capacity.limits import BidLimits, BidLine, Breach, unknown_periods
from app.formats.bid_lists import Period, Units, json_pieces, read_bid_list, text_pieces
from app.formats.quantities import read_per_period


def _read(
    path: Path, offer: str, limits: BidLimits | None
) -> tuple[list[BidLine], dict[int, Decimal]]:
    table = read_bid_list(path)
    lines = bid_files.lines_of(table)
    periods = {line.period for line in lines if line.period > 0} or {1}
    offers = read_per_period(offer, "--offer", periods, whole=limits is not None)
    bid_files.refuse_breaches(table, unknown_periods(lines, offers))
    if limits:
        bid_files.refuse_breaches(table, limits.breaches(lines), limits.rule)
    empty = (
        Breach(n, "mw", "A bid is for more than 0 MW.") for n, b in enumerate(lines) if b.mw <= 0
    )
    bid_files.refuse_breaches(table, empty)
    return lines, offers


def _period(number: int, lines: Sequence[BidLine], result: Clearing, units: Units) -> Period:
    requested, allocated = units.mw(result.requested_mw), units.mw(result.allocated_mw)
    return Period(
        {
            "period": number,
            "price": result.price,
            "requested_mw": requested,
            "allocated_mw": allocated,
        },
        f"Period {number}: {allocated} MW allocated of {requested} MW requested, "
        f"at {result.price:f} EUR/MWh",
        lines,
        result.awards,
    )


@click.command("capacity")
@click.argument("bids", type=Path)
@click.option("--offer", required=True, metavar="MW|FILE", help="MW, or a file with period,mw.")
@click.option(
    "--no-limits", is_flag=True, help="Lift the limits on size, count, price and decimals."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
def clear_capacity(bids: Path, offer: str, no_limits: bool, as_json: bool) -> None:
    """Clear a capacity auction. BIDS has the columns participant,period,mw,price."""
    lines, offers = _read(bids, offer, None if no_limits else BidLimits())
    units = Units({line.mw for line in lines} | set(offers.values()))
    by_period: Mapping[int, list[BidLine]] = defaultdict(list)
    for line in lines:
        by_period[line.period].append(line)

    started = perf_counter()
    results = {
        period: clear([Bid(units.of[b.mw], b.price) for b in by_period[period]], units.of[offered])
        for period, offered in sorted(offers.items())
    }
    seconds = perf_counter() - started

    periods = (_period(n, by_period[n], result, units) for n, result in results.items())
    pieces = (
        json_pieces(periods, units, seconds) if as_json else text_pieces(periods, units, "EUR/MWh")
    )
    for piece in pieces:
        click.echo(piece, nl=False)
