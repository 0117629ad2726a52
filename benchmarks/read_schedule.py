"""Reading ENTSO-E schedules of 50 and 500 series of 96 quarter-hours; CPU time, best of three."""

from datetime import date
from decimal import Decimal
from time import process_time

from app.core.market_time import DAY, at
from app.formats.entsoe import codes, reading, schedules
from app.formats.entsoe.headers import Header
from benchmarks.measuring import report


def measure(count):
    day, party = date(2027, 3, 1), codes.Party(codes.MEMO, codes.MarketRole.MARKET_OPERATOR)
    net = [Decimal(n - 48) / 10 for n in range(96)]
    series = schedules.net_position_series(codes.MEPSO, at(day), net) * (count // 2)
    written = schedules.write_schedule(
        Header("1", 1, party, party, *[at(day)] * 2, at(day + DAY)), series
    )
    content = b"".join(line.strip() for line in written.splitlines())
    seconds = []
    for _run in range(3):
        started = process_time()
        schedules.read_schedule(reading.read(content, *schedules.ROOTS))
        seconds.append(process_time() - started)
    return min(seconds), len(content) / 1024**2


def main():
    (small, _size), (large, megabytes) = measure(50), measure(500)
    report("500 series, MB", megabytes)
    report("500 series, seconds", large)
    report("Ten times the series, times as long", large / small, at_most=12)
