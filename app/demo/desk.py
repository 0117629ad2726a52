"""The demo's own company runs a desk: supply, solar and a battery, with imports and a forecast.

All of its orders and figures are invented.
"""

from datetime import time
from decimal import Decimal
from math import pi, sin

from app.capacity.rights.standing import instructing
from app.core.i18n import N_
from app.core.intervals import intervals_of
from app.core.market_time import DAY, at, day_of
from app.dayahead.auctions import finding
from app.dayahead.engine.curves import Curve
from app.dayahead.orders.together import sending
from app.demo import cast
from app.demo.cast import playing
from app.demo.scenes import Scene
from app.desk.position import forecasts
from app.exchange.membership import portfolios
from app.exchange.permissions import OPERATE
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

NIGHT_MW, DAY_MW = Decimal("-14.5"), Decimal(-22)
IMPORT, IMPORT_MW = "GR-MK", 8


def _solar(hour: int) -> Curve:
    tenths = round(140 * max(sin((hour - 6) * pi / 11), 0) ** 2)
    return [(1500, 0), (1500, -tenths)] if tenths else []


def _battery(hour: int) -> Curve:
    if hour in (2, 3, 12, 13):
        return [(9500, 60), (9500, 0)]
    return [(10_500, 0), (10_500, -50)] if hour in (7, 8, 18, 19) else []


def _bid(tx: Transaction, _key: str) -> None:
    """The day before the visitor comes, for each day whose result the visitor will find."""
    for day in (tx.today + DAY, tx.today + 2 * DAY):
        if (auction := finding.of_day(tx, day)).results_at > tx.real_now:
            continue
        with playing(tx, cast.OWN.email):
            own = {each.name: each.id for each in portfolios.open_of(tx, tx.actor.company)}
            wanted = {
                own[name]: sending.Wanted(
                    {e.number: curve(e.clock.hour) for e in auction.intervals}
                )
                for name, curve in (("Solar", _solar), ("Battery", _battery))
            }
            sending.send(tx, day, wanted)
        tx.commit()  # lets go of the company, whose lock comes after the next auction's


BID = Job("demo.desk", N_("Demo: the desk bids for its plants"), OPERATE, _bid)


def _open(tx: Transaction) -> None:
    with playing(tx, cast.OWN.email):
        portfolios.create(tx, portfolios.NewPortfolio(name="Battery"))
    BID.schedule(tx, "", at(day_of(tx.real_now) - DAY, time(8)))


def _forecast(tx: Transaction) -> None:
    hours = intervals_of(tx.today, 60)
    load = [DAY_MW if 7 <= each.clock.hour < 22 else NIGHT_MW for each in hours]
    with playing(tx, cast.OWN.email):
        forecasts.keep(tx, tx.today, None, load)


def _instruct(tx: Transaction) -> None:
    with playing(tx, cast.OWN.email):
        terms = instructing.InstructionIn(max_mw=IMPORT_MW, first_day=tx.today + 2 * DAY)
        instructing.give(tx, IMPORT, terms)


PARTS = (Scene(recently=_open, finish=_forecast), Scene(finish=_instruct), BID)
