"""How far a job has come. In a request, a report is the moment to give up for lack of time.

A worker writes the figure to a small file, which is also its sign of life. It could not write a row
on SQLite while the job itself holds the database.
"""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from typing import TypeVar

from pydantic import BaseModel

from app.runtime.long_work.models import BackgroundJob, JobState
from app.runtime.transaction import Runtime

SECONDS_BETWEEN_SIGNS = 1

T = TypeVar("T")

log = logging.getLogger(__name__)


class Sign(BaseModel):
    percent: int
    at: datetime


@dataclass
class _Gauge:
    percent: int = 0


_gauge: ContextVar[_Gauge | None] = ContextVar("gauge", default=None)
_watch: ContextVar[Callable[[], None] | None] = ContextVar("watch", default=None)


def is_in_job() -> bool:
    return _gauge.get() is not None


def report(done: int, total: int) -> None:
    if (gauge := _gauge.get()) and total:
        gauge.percent = min(100 * done // total, 99)
    if check := _watch.get():
        check()


@contextmanager
def watched(check: Callable[[], None]) -> Iterator[None]:
    """Call `check` at each report of the block, which it can stop by raising."""
    token = _watch.set(check)
    try:
        yield
    finally:
        _watch.reset(token)


def counted(items: Iterable[T], total: int, counter: Iterator[int] | None = None) -> Iterator[T]:
    """Give the items, and report each as one more of `total`. Calls can share a `counter`."""
    for item, number in zip(items, counter or count(), strict=False):
        report(number, total)
        yield item


def last_sign(runtime: Runtime, job: BackgroundJob) -> Sign | None:
    try:
        return Sign.model_validate_json(runtime.storage.get(job.progress_key))
    except FileNotFoundError:
        return None


def percent(runtime: Runtime, job: BackgroundJob) -> int:
    if job.status is JobState.DONE:
        return 100
    sign = last_sign(runtime, job) if job.status is JobState.RUNNING else None
    return sign.percent if sign else 0


@contextmanager
def showing(runtime: Runtime, job: BackgroundJob) -> Iterator[None]:
    """Publish what the block reports, for as long as it runs."""
    gauge, ended = _Gauge(), threading.Event()

    def publish() -> None:
        while not ended.wait(SECONDS_BETWEEN_SIGNS):
            try:
                with runtime.transaction(reading=True) as tx:
                    sign = Sign(percent=gauge.percent, at=tx.real_now)
                runtime.storage.put(job.progress_key, sign.model_dump_json().encode())
            except Exception:
                log.exception("A job's progress was not written")  # the next sign may be

    publisher, token = threading.Thread(target=publish, daemon=True), _gauge.set(gauge)
    publisher.start()
    try:
        yield
    finally:
        _gauge.reset(token)
        ended.set()
        publisher.join()
