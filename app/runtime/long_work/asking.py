"""Asking for long work, and finding one's own jobs again. Nobody sees another's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, Generic
from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import _, current_language
from app.core.refusal import NotFound, NotSignedIn, TooOften
from app.runtime import files
from app.runtime.access import SIGNED_IN, Actor, Permission
from app.runtime.files import Download, FileInput
from app.runtime.inputs import M
from app.runtime.long_work.models import UNFINISHED, BackgroundJob
from app.runtime.transaction import Transaction

KEPT_FOR = timedelta(days=1)
MAX_UNFINISHED = 10  # of one company, so that it cannot keep the others waiting for long


@dataclass(frozen=True)
class Outcome:
    message: str = ""
    link: str | None = None  # the page that shows what was done
    values: Mapping[str, Any] = field(default_factory=dict)  # as JSON, for programs
    file: Download | None = None
    alarming: bool = False  # the work is done, and its message is bad news


Storing = Callable[[Transaction], Outcome]


@dataclass(frozen=True)
class LongWork(Generic[M]):
    """A kind of job. Add it to the feature's parts.

    `run` gets a transaction that only reads, and so blocks nobody. Work that `stores` gives a
    function in place of an outcome, which is called in the transaction that ends the job.
    """

    kind: str
    title: str
    permission: Permission
    model: type[M]
    run: Callable[[Transaction, M], Outcome | Storing]
    stores: bool = False


@dataclass(frozen=True)
class Askers:
    """Gives the person or program with an id as it stands, or None if it is shut out."""

    find: Callable[[Transaction, UUID], Actor | None]


def rights_of(actor: Actor) -> dict[str, Any]:
    return {"roles": sorted(actor.roles), "reach": actor.reach.stored}


def still_entitled(actor: Actor, job: BackgroundJob) -> bool:
    """Whether the asker has kept the roles and portfolios with which the result is made."""
    return actor.roles >= set(job.rights["roles"]) and actor.reach.stored == job.rights["reach"]


def ask(tx: Transaction, work: LongWork[M], given: M) -> BackgroundJob:
    """Queue a job, or give the same one if it is unfinished, as after a reload."""
    tx.actor.require(work.permission)
    if tx.actor.id is None:
        raise NotSignedIn(_("Sign in first."))
    if isinstance(given, FileInput) and not given.file.ticket:
        given = given.model_copy(update={"file": files.set_aside(tx, given.file)})
    job = BackgroundJob(
        kind=work.kind,
        given=given.model_dump(mode="json"),
        asked_at=tx.real_now,
        asker_id=tx.actor.id,
        company_id=tx.actor.company,
        rights=rights_of(tx.actor),
        language=current_language(),
    )
    of_company = select(BackgroundJob).filter_by(company_id=job.company_id)
    unfinished = tx.all(of_company.where(col(BackgroundJob.status).in_(UNFINISHED)))
    request = {"kind", "given", "asker_id", "rights"}
    for other in unfinished:
        if other.model_dump(include=request) == job.model_dump(include=request):
            return other
    if len(unfinished) >= MAX_UNFINISHED:
        message = _(
            "Your company has %(limit)s unfinished jobs. Wait for one of them.",
            limit=MAX_UNFINISHED,
        )
        raise TooOften(message, retry_after=30)
    return tx.add(job)


def own(tx: Transaction, *conditions: bool) -> list[BackgroundJob]:
    """The actor's jobs, newest first."""
    tx.actor.require(SIGNED_IN)
    asked = select(BackgroundJob).filter_by(asker_id=tx.actor.id).where(*conditions)
    recent = asked.where(BackgroundJob.asked_at > tx.real_now - KEPT_FOR)
    jobs = tx.all(recent.order_by(col(BackgroundJob.asked_at).desc()))
    return [job for job in jobs if still_entitled(tx.actor, job)]


def find(tx: Transaction, job_id: UUID) -> BackgroundJob:
    if job := next(iter(own(tx, BackgroundJob.id == job_id)), None):
        return job
    raise NotFound


def kind_of(tx: Transaction, job: BackgroundJob) -> LongWork[Any]:
    return next(work for work in tx.runtime.parts(LongWork) if work.kind == job.kind)


def discard_old(tx: Transaction) -> None:
    for job in tx.all(select(BackgroundJob).where(BackgroundJob.asked_at < tx.real_now - KEPT_FOR)):
        for key in (job.result_key, job.progress_key):
            tx.runtime.storage.delete(key)
        tx.session.delete(job)
