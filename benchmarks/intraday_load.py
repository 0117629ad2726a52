"""Intraday orders on a server with PostgreSQL: against a bare handler, and beside open screens."""

import json
import random
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import UTC, datetime, time
from decimal import Decimal
from functools import partial
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from threading import Event
from time import perf_counter, sleep

from app.billing import rates
from app.core.market_time import DAY, day_of
from app.features import PARTS
from app.intraday.sessions import timetable
from app.intraday.terms import Terms
from app.runtime.clock import StoppedClock
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from benchmarks import rush
from benchmarks.bare_bids import server
from benchmarks.measuring import report
from tests.exchange import exchange
from tests.intraday import market
from tests.support.databases import PostgresCluster
from tests.support.portal import Portal, config_for

MEMBERS, SCREENS, SENDERS = 10, 50, 4
ROUNDS, ORDERS_A_ROUND = 6, 80
ORDERS_A_SECOND, SECONDS_A_TURN = 5, 3
ORDERS = "/api/v1/intraday/orders"


class Market:
    """Tomorrow's session, which opens at midnight here, so that any hour will do for a run."""

    def __init__(self, config):
        now = datetime.now(UTC)
        runtime = Runtime.start(config, PARTS, StoppedClock(now - DAY, now))
        migrate(runtime)
        portal, self.day, self.dice = Portal(runtime), day_of(now) + DAY, random.Random(1)
        self.auction_id = rush.open_auction(portal, "MK-RS")
        runtime.clock.now = now
        with portal.tx() as tx:
            timetable.TERMS.change(tx, self.day, Terms(opens=time(0)))
            rates.enter(tx, {tx.today: Decimal("61.5")})
        users = [exchange.member(portal, f"M{n}", 10**8, with_rates=False) for n in range(MEMBERS)]
        self.versions = count(1)
        self.companies = [user.company_id for user in users]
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

    def seconds_of_order(self, connection, _sender=0):
        return seconds_of(connection, "POST", ORDERS, self.order(), self.dice.choice(self.tokens))

    def seconds_of_bare(self, connection, sender):
        """The rush's bare handler stores a set of one bid, which is what an order holds."""
        path = f"/bare/{self.auction_id}/{self.companies[sender]}/{next(self.versions)}"
        return seconds_of(connection, "PUT", path, {"bids": [{"mw": 5, "price": "99.5"}]})


def seconds_of(connection, method, path, body, token=""):
    headers = {"Authorization": token, "Content-Type": "application/json"}
    content, started = json.dumps(body).encode(), perf_counter()
    connection.request(method, path, content, headers)
    answer = connection.getresponse()
    if (text := answer.read()) and answer.status not in (200, 201):
        raise SystemExit(f"{method} {path} was refused: {text}")
    return perf_counter() - started


def rate(connect, seconds_of_request):
    def send(sender):
        with connect() as connection:
            for _request in range(ORDERS_A_ROUND // SENDERS):
                seconds_of_request(connection, sender)

    started = perf_counter()
    with ThreadPoolExecutor(SENDERS) as pool:
        list(pool.map(send, range(SENDERS)))
    return ORDERS_A_ROUND / (perf_counter() - started)


def against_bare(trading, connect):
    """The sides take turns, so that whatever else the machine does slows both."""
    sides = trading.seconds_of_order, trading.seconds_of_bare
    rounds = [[rate(connect, side) for side in sides] for _round in range(ROUNDS)]
    del rounds[0]  # it only warms the server up
    report("Orders a second, one worker", median(ours for ours, _bare in rounds))
    report("Against the bare handler", median(ours / bare for ours, bare in rounds), at_least=0.25)


class Screen:
    """A screen as `intraday.js` and the page's clock drive it, on a connection that stays open."""

    def __init__(self, trading, connection, number):
        cookie = f"vardar={trading.cookies[number % MEMBERS]}"
        self._connection, self._headers = connection, {"Cookie": cookie, "HX-Request": "true"}
        self._path = f"/intraday/panels?day={trading.day}&interval={3 + number % 21}&version="
        self._number, self._version, self.seconds = number, "", []
        self._refresh()

    def _get(self, url):
        self._connection.request("GET", url, headers=self._headers)
        answer = self._connection.getresponse()
        if answer.status not in (200, 204):
            raise SystemExit(f"A poll ended with status {answer.status}: {answer.read()}")
        return answer.read().decode()

    def _refresh(self):
        asked = perf_counter()
        if found := re.search('data-version="([^"]+)', self._get(self._path + self._version)):
            (self._version,) = found.groups()
        return perf_counter() - asked

    def watch(self, over):
        """Real screens were opened at different times, so each starts elsewhere in its minute."""
        pause = self._number / SCREENS
        for second in count(self._number * 60 // SCREENS):
            if over.wait(pause):
                return
            if second % 60 == 0:
                self._version = ""  # the server draws a screen whole once a minute
            self.seconds.append(waited := self._refresh())
            pause = min(max(5 * waited, 1), 10)
            if second % 30 == 15:
                self._get("/frame/clock?signed_in=1")


def paced_orders(trading, connect):
    seconds = []
    with connect() as connection:
        for _order in range(ORDERS_A_SECOND * SECONDS_A_TURN):
            seconds.append(trading.seconds_of_order(connection))
            sleep(max(1 / ORDERS_A_SECOND - seconds[-1], 0))
    return seconds


def beside_screens(trading, connect):
    """The screens are those of the members who send the orders."""
    over = Event()
    paced_orders(trading, connect)  # warms the workers up
    alone = paced_orders(trading, connect)
    with ExitStack() as opened, ThreadPoolExecutor(SCREENS) as pool:
        screens = [Screen(trading, opened.enter_context(connect()), n) for n in range(SCREENS)]
        started, watching = perf_counter(), [pool.submit(each.watch, over) for each in screens]
        try:
            sleep(1)  # until all poll
            watched = paced_orders(trading, connect) + paced_orders(trading, connect)
        finally:
            over.set()
        elapsed = perf_counter() - started
        for each in watching:
            each.result()
    alone += paced_orders(trading, connect)
    polls = [seconds for screen in screens for seconds in screen.seconds]
    report(f"An order's median, {ORDERS_A_SECOND} a second, two workers, ms", 1000 * median(alone))
    report(f"Beside {SCREENS} screens, times as long", median(watched) / median(alone), at_most=2)
    # Orders must not be quick merely because the screens have backed off.
    report("The screens' polls a second", len(polls) / elapsed, at_least=40)
    report("A poll's median, ms", 1000 * median(polls))


def connection_to(port):
    return closing(HTTPConnection("127.0.0.1", port, timeout=30))


def main():
    cluster = PostgresCluster()
    try:
        with TemporaryDirectory() as folder:
            config = config_for(Path(folder), cluster.create())
            trading = Market(config)
            for workers, measure in ((1, against_bare), (2, beside_screens)):
                with server(config, workers, VARDAR_REQUESTS_PER_SECOND="1000000") as port:
                    measure(trading, partial(connection_to, port))
    finally:
        cluster.remove()
