"""Make the invented market: set it up some months ago, and let the scheduler play up to now."""

from dataclasses import replace
from datetime import datetime, timedelta

from sqlmodel import col, delete, func, select, update

from app.core.market_time import at, day_of, month_start
from app.demo import clock
from app.demo.scenes import Scene
from app.participants.models import Notice, Person
from app.runtime import database
from app.runtime.clock import StoppedClock
from app.runtime.migrate import migrate
from app.runtime.models import ClockOffset, OutgoingMail
from app.runtime.transaction import Runtime

MONTHS_OF_HISTORY = 6
# Daily jobs run only this long, unless a scene starts them earlier: the demo must start quickly.
RECENT = timedelta(days=10)
UNREAD = timedelta(days=2)


def seed(runtime: Runtime, now: datetime, since: datetime | None = None) -> None:
    start = since or at(month_start(day_of(now), -MONTHS_OF_HISTORY))
    with database.without_waiting_for_the_disk(runtime.engine):
        _play_the_past(runtime, start, now)


def _play_the_past(runtime: Runtime, start: datetime, now: datetime) -> None:
    past = replace(runtime, clock=StoppedClock(start, real=now))
    migrate(past)
    for scene in past.parts(Scene):
        with past.transaction() as tx:
            scene.begin(tx)
    clock.run_scheduled(past, at(day_of(now) - RECENT))
    for scene in past.parts(Scene):
        with past.transaction() as tx:
            scene.recently(tx)
    clock.advance(past, now)
    for scene in past.parts(Scene):
        with past.transaction() as tx:
            scene.finish(tx)
    clock.advance(past, now)
    with past.transaction() as tx:
        # The past's mail would bury the mailbox. Its notices are in the inboxes.
        tx.session.exec(delete(OutgoingMail).where(col(OutgoingMail.queued_at) < now))
        old = select(func.max(Notice.id)).where(Notice.at < now - UNREAD)
        tx.session.exec(update(Person).values(last_notice_read=tx.first(old) or 0))
        tx.add(ClockOffset())  # last, so that it also marks the demo as complete
