"""What the portal tells people. Every notice is in the inbox and the archive, and is mailed.

Notices are in English. Someone who has chosen another language gets both (RS 12.2).
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement
from sqlmodel import col, func, or_, select

from app.core.i18n import (
    ENGLISH,
    LANGUAGES,
    N_,
    Labelled,
    Text,
    current_language,
    localised,
    speaking,
)
from app.participants import bodies
from app.participants.event_kinds import About, EventKind
from app.participants.models import Company, Notice, Person, Topic
from app.runtime import archive, outbox
from app.runtime.access import SIGNED_IN, Organisation, Permission, Reach, roles_of
from app.runtime.files import StoredFile
from app.runtime.inputs import Input
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

# What MEMO tells a company that gives away no portfolio. Whoever reads only some portfolios gets
# these and their portfolios' own notices, and no other.
_GENERAL = (
    *(kind for kind in EventKind if kind.startswith("member.")),
    EventKind.DAY_AHEAD_ORDERS_MISSING,
)


class Wording(NamedTuple):
    subject: str
    body: str


@dataclass(frozen=True)
class Message:
    sender: Organisation
    about: About
    subject: Text | str
    paragraphs: Sequence[Text | str]
    link: str | None = None  # a path in the portal
    files: Sequence[StoredFile] = ()
    topic: Topic | None = None
    sealed: bool = False  # it tells of sealed bids, so the archive gets it only from `unseal`
    portfolio_id: UUID | None = None  # if it tells of this portfolio alone

    def in_language(self, language: str) -> Wording:
        with speaking(language):
            subject, *paragraphs = (str(localised(t)) for t in (self.subject, *self.paragraphs))
        return Wording(subject, "\n\n".join(paragraphs))


class Audience(Labelled):
    OWN = "own", N_("Your company")
    PUBLIC = "public", N_("Everyone")


class NoticeFilter(Input):
    audience: Audience | None = Field(default=None, title=N_("To"))
    sender: Organisation | None = Field(default=None, title=N_("Sender"))
    topic: Topic | None = Field(default=None, title=N_("Topic"))


def wordings(notice: Notice, language: str) -> list[Wording]:
    english = Wording(notice.subject, notice.body)
    other = notice.translations.get(language)
    return [english, Wording(*other)] if other else [english]


def _active_people() -> ColumnElement[bool]:
    return col(Person.removed_at).is_(None) & col(Person.blocked).is_(False)


def _addresses(people: Iterable[Person], message: Message) -> dict[str, str]:
    """The address and language of each person who wants this message by mail."""
    return {p.email: p.language for p in people if message.topic not in p.unmailed_topics}


def _issue(
    tx: Transaction, company_id: UUID | None, message: Message, languages: Mapping[str, str]
) -> Notice:
    english = message.in_language(ENGLISH)
    translated = {language: message.in_language(language) for language in LANGUAGES}
    notice = Notice(
        at=tx.now,
        sender=message.sender,
        company_id=company_id,
        kind=message.about.kind,
        subject_id=message.about.subject_id,
        subject=english.subject,
        body=english.body,
        translations={name: list(text) for name, text in translated.items() if text != english},
        link=message.link,
        topic=message.topic,
        portfolio_id=message.portfolio_id,
    )
    tx.add(notice)
    for address, language in languages.items():
        texts = wordings(notice, language)
        link = tx.config.url + message.link if message.link else ""
        parts = ["\n\n* * *\n\n".join(body for _subject, body in texts if body), link]
        with speaking(language):
            body = "\n\n".join([*filter(None, parts), message.sender.label])
        outbox.queue(tx, address, " / ".join(subject for subject, _b in texts), body, message.files)
    if not message.sealed:
        _archive(tx, notice, to=list(languages))
    return notice


def _archive(tx: Transaction, notice: Notice, **more: object) -> None:
    details: dict[str, Any] = {"title": notice.subject, "text": notice.body, **more}
    subject = notice.link or ""
    archive.record(tx, notice.sender, "notice.sent", subject, notice.company_id, **details)


def unseal(tx: Transaction, link: str, companies: Collection[UUID], since: datetime) -> None:
    """Archives the sealed notices that have this link, which no other notice may have."""
    sent = select(Notice).where(col(Notice.company_id).in_(companies), Notice.at >= since)
    for notice in tx.all(sent.filter_by(link=link).order_by(col(Notice.id))):
        _archive(tx, notice, sent_at=notice.at)


def _reaches(reach: Reach, message: Message) -> bool:
    """The same question as `visible` asks in SQL."""
    is_general = message.sender is not Organisation.MEMO or message.about.kind in _GENERAL
    return is_general or reach.reads(message.portfolio_id)


def send(
    tx: Transaction,
    company_id: UUID,
    message: Message,
    *,
    mail_to: Permission = SIGNED_IN,
    also: Iterable[str] = (),
) -> None:
    """Give a company a notice, and mail it to its people with the permission and to `also`.

    An address in `also` is left out if its owner is removed, blocked or may not read the notice.
    A practice market admits anyone, so it mails only people, who have confirmed their addresses.
    """
    everyone = tx.all(select(Person).where(Person.company_id == company_id))
    present = (person for person in everyone if not (person.removed_at or person.blocked))
    people = [person for person in present if _reaches(Reach.of(person.portfolios), message)]
    shut_out = {person.email for person in everyone} - {person.email for person in people}
    if tx.config.practice:
        also = {person.email for person in people}.intersection(also)
    named = {address: ENGLISH for address in also if address not in shut_out}
    mailed = _addresses((p for p in people if mail_to.roles & roles_of(p.roles)), message)
    _issue(tx, company_id, message, named | mailed)


def tell_staff(tx: Transaction, message: Message, mail_to: Permission) -> None:
    """Give a notice to the staff of the operator that sends it."""
    send(tx, bodies.company_of(tx, message.sender).id, message, mail_to=mail_to)


def publish(tx: Transaction, message: Message, companies: Collection[UUID] | None = None) -> Notice:
    """Put a notice on the public board, and mail it to these companies or all admitted ones."""
    whose = col(Company.eic).is_not(None) if companies is None else col(Company.id).in_(companies)
    people = tx.all(select(Person).join(Company).where(whose, _active_people()))
    return _issue(tx, None, message, _addresses(people, message))


def of_company(tx: Transaction) -> ColumnElement[bool]:
    """The public notices and those to the actor's company, whoever there may read them."""
    public = col(Notice.company_id).is_(None)
    return or_(public, col(Notice.company_id) == tx.actor.company) if tx.actor.roles else public


