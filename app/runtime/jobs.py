"""Work that falls due by the clock.

A use case schedules a job in its own transaction. The scheduler does what is due, oldest first,
each job in the transaction that also removes it: so twice, late, in parallel or after a crash,
the outcome is the same. A handler checks that its work is still wanted.

If the portal was down at an auction's gate, or failed to store a bid that had come in time, its job
is held until the office has decided.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from time import monotonic

from sqlalchemy import ColumnElement, Insert, bindparam, null
from sqlmodel import col, delete, func, select, update
from sqlmodel.sql.sqltypes import UTCDateTime

from app.core.i18n import ENGLISH, speaking
from app.core.market_time import DAY, at
from app.core.refusal import Refusal
from app.runtime import uptime
from app.runtime.access import Permission
from app.runtime.database import upsert
from app.runtime.locks import Lock
from app.runtime.models import ScheduledJob
from app.runtime.signals import Signal
from app.runtime.transaction import Runtime, Transaction

NIGHT = time(1, 0)  # occurs exactly once on both days of a clock change
MAX_RETRY_DELAY = timedelta(hours=1)

held = Signal()  # sent with the transaction, `job`, `key` and `down_since`

log = logging.getLogger(__name__)


@cache
def _scheduling(dialect: str) -> Insert:
    due = bindparam("due", type_=UTCDateTime)
    afresh = {"due_at": due, "not_before": due, "attempts": 0, "last_error": null()}
    afresh |= {"held": False, "down_since": null()}
    row = upsert(dialect, ScheduledJob).values(
        kind=bindparam("kind"), key=bindparam("key"), **afresh
    )
    return row.on_conflict_do_update(index_elements=["kind", "key"], set_=afresh)


_REMOVE = delete(ScheduledJob).filter_by(id=bindparam("id"), due_at=bindparam("due_at"))
_OLDEST_DUE = (
    select(ScheduledJob)
    .where(ScheduledJob.not_before <= bindparam("now"), ~col(ScheduledJob.held))
    .order_by(col(ScheduledJob.due_at), col(ScheduledJob.id))
    .limit(1)
)


@dataclass(frozen=True)
class Job:
    kind: str
    title: str
    permission: Permission  # whose work list shows a failure
    run: Callable[[Transaction, str], None]
    daily_at: time | None = None
    # For a job that decides an auction: when its gate closed, if the bids came through the portal.
    gate: Callable[[Transaction, str], datetime | None] | None = None
    page: Callable[[Transaction, str], str] | None = None  # where the office gives it new times
    # When the first of its bids arrived that we lost.
    first_lost: Callable[[Transaction, str], datetime | None] = lambda _tx, _key: None
    # Refuses if it is too late to let the held job run.
    check_release: Callable[[Transaction, str], None] = lambda _tx, _key: None

    def schedule(self, tx: Transaction, key: object, due_at: datetime) -> None:
        """Have `run` called with this key. Scheduling the same key again moves it."""
        tx.run(
            _scheduling(tx.runtime.engine.dialect.name), kind=self.kind, key=str(key), due=due_at
        )

    def start_today(self, tx: Transaction) -> None:
        """Give a daily job its first day."""
        self.schedule(tx, tx.today, at(tx.today, self.daily_at or NIGHT))

    def cancel(self, tx: Transaction, key: object) -> None:
        tx.session.exec(delete(ScheduledJob).filter_by(kind=self.kind, key=str(key)))


def daily(
    kind: str,
    title: str,
    permission: Permission,
    run: Callable[[Transaction, date], None],
    time_of_day: time = NIGHT,
) -> Job:
    """A job for every day. After a pause it runs once for each day missed, and is told which."""

    def run_and_go_on(tx: Transaction, key: str) -> None:
        day = date.fromisoformat(key)
        run(tx, day)
        job.schedule(tx, day + DAY, at(day + DAY, time_of_day))

    job = Job(kind, title, permission, run_and_go_on, time_of_day)
    return job


def retry_delay(attempts: int) -> timedelta:
    return min(timedelta(minutes=1 << min(attempts - 1, 10)), MAX_RETRY_DELAY)


def describe(error: Exception) -> str:
    """Name a failure for the office. A fault's own text is left out, since it could hold a bid."""
    return str(error) if isinstance(error, Refusal) else type(error).__name__


