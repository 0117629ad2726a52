"""A day-ahead set of 96 x 32 points through the API, with an Idempotency-Key, on PostgreSQL."""

import json
import random
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import thread_time

from sqlmodel import func, select

from app.core.exact import from_units
from app.features import PARTS
from app.runtime.clock import StoppedClock
from app.runtime.migrate import migrate
from app.runtime.models import RememberedAnswer
from app.runtime.transaction import Runtime
from benchmarks.measuring import report
from tests.dayahead import market
from tests.exchange.exchange import member
from tests.support.databases import PostgresCluster
from tests.support.portal import REAL_START, START, Mailbox, Portal, config_for

INTERVALS, POINTS, ROUNDS = 96, 32, 20


def random_set(dice):
    def curve():
        prices = sorted(dice.sample(range(10, 100_001), POINTS))
        tenths = sorted(dice.sample(range(-3000, 3000), POINTS), reverse=True)
        return [(from_units(p, 2), from_units(q, 1)) for p, q in zip(prices, tenths, strict=True)]

    return json.dumps(market.body({number: curve() for number in range(1, INTERVALS + 1)}))


def measure(portal):
    market.set_terms(portal, minutes=15)
    trader, dice = member(portal, limit_eur=10_000_000), random.Random(1)
    path, seconds, statements = f"/api/v1{market.orders_path(trader)}", [], []
    for number in range(ROUNDS):
        body, headers = random_set(dice), trader.api.headers | {"Idempotency-Key": str(number)}
        with portal.counting_queries() as asked:
            started = thread_time()
            trader.api.http.put(path, data=body, content_type="application/json", headers=headers)
            seconds.append(thread_time() - started)
        statements.append(len(asked))
    if trader.api.get(market.orders_path(trader))["version"] != ROUNDS:
        raise SystemExit("A set was refused")
    report("Statements for a set, at most, once the day has begun", max(statements[1:]), at_most=20)
    report("CPU for a set, ms", 1000 * median(seconds))
    with portal.tx() as tx:
        size = tx.first(select(func.max(func.length(RememberedAnswer.sealed_body))))
    report("Its remembered answer, kB", size / 1000)
    trader.pages.get("/day-ahead")
    with portal.counting_queries() as asked:
        trader.pages.get("/day-ahead")
    report("Statements for a member's /day-ahead", len(asked), at_most=20)


def main():
    cluster = PostgresCluster()
    try:
        with TemporaryDirectory() as folder:
            config = config_for(Path(folder), cluster.create())
            runtime = Runtime.start(config, PARTS, StoppedClock(START, REAL_START))
            migrate(runtime)
            measure(Portal(replace(runtime, mailer=Mailbox())))
    finally:
        cluster.remove()
