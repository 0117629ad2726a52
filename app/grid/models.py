from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import UniqueConstraint
from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled, current_language
from app.grid.method.model_files import Format
from app.runtime.schema import APPEND_ONLY, check, choice, json_value, random_id, serial_id


class Status(Labelled):
    WAITING = "waiting", N_("Waiting"), "wait"
    RUNNING = "running", N_("Running"), "wait"
    DONE = "done", N_("Done"), "good"
    INSECURE = "insecure", N_("Insecure base case"), "bad"
    REFUSED = "refused", N_("Refused"), "bad"
    FAILED = "failed", N_("Failed"), "bad"
    CANCELLED = "cancelled", N_("Cancelled"), "plain"


UNFINISHED = Status.WAITING, Status.RUNNING


class GridModel(SQLModel, table=True):
    """A base case, as it was uploaded."""

    __tablename__ = "grid_model"
    __table_args__ = (APPEND_ONLY,)

    id: UUID = random_id()
    name: str
    month: date
    reference: bool  # a winter or summer reference model
    format: Format = choice(Format)
    file_key: str
    sha256: str
    uploaded_at: datetime
    uploaded_by: str

    @property
    def path(self) -> str:
        return f"/grid/models/{self.id}"

    @property
    def serves_the_year(self) -> bool:
        """Whether the yearly value may come from it (XB A1/model)."""
        return self.reference or self.month.month == 1


class Study(SQLModel, table=True):
    __tablename__ = "grid_study"
    __table_args__ = (APPEND_ONLY,)

    id: UUID = random_id()
    model_id: UUID = Field(foreign_key="grid_model.id", index=True)
    previous_id: UUID | None = Field(foreign_key="grid_study.id", index=True)
    title: str
    choices: dict[str, Any] = json_value()  # a `NewStudy`
    started_at: datetime
    started_by: str

    @property
    def path(self) -> str:
        return f"/grid/studies/{self.id}"


class Calculation(SQLModel, table=True):
    """Work for the solver: one direction of a study or, without a study, a model's inspection."""

    __tablename__ = "grid_calculation"
    __table_args__ = (
        UniqueConstraint("study_id", "reverse"),
        check("percent", "percent BETWEEN 0 AND 100"),
        check("value_if_done", "ntc_mw IS NULL OR (status = 'done' AND ntc_mw >= 0)"),
        check("claimed_if_running", "(status = 'running') = (claimed_until IS NOT NULL)"),
    )

    id: int = serial_id()
    model_id: UUID = Field(foreign_key="grid_model.id", index=True)
    study_id: UUID | None = Field(default=None, foreign_key="grid_study.id")
    reverse: bool = False
    status: Status = choice(Status, default=Status.WAITING, index=True)
    percent: int = 0
    shift_mw: int = 0  # the one being tried
    confirmed_mw: int = 0  # secure at every step up to here; a new attempt goes on from it
    attempts: int = 0  # also tells the worker that holds it from one that has lost it
    claimed_until: datetime | None = None  # by real time
    finished_at: datetime | None = None
    result: dict[str, Any] | None = json_value(default=None)  # an `Inspection` or a `Result`
    ntc_mw: int | None = None
    reasons: dict[str, list[str]] = json_value(default_factory=dict)  # of a refusal, by language

    @property
    def problems(self) -> list[str]:
        return self.reasons.get(current_language(), [])

    @property
    def is_finished(self) -> bool:
        return self.status not in UNFINISHED
