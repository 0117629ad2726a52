"""Intraday orders on a server with PostgreSQL: against a bare handler, and beside open screens."""

import json
import os
import random
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import UTC, datetime, time
from decimal import Decimal
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from threading import Event
from time import perf_counter, sleep
from urllib.request import urlopen

from app.billing import rates
from app.core.market_time import DAY, day_of
from app.features import PARTS
from app.intraday.sessions import timetable
from app.intraday.terms import Terms
from app.runtime.clock import StoppedClock
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from benchmarks.measuring import report
from tests.exchange import exchange
from tests.intraday import market
from tests.support.databases import PostgresCluster
from tests.support.needs import free_port
from tests.support.portal import Portal, config_for

MEMBERS, SCREENS, SENDERS = 10, 50, 4
ROUNDS, ORDERS_A_ROUND = 4, 60
ORDERS_A_SECOND, SECONDS_A_TURN = 5, 3
ORDERS = "/api/v1/intraday/orders"


class Market:
    """Tomorrow's session, which opens at midnight here, so that any hour will do for a run."""

    def __init__(self, config):
        now = datetime.now(UTC)
        runtime = Runtime.start(config, PARTS, StoppedClock(now, now))
        migrate(runtime)
        portal, self.day, self.dice = Portal(runtime), day_of(now) + DAY, random.Random(1)
        with portal.tx() as tx:
            timetable.TERMS.change(tx, self.day, Terms(opens=time(0)))
            rates.enter(tx, {tx.today: Decimal("61.5")})
        users = [exchange.member(portal, f"M{n}", 10**8, with_rates=False) for n in range(MEMBERS)]
        self.tokens = [user.api.headers["Authorization"] for user in users]
        self.cookies = [user.pages.http.get_cookie("vardar").value for user in users]
        for user in users:
            commands = [{"enter": self.order(trading=0)} for _order in range(50)]
            user.api.post("/intraday/batches", {"commands": commands})
        runtime.engine.dispose()

    def order(self, trading=0.2):
        """In any interval. One in five reaches the other side."""
        side, away = self.dice.choice(["buy", "sell"]), self.dice.randint(1, 20)
        away *= -1 if self.dice.random() < trading else 1
        price = 100 - away if side == "buy" else 100 + away
        return market.body(side, 5, price, day=str(self.day), interval=self.dice.randint(3, 23))

    def seconds_of_order(self, connection, path):
        headers = {
            "Authorization": self.dice.choice(self.tokens),
            "Content-Type": "application/json",
        }
        body, started = json.dumps(self.order()), perf_counter()
        connection.request("POST", path, body.encode(), headers)
        answer = connection.getresponse()
        if (text := answer.read()) and answer.status != 201:
            raise SystemExit(f"An order was refused: {text}")
        return perf_counter() - started


@contextmanager
def server(config, workers):
    """Gives a function that opens a connection to it."""
    port = free_port()
    variables = {
        "VARDAR_DATA": str(config.data),
        "VARDAR_DATABASE_URL": config.database_url,
        "VARDAR_SECRET_KEY": config.secret_key,
        "VARDAR_REQUESTS_PER_SECOND": "1000000",
    }
    command = [sys.executable, "-m", "benchmarks.bare_orders", str(port), str(workers)]
    with subprocess.Popen(command, env=os.environ | variables) as process:
        try:
            for _attempt in range(600):
                try:
                    urlopen(f"http://127.0.0.1:{port}/healthz").close()
                    break
                except OSError:
                    sleep(0.1)
            yield lambda: closing(HTTPConnection("127.0.0.1", port, timeout=30))
        finally:
            process.terminate()


def rate(trading, connect, path):
    def send(_sender):
        with connect() as connection:
            for _order in range(ORDERS_A_ROUND // SENDERS):
                trading.seconds_of_order(connection, path)

    started = perf_counter()
    with ThreadPoolExecutor(SENDERS) as pool:
        list(pool.map(send, range(SENDERS)))
    return ORDERS_A_ROUND / (perf_counter() - started)


def against_bare(trading, connect):
    """The sides take turns, so that whatever else the machine does slows both."""
    rounds = [[rate(trading, connect, p) for p in (ORDERS, "/bare/orders")] for _ in range(ROUNDS)]
    del rounds[0]  # it only warms the server up
    report("Orders a second, one worker", median(ours for ours, _bare in rounds))
    report("Against the bare handler", median(ours / bare for ours, bare in rounds), at_least=0.25)


def watch(trading, connect, number, over):
    """A screen as `intraday.js` drives it: it asks a second after each answer."""
    version, headers = "", {"Cookie": f"vardar={trading.cookies[number % MEMBERS]}"}
    path = f"/intraday/panels?day={trading.day}&interval={3 + number % 21}&version="
    while not over.wait(1 if version else number / SCREENS):
        with connect() as connection:
            connection.request("GET", path + version, headers=headers)
            answer = connection.getresponse()
            if answer.status not in (200, 204):
                raise SystemExit(f"A poll ended with status {answer.status}: {answer.read()}")
            if found := re.search('data-version="([^"]+)', answer.read().decode()):
                (version,) = found.groups()


def paced_orders(trading, connect):
    seconds = []
    with connect() as connection:
        for _order in range(ORDERS_A_SECOND * SECONDS_A_TURN):
            seconds.append(trading.seconds_of_order(connection, ORDERS))
            sleep(max(1 / ORDERS_A_SECOND - seconds[-1], 0))
    return seconds


def beside_screens(trading, connect):
    """The screens are those of the members who send the orders."""
    over = Event()
    paced_orders(trading, connect)  # warms the workers up
    alone = paced_orders(trading, connect)
    with ThreadPoolExecutor(SCREENS) as pool:
        screens = [pool.submit(watch, trading, connect, n, over) for n in range(SCREENS)]
        try:
            sleep(4)  # until each has been drawn once
            watched = paced_orders(trading, connect) + paced_orders(trading, connect)
        finally:
            over.set()
        for screen in screens:
            screen.result()
    alone += paced_orders(trading, connect)
    report(f"An order's median, {ORDERS_A_SECOND} a second, two workers, ms", 1000 * median(alone))
    report(f"Beside {SCREENS} screens, times as long", median(watched) / median(alone), at_most=2)


def main():
    cluster = PostgresCluster()
    try:
        with TemporaryDirectory() as folder:
            config = config_for(Path(folder), cluster.create())
            trading = Market(config)
            for workers, measure in ((1, against_bare), (2, beside_screens)):
                with server(config, workers) as connect:
                    measure(trading, connect)
    finally:
        cluster.remove()
