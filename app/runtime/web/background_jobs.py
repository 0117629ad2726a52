"""The pages and API on which people and programs follow their own jobs."""

from uuid import UUID

from flask import make_response, url_for

from app.core.i18n import N_, _, translate
from app.core.refusal import Conflict, Problem
from app.runtime.access import SIGNED_IN
from app.runtime.long_work import asking, progress
from app.runtime.long_work.models import PATH
from app.runtime.media_types import JobFile
from app.runtime.transaction import Transaction
from app.runtime.web import long_tables
from app.runtime.web.api import Api, Items
from app.runtime.web.deferring import BackgroundJobOut
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.web.rendering import is_htmx, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("background_jobs", PATH)
api = Api("background_jobs", PATH)

ONE = "/<uuid:background_job_id>"


@api.on("GET", "", SIGNED_IN)
def own_jobs(tx: Transaction) -> Items[BackgroundJobOut]:
    """The jobs that this credential has asked for within a day, newest first."""
    return Items(items=[BackgroundJobOut.showing(tx, job) for job in asking.own(tx)])


@api.on("GET", ONE, SIGNED_IN)
def one_job(tx: Transaction, background_job_id: UUID) -> BackgroundJobOut:
    """A job's progress and, once it is done or has failed, its result or problems."""
    return BackgroundJobOut.showing(tx, asking.find(tx, background_job_id))


@api.on("GET", f"{ONE}/file", SIGNED_IN)
def job_file(tx: Transaction, background_job_id: UUID) -> JobFile:
    """The file that a job has made.

    409 if the job has made no file, or none yet.
    """
    if file := asking.find(tx, background_job_id).file:
        return file
    raise Conflict(_("This job has made no file."))


@pages.page("", SIGNED_IN)
def job_list(tx: Transaction) -> Reply:
    columns = [
        Column(
            _("Job"),
            lambda job: translate(asking.kind_of(tx, job).title),
            link=lambda job: job.path,
        ),
        Column(_("Asked for"), "asked_at"),
        Column(_("Status"), "status"),
        Column(_("File"), "file_name", link=lambda job: job.file and f"{job.path}/file"),
    ]
    table = Table("jobs", asking.own(tx), columns, empty=_("There are none."), downloadable=False)
    intro = _("Large downloads and imports run here. Only you see yours, for one day.")
    return list_page(tx, _("Background jobs"), table, intro=intro)


@pages.poll(ONE, SIGNED_IN)
def job_page(tx: Transaction, background_job_id: UUID) -> Reply:
    job, actions = asking.find(tx, background_job_id), []
    if job.is_finished and is_htmx():  # a new page is announced by a screen reader, too
        return make_response("", {"HX-Refresh": "true"})
    if job.file:
        url = url_for(".file", background_job_id=job.id)
        actions.append(Action(_("Download"), url, style="primary"))
    if job.link:
        actions.append(Action(_("Show the result"), job.link, style="primary"))
    work = asking.kind_of(tx, job)
    return render(
        tx,
        "background_job.html",
        block="progress",
        title=translate(work.title),
        job=job,
        stores=work.stores,
        percent=progress.percent(tx.runtime, job),
        problems=[Problem(**each) for each in job.problems],
        actions=actions,
    )


@pages.page(f"{ONE}/file", SIGNED_IN)
def file(tx: Transaction, background_job_id: UUID) -> Reply:
    return send_file(tx, job_file(tx, background_job_id))


PARTS = (
    pages,
    api,
    long_tables.DOWNLOAD,
    MenuItem(Section.COMPANY, N_("Background jobs"), "background_jobs.job_list"),
)
