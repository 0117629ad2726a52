"""Auctions that the scheduler holds because of an outage or a lost bid at their gate."""

from collections.abc import Iterator
from datetime import datetime

from sqlmodel import col, select

from app.core.i18n import Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, NotFound
from app.office.records import job_titles
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime import archive, jobs
from app.runtime.access import ROLES
from app.runtime.models import ScheduledJob
from app.runtime.transaction import Transaction
from app.runtime.work import Task

PAGE = "/office/scheduler"


@jobs.held.connect
def _tell_office(tx: Transaction, job: jobs.Job, key: str, down_since: datetime) -> None:
    body = next(body for body, roles in ROLES.items() if job.permission.roles.intersection(roles))
    archive.record(tx, body, "job.held", key, job=job.kind, down_since=down_since)
    paragraphs = [
        Text(
            "In the last minutes before the gate, the portal was down or failed to store a bid. "
            "The trouble began on %(time)s.",
            time=show_time(down_since),
        ),
        Text(
            "Give the auction new times, cancel it, or release it to be cleared with the bids "
            "that it has."
        ),
    ]
    subject = Text("Auction %(auction)s is held after an outage", auction=key)
    notices.tell_staff(
        tx,
        notices.Message(body, EventKind.OFFICE_AUCTION_HELD.of(key), subject, paragraphs, PAGE),
        job.permission,
    )


def waiting(tx: Transaction) -> list[ScheduledJob]:
    own = col(ScheduledJob.kind).in_(job_titles(tx))
    query = select(ScheduledJob).where(own, col(ScheduledJob.held))
    return list(tx.all(query.order_by(col(ScheduledJob.due_at))))


def _job_of(tx: Transaction, held: ScheduledJob) -> jobs.Job:
    return next(job for job in tx.runtime.parts(jobs.Job) if job.kind == held.kind)


def auction_page(tx: Transaction, held: ScheduledJob) -> str | None:
    job = _job_of(tx, held)
    return job.page(tx, held.key) if job.page else None


def tasks(tx: Transaction) -> Iterator[Task]:
    for job in waiting(tx):
        title = _("Decide on auction %(auction)s, which is held after an outage", auction=job.key)
        yield Task(title, PAGE, job.due_at)


def find(tx: Transaction, job_id: int) -> ScheduledJob:
    job = tx.get(ScheduledJob, job_id)
    if job.kind not in job_titles(tx):
        raise NotFound
    if not job.held:
        raise Conflict(_("This job is not held. The auction may have new times."))
    return job


def release(tx: Transaction, job_id: int) -> None:
    job = find(tx, job_id)
    _job_of(tx, job).check_release(tx, job.key)
    job.held = False
    archive.record(tx, tx.actor.organisation, "job.released", job.key, job=job.kind)
