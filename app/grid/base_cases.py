"""Grid models: uploading one, and what its inspection has found (XB A1/model)."""

import hashlib
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_
from app.core.market_time import day_of
from app.grid import stored
from app.grid.method import model_files
from app.grid.method.results import Inspection
from app.grid.models import Calculation, GridModel, Status
from app.grid.permissions import ENGINEER
from app.runtime import archive, files
from app.runtime.access import Organisation
from app.runtime.files import Download, StoredFile, Upload
from app.runtime.inputs import Input, Month
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

_MEDIA_TYPE = "application/octet-stream"


class NewModel(Input):
    file: Upload = Field(
        title=N_("Model"), description=N_("UCTE-DEF, or CGMES as one ZIP with its boundary files.")
    )
    month: Month = Field(title=N_("Month"), description=N_("The month that the model stands for."))
    reference: bool = Field(
        default=False,
        title=N_("A winter or summer reference model"),
        description=N_("Like January's model, it can give the value for the whole year."),
    )


def upload(tx: Transaction, given: NewModel) -> GridModel:
    """Store a model and queue its inspection, in which the solver may still refuse it."""
    tx.actor.require(ENGINEER)
    name, content = given.file.name, given.file.read(tx)
    model = GridModel(
        name=name,
        month=given.month,
        reference=given.reference,
        format=model_files.format_of(name, content),
        file_key=files.store(tx, "grid", Download(content, name, _MEDIA_TYPE)).key,
        sha256=hashlib.sha256(content).hexdigest(),
        uploaded_at=tx.now,
        uploaded_by=tx.actor.name,
    )
    tx.add(Calculation(model_id=tx.add(model).id))
    archive.record(tx, Organisation.MEPSO, "grid.model-uploaded", model.id, sha256=model.sha256)
    return model


def file_of(model: GridModel) -> StoredFile:
    return StoredFile(model.file_key, f"{day_of(model.uploaded_at)}-{model.name}", _MEDIA_TYPE)


def inspecting(tx: Transaction, model_id: UUID) -> Calculation:
    return tx.session.exec(select(Calculation).filter_by(model_id=model_id, study_id=None)).one()


def inspection_of(calculation: Calculation) -> Inspection | None:
    return stored.from_json(Inspection, calculation.result)


class ListedModel(NamedTuple):
    model: GridModel
    status: Status  # of its inspection


def all_models() -> Listing[ListedModel]:
    query = select(GridModel, col(Calculation.status)).join(Calculation)
    return Listing(
        query.where(col(Calculation.study_id).is_(None)),
        [col(Calculation.id)],
        descending=True,
        searched=[col(GridModel.name), col(GridModel.sha256)],
        item=ListedModel,
    )
