"""The worker, which does one job at a time, oldest first.

A job is attempted once. What it stores commits together with its end, so one that is shown as
failed has changed nothing, even if its worker was only slow and is still at work.
"""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from datetime import timedelta
from typing import Any

from sqlmodel import col, select, update

from app.core.i18n import N_, _, localised, speaking
from app.core.refusal import Forbidden, Refusal
from app.runtime.access import Actor
from app.runtime.jobs import Job
from app.runtime.long_work import asking, progress
from app.runtime.long_work.asking import Askers, LongWork, Outcome
from app.runtime.long_work.models import BackgroundJob, JobState
from app.runtime.models import ScheduledJob
from app.runtime.transaction import Runtime, Transaction

SILENT_FOR = timedelta(minutes=2)  # after which a worker counts as crashed
AROUND_A_GATE = timedelta(minutes=5)

_BROKE_OFF = N_("The job broke off, and nothing was changed. Try again, or with less at once.")

log = logging.getLogger(__name__)


class _GivenUp(Exception):
    """Another worker has taken this one for crashed."""


def _is_near_a_gate(tx: Transaction) -> bool:
    auctions = [job.kind for job in tx.runtime.parts(Job) if job.gate]
    near = col(ScheduledJob.due_at).between(tx.now - AROUND_A_GATE, tx.now + AROUND_A_GATE)
    closing = select(ScheduledJob.id).where(col(ScheduledJob.kind).in_(auctions), near)
    return tx.first(closing) is not None


def _next(tx: Transaction) -> BackgroundJob | None:
    """Work that stores waits for a near gate to pass, since bids and clearing need its locks."""
    waiting = select(BackgroundJob).filter_by(status=JobState.WAITING)
    if not (jobs := tx.all(waiting.order_by(col(BackgroundJob.asked_at)))):
        return None
    held_back = _is_near_a_gate(tx)
    return next((job for job in jobs if not (held_back and asking.kind_of(tx, job).stores)), None)


def _crashed(tx: Transaction) -> Sequence[BackgroundJob]:
    since = tx.real_now - SILENT_FOR
    running = select(BackgroundJob).filter_by(status=JobState.RUNNING)
    return [
        job
        for job in tx.all(running.where(col(BackgroundJob.started_at) < since))
        if not (sign := progress.last_sign(tx.runtime, job)) or sign.at < since
    ]


def _move(tx: Transaction, job: BackgroundJob, before: JobState, **values: Any) -> bool:
    same = update(BackgroundJob).filter_by(id=job.id, status=before)
    return bool(tx.session.exec(same.values(**values)).rowcount)


def _fail(runtime: Runtime, job: BackgroundJob, refusal: Refusal) -> None:
    problems = [asdict(p) | {"message": str(localised(p.message))} for p in refusal.problems]
    with runtime.transaction() as tx:
        _move(tx, job, JobState.RUNNING, status=JobState.FAILED, problems=problems)


def _asker(tx: Transaction, job: BackgroundJob) -> Actor:
    (askers,) = tx.runtime.parts(Askers)
    if (actor := askers.find(tx, job.asker_id)) and asking.still_entitled(actor, job):
        return actor
    raise Forbidden(_("Whoever asked for this has lost the right to it."))


def _end(tx: Transaction, job: BackgroundJob, outcome: Outcome) -> None:
    shown: dict[str, Any] = {"message": outcome.message or None, "alarming": outcome.alarming}
    shown |= {"link": outcome.link, "result": outcome.values}
    if file := outcome.file:
        shown |= {"file_name": file.name, "media_type": file.media_type}
    if not _move(tx, job, JobState.RUNNING, status=JobState.DONE, **shown):
        raise _GivenUp


def _carry_out(runtime: Runtime, job: BackgroundJob) -> None:
    with runtime.transaction(reading=True) as tx:
        work: LongWork[Any] = asking.kind_of(tx, job)
        tx.actor = _asker(tx, job)
        made = work.run(tx, work.model.model_validate(job.given))
    if isinstance(made, Outcome) and made.file:
        runtime.storage.put(job.result_key, made.file.content)
    with runtime.transaction() as tx:
        tx.actor = _asker(tx, job)
        _end(tx, job, made if isinstance(made, Outcome) else made(tx))


def is_wanted(runtime: Runtime) -> bool:
    with runtime.transaction(reading=True) as tx:
        return bool(_next(tx) or _crashed(tx))


def work_once(runtime: Runtime) -> bool:
    """Fail the jobs whose worker has crashed, and do the next. Returns False if none waits."""
    with runtime.transaction(reading=True) as tx:  # an idle worker takes no lock
        crashed, job = _crashed(tx), _next(tx)
    for each in crashed:
        log.error("The worker of a job crashed or ran out of time")
        with speaking(each.language):
            _fail(runtime, each, Refusal(_(_BROKE_OFF)))
    if job is None:
        return False
    with runtime.transaction() as tx:
        if not _move(tx, job, JobState.WAITING, status=JobState.RUNNING, started_at=tx.real_now):
            return True  # another worker has it
    with speaking(job.language), progress.showing(runtime, job):
        try:
            _carry_out(runtime, job)
        except Refusal as refusal:
            _fail(runtime, job, refusal)
        except Exception:
            log.exception("A job broke off")
            _fail(runtime, job, Refusal(_(_BROKE_OFF)))
    return True


def work(runtime: Runtime) -> int:
    """Do all that waits, and give the number of jobs taken up."""
    count = 0
    while work_once(runtime):
        count += 1
    return count
