"""An intraday order through the API, on PostgreSQL; medians by the wall clock, taking turns."""

import random
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from app.features import PARTS
from app.intraday.orders import ordering
from app.intraday.orders.bodies import NewOrder
from app.runtime.clock import StoppedClock
from app.runtime.inputs import parse
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from benchmarks.measuring import report
from tests.exchange import exchange
from tests.intraday import market
from tests.support.databases import PostgresCluster
from tests.support.portal import REAL_START, START, Mailbox, Portal, config_for

ROUNDS = 40


def resting_order(dice):
    """All in one interval, on few prices, and one in ten all-or-none."""
    side, away = dice.choice(["buy", "sell"]), dice.randint(1, 20)
    kind = "aon" if dice.random() < 0.1 else "limit"
    price = 100 - away if side == "buy" else 100 + away
    return parse(NewOrder, market.body(side, 50, price, type=kind))


def filled_market(folder, url, count):
    runtime = Runtime.start(config_for(Path(folder), url), PARTS, StoppedClock(START, REAL_START))
    migrate(runtime)
    portal = Portal(replace(runtime, mailer=Mailbox()))
    maker, taker = (exchange.member(portal, name, 10**9) for name in ("Maker", "Taker"))
    dice = random.Random(0)
    for _batch in range(count // 200):
        with maker.tx() as tx:
            ordering.send(tx, [resting_order(dice) for _order in range(200)])
    return taker


def seconds(work, user):
    started = perf_counter()
    work(user)
    return perf_counter() - started


def compare(what, work, users, at_most=None):
    rounds = [[seconds(work, user) for user in users] for _round in range(ROUNDS)]
    few, many = map(median, zip(*rounds, strict=True))
    report(f"{what}, 200 resting, ms", few * 1000)
    report("The same with 20,000 resting, times as long", many / few, at_most=at_most)


def poll(user):
    user.since = user.api.get(f"{market.OF_DAY}/events?since={user.since}")["sequence"]


def main():
    cluster = PostgresCluster()
    try:
        with TemporaryDirectory() as folder:
            users = [filled_market(folder, cluster.create(), count) for count in (200, 20_000)]
            compare("An order that trades", lambda user: market.buy(user, 1, 120), users, 1.5)
            compare("An order that rests", lambda user: market.buy(user, 1, 90), users, 1.5)
            for user in users:
                user.since = user.api.get(f"{market.OF_DAY}/book")["sequence"]
            compare("A poll that finds nothing", poll, users)
            compare("The screen's panels", lambda u: u.pages.http.get("/intraday/panels"), users)
    finally:
        cluster.remove()