def start_daily_jobs(tx: Transaction) -> None:
    tx.lock(Lock.SCHEDULER)
    started = set(tx.all(select(ScheduledJob.kind).distinct()))
    for job in tx.runtime.parts(Job):
        if job.daily_at is not None and job.kind not in started:
            job.start_today(tx)


def end_needless_holds(tx: Transaction) -> None:
    """End the hold of each auction that has since been annulled or moved to e-mail."""
    tx.lock(Lock.SCHEDULER)
    gates = {job.kind: job.gate for job in tx.runtime.parts(Job) if job.gate}
    for each in tx.all(select(ScheduledJob).filter_by(held=True)):
        if gates[each.kind](tx, each.key) is None:
            same = update(ScheduledJob).where(*_unmoved(each))
            tx.session.exec(same.values(held=False, down_since=None))


def next_due(tx: Transaction) -> datetime | None:
    """When the next job falls due, not counting those that wait for another attempt or are held."""
    return tx.first(select(func.min(ScheduledJob.due_at)).filter_by(attempts=0, held=False))


def overdue(tx: Transaction) -> timedelta:
    """How long the auction that has waited longest is past its time, for whatever cause."""
    kinds = [job.kind for job in tx.runtime.parts(Job) if job.gate]
    due = tx.first(select(func.min(ScheduledJob.due_at)).where(col(ScheduledJob.kind).in_(kinds)))
    return max(tx.now - (due or tx.now), timedelta())


def _unmoved(job: ScheduledJob) -> tuple[ColumnElement[bool], ...]:
    return col(ScheduledJob.id) == job.id, col(ScheduledJob.due_at) == job.due_at


def _run_or_hold(tx: Transaction, due: ScheduledJob) -> None:
    job = {job.kind: job for job in tx.runtime.parts(Job)}[due.kind]
    gate = job.gate(tx, due.key) if job.gate and not due.down_since else None
    if gate and (since := uptime.down_since(tx, gate) or job.first_lost(tx, due.key)):
        hold = update(ScheduledJob).where(*_unmoved(due)).values(held=True, down_since=since)
        if tx.session.exec(hold).rowcount:
            held.send(tx, job=job, key=due.key, down_since=since)
    else:
        if due.down_since:
            job.check_release(tx, due.key)
        job.run(tx, due.key)
        tx.run(_REMOVE, id=due.id, due_at=due.due_at)  # unless it has been moved


def _run_next(tx: Transaction) -> bool:
    tx.lock(Lock.SCHEDULER)
    if not (due := tx.session.exec(_OLDEST_DUE, params={"now": tx.now}).first()):
        return False
    tx.session.expunge(due)  # so that it keeps these values if the job is moved
    try:
        _run_or_hold(tx, due)
        tx.commit()
    except Exception as error:
        log.exception("Job %s %s failed", due.kind, due.key)
        tx.rollback()
        attempts = due.attempts + 1
        retry = {"attempts": attempts, "not_before": tx.now + retry_delay(attempts)}
        failed = update(ScheduledJob).where(*_unmoved(due))
        tx.session.exec(failed.values(**retry, last_error=describe(error)))
    return True


def run_due(runtime: Runtime, deadline: float = float("inf")) -> int:
    """Attempt every job that is due, or as many as start before the `monotonic` deadline."""
    attempted = 0
    while monotonic() < deadline:
        with runtime.transaction() as tx, speaking(ENGLISH):  # whoever moved the demo's clock
            if not _run_next(tx):
                break
        attempted += 1
    return attempted
