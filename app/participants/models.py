from datetime import datetime
from pathlib import PurePosixPath
from typing import Any
from uuid import UUID

from sqlalchemy import Index, LargeBinary, UniqueConstraint, false
from sqlmodel import Field, SQLModel

from app.core.i18n import ENGLISH, N_, Labelled
from app.core.market_time import day_of
from app.runtime.access import Organisation
from app.runtime.files import StoredFile
from app.runtime.schema import APPEND_ONLY, big, choice, json_value, random_id, serial_id, unique_if


class Topic(Labelled):
    """Routine notices, whose mail a person can do without. All others are always mailed."""

    ANNOUNCEMENTS = "announcements", N_("New auctions and calendars")
    REMINDERS = "reminders", N_("Reminders before a gate")
    RESULTS = "results", N_("Results of auctions")
    SETTLEMENT = "settlement", N_("Daily settlement documents")


class Company(SQLModel, table=True):
    """A participant, or one of the bodies that run and oversee the markets."""

    __tablename__ = "company"
    __table_args__ = (unique_if("one_of_each_body", "kind <> 'participant'", "kind"),)

    id: UUID = random_id()
    kind: Organisation = choice(Organisation)
    name: str
    created_at: datetime
    blocked_reason: str | None = None
    # The rest comes from a confirmed application, so nobody can claim another's EIC by signing up.
    eic: str | None = Field(default=None, unique=True)
    address: str | None = None
    country: str | None = None
    register_number: str | None = None
    vat_number: str | None = None
    invoice_address: str | None = None
    invoice_email: str | None = None


class Person(SQLModel, table=True):
    __tablename__ = "person"
    __table_args__ = (unique_if("one_person_an_address", "removed_at IS NULL", "email"),)

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="company.id", index=True)
    email: str
    name: str
    roles: list[str] = json_value()
    language: str = ENGLISH
    blocked: bool = False
    removed_at: datetime | None = None
    portfolios: dict[str, Any] | None = json_value(default=None)  # a `Reach`, as `stored`
    password_hash: str | None = None
    # It was chosen by a mailed link, and has not been given with a second factor since.
    password_is_mailed: bool = Field(default=False, sa_column_kwargs={"server_default": false()})
    sealed_authenticator_key: bytes | None = Field(default=None, sa_type=LargeBinary)
    last_authenticator_step: int = big(default=0)  # 0 until a first code proves the set-up
    # Between a reset and the next authenticator, this holds the set-up code instead.
    recovery_digests: list[str] = json_value(default_factory=list)
    provider_subject: str | None = None  # issuer and subject at the identity provider
    last_notice_read: int = big(default=0)
    unmailed_topics: list[str] = json_value(default_factory=list)  # so a new topic is mailed

    @property
    def has_authenticator(self) -> bool:
        return self.last_authenticator_step > 0

    @property
    def needs_setup_code(self) -> bool:
        """Whether nothing but the mailbox would otherwise guard an account that has been in use."""
        was_in_use = bool(self.recovery_digests or self.provider_subject)
        return self.password_is_mailed and was_in_use and not self.has_authenticator

    @property
    def mailed_topics(self) -> list[Topic]:
        return [topic for topic in Topic if topic not in self.unmailed_topics]


class SignIn(SQLModel, table=True):
    __tablename__ = "sign_in"

    token_digest: str = Field(primary_key=True)
    person_id: UUID = Field(foreign_key="person.id", index=True)
    complete: bool  # False between the password and the second factor
    expires_at: datetime


class PasswordLink(SQLModel, table=True):
    """A mailed link to choose a password: on signing up, when invited, or having forgotten it."""

    __tablename__ = "password_link"

    id: UUID = random_id()
    token_digest: str = Field(unique=True)
    email: str = Field(index=True)
    name: str
    company_name: str
    company_id: UUID | None = Field(default=None, foreign_key="company.id")  # of an invitation
    person_id: UUID | None = Field(default=None, foreign_key="person.id")  # of a reset
    roles: list[str] = json_value(default_factory=list)
    invited_by: UUID | None = None
    expires_at: datetime


class ApiCredential(SQLModel, table=True):
    __tablename__ = "api_credential"

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="company.id", index=True)
    name: str
    secret_digest: str
    roles: list[str] = json_value()
    created_at: datetime
    created_by: str
    person_id: UUID | None = Field(foreign_key="person.id")  # who answers for it
    portfolios: dict[str, Any] | None = json_value(default=None)  # a `Reach`, as `stored`
    revoked_at: datetime | None = None


class Notice(SQLModel, table=True):
    __tablename__ = "notice"
    __table_args__ = (Index(None, "company_id", "id"), Index(None, "company_id", "at"), APPEND_ONLY)

    id: int = serial_id()
    at: datetime
    sender: Organisation = choice(Organisation)
    company_id: UUID | None = Field(foreign_key="company.id")  # None: for everyone, and public
    subject: str
    body: str
    translations: dict[str, Any] = json_value()  # subject and body, by language
    link: str | None
    topic: Topic | None = choice(Topic, default=None)
    portfolio_id: UUID | None = None  # if it tells of this portfolio alone
    kind: str | None  # an `EventKind`; None, like `subject_id`, in a notice of release 0.1.0
    subject_id: str | None


class Event(SQLModel, table=True):
    """A notice's place in one company's feed."""

    __tablename__ = "feed_event"
    __table_args__ = (UniqueConstraint("company_id", "notice_id"), APPEND_ONLY)

    company_id: UUID = Field(primary_key=True, foreign_key="company.id")
    sequence: int = big(primary_key=True)
    notice_id: int = big(foreign_key="notice.id")


class Document(SQLModel, table=True):
    """An uploaded scan. Who may fetch it is decided by whatever it belongs to."""

    __tablename__ = "document"
    __table_args__ = APPEND_ONLY

    id: UUID = random_id()
    company_id: UUID | None = Field(foreign_key="company.id")
    name: str
    media_type: str
    storage_key: str
    size: int  # bytes
    sha256: str
    uploaded_at: datetime
    uploaded_by: str

    @property
    def file(self) -> StoredFile:
        """Under its sender's name for it, which is all that tells one enclosure from another."""
        return self.file_about(PurePosixPath(self.name).stem)

    def file_about(self, subject: str) -> StoredFile:
        """Named for its subject and the day on which it came."""
        name = f"{subject}-{day_of(self.uploaded_at)}{PurePosixPath(self.name).suffix}"
        return StoredFile(self.storage_key, name.replace("/", "-"), self.media_type)


class ListedParty(SQLModel, table=True):
    __tablename__ = "listed_party"

    list_key: str = Field(primary_key=True)
    eic: str = Field(primary_key=True)
    name: str
    in_debt: bool
