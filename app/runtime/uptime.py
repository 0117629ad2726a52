"""When the portal was there to take bids.

Whatever serves the portal shows a sign of life at intervals, and says when the next is due. Only a
broken promise is an outage: a late scheduler is none, and nor is a database that nobody has served.
"""

import logging
import time
from datetime import datetime, timedelta

from sqlalchemy.exc import SQLAlchemyError
from sqlmodel import col, select

from app.runtime.models import Uptime
from app.runtime.transaction import Runtime, Transaction

LAST_MINUTES = timedelta(minutes=5)  # before a gate: who comes back later may not get a bid in

_LATEST_FIRST = select(Uptime).order_by(col(Uptime.number).desc())

log = logging.getLogger(__name__)


def pulse(runtime: Runtime, next_within: timedelta, *, may_begin: bool = True) -> None:
    with runtime.transaction() as tx:
        last = tx.first(_LATEST_FIRST)
        if last and tx.now <= last.next_by:
            last.seen_at, last.next_by = tx.now, tx.now + next_within
            return
        if not last and not may_begin:
            return
        span = tx.upsert(Uptime).values(
            number=last.number + 1 if last else 1,
            began_at=tx.now,
            seen_at=tx.now,
            next_by=tx.now + next_within,
        )
        tx.session.exec(span.on_conflict_do_nothing())  # another instance may be back too


class Heartbeat:
    """For a function, which has no thread to keep time: a schedule calls it each minute.

    Requests count too, since the schedule may be all that has failed.
    """

    NEXT_WITHIN = timedelta(seconds=150)  # a schedule is kept to the minute only
    SECONDS_BETWEEN_REQUESTS = 60

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._last = runtime, time.time()

    def on_schedule(self) -> None:
        self._last = time.time()
        pulse(self._runtime, self.NEXT_WITHIN)

    def on_request(self) -> None:
        if time.time() - self._last >= self.SECONDS_BETWEEN_REQUESTS:
            self._last = time.time()
            try:
                pulse(self._runtime, self.NEXT_WITHIN, may_begin=False)
            except SQLAlchemyError:
                log.exception("A sign of life was lost")  # the request itself has succeeded


def down_since(tx: Transaction, gate: datetime) -> datetime | None:
    """The last sign of life before an outage that reached into this gate's last minutes."""
    broken = tx.first(_LATEST_FIRST.where(Uptime.seen_at < gate, Uptime.next_by < tx.now))
    if broken is None:
        return None
    resumed = tx.session.get(Uptime, broken.number + 1)
    return None if resumed and resumed.began_at <= gate - LAST_MINUTES else broken.seen_at
