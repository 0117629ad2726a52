from datetime import date
from decimal import Decimal
from uuid import UUID

from app.grid import base_cases, report, studies
from app.grid.method.capacity import Exchange
from app.grid.method.choices import Remedy, VoltageBand
from app.grid.method.inventory import Element, Node
from app.grid.method.model_files import Format
from app.grid.method.readings import Reading
from app.grid.method.results import Curve
from app.grid.models import GridModel, Status, Study
from app.grid.permissions import ENGINEER, READ
from app.grid.study_input import NewStudy
from app.runtime.access import Organisation
from app.runtime.listing import Paging
from app.runtime.media_types import PdfFile, UploadedFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("grid", "/grid", Organisation.MEPSO)


class GridModelSummary(Output):
    id: UUID
    name: str
    month: date
    reference: bool
    format: Format
    sha256: str
    uploaded_at: Time
    status: Status


class GridInspection(Output):
    converges: bool
    countries: list[str]
    exchanges: list[Exchange]
    violations: list[Reading]
    default_list: list[str]
    elements: list[Element]
    nodes: list[Node]


class GridModelDetails(GridModelSummary):
    problems: list[str]
    inspection: GridInspection | None


class StudyBorder(Output):
    direction: str
    tie_lines: int
    base_mw: float
    added_mw: float
    share_percent: Decimal
    ttc_mw: int
    trm_mw: int
    ntc_mw: int


class StudyCapacity(Output):
    max_shift_mw: int
    base_exchange_mw: int
    ttc_mw: int
    trm_mw: int
    ntc_mw: int
    borders: list[StudyBorder]


class StudyResult(Output):
    """Without `capacity` the base case is insecure, and `readings` are its violations."""

    capacity: StudyCapacity | None
    limiting: Reading | None
    theoretical: bool
    cautions: list[str]
    readings: list[Reading]
    curves: list[Curve]
    skipped_outages: list[str]
    without_limit: list[str]
    solver: str
    default_bands: list[VoltageBand]
    remedies_used: list[Remedy]
    confirmed_step_mw: int | None


class StudyDirection(Output):
    direction: str
    status: Status
    percent: int
    problems: list[str]
    result: StudyResult | None
    not_checked: list[str]


class StudyHeading(Output):
    id: UUID
    model_id: UUID
    previous_id: UUID | None
    title: str
    started_at: Time


class StudySummary(StudyHeading):
    status: Status
    ntc_mw: list[int | None]


class StudyDetails(StudyHeading):
    model_sha256: str
    replaced_by: UUID | None
    choices: dict[str, object]
    directions: list[StudyDirection]


def _model(tx: Transaction, model: GridModel) -> GridModelDetails:
    inspecting, inspection = base_cases.inspecting(tx, model.id), None
    if found := base_cases.inspection_of(inspecting):
        inventory = found.inventory
        inspection = GridInspection.of(
            found,
            countries=inventory.countries,
            default_list=inventory.default_list(),
            elements=inventory.elements,
            nodes=inventory.nodes,
        )
    return GridModelDetails.of(
        model, status=inspecting.status, problems=inspecting.problems, inspection=inspection
    )


def _study(tx: Transaction, study: Study) -> StudyDetails:
    directions = [
        StudyDirection.of(
            each.calculation, direction=each.label, result=each.result, not_checked=each.not_checked
        )
        for each in studies.directions(tx, study)
    ]
    sha256 = tx.get(GridModel, study.model_id).sha256
    later = studies.replacement(tx, study)
    return StudyDetails.of(
        study, model_sha256=sha256, replaced_by=later and later.id, directions=directions
    )


@api.on("GET", "/models", READ)
def list_grid_models(tx: Transaction, query: Paging) -> Items[GridModelSummary]:
    """List the grid models, latest first."""
    return paged(
        tx,
        base_cases.all_models(),
        query,
        lambda row: GridModelSummary.of(row.model, status=row.status),
    )


@api.on("POST", "/models", ENGINEER, 201)
def upload_grid_model(tx: Transaction, body: base_cases.NewModel) -> GridModelDetails:
    """Upload a grid model. It is inspected in the background."""
    return _model(tx, base_cases.upload(tx, body))


@api.on("GET", "/models/<uuid:grid_model_id>", READ)
def get_grid_model(tx: Transaction, grid_model_id: UUID) -> GridModelDetails:
    """Get a model's countries, exchanges, violations and elements."""
    return _model(tx, tx.get(GridModel, grid_model_id))


@api.on("GET", "/models/<uuid:grid_model_id>/file", READ)
def download_grid_model(tx: Transaction, grid_model_id: UUID) -> UploadedFile:
    """Download a model as it was uploaded."""
    return base_cases.file_of(tx.get(GridModel, grid_model_id))


@api.on("POST", "/models/<uuid:grid_model_id>/studies", ENGINEER, 201)
def start_study(tx: Transaction, grid_model_id: UUID, body: NewStudy) -> StudyDetails:
    """Start a study of both directions. An earlier study's `choices` repeat it."""
    return _study(tx, studies.start(tx, grid_model_id, body))


@api.on("GET", "/studies", READ)
def list_studies(tx: Transaction, query: Paging) -> Items[StudySummary]:
    """List the grid studies, latest first."""
    return paged(
        tx,
        studies.summaries(),
        query,
        lambda each: StudySummary.of(
            each.study, status=each.status, ntc_mw=[each.ntc_there_mw, each.ntc_back_mw]
        ),
    )


@api.on("GET", "/studies/<uuid:study_id>", READ)
def get_study(tx: Transaction, study_id: UUID) -> StudyDetails:
    """Get a study's choices, progress and results."""
    return _study(tx, tx.get(Study, study_id))


@api.on("POST", "/studies/<uuid:study_id>/cancel", ENGINEER)
def cancel_study(tx: Transaction, study_id: UUID) -> StudyDetails:
    """Cancel a study that has not ended."""
    studies.cancel(tx, study_id)
    return _study(tx, tx.get(Study, study_id))


@api.on("GET", "/studies/<uuid:study_id>/report", READ)
def download_study_report(tx: Transaction, study_id: UUID) -> PdfFile:
    """Download a study's report as a PDF."""
    return report.of_study(tx, tx.get(Study, study_id))
