from datetime import date
from typing import Any
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.exchange.payouts.models import Checked
from app.runtime.access import Organisation
from app.runtime.schema import APPEND_ONLY, check, choice, json_value

PATH = "/takeovers"


class Takeover(Checked, table=True):
    """One set of files. It is approved in the transaction that imports it."""

    __tablename__ = "takeover"
    __table_args__ = (check("by_two", "status <> 'approved' OR decided_by_id <> made_by_id"),)

    operator: Organisation | None = choice(Organisation)  # None: both, from the command line
    document_id: UUID = Field(foreign_key="document.id")  # the files, as one ZIP
    importable: bool  # when it was handed in, it had new rows and no mistake
    totals: list[dict[str, Any]] = json_value(default_factory=list)  # of what was imported

    @property
    def path(self) -> str:
        return f"{PATH}/{self.id}"


class TakenRow(SQLModel, table=True):
    """A row as it was understood, by which it is known again however a later file spells it."""

    __tablename__ = "takeover_row"
    __table_args__ = APPEND_ONLY

    sheet: str = Field(primary_key=True)
    key: str = Field(primary_key=True)
    takeover_id: UUID = Field(foreign_key="takeover.id")
    taken_on: date
    values: dict[str, Any] = json_value()
