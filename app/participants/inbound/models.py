import zlib
from datetime import datetime
from uuid import UUID

from sqlalchemy import Index, LargeBinary
from sqlmodel import Field, SQLModel

from app.core.i18n import ENGLISH, N_, Labelled
from app.formats.entsoe.acknowledgements import Reason
from app.runtime.schema import APPEND_ONLY, choice, json_value, serial_id, unique_if


class InboundKind(Labelled):
    BIDS = "bids", N_("Bids")
    SCHEDULE = "schedule", N_("Schedule")
    RESERVE_BIDS = "reserve-bids", N_("Reserve bids")
    UNKNOWN = "unknown", N_("Not readable")


class Outcome(Labelled):
    ACCEPTED = "accepted", N_("Accepted"), "good"
    REJECTED = "rejected", N_("Rejected"), "bad"


class ReceivedDocument(SQLModel, table=True):
    """A document as it came, and our answer. It may hold bids, so only its sender sees it."""

    __tablename__ = "received_document"
    __table_args__ = (
        unique_if(
            "uq_received_document_version",
            "outcome = 'accepted'",
            *("company_id", "kind", "mrid", "revision"),
        ),
        Index(None, "company_id", "number"),
        APPEND_ONLY,
    )

    number: int = serial_id()
    id: UUID = Field(unique=True)
    company_id: UUID = Field(foreign_key="company.id")
    received_at: datetime
    sent_by: str
    sender_eic: str
    kind: InboundKind = choice(InboundKind)
    mrid: str | None  # the sender's name for it
    revision: int | None
    outcome: Outcome = choice(Outcome)
    subjects: list[str] = json_value()  # its auctions or its days and CAIs, for the next version
    codes: list[list[str | None]] = json_value()  # each reason's code and time series
    texts: dict[str, list[str]] = json_value()  # each reason's text, by language
    packed: bytes = Field(sa_type=LargeBinary)

    @property
    def path(self) -> str:
        return f"/entsoe-documents/{self.id}"

    @property
    def content(self) -> bytes:
        return zlib.decompress(self.packed)

    def reasons_in(self, language: str) -> list[Reason]:
        pairs = zip(self.codes, self.texts[language], strict=True)
        return [Reason(str(code), text, series) for (code, series), text in pairs]

    @property
    def reasons(self) -> list[Reason]:
        """The reason codes and texts that the document's acknowledgement gives."""
        return self.reasons_in(ENGLISH)
