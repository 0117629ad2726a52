"""When the portal was there to take bids.

Whatever serves the portal shows a sign of life at intervals, and says when the next is due. Only a
broken promise is an outage: a late scheduler is none, and nor is a database that nobody has served.
"""

import logging
import time
from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy.exc import SQLAlchemyError
from sqlmodel import col, select

from app.runtime.models import LostRequest, Uptime
from app.runtime.transaction import Runtime, Transaction

LAST_MINUTES = timedelta(minutes=5)  # before a gate: who comes back later may not get a bid in

_LATEST_FIRST = select(Uptime).order_by(col(Uptime.number).desc())

log = logging.getLogger(__name__)


def pulse(runtime: Runtime, next_within: timedelta) -> None:
    """Record a sign of life, and promise the next."""
    with runtime.transaction() as tx:
        last = tx.first(_LATEST_FIRST)
        if last and tx.now <= last.next_by:
            last.seen_at, last.next_by = tx.now, tx.now + next_within
            return
        span = tx.upsert(Uptime).values(
            number=last.number + 1 if last else 1,
            began_at=tx.now,
            seen_at=tx.now,
            next_by=tx.now + next_within,
        )
        tx.session.exec(span.on_conflict_do_nothing())  # another instance may be back too


class Heartbeat:
    """The sign of life of a function, which has no thread to keep time.

    A health check asks for `/healthz` at the public address, so a dead gateway is an outage too.
    """

    NEXT_WITHIN = timedelta(seconds=90)  # each checker comes every 30 seconds
    SECONDS_BETWEEN_BEATS = 10

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._last = runtime, 0.0

    def beat(self) -> None:
        if time.time() - self._last >= self.SECONDS_BETWEEN_BEATS:
            self._last = time.time()
            try:
                pulse(self._runtime, self.NEXT_WITHIN)
            except SQLAlchemyError:
                log.exception("A sign of life was lost")  # the request itself has succeeded


def down_since(tx: Transaction, gate: datetime) -> datetime | None:
    """The last sign of life before an outage that reached into this gate's last minutes."""
    broken = tx.first(_LATEST_FIRST.where(Uptime.seen_at < gate, Uptime.next_by < tx.now))
    if broken is None:
        return None
    resumed = tx.session.get(Uptime, broken.number + 1)
    return None if resumed and resumed.began_at <= gate - LAST_MINUTES else broken.seen_at


def lost_before(tx: Transaction, gate: datetime) -> Sequence[LostRequest]:
    """The requests that arrived in this gate's last minutes and that we lost, oldest first."""
    arrived_at = col(LostRequest.arrived_at)
    in_time = arrived_at >= gate - LAST_MINUTES, arrived_at < gate
    return tx.all(select(LostRequest).where(*in_time).order_by(arrived_at))
