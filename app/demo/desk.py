"""The demo's own company has an invented forecast of its customers' load for today."""

from decimal import Decimal

from app.core.intervals import intervals_of
from app.demo import cast
from app.demo.cast import playing
from app.demo.scenes import Scene
from app.desk.position import forecasts
from app.runtime.transaction import Transaction

NIGHT_MW, DAY_MW = Decimal("-14.5"), Decimal(-22)


def _forecast(tx: Transaction) -> None:
    hours = intervals_of(tx.today, 60)
    load = [DAY_MW if 7 <= each.clock.hour < 22 else NIGHT_MW for each in hours]
    with playing(tx, cast.OWN.email):
        forecasts.keep(tx, tx.today, None, load)


PARTS = (Scene(finish=_forecast),)
