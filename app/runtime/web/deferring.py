"""How a request hands its work to a job: a page leads to the progress, and the API answers 202."""

from contextlib import AbstractContextManager
from typing import Any, Self
from uuid import UUID

from flask import Response, after_this_request, current_app, redirect, request
from pydantic import Field

from app.core.i18n import _
from app.core.refusal import TooLarge
from app.runtime.inputs import M
from app.runtime.long_work import asking, progress
from app.runtime.long_work.asking import LongWork
from app.runtime.long_work.models import BackgroundJob, JobState
from app.runtime.transaction import Transaction
from app.runtime.web import errands
from app.runtime.web.api import PREFIX, Output, ProblemOut, Time
from app.runtime.web.routing import Reply, current_view

MILLISECONDS_TO_REFUSE = 2_000  # for one more step of the work, undoing it, and the answer


class BackgroundJobOut(Output):
    id: UUID
    url: str = Field(description="Ask here until the status is done or failed.")
    kind: str
    asked_at: Time
    status: JobState
    percent: int
    problems: list[ProblemOut] = Field(description="Why it failed. It has changed nothing.")
    message: str | None
    result: dict[str, Any] = Field(description="The answer that the work would give at once.")
    file_url: str | None = Field(description="Where to fetch its file, if it has made one.")

    @classmethod
    def showing(cls, tx: Transaction, job: BackgroundJob) -> Self:
        url, percent = PREFIX + job.path, progress.percent(tx.runtime, job)
        return cls.of(job, url=url, percent=percent, file_url=f"{url}/file" if job.file else None)


def _queue(tx: Transaction, work: LongWork[M], given: M) -> BackgroundJob:
    if (view := current_view()) and view.request_writes():
        job = asking.ask(tx, work, given)
    else:  # a download's own transaction stores nothing
        with tx.runtime.transaction(tx.actor) as writing:
            job = asking.ask(writing, work, given)

    @after_this_request
    def announce(response: Response) -> Response:
        errands.of(current_app).announce_long_work()
        return response

    return job


def to_page(tx: Transaction, work: LongWork[M], given: M) -> Reply:
    return redirect(_queue(tx, work, given).path, 303)


def to_program(tx: Transaction, work: LongWork[M], given: M) -> BackgroundJobOut:
    return BackgroundJobOut.showing(tx, _queue(tx, work, given))


def needs_job(job_path: str) -> TooLarge:
    message = _(
        "This is too much for one request. Nothing was changed. Narrow it, or post to %(path)s.",
        path=PREFIX + job_path,
    )
    return TooLarge(message)


def while_in_time(job_path: str) -> AbstractContextManager[None]:
    """Refuse the block's work just before Lambda would end it, which tells its caller nothing.

    A server has no such limit. A limit by size would refuse programs whose requests finish in time.
    """
    invocation = request.environ.get("asgi.scope", {}).get("aws.context")

    def check() -> None:
        if invocation and invocation.get_remaining_time_in_millis() < MILLISECONDS_TO_REFUSE:
            raise needs_job(job_path)

    return progress.watched(check)
