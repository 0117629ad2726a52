"""Named and certified traders, and the programs that trade in their names (MKT 20)."""

from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, delete, select

from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, NotFound, Refusal
from app.exchange import notifying
from app.exchange.membership import granting, members
from app.exchange.membership.members import OWN_PATH
from app.exchange.membership.models import Trader, TraderStatus, TradingProgram
from app.exchange.membership.standing import TRADER_RULE
from app.exchange.permissions import MANAGE, OPERATE, TRADE
from app.participants import documents, notices
from app.participants.accounts import credentials, people
from app.participants.event_kinds import EventKind
from app.participants.models import ApiCredential, Document, Person
from app.runtime.access import Organisation, Permission, Role
from app.runtime.files import StoredFile, Upload
from app.runtime.inputs import Day, Input, Line
from app.runtime.transaction import Transaction

CURRENT = (TraderStatus.NAMED, TraderStatus.CERTIFIED)


class NewTrader(Input):
    person_id: UUID = Field(title=N_("Person"), description=N_("Someone with the bidding role."))
    issuer: Line = Field(
        title=N_("Examined by"), description=N_("MEMO, or an exchange on the same systems.")
    )
    certificate: Line = Field(title=N_("Number of the certificate"))
    valid_until: Day | None = Field(default=None, title=N_("Valid until"))
    scan: Upload | None = Field(default=None, title=N_("Scan of the certificate"))


class Assignment(Input):
    person_id: UUID | None = Field(
        default=None, title=N_("Trades in the name of"), description=N_("With nobody, it cannot.")
    )


class Named(NamedTuple):
    trader: Trader
    person: Person


class Program(NamedTuple):
    credential: ApiCredential
    person: Person | None  # in whose name it trades


def of_member(tx: Transaction, company_id: UUID) -> list[Named]:
    query = select(Trader, Person).join(Person, col(Trader.person_id) == Person.id)
    shown = query.where(
        Trader.company_id == company_id,
        Trader.status != TraderStatus.REMOVED,
        col(Person.removed_at).is_(None),
    )
    return [Named(*row) for row in tx.rows(shown.order_by(col(Person.name), col(Trader.named_at)))]


def named(tx: Transaction, company_id: UUID) -> dict[UUID, str]:
    return {p.id: p.name for trader, p in of_member(tx, company_id) if trader.status in CURRENT}


def candidates(tx: Transaction) -> dict[UUID, str]:
    colleagues = people.of_company(tx, tx.actor.company)
    return {person.id: person.name for person in colleagues if Role.BIDDING in person.roles}


def find(tx: Transaction, trader_id: UUID) -> Trader:
    trader = tx.get(Trader, trader_id)
    members.find(tx, trader.company_id)
    return trader


def _for_change(
    tx: Transaction, permission: Permission, trader_id: UUID, *allowed: TraderStatus
) -> Trader:
    trader = find(tx, trader_id)
    members.for_change(tx, permission, trader.company_id)
    if trader.status not in allowed:
        raise Conflict(_("Not possible now. The trader is: %(now)s.", now=trader.status.label))
    return trader


def name(tx: Transaction, wanted: NewTrader) -> Trader:
    """Name a trader, or renew a certificate. The old one holds until MEMO accepts the new."""
    company_id = members.for_change(tx, MANAGE).company_id
    if wanted.person_id not in candidates(tx):
        message = _("Choose one of the company's people who has the bidding role.")
        raise Refusal(message, rule=TRADER_RULE, field="person_id")
    if wanted.valid_until and wanted.valid_until < tx.today:
        raise Refusal(_("The certificate has expired."), rule=TRADER_RULE, field="valid_until")
    if tx.first(select(Trader).filter_by(person_id=wanted.person_id, status=TraderStatus.NAMED)):
        raise Conflict(_("MEMO is still checking this person's certificate."), field="person_id")
    details = wanted.model_dump(exclude={"scan"})
    scan_id = documents.keep(tx, company_id, wanted.scan, "scan").id if wanted.scan else None
    notifying.record(tx, company_id, "trader.named", **details)
    return tx.add(Trader(company_id=company_id, scan_id=scan_id, named_at=tx.now, **details))


