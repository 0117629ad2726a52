"""An operator publishes a document in versions. None is ever changed or taken down."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, Labelled, Text, _
from app.core.refusal import NotFound, Refusal, quoted
from app.participants import documents, notices
from app.participants.event_kinds import EventKind
from app.participants.models import Document
from app.participants.publications.models import Language, Publication, PublicationKind
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, EXCHANGE_OPERATOR, Organisation, Permission, Role
from app.runtime.files import StoredFile, Upload
from app.runtime.inputs import Day, Input, Paragraphs, Whole
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class Publisher(NamedTuple):
    body: Organisation
    permission: Permission


_CAPACITY = Publisher(Organisation.MEPSO, AUCTION_OFFICE)
_BALANCING = Publisher(Organisation.MEPSO, Permission.of(Role.BALANCING_OFFICE))
_EXCHANGE = Publisher(Organisation.MEMO, EXCHANGE_OPERATOR)
_CLEARING = Publisher(Organisation.MEMO, EXCHANGE_OPERATOR | Permission.of(Role.CLEARING_DESK))

PUBLISH = _CAPACITY.permission | _BALANCING.permission | _CLEARING.permission
PUBLISHERS = {
    PublicationKind.CAPACITY_RULES: _CAPACITY,
    PublicationKind.NOMINATION_RULES: _CAPACITY,
    PublicationKind.PLATFORM_ACCESS: _CAPACITY,
    PublicationKind.BALANCING_RULES: _BALANCING,
    PublicationKind.BALANCING_AGREEMENT: _BALANCING,
    PublicationKind.MARKET_RULES: _EXCHANGE,
    PublicationKind.MEMBERSHIP_AGREEMENT: _EXCHANGE,
    PublicationKind.TRADING_ACCESS: _EXCHANGE,
    PublicationKind.CLEARING_AGREEMENT: _CLEARING,
    PublicationKind.GUARANTEE_TEXT: _CLEARING,
}


@dataclass(frozen=True)
class BlankForm:
    """A form that a market prints itself, to be listed beside the published documents."""

    title: str
    path: str


class Validity(Labelled):
    IN_FORCE = "in-force", N_("In force"), "good"
    COMING = "coming", N_("Not yet in force"), "wait"
    REPLACED = "replaced", N_("Replaced"), "plain"


class Version(NamedTuple):
    publication: Publication
    document: Document
    validity: Validity


class NewVersion(Input):
    language: Language = Field(title=N_("Language"))
    holds_from: Day = Field(
        title=N_("Holds from"), description=N_("From then on it replaces every earlier version.")
    )
    changes: Paragraphs | None = Field(default=None, title=N_("What changes"))
    file: Upload = Field(title=N_("File"), description=N_("PDF, PNG or JPEG."))


class WhichVersion(Input):
    language: Language | None = Field(default=None, description="By default, any that has one.")
    version: Whole | None = Field(default=None, description="By default, the one in force.")


def kind_named(key: str) -> PublicationKind:
    try:
        return PublicationKind(key)
    except ValueError:
        raise NotFound(_("There is no document %(name)s.", name=quoted(key))) from None


def _validity(one: Publication, others: Sequence[Publication], today: date) -> Validity:
    """A later version also replaces one that was to begin after it, which undoes a mistake."""
    if any(
        (other.kind, other.language) == (one.kind, one.language)
        and other.version > one.version
        and other.holds_from <= max(today, one.holds_from)
        for other in others
    ):
        return Validity.REPLACED
    return Validity.IN_FORCE if one.holds_from <= today else Validity.COMING


def versions(tx: Transaction, kind: PublicationKind | None = None) -> list[Version]:
    """Newest first."""
    query = select(Publication, Document).join(Document).order_by(col(Publication.id).desc())
    rows = tx.rows(query.where(Publication.kind == kind) if kind else query)
    every = [publication for publication, _document in rows]
    return [Version(one, document, _validity(one, every, tx.today)) for one, document in rows]


def file_of(tx: Transaction, kind: PublicationKind, wanted: WhichVersion) -> StoredFile:
    for publication, document, validity in versions(tx, kind):
        named = wanted.version == publication.version
        if wanted.language in (None, publication.language) and (
            named if wanted.version is not None else validity is Validity.IN_FORCE
        ):
            return document.file_about(f"{kind.value}-v{publication.version}")
    raise NotFound(_("No such version is published."))


def publish(tx: Transaction, kind: PublicationKind, new: NewVersion) -> Version:
    """The first version may have held for long. A later one cannot change what held in the past."""
    body, permission = PUBLISHERS[kind]
    tx.actor.require(permission)
    tx.lock(Lock.CALENDAR, kind.path)
    earlier = [v for v in versions(tx, kind) if v.publication.language is new.language]
    if earlier and new.holds_from < tx.today:
        raise Refusal(_("A new version holds from today or later."), field="holds_from")
    document = documents.keep(tx, None, new.file)
    publication = Publication(
        **new.model_dump(exclude={"file"}),
        kind=kind,
        version=len(earlier) + 1,
        document_id=document.id,
        published_at=tx.now,
    )
    details = publication.model_dump(include={"language", "version", "holds_from"})
    archive.record(tx, body, "document.published", kind.path, sha256=document.sha256, **details)
    if earlier:
        subject = Text("New version: %(title)s", title=kind.label)
        holds = Text("It holds from %(day)s.", day=new.holds_from)
        paragraphs: list[Text | str] = [holds, new.changes] if new.changes else [holds]
        about = EventKind.PUBLICATION_NEW_VERSION.of(kind.value)
        notices.publish(tx, notices.Message(body, about, subject, paragraphs, kind.path))
    return Version(tx.add(publication), document, _validity(publication, [], tx.today))
