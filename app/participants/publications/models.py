from datetime import date, datetime
from uuid import UUID

from sqlalchemy import UniqueConstraint
from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.schema import APPEND_ONLY, choice, serial_id

PATH = "/publications"


class PublicationKind(Labelled):
    CAPACITY_RULES = "capacity-rules", N_("Rules for allocating cross-border capacity")
    NOMINATION_RULES = "nomination-rules", N_("Nomination rules")
    PLATFORM_ACCESS = "platform-access", N_("Rules of access to the auction platform")
    BALANCING_RULES = "balancing-rules", N_("Rules for procuring mFRR")
    BALANCING_AGREEMENT = "balancing-agreement", N_("Model agreement for balancing services")
    MARKET_RULES = "market-rules", N_("Rules of the organised market")
    MEMBERSHIP_AGREEMENT = "membership-agreement", N_("Model agreement for membership")
    TRADING_ACCESS = "trading-access", N_("Rules of access to the trading systems")
    CLEARING_AGREEMENT = "clearing-agreement", N_("Model agreement for clearing and settlement")
    GUARANTEE_TEXT = "guarantee-text", N_("Text of the bank guarantee")

    @property
    def path(self) -> str:
        return f"{PATH}/{self.value}"


class Language(Labelled):
    MACEDONIAN = "mk", N_("Macedonian")
    ENGLISH = "en", N_("English")


class Publication(SQLModel, table=True):
    """One version of a document, in one language."""

    __tablename__ = "publication"
    __table_args__ = (UniqueConstraint("kind", "language", "version"), APPEND_ONLY)

    id: int = serial_id()
    kind: PublicationKind = choice(PublicationKind)
    language: Language = choice(Language)
    version: int
    holds_from: date
    changes: str | None
    document_id: UUID = Field(foreign_key="document.id")
    published_at: datetime
