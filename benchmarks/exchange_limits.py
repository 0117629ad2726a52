"""The exchange's limit and trades, on SQLite; processor time, so that other work matters little."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time

from app.exchange.collateral import limits
from app.exchange.collateral.models import Exposure
from app.exchange.market.models import Product
from app.exchange.membership import standing
from app.exchange.trades import nominations, recording
from app.features import PARTS
from app.runtime.clock import StoppedClock
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from benchmarks.measuring import report
from tests.exchange import exchange
from tests.support.portal import REAL_START, START, Mailbox, Portal, config_for

DAY = date(2027, 1, 12)

MOST_EXPOSURES = 50 * 47  # one for each portfolio and each delivery day that takes orders


def seconds(work, *arguments):
    started = process_time()
    work(*arguments)
    return process_time() - started


def open_orders(member, count):
    own = {"company_id": member.company_id, "portfolio_id": member.portfolio_id}
    with member.tx() as tx:
        rows = [own | {"source": f"open {n}", "cents": 1, "title": "Order"} for n in range(count)]
        tx.insert(Exposure, rows)


def enter_order(member, source):
    with member.tx() as tx:
        standing.require_may_order(tx, Product.INTRADAY, member.portfolio_id)
        limits.reserve(tx, member.company_id, source, member.portfolio_id, 100)


def order_costs(name, *members):
    """Each member's median. They take turns, so that a busy moment slows both."""
    rounds = [[seconds(enter_order, each, f"{name}/{n}") for each in members] for n in range(100)]
    return map(median, zip(*rounds, strict=True))


def record(portal, members, count, source):
    starts = nominations.interval_starts(DAY, 15)
    fills = [
        recording.Fill(each.company_id, each.portfolio_id, starts[n % 96], 15, tenths, 10_000)
        for n in range(count)
        for each, tenths in ((members[n % 7], 10), (members[7 + n % 13], -10))
    ]
    with portal.tx() as tx:
        recording.record(tx, Product.INTRADAY, source, fills)


def nominate(portal):
    with portal.tx() as tx:
        nominations.nominate(tx, DAY)


def main():
    with TemporaryDirectory() as folder:
        config = config_for(Path(folder), f"sqlite:///{folder}/vardar.db")
        runtime = Runtime.start(config, PARTS, StoppedClock(START, REAL_START))
        migrate(runtime)
        portal = Portal(replace(runtime, mailer=Mailbox()))
        *members, idle = (exchange.member(portal, f"Member{n}", 10**8) for n in range(21))
        few, many = members[:2]
        for member, count in ((few, 200), (many, MOST_EXPOSURES), (idle, 200)):
            open_orders(member, count)
        with_few, with_many = order_costs("before", few, many)
        report("Check and reserve one order, 200 exposures, ms", with_few * 1000)
        report("The same with the most possible, times as long", with_many / with_few, at_most=1.2)
        recorded = seconds(record, portal, members, 100_000, "day")
        report("Record 100,000 trades (200,000 rows), seconds", recorded)
        without, with_trades = order_costs("after", idle, few)
        report(
            "An order after 14,000 own trades, times as long", with_trades / without, at_most=1.2
        )
        report("Nominate that day, seconds", seconds(nominate, portal))
        page = seconds(few.pages.get, f"/exchange/trades?day={DAY}")
        report("First page of a member's 14,000 trades, seconds", page)
