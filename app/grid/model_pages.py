from collections.abc import Sequence
from uuid import UUID

from flask import Response, render_template, request, url_for

from app.core.i18n import _
from app.core.market_time import month_start, show_month
from app.core.refusal import Conflict
from app.grid import base_cases, model_tables, studies, study_tables
from app.grid.method.results import Inspection
from app.grid.models import Calculation, GridModel
from app.grid.permissions import ENGINEER, READ
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("grid_models", "/grid/models", Organisation.MEPSO)


def inspected(tx: Transaction, model: GridModel) -> Inspection:
    if inspection := base_cases.inspection_of(base_cases.inspecting(tx, model.id)):
        return inspection
    raise Conflict(_("This model has not been read yet, or could not be. Its page says which."))


def progress_fragment(watched: Sequence[tuple[str, Calculation]]) -> Reply:
    """What a waiting page polls. Once all has ended, the page is told to load itself again."""
    if all(calculation.is_finished for _label, calculation in watched):
        return Response(status=204, headers={"HX-Refresh": "true"})
    return render_template("grid/progress.html", watched=watched, progress_url=request.path)


@pages.page("", READ)
def model_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Model"), lambda row: row.model.name, link=lambda row: row.model.path),
        Column(_("Month"), lambda row: show_month(row.model.month)),
        Column(_("Can give the yearly value"), lambda row: row.model.serves_the_year),
        Column(_("Format"), lambda row: row.model.format),
        Column(_("Inspection"), "status"),
        Column(_("Uploaded"), lambda row: row.model.uploaded_at),
        Column(_("By"), lambda row: row.model.uploaded_by),
    ]
    table = Table("models", base_cases.all_models(), columns, empty=_("No model is uploaded yet."))
    action = Action(_("Upload a model"), url_for(".upload"), style="primary")
    return list_page(
        tx, _("Grid models"), table, actions=[action] if tx.actor.may(ENGINEER) else []
    )


@pages.form("/upload", ENGINEER)
def upload(tx: Transaction) -> Reply:
    def act(given: base_cases.NewModel) -> Reply:
        return done(base_cases.upload(tx, given).path)

    form = Form(base_cases.NewModel, {"month": month_start(tx.today, 2)})
    return form_page(tx, _("Upload a model"), form, _("Upload"), act, back=url_for(".model_list"))


@pages.page("/<uuid:grid_model_id>", READ)
def model_page(tx: Transaction, grid_model_id: UUID) -> Reply:
    model = tx.get(GridModel, grid_model_id)
    inspecting = base_cases.inspecting(tx, model.id)
    inspection = base_cases.inspection_of(inspecting)
    actions = [Action(_("Download"), url_for(".download", grid_model_id=model.id))]
    if inspection:
        actions.append(Action(_("Elements"), url_for(".elements", grid_model_id=model.id)))
    if inspection and tx.actor.may(ENGINEER):
        url = url_for("grid_studies.start", grid_model_id=model.id)
        actions.append(Action(_("Start a study"), url, style="primary"))
    return render(
        tx,
        "grid/model.html",
        title=model.name,
        facts=[*model_tables.model_facts(model)[1:], (_("Uploaded"), model.uploaded_at)],
        actions=actions,
        inspecting=inspecting,
        inspection=inspection,
        watched=[(_("Inspection"), inspecting)],
        progress_url=url_for(".progress", grid_model_id=model.id),
        tables=[
            *(model_tables.inspection_tables(inspection) if inspection else ()),
            study_tables.studies_table(studies.summaries(model.id), _("Studies")),
        ],
    )


@pages.page("/<uuid:grid_model_id>/progress", READ)
def progress(tx: Transaction, grid_model_id: UUID) -> Reply:
    model = tx.get(GridModel, grid_model_id)
    return progress_fragment([(_("Inspection"), base_cases.inspecting(tx, model.id))])


@pages.page("/<uuid:grid_model_id>/elements", READ)
def elements(tx: Transaction, grid_model_id: UUID) -> Reply:
    model = tx.get(GridModel, grid_model_id)
    return list_page(
        tx,
        _("Elements of %(model)s", model=model.name),
        *model_tables.inventory_tables(inspected(tx, model).inventory),
        actions=[Action(_("Back to the model"), model.path)],
    )


@pages.page("/<uuid:grid_model_id>/file", READ)
def download(tx: Transaction, grid_model_id: UUID) -> Reply:
    return send_file(tx, base_cases.file_of(tx.get(GridModel, grid_model_id)))