def visible(tx: Transaction) -> ColumnElement[bool]:
    if (readable := tx.actor.reach.read) is None:
        return of_company(tx)
    return of_company(tx) & or_(
        col(Notice.company_id).is_(None),
        col(Notice.sender) != Organisation.MEMO,
        col(Notice.kind).in_(_GENERAL),
        col(Notice.portfolio_id).in_(readable),
    )


def inbox(tx: Transaction, wanted: NoticeFilter) -> Listing[Notice]:
    """The notices that the actor can read, searchable in English and in the actor's language."""
    given = wanted.model_dump(include={"sender", "topic"}, exclude_none=True)
    query = select(Notice).where(visible(tx)).filter_by(**given)
    if wanted.audience:
        public = col(Notice.company_id).is_(None)
        query = query.where(public if wanted.audience is Audience.PUBLIC else ~public)
    searched = [col(Notice.subject), col(Notice.body)]
    if (language := current_language()) != ENGLISH:
        searched += [col(Notice.translations)[language, part].as_string() for part in (0, 1)]
    return Listing(query, [col(Notice.id)], True, searched)


def last_read(tx: Transaction) -> int | None:
    return tx.get(Person, tx.actor.id).last_notice_read if tx.actor.is_person else None


def unread_count(tx: Transaction) -> int:
    if not tx.actor.is_person:
        return 0
    read = select(Person.last_notice_read).filter_by(id=tx.actor.id).scalar_subquery()
    return tx.first(select(func.count()).where(visible(tx), col(Notice.id) > read)) or 0


def latest_id(tx: Transaction) -> int:
    return tx.first(select(func.max(Notice.id))) or 0


def mark_read(tx: Transaction, up_to: int) -> None:
    person = tx.get(Person, tx.actor.id)
    person.last_notice_read = max(person.last_notice_read, min(up_to, latest_id(tx)))
