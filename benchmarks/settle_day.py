"""Settling a day of 200 members with 10,000 and with 100,000 invented trades, on SQLite.

A trade has two sides, so twice as many lines. One member is a side of every tenth trade. Times are
the CPU's. The trades are recorded by another process, so memory is that of settling and paying.
"""

import json
import random
import sys
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

from sqlmodel import col, func, select

from app.billing import statements
from app.billing.models import Invoice
from app.exchange.market.models import Product
from app.exchange.payouts import payment_files
from app.exchange.settlement import desk, documents, nettings, runs
from app.exchange.settlement.models import Netting, Run
from app.exchange.trades import recording
from app.features import PARTS
from app.formats.bank.statement import BankLine, BankStatement
from app.formats.dates import parse_instant
from app.runtime import jobs
from app.runtime.clock import StoppedClock
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from benchmarks.measuring import report, run_python
from tests.exchange.settlement.house import House
from tests.support.portal import START, Portal, config_for

MEMBERS = 200


def open_portal(folder):
    config = config_for(Path(folder), f"sqlite:///{folder}/db")
    return Portal(Runtime.start(config, PARTS, StoppedClock(START, START)))


def record(folder, trades):
    migrate((portal := open_portal(folder)).runtime)
    house, dice = House(portal), random.Random(trades)
    house.rates(d11="61.4953")
    users = [house.member(f"Firm{n}", "RS" if n % 3 == 2 else "MK") for n in range(MEMBERS)]
    for product in (Product.DAY_AHEAD, Product.INTRADAY):
        fills = []
        for n in range(trades // 2):
            pair = dice.sample(users[1:], 2) if n % 10 else [users[0], dice.choice(users[1:])]
            start = START + timedelta(hours=14, minutes=15 * dice.randrange(96))
            tenths, price = dice.randint(1, 500), dice.randint(-2000, 30000)
            fills += [
                recording.Fill(user.company_id, user.portfolio_id, start, 15, sign * tenths, price)
                for user, sign in zip(pair, (1, -1), strict=True)
            ]
        with portal.tx() as tx:
            recording.record(tx, product, product.value, fills)


def timed(portal, actor, act):
    started = process_time()
    with portal.tx(actor) as tx:
        result = act(tx)
    return process_time() - started, result


def settle(folder, trades):
    portal = open_portal(folder)
    clerk, second = (portal.user(f"user{n}@example.com").actor for n in (1, 2))  # see `House`
    portal.set_time("2027-01-11 12:00")
    with portal.tx() as tx:
        runs.OPEN.schedule(tx, tx.today, tx.now)
    steps, more = [], True
    while more:
        started = process_time()
        with portal.tx() as tx:
            more = jobs._run_next(tx)
        steps.append(process_time() - started)
    with portal.tx() as tx:
        lines = tx.first(select(func.sum(Netting.trades)))
        if lines != 2 * trades or tx.get(Run, tx.today).rounding_cents is None:
            raise SystemExit(f"{lines} lines are settled, or the run is not closed")
        owed = tx.rows(select(Netting.total_cents, Invoice.number).join(Invoice))
        largest = tx.first(select(Netting.id).order_by(col(Netting.trades).desc()))
    day = parse_instant("2027-01-12 09:00").date()
    paid = [BankLine(day, cents, number) for cents, number in owed if cents > 0]
    statement = [BankStatement("table", "", "MKD", paid)]
    portal.set_time("2027-01-13 09:00")
    figures = {"settle": sum(steps), "step": max(steps)}
    figures["pay-ins"], _ = timed(portal, clerk, lambda tx: statements.book(tx, statement, "day"))
    figures["desk"], _ = timed(portal, clerk, lambda tx: desk.of_day(tx, day))
    figures["prepare"], file = timed(portal, clerk, payment_files.prepare)
    figures["approve"], _ = timed(portal, second, lambda tx: payment_files.approve(tx, file.id))
    for name, write in (("pdf", documents.as_pdf), ("xlsx", documents.as_xlsx)):
        figures[name], _ = timed(
            portal, clerk, lambda tx, w=write: w(tx, nettings.find(tx, largest))
        )
    print(json.dumps(figures))


def measure(trades):
    with TemporaryDirectory() as folder:
        run_python("-m", __spec__.name, "record", folder, trades)
        run = run_python("-m", __spec__.name, "settle", folder, trades)
    return json.loads(run.output), run.megabytes


def main():
    (small, _megabytes), (large, megabytes) = measure(10_000), measure(100_000)
    report("Settle 100,000 trades, CPU seconds", large["settle"])
    report("Ten times the trades, times as long", large["settle"] / small["settle"], at_most=12)
    report("The longest step, CPU seconds", large["step"], at_most=30)
    report("Memory, MB", megabytes, at_most=1024)
    report("Book the day's pay-ins, CPU seconds", large["pay-ins"])
    report("The desk's day, CPU seconds", large["desk"])
    report("Prepare and approve the payment file, CPU seconds", large["prepare"] + large["approve"])
    report("PDF of 10,000 lines, CPU seconds", large["pdf"])
    report("Spreadsheet of 10,000 lines, CPU seconds", large["xlsx"])


if __name__ == "__main__":
    {"record": record, "settle": settle}[sys.argv[1]](sys.argv[2], int(sys.argv[3]))
