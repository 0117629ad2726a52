"""Applications in the work lists of both sides."""

from collections.abc import Iterator

from sqlalchemy import ColumnElement, Select
from sqlalchemy.orm import aliased
from sqlmodel import col, exists, select

from app.core.i18n import _, translate
from app.participants.applications import procedure as procedures
from app.participants.applications import windows
from app.participants.applications.models import (
    CLOSED,
    Amendment,
    Application,
    Enclosure,
    Inquiry,
    Review,
    Status,
)
from app.participants.models import Company
from app.runtime.transaction import Transaction
from app.runtime.work import Step, Task


def _has_latest_enclosure(review: Review) -> ColumnElement[bool]:
    later = aliased(Enclosure)
    replaced = exists().where(
        col(later.application_id) == Enclosure.application_id,
        col(later.kind) == Enclosure.kind,
        col(later.id) > Enclosure.id,
    )
    own = col(Enclosure.application_id) == Application.id
    return exists().where(own, col(Enclosure.review) == review, ~replaced)


def for_applicant(tx: Transaction) -> Iterator[Task]:
    live = select(Application, _has_latest_enclosure(Review.ASKED_AGAIN)).where(
        Application.company_id == tx.actor.company, col(Application.status).not_in(CLOSED)
    )
    applications = tx.rows(live)
    if not applications and windows.openings(tx):
        yield Task(_("Apply to take part in a market"), "/applications")
    for application, asked_again in applications:
        what = procedures.find(tx, application.procedure).name(application.year)
        if application.status is Status.DRAFT:
            yield Task(_("Finish the application: %(what)s", what=what), application.path)
        elif application.status is Status.SUBMITTED:
            yield Task(_("Sign and deliver the form: %(what)s", what=what), application.path)
        elif application.status is Status.INCOMPLETE:
            open_one = select(Inquiry.due_at).filter_by(
                application_id=application.id, answered_at=None
            )
            title = _("Supply what is missing: %(what)s", what=what)
            yield Task(title, application.path, tx.first(open_one))
        if asked_again:
            yield Task(_("Upload a document again: %(what)s", what=what), application.path)


def for_office(tx: Transaction) -> Iterator[Task]:
    handled = {procedure.key: procedure for procedure in procedures.handled_by_actor(tx)}
    if not handled:
        return
    own: Select[Application, str] = (
        select(Application, Company.name)
        .join(Company)
        .where(col(Application.procedure).in_(handled))
    )
    waiting = col(Application.status).in_([Status.SUBMITTED, Status.RECEIVED])
    for application, name in tx.rows(own.where(waiting)):
        rules = handled[application.procedure].rules
        if application.status is Status.SUBMITTED:
            title = _("Record the signed form of %(company)s when it arrives", company=name)
            yield Task(title, application.path, rule=rules.originals)
        else:
            title = _("Decide on the application of %(company)s", company=name)
            yield Task(title, application.path, application.decision_due_at, rules.decision)
    changes = own.add_columns(col(Amendment.decision_due_at)).join(
        Amendment, col(Amendment.application_id) == Application.id
    )
    for application, name, due_at in tx.rows(
        changes.where(col(Amendment.status) == Status.RECEIVED)
    ):
        title = _("Confirm the changed attachment of %(company)s", company=name)
        yield Task(title, application.path, due_at, handled[application.procedure].rules.change)
    registered = own.where(col(Application.status) == Status.CONFIRMED)
    for application, name in tx.rows(registered.where(_has_latest_enclosure(Review.PENDING))):
        yield Task(_("Review a new document of %(company)s", company=name), application.path)
    for procedure in handled.values():
        if procedure.yearly and not any(o.procedure is procedure for o in windows.openings(tx)):
            title = _("Announce registration: %(what)s", what=translate(procedure.title))
            link = f"/applications/windows/new?procedure={procedure.key}"
            yield Task(title, link, rule=procedure.rules.window, step=Step.REGISTRATION)
