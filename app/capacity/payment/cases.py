"""What the portal cannot put right by itself, and shows to the office."""

from typing import NamedTuple
from uuid import UUID, uuid4

from sqlmodel import col, select

from app.capacity.payment.models import Case
from app.capacity.payment.terms import MEPSO_STAFF
from app.core.i18n import Text, _
from app.core.refusal import Conflict
from app.participants import notices
from app.participants.corrections.correcting import Plan
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

PAGE = "/capacity/arrears"


class CaseRow(NamedTuple):
    case: Case
    company: Company


def is_known(tx: Transaction, key: str) -> bool:
    return tx.first(select(Case.id).filter_by(key=key)) is not None


def open_once(tx: Transaction, key: str, company_id: UUID, text: str) -> None:
    if is_known(tx, key):
        return
    case = tx.add(Case(key=key, company_id=company_id, text=text, opened_at=tx.now))
    subject = Text("A decision is needed on %(company)s", company=tx.get(Company, company_id).name)
    notices.tell_staff(
        tx,
        notices.Message(
            Organisation.MEPSO, EventKind.OFFICE_PAYMENT_CASE.of(case.id), subject, [text], PAGE
        ),
        MEPSO_STAFF,
    )


def leave_to_office(tx: Transaction, company_id: UUID, text: str) -> Plan:
    """The part of a correction that cannot be put right. `text` is from `stored`."""
    told = [text, _("The office decides what follows from that.")]
    return Plan(told, lambda: open_once(tx, f"corrected/{uuid4()}", company_id, text))


def fall_away(tx: Transaction, key: str) -> None:
    """Close a case whose cause has gone, so that the same can be opened again."""
    if case := tx.first(select(Case).filter_by(key=key)):
        case.key = f"{key}/{case.id}"
        case.closed_at = case.closed_at or tx.now


def close(tx: Transaction, case_id: UUID, outcome: str) -> Case:
    tx.actor.require(MEPSO_STAFF)
    case = tx.get(Case, case_id)
    if case.closed_at:
        raise Conflict(_("The case is already closed."))
    case.closed_at, case.outcome = tx.now, outcome
    archive.record(
        tx, Organisation.MEPSO, "payment-case.closed", case.key, case.company_id, outcome=outcome
    )
    return case


def listing(tx: Transaction) -> Listing[CaseRow]:
    tx.actor.require(MEPSO_STAFF)
    query = select(Case, Company).join(Company)
    order = [col(Case.opened_at), col(Case.id)]
    return Listing(query, order, True, [col(Company.name)], CaseRow)
