"""A holder's month page and a transfer, with one month and with five years of hourly rights.

200 invented participants hold MW that vary by the hour, under one CAI each a month. Times are
this process's CPU time on SQLite: the medians of runs that alternate between the two databases.
"""

import random
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time

from app.capacity.rights import moving, profiles
from app.capacity.rights.models import Lot, MovementKind, Source
from app.capacity.rights.moving import Move
from app.core.market_time import month_end, month_start
from app.demo.cast import invented_eic
from app.features import PARTS
from app.formats.dates import parse_instant
from app.runtime.clock import StoppedClock
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from benchmarks.measuring import report
from tests.capacity.market import trader
from tests.support.portal import Portal, config_for

MONTH, NOW = date(2027, 3, 1), parse_instant("2027-03-01 09:00")
PARTICIPANTS, RUNS = 200, 15


def give_month(tx, month, users):
    dice, days = random.Random(str(month)), profiles.days_between(month, month_end(month))
    shapes = {day: tuple(dice.choices(range(20, 40), k=profiles.hours_of(day))) for day in days}
    lots = [
        Lot(cai=f"{month:%Y%m}-{n}", direction="MK-RS", source=Source.MONTHLY, allocated_at=NOW)
        for n in range(len(users))
    ]
    tx.session.add_all(lots)
    tx.session.flush()
    moves = (
        Move(lot, day, None, user.company_id, {0: mw})
        for lot, user in zip(lots, users, strict=True)
        for day, mw in shapes.items()
    )
    moving.record(tx, MovementKind.ALLOCATED, "/", moves)


def market(folder, months):
    """The two things to time."""
    config = config_for(folder, f"sqlite:///{folder}/{months}.sqlite3")
    runtime = Runtime.start(config, PARTS, StoppedClock(NOW, NOW))
    migrate(runtime)
    portal = Portal(runtime)
    users = [trader(portal, f"P{number}X") for number in range(PARTICIPANTS)]
    for earlier in range(1 - months, 1):
        with portal.tx() as tx:
            give_month(tx, month_start(MONTH, earlier), users)
    days = [{"first_day": "2027-03-15", "last_day": "2027-03-21", "mw": 1}]
    offer = {"cai": f"{MONTH:%Y%m}-0", "transferee": invented_eic("P1X"), "days": days}

    def transfer():
        offered = users[0].api.post("/capacity/transfers", offer)
        users[1].api.post(f"/capacity/transfers/{offered['id']}/confirm")

    return lambda: users[2].pages.get("/capacity/rights"), transfer


def seconds(act):
    started = process_time()
    act()
    return process_time() - started


def main():
    with TemporaryDirectory() as folder:
        short, long = market(Path(folder), 1), market(Path(folder), 60)
        for name, *acts in zip(("Month page", "Offer and confirmation"), short, long, strict=True):
            runs = [[seconds(act) for act in acts] for _run in range(RUNS + 1)][1:]
            month, years = map(median, zip(*runs, strict=True))
            report(f"{name}, five years, milliseconds", years * 1000)
            report(f"{name}, five years, times as long as one month", years / month, at_most=2)
