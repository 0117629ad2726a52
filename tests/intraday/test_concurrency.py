"""Eight clients, three servers and two delivery days, amid all else that locks members."""

import random
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import requests
from sqlmodel import select

from app.exchange.collateral import limits
from app.exchange.collateral.models import ClearingAccount
from app.exchange.settlement.models import Netting, Run
from app.exchange.trades.models import Trade
from app.intraday.models import Match, Order
from app.runtime import jobs
from app.runtime.locks import Lock
from app.runtime.models import ScheduledJob
from tests.dayahead import market as day_ahead
from tests.exchange import exchange
from tests.exchange.settlement.house import House
from tests.intraday import market
from tests.support.databases import on_postgresql
from tests.support.needs import free_port

NOW = "2027-01-11 18:00"
REQUESTS = 16


@pytest.fixture
def servers(portal, tmp_path):
    url = portal.runtime.config.database_url
    ports = [free_port() for _server in range(3)]
    command = [sys.executable, "-m", "tests.intraday.server", url, tmp_path]
    processes = [subprocess.Popen([*command, str(port), NOW]) for port in ports]
    yield [f"http://127.0.0.1:{port}" for port in ports]
    for process in processes:
        process.terminate()
        process.wait(30)


def wait_for(server):
    for _attempt in range(1200):
        with suppress(requests.ConnectionError):
            return requests.get(f"{server}/healthz").raise_for_status()
        time.sleep(0.1)
    raise AssertionError("the server did not start")


def random_order(dice):
    conditions = ({"type": kind} for kind in ("limit", "limit", "limit", "ioc", "fok", "aon"))
    more = dice.choice([*conditions, {"length": 2}, {"type": "iceberg", "peak": "2"}])
    place = {"day": dice.choice(["2027-01-11", "2027-01-12"]), "interval": dice.choice([22, 23])}
    side = dice.choice(["buy", "sell"])
    price = dice.randint(97, 102) + (side == "sell")
    return market.body(side, dice.randint(2, 9), price, **place, **more)


def trade(user, seed, servers):
    dice, resting, answers = random.Random(seed), [], Counter()
    for _request in range(REQUESTS):
        commands = [{"enter": random_order(dice)} for _order in range(dice.randint(1, 3))]
        if resting and dice.random() < 0.6:
            named = {"order_id": resting.pop(dice.randrange(len(resting)))}
            change = named | {"price": str(dice.randint(97, 103))}
            commands.insert(0, dice.choice([{"cancel": named}, {"change": change}]))
        url = f"{dice.choice(servers)}/api/v1/intraday/batches"
        answer = requests.post(url, json={"commands": commands}, headers=user.api.headers)
        assert answer.status_code in (200, 403, 409, 422), answer.text
        answers[market.rule(answer.json()) if not answer.ok else "taken"] += 1
        resting += [o["id"] for o in answer.json().get("orders", ()) if o["status"] == "open"]
        with user._portal.runtime.transaction() as tx:
            tx.lock(Lock.COMPANY, user.company_id)
            assert limits.limit_of(tx, user.company_id).free_cents >= 0
    return answers


def disturb(portal, operator, bystander):
    jobs.run_due(portal.runtime)
    for price in (90, 91, 92):
        market.buy(bystander, 1, price, day="2027-01-12", interval=22)
        sanction = {"segments": ["day-ahead", "intraday"], "ground": "other", "reason": "A test."}
        suspension = operator.api.post(f"{bystander.path}/suspensions", sanction)
        operator.api.post(f"/exchange/suspensions/{suspension['id']}/lift")


@on_postgresql
@pytest.mark.rule("CLR 10/limit")
def test_eight_clients_through_three_servers_leave_true_books(portal, servers):
    users = [exchange.member(portal, f"Member{n}", 3000) for n in range(8)]
    operator, bystander = exchange.operator(portal), exchange.member(portal, "Bystander")
    for n, user in enumerate(users):
        curve = day_ahead.sell(1, 40) if n % 2 else day_ahead.buy(1, 60)
        user.api.put(day_ahead.orders_path(user), day_ahead.body({1: curve}))
    assert operator.api
    portal.set_time(NOW)  # the auction is overdue, and clears amid the trading
    for server in servers:
        wait_for(server)

    with ThreadPoolExecutor(9) as pool:
        clients = [pool.submit(trade, user, n, servers) for n, user in enumerate(users)]
        pool.submit(disturb, portal, operator, bystander).result()
        answers = sum((client.result() for client in clients), Counter())

    assert answers["taken"] > 40
    assert answers["CLR 10/limit"] > 0
    with portal.tx() as tx:
        assert tx.first(select(Trade).filter_by(product="day-ahead"))
        assert len(tx.all(select(Match))) > 20
        filled = Counter()
        for match in tx.all(select(Match)):
            for key in (match.buy_order_id, match.sell_order_id):
                filled[key, match.interval] += match.tenths
        for order in tx.all(select(Order)):  # only prices were changed
            for interval in range(order.interval, order.interval + order.length):
                assert filled[order.id, interval] + order.tenths == order.entered_tenths
    market.require_consistent(portal)


@on_postgresql
@pytest.mark.rule("MKT 33/cancel-trade")
def test_settlement_and_cancelled_trades_amid_trading_lose_no_cent(portal):
    house = House(portal)
    house.rates(d11="60")
    users = [house.member(f"Member{n}") for n in range(3)]
    house.at("11 11:59")
    for _trade in range(6):
        market.sell(users[0], 1, 80), market.buy(users[1], 1, 80)
    with portal.tx() as tx:
        wrong = tx.all(select(Trade.id).where(Trade.tenths > 0))
    portal.set_time("2027-01-11 12:00")

    def deal(n):  # each with the next, so that their locks form a ring
        for _round in range(6):
            market.sell(users[n], 1, "80.05", interval=16 + n)
            market.buy(users[n - 1], 1, "80.05", interval=16 + n)

    def settle():
        house.cancel(wrong[0])
        jobs.run_due(portal.runtime)

    with ThreadPoolExecutor(5) as pool:
        work = [pool.submit(deal, n) for n in range(3)]
        work += [pool.submit(settle), pool.submit(lambda: [*map(house.cancel, wrong[1:])])]
        for each in work:
            each.result()
    jobs.run_due(portal.runtime)

    assert [e["kind"] for e in market.events(users[0])].count("trade-cancelled") == 6
    with portal.tx() as tx:
        assert tx.all(select(ScheduledJob.last_error).where(ScheduledJob.attempts > 0)) == []
        (line,) = tx.all(select(Run.last_trade_id))
        assert len(tx.all(select(Match))) == 24
        for user in users:
            own = {"company_id": user.company_id}
            booked = tx.all(select(Trade).filter_by(**own))
            billed = sum(tx.all(select(Netting.traded_cents).filter_by(**own)))
            assert billed == sum(each.amount_cents for each in booked if each.id <= line)
            # Each has bought what it has sold, but for the trades that are cancelled.
            assert billed + tx.get(ClearingAccount, user.company_id).unbilled_cents == 0
    assert house.faults() == []
    market.require_consistent(portal)
