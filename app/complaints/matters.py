"""What a complaint can be about, and the records that are attached to it by themselves."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from sqlmodel import col, or_, select

from app.core.i18n import ENGLISH, _, in_every_language, speaking
from app.core.refusal import NotFound, Refusal
from app.formats.table_writer import Cell, write_csv
from app.participants.models import Company
from app.proofs.markets import Market
from app.runtime.access import WHOLE_COMPANY, Actor, Organisation, Role
from app.runtime.files import Download
from app.runtime.models import ArchiveEntry
from app.runtime.transaction import Transaction
from app.runtime.web.api import PREFIX


@dataclass(frozen=True)
class Matter:
    title: str  # from `_`, so that it can be worded again in another language
    path: str
    keeper: Organisation
    # The operator reads these, so they hold no bid that is still sealed.
    records: Callable[[], Iterable[Download]]
    archived_as: Sequence[str] = ()  # the subjects of its archive entries, besides its path
    proof: tuple[Market, str] | None = None  # with the auction's name
    since: datetime | None = None  # no complaint about it can be older
    objections_until: datetime | None = None  # of settlement documents
    appeal_period: tuple[datetime, datetime] | None = None  # from a decision on it

    @property
    def titles(self) -> dict[str, str]:
        return {language: text for language, (text,) in in_every_language([self.title]).items()}


@dataclass(frozen=True)
class Topic:
    """The objects whose paths begin alike. `find` acts as the company, and can say `NotFound`."""

    prefix: str
    find: Callable[[Transaction, str], Matter]


@contextmanager
def _as_reader_of(tx: Transaction, company: Company) -> Iterator[None]:
    """Whoever files or reads, a matter shows what the company itself may see, and no more."""
    reader = Actor(
        tx.actor.name,
        frozenset([Role.READ_ONLY]),
        company_id=company.id,
        organisation=Organisation.PARTICIPANT,
    )
    with tx.acting_as(reader), speaking(ENGLISH):
        yield


def require_open_to_actor(tx: Transaction, keeper: Organisation) -> None:
    """Refuse a reader of only some portfolios, since a file at MEMO holds the records of all."""
    if keeper is Organisation.MEMO and tx.actor.is_participant:
        tx.actor.require(WHOLE_COMPANY)


def find(tx: Transaction, company: Company, address: str) -> Matter:
    path = re.split("[?#]", address.removeprefix(tx.config.url))[0]
    for topic in tx.runtime.parts(Topic):
        if path.startswith(topic.prefix) and path.isprintable():
            try:
                with _as_reader_of(tx, company):
                    matter = topic.find(tx, path.removeprefix(topic.prefix))
            except NotFound:
                break
            require_open_to_actor(tx, matter.keeper)
            return matter
    message = _("This is not the page of an auction, or of the company's invoice or transfer.")
    raise Refusal(message, field="about")


def _archive_extract(tx: Transaction, company: Company, matter: Matter) -> Download:
    """The company's own entries in full; of the operator's general ones, only that they were."""
    subject, whose = col(ArchiveEntry.subject), col(ArchiveEntry.company_id)
    keeper = col(ArchiveEntry.keeper)
    names = subject.in_([matter.path, PREFIX + matter.path, *matter.archived_as])
    below = (subject.startswith(f"{top}{matter.path}/", autoescape=True) for top in ("", PREFIX))
    operator = select(Company.id).where(Company.kind == matter.keeper)
    query = select(ArchiveEntry).where(
        or_(keeper.is_(None), keeper == matter.keeper),
        or_(
            (whose == company.id) & or_(names, *below),
            names & or_(whose.is_(None), whose.in_(operator)),
        ),
    )
    rows: list[list[Cell]] = []
    for entry in tx.all(query.order_by(col(ArchiveEntry.id))):
        details = entry.details if entry.company_id == company.id else None
        shown = json.dumps(details, ensure_ascii=False) if details else None
        rows.append([entry.id, entry.at, entry.actor_name, entry.action, entry.subject, shown])
    headings = ["entry", "time", "by", "operation", "subject", "details"]
    return Download(write_csv(headings, rows), "archive.csv", "text/csv")


def records(tx: Transaction, company: Company, matter: Matter) -> list[Download]:
    with _as_reader_of(tx, company):
        return [*matter.records(), _archive_extract(tx, company, matter)]
