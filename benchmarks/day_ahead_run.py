"""The largest day-ahead day in one scheduler run, on SQLite: 96 x 200 slopes of 256 points."""

import random
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import report, run_python

DAY, MEMBERS, INTERVALS, POINTS = date(2027, 1, 12), 200, 96, 256


def open_portal(folder):
    from app.features import PARTS
    from app.runtime.clock import StoppedClock
    from app.runtime.transaction import Runtime
    from tests.support.portal import REAL_START, START, Portal, config_for

    config = config_for(folder, f"sqlite:///{folder / 'vardar.db'}")
    return Portal(Runtime.start(config, PARTS, StoppedClock(START, REAL_START)))


def send_orders(portal):
    from app.dayahead.orders import ordering
    from app.runtime.migrate import migrate
    from tests.dayahead.market import set_terms
    from tests.exchange.exchange import member

    migrate(portal.runtime)
    set_terms(portal, minutes=15)
    dice = random.Random(1)

    def curve():
        prices = sorted(dice.sample(range(10, 100_001), POINTS))
        quantities = sorted(dice.sample(range(-3000, 3000), POINTS), reverse=True)
        return list(zip(prices, quantities, strict=True))

    for number in range(MEMBERS):
        trader = member(portal, f"Member {number}", limit_eur=10_000_000)
        with trader.tx() as tx:
            orders = {interval: curve() for interval in range(1, INTERVALS + 1)}
            ordering.replace(tx, DAY, trader.portfolio_id, orders)


def run_scheduler(portal):
    from app.runtime import jobs
    from tests.dayahead.market import RESULTS, prices

    portal.set_time(RESULTS)
    jobs.run_due(portal.runtime)
    if len(prices(portal)) != INTERVALS:
        raise SystemExit("The result is not published")


def main():
    with TemporaryDirectory() as folder:
        sending = run_python("-m", "benchmarks.day_ahead_run", "send_orders", folder)
        size = sum(path.stat().st_size for path in Path(folder).glob("vardar.db*"))
        clearing = run_python("-m", "benchmarks.day_ahead_run", "run_scheduler", folder)
    report("Making and sending one member's day, CPU seconds", sending.cpu_seconds / MEMBERS)
    report("Database, bytes a point", size / (MEMBERS * INTERVALS * POINTS))
    report("Database to published result, CPU seconds", clearing.cpu_seconds, at_most=60)
    report("Memory, MB", clearing.megabytes, at_most=1000)


if __name__ == "__main__":
    globals()[sys.argv[1]](open_portal(Path(sys.argv[2])))
