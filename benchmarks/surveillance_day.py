"""The nightly examination of one intraday day, from SQLite to its stored alerts; CPU time."""

import gc
import random
import sys
from dataclasses import replace
from datetime import date, timedelta
from itertools import count, cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from uuid import UUID

from app.core.market_time import at
from app.features import PARTS
from app.intraday.models import Match, Order, OrderStep, TradingSession
from app.runtime.clock import StoppedClock
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from app.surveillance.detection import examining
from app.surveillance.detection.models import Examination
from app.surveillance.detection.thresholds import Likeness
from app.surveillance.models import Market
from app.surveillance.patterns.auctions import alike_bids
from app.surveillance.patterns.values import Act
from app.surveillance.reporting import exports
from benchmarks.measuring import report, run_python
from tests.exchange import exchange
from tests.support.portal import REAL_START, START, Mailbox, Portal, config_for
from tests.surveillance.invented import honest
from tests.surveillance.invented.floor import Floor

DAY = date(2027, 1, 10)
SESSION = 3600  # seconds. The invented sessions follow one another until the day is full.
KINDS = {act: act.value for act in Act} | {Act.REMOVED: "not-immediate"}
ORDER = {
    "day": DAY, "reference": None, "length": 1, "minutes": 60, "type": "limit", "peak_tenths": 0,
    "step_cents": 0, "balancing": False, "valid_until": None, "entered_by": "Robot", "version": 1,
    "status": "cancelled", "shown_tenths": 0, "traded_tenths": 0, "entry": 0,
}  # fmt: skip


def runtime_in(folder):
    config = config_for(Path(folder), f"sqlite:///{folder}/vardar.db")
    return Runtime.start(config, PARTS, StoppedClock(START, REAL_START))


def rows_of(events, interval, members, moments):
    """As the portal would have stored them, as far as surveillance reads them."""
    orders, steps, matches, moment = {}, [], [], 0
    starts_at = at(DAY) + timedelta(hours=interval - 1)
    for version, event in enumerate(events):
        who, price = members[event.member], {"price_cents": event.price, "tenths": event.quantity}
        if event.act in (Act.ENTERED, Act.CANCELLED):
            moment = next(moments) * 1000
        if event.act is Act.ENTERED:
            orders[event.order] = ORDER | price | {
                "id": UUID(int=moment), "company_id": who.company_id, "sequence": moment,
                "portfolio_id": who.portfolio_id, "interval": interval, "starts_at": starts_at,
                "buys": event.buys, "entered_at": event.at, "expires_at": starts_at,
                "entered_price_cents": event.price, "entered_tenths": event.quantity,
                "rank": -event.price if event.buys else event.price,
            }  # fmt: skip
        order, other = orders[event.order], orders.get(event.other)
        steps.append(price | {
            "order_id": order["id"], "version": version, "company_id": who.company_id, "day": DAY,
            "sequence": moment, "at": event.at, "by": None, "kind": KINDS[event.act],
            "shown_tenths": 0, "own_order_id": other["id"] if event.act is Act.SELF_TRADE else None,
        })  # fmt: skip
        if event.act is Act.TRADED and event.buys:
            matches.append(price | {
                "day": DAY, "sequence": moment - 999 + len(matches) % 999, "at": event.at,
                "interval": interval, "starts_at": starts_at, "minutes": 60, "buyer_took": True,
                "buy_order_id": order["id"], "sell_order_id": other["id"], "between_blocks": False,
                "buyer_id": who.company_id, "seller_id": other["company_id"],
            })  # fmt: skip
    return list(orders.values()), steps, matches


def fill(folder, wanted):
    runtime, dice, moments = runtime_in(folder), random.Random(1), count(1)
    migrate(runtime)
    portal = Portal(replace(runtime, mailer=Mailbox()))
    traders = honest.MAKERS + honest.SPECULATORS + honest.PRODUCERS + honest.SUPPLIERS
    members = {key: exchange.member(portal, f"Member{key.int}") for key in traders}
    with portal.tx() as tx:
        tx.add(TradingSession(day=DAY, rules={}, opens_at=at(DAY)))
        for number, interval in enumerate(cycle(range(1, 25))):
            floor = Floor(dice, at(DAY) + timedelta(seconds=number // 24 * SESSION), SESSION, 100)
            honest.populate(floor)
            rows = rows_of(floor.run(), interval, members, moments)
            for table, each in zip((Order, OrderStep, Match), rows, strict=True):
                tx.insert(table, each)
            if (wanted := wanted - len(floor.events)) <= 0:
                break


def child(folder, task):
    gc.set_threshold(100_000)  # as the `vardar` command does
    runtime = runtime_in(folder)
    with runtime.transaction(reading=task == "export") as tx:
        if task == "examine":
            examining.examine_exchange(tx, DAY - timedelta(1))  # an empty day compiles the queries
        started = process_time()
        if task == "export":
            size = len(
                exports.orders_and_trades(tx, exports.Period(first_day=DAY, last_day=DAY)).content
            )
        else:
            examining.examine_exchange(tx, DAY)
            size = tx.get(Examination, (DAY, Market.INTRADAY)).records
        print(process_time() - started, size)
        tx.rollback()


def measured(folder, task="examine"):
    run = run_python("-m", "benchmarks.surveillance_day", folder, task)
    seconds, size = run.output.split()
    return float(seconds), int(size), run.megabytes


def large_auction():
    dice = random.Random(1)
    sheets = {
        UUID(int=member): {
            str(period): [(price, 10) for price in dice.sample(range(4000, 20_000), 32)]
            for period in range(96)
        }
        for member in range(200)
    }
    started = process_time()
    list(alike_bids(sheets, Likeness().limits))
    return process_time() - started


def main():
    with TemporaryDirectory() as small, TemporaryDirectory() as large:
        for folder, events in ((small, 50_000), (large, 500_000)):
            run_python("-m", "benchmarks.surveillance_day", folder, events)
        runs = [(measured(small), measured(large)) for _round in range(3)]
        few, many = (min(each) for each in zip(*runs, strict=True))
        report(f"{many[1]} order events, best of three, seconds", many[0])
        report("Memory, MB", many[2], at_most=1000)
        report(f"Against {few[1]} events, times as long", many[0] / few[0], at_most=12)
        seconds, _size, megabytes = measured(large, "export")
        report("The regulator's download of that day, seconds", seconds)
        report("Memory, MB", megabytes)
    report("Comparing 200 members' 96 curves of 32 steps, seconds", large_auction())


if __name__ == "__main__":
    folder, task = sys.argv[1:]
    fill(folder, int(task)) if task.isdigit() else child(folder, task)
