"""Starting and cancelling a study, and reading what has come of it."""

from dataclasses import dataclass
from uuid import UUID

from sqlalchemy.orm import aliased
from sqlmodel import col, select

from app.core.i18n import _
from app.core.market_time import show_month
from app.core.refusal import Conflict, Refusal
from app.grid import base_cases, stored
from app.grid.method import choices as method_choices
from app.grid.method.results import Result
from app.grid.models import Calculation, GridModel, Status, Study
from app.grid.permissions import ENGINEER
from app.grid.study_input import NewStudy
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class Direction:
    label: str
    calculation: Calculation
    result: Result | None
    not_checked: list[str]


@dataclass(frozen=True)
class Summary:
    """A study in a list, with the status and NTC of its first direction and of the way back."""

    study: Study
    model: GridModel
    status_there: Status
    status_back: Status
    ntc_there_mw: int | None
    ntc_back_mw: int | None

    @property
    def statuses(self) -> tuple[Status, Status]:
        return self.status_there, self.status_back

    @property
    def status(self) -> Status:
        return next((status for status in self.statuses if status is not Status.DONE), Status.DONE)


def start(tx: Transaction, model_id: UUID, given: NewStudy) -> Study:
    """Queue both directions. If the model is not inspected yet, the choices are checked later."""
    tx.actor.require(ENGINEER)
    inspecting = base_cases.inspecting(tx, tx.get(GridModel, model_id).id)
    if inspection := base_cases.inspection_of(inspecting):
        choices = given.choices(inspection.inventory)
        method_choices.check(inspection.inventory, choices)
        given = given.with_lists(choices)
    elif inspecting.is_finished:
        raise Conflict(_("This model could not be read. Upload another."), rule="XB A1/model")
    if given.previous_id and not tx.session.get(Study, given.previous_id):
        raise Refusal(_("There is no such study."), field="previous_id")
    study = Study(
        model_id=model_id,
        previous_id=given.previous_id,
        title=given.title,
        choices=given.model_dump(mode="json"),
        started_at=tx.now,
        started_by=tx.actor.name,
    )
    tx.add(study)
    for reverse in (False, True):
        tx.add(Calculation(model_id=model_id, study_id=study.id, reverse=reverse))
    details = given.model_dump(include={"title", "remedies", "set_aside"})
    archive.record(tx, Organisation.MEPSO, "grid.study-started", study.id, None, **details)
    return study


def calculations(tx: Transaction, study: Study) -> list[Calculation]:
    query = select(Calculation).filter_by(study_id=study.id)
    return list(tx.all(query.order_by(col(Calculation.id))))


def cancel(tx: Transaction, study_id: UUID) -> None:
    """Cancel the directions that have not ended. A running one stops at its next report."""
    tx.actor.require(ENGINEER)
    tx.lock(Lock.STUDY)
    unfinished = [
        each for each in calculations(tx, tx.get(Study, study_id)) if not each.is_finished
    ]
    if not unfinished:
        raise Conflict(_("This study has ended already."))
    for each in unfinished:
        each.status, each.claimed_until, each.finished_at = Status.CANCELLED, None, tx.now
    archive.record(tx, Organisation.MEPSO, "grid.study-cancelled", study_id)


def choices_of(study: Study) -> NewStudy:
    return NewStudy.model_validate(study.choices)


def directions(tx: Transaction, study: Study) -> list[Direction]:
    chosen, model, found = choices_of(study), tx.get(GridModel, study.model_id), []
    for each in calculations(tx, study):
        result = stored.from_json(Result, each.result)
        not_checked = result.not_checked(chosen.load_flow) if result else []
        if result and model.serves_the_year:
            message = _(
                "Not checked: the year's other months, as the model stands for %(month)s.",
                month=show_month(model.month),
            )
            not_checked.append(message)
        found.append(Direction(chosen.direction(each.reverse), each, result, not_checked))
    return found


def replacement(tx: Transaction, study: Study) -> Study | None:
    """The latest later study of the same month and subsystems that has come to a result."""
    own, month = choices_of(study), tx.get(GridModel, study.model_id).month
    later = (
        select(Study)
        .join(Calculation, col(Calculation.study_id) == Study.id)
        .join(GridModel, col(GridModel.id) == Study.model_id)
        .where(GridModel.month == month, Calculation.id > calculations(tx, study)[-1].id)
        .where(col(Calculation.status).in_([Status.DONE, Status.INSECURE]))
        .order_by(col(Calculation.id).desc())
    )
    ways = own.direction(False), own.direction(True)
    return next((each for each in tx.all(later) if choices_of(each).direction(False) in ways), None)


def replaced_text(later: Study) -> str:
    return _("The later study “%(title)s” has replaced this one.", title=later.title)


def summaries(model_id: UUID | None = None, *, latest_only: bool = False) -> Listing[Summary]:
    """List the studies, latest first. `latest_only` leaves out those that have been run again."""
    there, back, later = aliased(Calculation), aliased(Calculation), aliased(Study)
    query = (
        select(Study, GridModel)
        .add_columns(col(there.status), col(back.status), col(there.ntc_mw), col(back.ntc_mw))
        .join(GridModel, col(GridModel.id) == Study.model_id)
        .join(there, (col(there.study_id) == Study.id) & col(there.reverse).is_(False))
        .join(back, (col(back.study_id) == Study.id) & col(back.reverse).is_(True))
    )
    if model_id:
        query = query.where(col(Study.model_id) == model_id)
    if latest_only:
        query = query.where(~select(later.id).where(later.previous_id == Study.id).exists())
    return Listing(
        query,
        [col(there.id)],
        descending=True,
        searched=[col(Study.title), col(GridModel.name)],
        item=Summary,
    )


def current(tx: Transaction) -> list[Summary]:
    """For work lists: the recent studies of months to come that have not been run again."""
    recent = summaries(latest_only=True).slice(tx, 20).items
    return [summary for summary in recent if summary.model.month > tx.today]
