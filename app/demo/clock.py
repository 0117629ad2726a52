"""Moving an invented market's clock. It stops at each due time on the way, as real time would."""

from datetime import datetime, timedelta

from sqlmodel import col, select

from app.core.i18n import _, translate
from app.core.refusal import Refusal
from app.intraday.book.books import EXPIRE
from app.runtime import archive, jobs, work
from app.runtime.clock import StoppedClock
from app.runtime.files import DISCARD_UPLOAD
from app.runtime.locks import Lock
from app.runtime.models import ClockOffset, ScheduledJob
from app.runtime.transaction import Runtime, Transaction

MAX_MOVE = timedelta(days=400)
MAX_PRACTICE_MOVE = timedelta(days=7)  # it cannot be undone, and others are trading
SLACK = timedelta(minutes=1)  # the clock runs on while a request is on its way


def _set_forward(tx: Transaction, instant: datetime) -> None:
    if instant <= tx.now:
        return
    if isinstance(tx.runtime.clock, StoppedClock):
        tx.runtime.clock.now = instant
    else:
        tx.get(ClockOffset, 1).microseconds += (instant - tx.now) // timedelta(microseconds=1)


def advance(runtime: Runtime, until: datetime) -> None:
    with runtime.transaction() as tx:
        jobs.start_daily_jobs(tx)
    run_scheduled(runtime, until)


def run_scheduled(runtime: Runtime, until: datetime) -> None:
    arrived = False
    while not arrived:
        with runtime.transaction() as tx:
            tx.lock(Lock.SCHEDULER)
            due = jobs.next_due(tx)
            arrived = due is None or due > until
            _set_forward(tx, min(due or until, until))
        jobs.run_due(runtime)


def move(tx: Transaction, until: datetime) -> None:
    if until < tx.now - SLACK:
        raise Refusal(_("The clock only moves forward."), field="now")
    longest = MAX_PRACTICE_MOVE if tx.config.practice else MAX_MOVE
    if until > tx.now + longest:
        raise Refusal(_("Move at most %(days)s days at a time.", days=longest.days), field="now")
    if tx.config.practice:
        archive.record(tx, None, "clock.moved", "clock", to=until)
    tx.commit()  # each job needs a transaction of its own
    advance(tx.runtime, until)


def next_event(tx: Transaction) -> work.Gate | None:
    """The next gate or one-off job that a visitor would notice."""
    titles = {
        job.kind: translate(job.title)
        for job in tx.runtime.parts(jobs.Job)
        if job.daily_at is None and job not in (DISCARD_UPLOAD, EXPIRE)
    }
    coming = select(ScheduledJob).where(
        col(ScheduledJob.kind).in_(titles), ScheduledJob.due_at > tx.now
    )
    job = tx.first(coming.order_by(col(ScheduledJob.due_at)))
    events = [work.next_gate(tx), work.Gate(titles[job.kind], "/", job.due_at) if job else None]
    return min(filter(None, events), key=lambda event: event.at, default=None)
