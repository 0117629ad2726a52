"""Making a practice market in an empty database, and opening it again."""

from dataclasses import replace
from datetime import datetime

from app.core.market_time import DAY, at, day_of
from app.core.refusal import Refusal
from app.demo import seeding
from app.demo.practice.parts import PARTS
from app.runtime import migrate, separation
from app.runtime.clock import MovableClock
from app.runtime.models import ClockOffset
from app.runtime.transaction import Runtime

HISTORY = 4 * DAY  # so that there are prices to look at, and a day-ahead price to trade around


def make(runtime: Runtime, now: datetime) -> None:
    separation.own_storage(runtime).claim()
    seeding.seed(replace(runtime, all_parts=PARTS), now, since=at(day_of(now) - HISTORY))


def resume(runtime: Runtime) -> Runtime:
    """The runtime with the practice market's parts and clock, which all its processes share."""
    if separation.database_holds(runtime.engine) is not separation.Holds.PRACTICE:
        raise Refusal("There is no practice market yet. `vardar serve --practice` makes it.")
    migrate.require_migrated(runtime.engine)
    with runtime.transaction(reading=True) as tx:
        if tx.session.get(ClockOffset, 1) is None:
            raise Refusal(
                "This practice market is still being made, or that was cut short. "
                "If so, begin again with an empty database."
            )
    return replace(runtime, all_parts=PARTS, clock=MovableClock())
