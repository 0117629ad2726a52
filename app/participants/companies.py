"""Companies, as the operators see them."""

from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import Text, _
from app.core.refusal import Conflict, NotFound
from app.participants import notices
from app.participants.accounts import sessions
from app.participants.event_kinds import EventKind
from app.participants.models import Company, Person
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, OFFICE, Organisation
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

ACCESS_RULE = "RS 5.2/access"


def participants(tx: Transaction) -> Listing[Company]:
    tx.actor.require(OFFICE)
    query = select(Company).where(Company.kind == Organisation.PARTICIPANT)
    searched = [col(Company.name), col(Company.eic)]
    return Listing(query, [col(Company.name), col(Company.id)], searched=searched)


def participant(tx: Transaction, company_id: UUID) -> Company:
    tx.actor.require(OFFICE)
    company = tx.get(Company, company_id)
    if company.kind is not Organisation.PARTICIPANT:
        raise NotFound
    return company


def block(tx: Transaction, company_id: UUID, reason: str) -> None:
    """Shut out all the company's people and programs. Bids already accepted still bind."""
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.COMPANY, company_id)
    company = participant(tx, company_id)
    if company.blocked_reason:
        raise Conflict(_("The company's access is already blocked."), rule=ACCESS_RULE)
    company.blocked_reason = reason
    sessions.end_all(tx, *tx.all(select(Person.id).where(Person.company_id == company_id)))
    archive.record(tx, None, "company.blocked", company_id, company_id, reason=reason)
    body = [Text("Reason: %(reason)s", reason=reason)]
    notices.send(
        tx,
        company_id,
        notices.Message(
            Organisation.MEPSO,
            EventKind.COMPANY_BLOCKED.of(company.id),
            Text("Your access is blocked"),
            body,
        ),
    )


def unblock(tx: Transaction, company_id: UUID) -> None:
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.COMPANY, company_id)
    company = participant(tx, company_id)
    if company.blocked_reason:
        company.blocked_reason = None
        archive.record(tx, None, "company.unblocked", company_id, company_id)
        message = notices.Message(
            Organisation.MEPSO,
            EventKind.COMPANY_UNBLOCKED.of(company.id),
            Text("Your access is restored"),
            [],
            "/",
        )
        notices.send(tx, company_id, message)
