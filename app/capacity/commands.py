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
from app.formats.bid_lists import MW, PARTICIPANT, PERIOD, PRICE, Units, json_pieces
from app.formats.quantities import read_per_period
from app.formats.table_reader import read_table_file
from app.formats.table_writer import write_text


def _read(
    path: Path, offer: str, limits: BidLimits | None
) -> tuple[list[BidLine], dict[int, Decimal]]:
    table = read_table_file(path, [PARTICIPANT, PERIOD, MW, PRICE])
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


def _as_json(lines: Sequence[BidLine], result: Clearing, units: Units) -> dict[str, object]:
    return {
        "price": result.price,
        "requested_mw": units.mw(result.requested_mw),
        "allocated_mw": units.mw(result.allocated_mw),
        "bids": units.json_bids(lines, result.awards),
    }


def _as_text(period: int, lines: Sequence[BidLine], result: Clearing, units: Units) -> str:
    rows = units.rows(lines, result.awards)
    return (
        f"Period {period}: {units.mw(result.allocated_mw)} MW allocated of "
        f"{units.mw(result.requested_mw)} MW requested, at {result.price:f} EUR/MWh\n\n"
        + write_text(["Participant", "MW", "EUR/MWh", "Allocated MW"], rows)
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

    if as_json:
        periods = [{"period": n, **_as_json(by_period[n], r, units)} for n, r in results.items()]
        click.echo("".join(json_pieces(periods, seconds)))
    else:
        click.echo("\n\n".join(_as_text(n, by_period[n], r, units) for n, r in results.items()))
