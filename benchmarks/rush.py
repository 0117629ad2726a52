"""The last minute before a gate, on PostgreSQL: the portal against a bare handler on one server."""

import asyncio
import json
import random
import re
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from time import perf_counter
from uuid import UUID

from sqlmodel import select

from app.capacity.models import BidRow, BidSet
from app.core.market_time import DAY, month_start
from app.features import PARTS
from app.runtime.clock import StoppedClock
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from benchmarks.bare_bids import server
from benchmarks.measuring import report
from tests.capacity.market import announce, trader
from tests.support.databases import PostgresCluster
from tests.support.portal import Portal, config_for

PARTICIPANTS, BIDS, CONNECTIONS = 200, 20, 32
ROUNDS, SETS_A_ROUND = 10, 2  # of each participant


@dataclass(frozen=True)
class Sent:
    company_id: UUID
    bids: list
    request: bytes


@dataclass
class Side:
    auction_id: str
    rates: list = field(default_factory=list)  # requests a second, by round
    latencies: list = field(default_factory=list)
    answers: list = field(default_factory=list)  # what was sent, the status and the body

    @property
    def slow(self):
        return quantiles(self.latencies, n=100)[98]


def open_auction(portal, direction):
    """Announce an auction whose gate is open by the real clock, and give its identifier."""
    now = portal.runtime.clock.real
    month = month_start(now.date(), 2)
    delivery = {"start": str(month), "end": str(month_start(month, 1) - DAY), "offered_mw": 500}
    gate = {
        "opens_at": (now - timedelta(hours=1)).isoformat(),
        "closes_at": (now + DAY).isoformat(),
    }
    return announce(portal, direction=direction, **delivery, **gate).rpartition("/")[2]


def open_market(runtime):
    """Two open auctions, and who may bid in them."""
    now, portal = runtime.clock.real, Portal(runtime)
    month = month_start(now.date(), 2)
    auction_ids = [open_auction(portal, direction) for direction in ("MK-RS", "RS-MK")]
    registered = {"year": month.year, "arrived": f"{now - 60 * DAY:%Y-%m-%d} 10:00"}
    traders = [trader(portal, f"Trader{n}", **registered) for n in range(PARTICIPANTS)]
    tokens = {each.company_id: each.api.headers["Authorization"] for each in traders}
    return auction_ids, tokens


def put(path, token, company_id, dice):
    bids = [(dice.randint(1, 20), Decimal(dice.randint(1, 500)) / 10) for _ in range(BIDS)]
    body = json.dumps({"bids": [{"mw": mw, "price": str(price)} for mw, price in bids]})
    head = f"PUT {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: {token}\r\n"
    kind = f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
    return Sent(company_id, bids, (head + kind + body).encode())


async def send_all(port, sets, side):
    """Requests are written beforehand and answers read afterwards, so the sender costs little."""
    waiting = deque(sets)

    async def keep_sending(reader, writer):
        while waiting:
            sent, started = waiting.popleft(), perf_counter()
            writer.write(sent.request)
            head = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(re.search(rb"(?i)content-length: (\d+)", head)[1]))
            side.latencies.append(perf_counter() - started)
            side.answers.append((sent, int(head.split()[1]), body))
        writer.close()

    connections = [await asyncio.open_connection("127.0.0.1", port) for _ in range(CONNECTIONS)]
    started = perf_counter()
    await asyncio.wait_for(asyncio.gather(*(keep_sending(*each) for each in connections)), 120)
    side.rates.append(len(sets) / (perf_counter() - started))


def rush(port, full, bare, tokens):
    """The sides take turns, so that whatever else the machine does slows both."""
    dice, versions = random.Random(1), Counter()

    def path(side, company_id):
        if side is full:
            return f"/api/v1/capacity/auctions/{side.auction_id}/bids"
        versions[company_id] += 1
        return f"/bare/{side.auction_id}/{company_id}/{versions[company_id]}"

    for number in range(ROUNDS + 1):
        for side in (full, bare) if number % 2 else (bare, full):
            senders = list(tokens) * SETS_A_ROUND
            sets = [put(path(side, each), tokens[each], each, dice) for each in senders]
            asyncio.run(send_all(port, sets, side))
            if number == 0:  # it only warms the server up
                side.rates, side.latencies = [], []


def missing(runtime, side):
    """How many acknowledged sets are not stored, bid for bid."""
    stored = defaultdict(list)
    with runtime.transaction(reading=True) as tx:
        query = select(BidSet.company_id, BidSet.version, BidRow.mw, BidRow.price_cents).join(
            BidRow
        )
        query = query.where(BidSet.auction_id == side.auction_id).order_by(BidRow.place)
        for company_id, version, mw, cents in tx.rows(query):
            stored[company_id, version].append((mw, Decimal(cents) / 100))
    return sum(
        stored.pop((sent.company_id, json.loads(body)["version"]), None) != sent.bids
        for sent, status, body in side.answers
        if status == 200
    )


def measure(folder, database_url):
    now = datetime.now(UTC)
    config = config_for(folder, database_url)
    runtime = Runtime.start(config, PARTS, StoppedClock(now - DAY, now))
    migrate(runtime)
    auction_ids, tokens = open_market(runtime)
    full, bare = map(Side, auction_ids)
    with server(config) as port:
        rush(port, full, bare, tokens)
    for name, side in ("The portal", full), ("The bare handler", bare):
        report(f"{name}, requests a second", median(side.rates))
        report(f"{name}, 99th percentile in ms", 1000 * side.slow)
    shares = [ours / theirs for ours, theirs in zip(full.rates, bare.rates, strict=True)]
    report(
        "Throughput against the bare handler, median of the rounds", median(shares), at_least=0.5
    )
    report("99th percentile against the bare handler's", full.slow / bare.slow, at_most=3)
    failed = sum(status != 200 for side in (full, bare) for _sent, status, _body in side.answers)
    lost = missing(runtime, full) + missing(runtime, bare)
    print(f"  Requests to each: {len(full.answers)}. Failed: {failed}. Not stored as sent: {lost}.")
    runtime.engine.dispose()
    if failed or lost:
        raise SystemExit("The rush lost bids")


def main():
    cluster = PostgresCluster()
    try:
        with TemporaryDirectory() as folder:
            measure(Path(folder), cluster.create())
    finally:
        cluster.remove()