def _tell(
    tx: Transaction, trader: Trader, event: EventKind, subject: Text, *paragraphs: Text
) -> None:
    notifying.record(tx, trader.company_id, f"trader.{trader.status}", person_id=trader.person_id)
    notifying.tell(
        tx,
        trader.company_id,
        OWN_PATH,
        event.of(trader.id),
        subject,
        *paragraphs,
        mail_to=MANAGE | TRADE,
    )


def accept(tx: Transaction, trader_id: UUID) -> Trader:
    trader = _for_change(tx, OPERATE, trader_id, TraderStatus.NAMED)
    for earlier in tx.all(select(Trader).filter_by(person_id=trader.person_id)):
        earlier.status = TraderStatus.REMOVED
    trader.status = TraderStatus.CERTIFIED
    who = tx.get(Person, trader.person_id).name
    _tell(
        tx,
        trader,
        EventKind.MEMBER_TRADER_CERTIFIED,
        Text("%(name)s is a certified trader", name=who),
    )
    return trader


def refuse(tx: Transaction, trader_id: UUID, reason: str) -> Trader:
    """Refuse a certificate, also one that was accepted before."""
    trader = _for_change(tx, OPERATE, trader_id, *CURRENT)
    trader.status, trader.reason = TraderStatus.REFUSED, reason
    who = tx.get(Person, trader.person_id).name
    subject = Text("The certificate of %(name)s is not accepted", name=who)
    _tell(
        tx,
        trader,
        EventKind.MEMBER_TRADER_REFUSED,
        subject,
        Text("Reason: %(reason)s", reason=reason),
    )
    return trader


def remove(tx: Transaction, trader_id: UUID) -> None:
    trader = _for_change(tx, MANAGE, trader_id, *CURRENT, TraderStatus.REFUSED)
    trader.status = TraderStatus.REMOVED
    notifying.record(tx, trader.company_id, "trader.removed", person_id=trader.person_id)
    subject = Text(
        "%(company)s has removed a certificate of %(name)s",
        company=tx.actor.company_name,
        name=tx.get(Person, trader.person_id).name,
    )
    message = notices.Message(
        Organisation.MEMO,
        EventKind.OFFICE_TRADER_REMOVED.of(trader.id),
        subject,
        [],
        members.find(tx).path,
    )
    notices.tell_staff(tx, message, OPERATE)


def scan(tx: Transaction, trader_id: UUID) -> StoredFile:
    if scan_id := find(tx, trader_id).scan_id:
        return tx.get(Document, scan_id).file_about(f"trader-certificate-{trader_id.hex[:8]}")
    raise NotFound


def programs(tx: Transaction, company_id: UUID) -> list[Program]:
    """The credentials that have the bidding role, each with the person whom it trades for."""
    query = (
        select(ApiCredential, Person)
        .outerjoin(TradingProgram, col(TradingProgram.credential_id) == ApiCredential.id)
        .outerjoin(Person, col(TradingProgram.person_id) == Person.id)
        .where(ApiCredential.company_id == company_id, col(ApiCredential.revoked_at).is_(None))
    )
    rows = tx.rows(query.order_by(col(ApiCredential.name)))
    return [
        Program(credential, person)
        for credential, person in rows
        if Role.BIDDING in credential.roles
    ]


def assign(tx: Transaction, credential_id: UUID, wanted: Assignment) -> None:
    """Let a program trade in a person's name, in no more portfolios than that person may."""
    credential = credentials.own(tx, credential_id)
    company_id = members.for_change(tx, MANAGE).company_id
    if wanted.person_id and wanted.person_id not in named(tx, company_id):
        raise Refusal(_("Choose a named trader."), rule=TRADER_RULE, field="person_id")
    tx.session.exec(delete(TradingProgram).filter_by(credential_id=credential_id))
    if wanted.person_id:
        granting.keep_within(tx, credential, tx.get(Person, wanted.person_id))
        tx.add(TradingProgram(credential_id=credential_id, person_id=wanted.person_id))
    notifying.record(tx, company_id, "program.assigned", id=credential_id, to=wanted.person_id)
