"""The archive and the scheduler's state, as each body's staff may see them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, func, or_, select

from app.core.i18n import N_, _, translate
from app.core.market_time import DAY, at
from app.core.refusal import NotFound
from app.participants.models import Company
from app.runtime import archive, undelivered
from app.runtime.access import OFFICE
from app.runtime.inputs import Day, Input, Line
from app.runtime.jobs import Job
from app.runtime.listing import Listing
from app.runtime.models import ArchiveEntry, OutgoingMail, ScheduledJob
from app.runtime.transaction import Transaction
from app.runtime.work import Task


class ArchiveFilter(Input):
    company: Line | None = Field(default=None, title=N_("Company or EIC"))
    auction: Line | None = Field(default=None, title=N_("Auction"))
    since: Day | None = Field(default=None, title=N_("From"))
    until: Day | None = Field(default=None, title=N_("To"))


class ArchiveRow(NamedTuple):
    entry: ArchiveEntry
    company: str | None


def archive_entries(tx: Transaction, wanted: ArchiveFilter) -> Listing[ArchiveRow]:
    """Entries with their companies' names, newest first."""
    tx.actor.require(OFFICE)
    keeper = col(ArchiveEntry.keeper)
    query = (
        select(ArchiveEntry, Company.name)
        .outerjoin(Company, col(Company.id) == ArchiveEntry.company_id)
        .where(or_(keeper.is_(None), keeper == tx.actor.organisation))
    )
    if wanted.company:
        named = func.lower(Company.name).contains(wanted.company.lower(), autoescape=True)
        query = query.where(or_(named, col(Company.eic) == wanted.company.upper()))
    if wanted.auction:  # named alone, or as one step of a path
        name, subject = wanted.auction.upper(), col(ArchiveEntry.subject)
        in_path = (subject + "/").contains(f"/{name}/", autoescape=True)
        query = query.where(or_(subject == name, in_path))
    if wanted.since:
        query = query.where(ArchiveEntry.at >= at(wanted.since))
    if wanted.until:
        query = query.where(ArchiveEntry.at < at(wanted.until + DAY))
    searched = [col(ArchiveEntry.subject), col(ArchiveEntry.action), col(ArchiveEntry.actor_name)]
    return Listing(query, [col(ArchiveEntry.id)], True, searched, item=ArchiveRow)


def job_titles(tx: Transaction) -> dict[str, str]:
    """The title of each kind of job that the actor looks after."""
    jobs = tx.runtime.parts(Job)
    return {job.kind: translate(job.title) for job in jobs if tx.actor.may(job.permission)}


def scheduled_jobs(tx: Transaction) -> Listing[ScheduledJob]:
    query = select(ScheduledJob).where(col(ScheduledJob.kind).in_(job_titles(tx)))
    order = [col(ScheduledJob.due_at), col(ScheduledJob.id)]
    return Listing(query, order, searched=[col(ScheduledJob.kind), col(ScheduledJob.key)])


def subject_of(job: ScheduledJob) -> date | str:
    """A job's key as people know it: a day, a time, or the digits with which a reference ends."""
    with suppress(ValueError):
        return UUID(job.key).hex[:8].upper()
    with suppress(ValueError):
        if "-" in job.key:
            return (datetime if "T" in job.key else date).fromisoformat(job.key)
    return job.key


def retry_now(tx: Transaction, job_id: int) -> None:
    job = tx.get(ScheduledJob, job_id)
    if job.kind not in job_titles(tx) or not job.attempts:
        raise NotFound
    job.not_before = tx.now
    archive.record(tx, tx.actor.organisation, "job.retried", f"{job.kind} {job.key}")


def failed_mail(tx: Transaction) -> Listing[OutgoingMail]:
    """Mail that could not be sent. It may be the other operator's, so never show a subject."""
    tx.actor.require(OFFICE)
    failed = select(OutgoingMail).where(undelivered.waiting_visibly(tx))
    return Listing(failed, [col(OutgoingMail.id)], searched=[col(OutgoingMail.recipient)])


def failures(tx: Transaction) -> Iterator[Task]:
    titles = job_titles(tx)
    failed: Sequence[ScheduledJob] = tx.all(
        select(ScheduledJob).where(col(ScheduledJob.kind).in_(titles), ScheduledJob.attempts > 0)
    )
    for job in failed:
        title = _(
            "Failed: %(job)s, %(key)s. %(error)s",
            job=titles[job.kind],
            key=subject_of(job),
            error=job.last_error,
        )
        yield Task(title, "/office/scheduler", job.due_at)
