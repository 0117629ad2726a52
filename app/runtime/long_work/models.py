from datetime import datetime
from typing import Any
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.files import StoredFile
from app.runtime.schema import choice, json_value, random_id

PATH = "/background-jobs"


class JobState(Labelled):
    WAITING = "waiting", N_("Waiting"), "wait"
    RUNNING = "running", N_("Running"), "wait"
    DONE = "done", N_("Done"), "good"
    FAILED = "failed", N_("Failed"), "bad"


UNFINISHED = JobState.WAITING, JobState.RUNNING


class BackgroundJob(SQLModel, table=True):
    """One request for long work, and what came of it. Its times are real, not the market's."""

    __tablename__ = "background_job"

    id: UUID = random_id()
    kind: str
    given: dict[str, Any] = json_value()
    asked_at: datetime
    asker_id: UUID = Field(index=True)  # the person or credential
    company_id: UUID
    rights: dict[str, Any] = json_value()  # the asker's roles and portfolios
    language: str
    status: JobState = choice(JobState, default=JobState.WAITING, index=True)
    started_at: datetime | None = None
    problems: list[dict[str, Any]] = json_value(default_factory=list)
    message: str | None = None
    alarming: bool = False
    link: str | None = None
    result: dict[str, Any] = json_value(default_factory=dict)
    file_name: str | None = None
    media_type: str | None = None

    @property
    def path(self) -> str:
        return f"{PATH}/{self.id}"

    @property
    def is_finished(self) -> bool:
        return self.status not in UNFINISHED

    @property
    def result_key(self) -> str:
        return f"downloads/{self.id}"  # backups leave this folder out

    @property
    def progress_key(self) -> str:
        return f"{self.result_key}.progress"

    @property
    def file(self) -> StoredFile | None:
        if not (self.file_name and self.media_type):
            return None
        return StoredFile(self.result_key, self.file_name, self.media_type)
