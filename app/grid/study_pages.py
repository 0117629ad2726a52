from typing import Any
from uuid import UUID

from flask import request, url_for

from app.core.countries import country_names
from app.core.i18n import _, current_language, pgettext
from app.grid import model_tables, report, studies, study_tables
from app.grid.hooks import StudyPanel
from app.grid.method.inventory import Inventory, named
from app.grid.model_pages import inspected, progress_fragment
from app.grid.models import GridModel, Study
from app.grid.permissions import ENGINEER, READ
from app.grid.studies import Direction
from app.grid.study_input import NewStudy, proposal
from app.grid.study_tables import Described
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action

pages = Pages("grid_studies", "/grid", Organisation.MEPSO)

_WAYS = "there", "back"


@pages.page("/studies", READ)
def study_list(tx: Transaction) -> Reply:
    return list_page(
        tx,
        _("Grid studies"),
        study_tables.studies_table(studies.summaries()),
        intro=_("How much more can flow between two groups of countries, and stay N-1 secure."),
        actions=[Action(_("Grid models"), url_for("grid_models.model_list"))],
    )


def _options(inventory: Inventory) -> dict[str, dict[str, str]]:
    def listed(ids: list[str]) -> dict[str, str]:
        return {name: named(name, inventory.names) or name for name in sorted(ids)}

    names = country_names(current_language())
    countries = {code: f"{names.get(code, code)} ({code})" for code in inventory.countries}
    outages = listed([element.id for element in inventory.branches])
    elements = listed(list(inventory.by_id))
    return {
        "exporting": countries,
        "importing": countries,
        "remedies.outage": outages,
        "remedies.element": elements,
        "set_aside.outage": outages,
        "set_aside.element": elements | listed([node.id for node in inventory.nodes]),
    }


def _choose(
    tx: Transaction,
    model: GridModel,
    inventory: Inventory,
    values: dict[str, Any],
    previous: Study | None = None,
) -> Reply:
    def act(given: NewStudy) -> Reply:
        linked = given.model_copy(update={"previous_id": previous and previous.id})
        return done(studies.start(tx, model.id, linked).path)

    form = Form(NewStudy, values, _options(inventory), without=["previous_id"])
    return form.submit(tx, act) or render(
        tx,
        "grid/choices.html",
        title=_("Change and run again") if previous else _("Start a study"),
        facts=model_tables.model_facts(model)[:2],
        actions=[Action(_("Elements"), url_for("grid_models.elements", grid_model_id=model.id))],
        form=form,
        button=pgettext("button", "Start"),
        back=(previous or model).path,
    )


@pages.form("/models/<uuid:grid_model_id>/study", ENGINEER)
def start(tx: Transaction, grid_model_id: UUID) -> Reply:
    model = tx.get(GridModel, grid_model_id)
    inventory = inspected(tx, model).inventory
    return _choose(tx, model, inventory, proposal(model.month, inventory))


@pages.form("/studies/<uuid:study_id>/again", ENGINEER)
def again(tx: Transaction, study_id: UUID) -> Reply:
    """`remedy` or `aside` names a direction, for whose limit a row is begun."""
    study = tx.get(Study, study_id)
    model = tx.get(GridModel, study.model_id)
    inventory = inspected(tx, model).inventory
    values = studies.choices_of(study).as_typed(inventory)
    for way, direction in zip(_WAYS, studies.directions(tx, study), strict=True):
        if obstacle := direction.result and direction.result.obstacle:
            if request.args.get("remedy") == way:
                values["remedies"].append({"outage": obstacle.outage})
            if request.args.get("aside") == way:
                values["set_aside"].append({"element": obstacle.element, "outage": obstacle.outage})
    return _choose(tx, model, inventory, values, study)


def _ways_on(study: Study, way: str, direction: Direction) -> list[Action]:
    obstacle, actions = direction.result and direction.result.obstacle, []
    if obstacle and obstacle.outage:
        url = url_for(".again", study_id=study.id, remedy=way, _anchor="field-remedies")
        actions.append(Action(_("Add a remedial action"), url))
    if obstacle and obstacle.element:
        url = url_for(".again", study_id=study.id, aside=way, _anchor="field-set_aside")
        actions.append(Action(_("Set the limit aside"), url))
    return actions


def _actions(tx: Transaction, study: Study, model: GridModel, ended: bool) -> list[Action]:
    actions = [Action(_("Model"), model.path)]
    if study.previous_id:
        actions.append(Action(_("The study before"), tx.get(Study, study.previous_id).path))
    if ended:
        actions.append(Action(_("Report (PDF)"), url_for(".download_report", study_id=study.id)))
    if tx.actor.may(ENGINEER):
        actions.append(
            Action(_("Change and run again"), url_for(".again", study_id=study.id), style="primary")
            if ended
            else Action(_("Cancel"), url_for(".cancel", study_id=study.id), True, "danger")
        )
    return actions


@pages.page("/studies/<uuid:study_id>", READ)
def study_page(tx: Transaction, study_id: UUID) -> Reply:
    study = tx.get(Study, study_id)
    model, directions = tx.get(GridModel, study.model_id), studies.directions(tx, study)
    ended = all(direction.calculation.is_finished for direction in directions)
    chosen = study_tables.choice_figures(tx, study)
    summary = [study_tables.result_table(directions)] if ended else []
    if study.previous_id:
        before = tx.get(Study, study.previous_id)
        earlier = Described(study_tables.choice_figures(tx, before), studies.directions(tx, before))
        summary.append(study_tables.comparison_table(earlier, Described(chosen, directions)))
    summary += [
        table for panel in tx.runtime.parts(StudyPanel) for table in panel.tables(tx, study)
    ]
    sections: list[dict[str, Any]] = [
        {
            "direction": direction,
            "actions": _ways_on(study, way, direction) if tx.actor.may(ENGINEER) else [],
            "chart": direction.result and study_tables.chart(direction.result),
            "tables": list(study_tables.direction_tables(direction)),
        }
        for way, direction in zip(_WAYS, directions, strict=True)
        if direction.result or direction.calculation.problems
    ]
    later = studies.replacement(tx, study)
    return render(
        tx,
        "grid/study.html",
        later=later,
        replaced_text=later and studies.replaced_text(later),
        not_checked=dict.fromkeys(text for each in directions for text in each.not_checked),
        title=study.title,
        actions=_actions(tx, study, model, ended),
        facts=[
            *model_tables.model_facts(model)[:2],
            (_("Started"), study.started_at),
            (_("By"), study.started_by),
        ],
        watched=[(direction.label, direction.calculation) for direction in directions],
        progress_url=url_for(".progress", study_id=study.id),
        summary=summary,
        sections=sections,
        choices=study_tables.choices_table(chosen, directions),
        downloadable=[table for section in sections for table in section["tables"]],
    )


@pages.page("/studies/<uuid:study_id>/progress", READ)
def progress(tx: Transaction, study_id: UUID) -> Reply:
    directions = studies.directions(tx, tx.get(Study, study_id))
    return progress_fragment([(direction.label, direction.calculation) for direction in directions])


@pages.action("/studies/<uuid:study_id>/cancel", ENGINEER)
def cancel(tx: Transaction, study_id: UUID) -> Reply:
    studies.cancel(tx, study_id)
    return done(tx.get(Study, study_id).path, _("The study is cancelled."))


@pages.page("/studies/<uuid:study_id>/report", READ)
def download_report(tx: Transaction, study_id: UUID) -> Reply:
    return send_file(tx, report.of_study(tx, tx.get(Study, study_id)))
