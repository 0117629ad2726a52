"""Finding members."""

from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import _
from app.core.refusal import NotFound
from app.exchange.membership.models import Member
from app.exchange.permissions import MEMO_STAFF
from app.participants.models import Company
from app.runtime import lookups
from app.runtime.access import Permission
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

OWN_PATH = "/exchange/membership"


class Listed(NamedTuple):
    member: Member
    company: Company


@lookups.shared
def lookup(tx: Transaction, company_id: UUID | None) -> Member | None:
    return tx.session.get(Member, company_id) if company_id else None


def find(tx: Transaction, company_id: UUID | None = None) -> Member:
    """A member that the actor may see: its own company or, for MEMO's staff, any."""
    company_id = company_id or tx.actor.company
    if company_id != tx.actor.company_id and not tx.actor.may(MEMO_STAFF):
        raise NotFound
    if member := lookup(tx, company_id):
        return member
    raise NotFound(_("The company is not a member of the exchange."))


def for_change(tx: Transaction, permission: Permission, company_id: UUID | None = None) -> Member:
    tx.actor.require(permission)
    member = find(tx, company_id)
    tx.lock(Lock.COMPANY, member.company_id)
    return member


def company(tx: Transaction, member: Member) -> Company:
    return tx.get(Company, member.company_id)


def listing(tx: Transaction) -> Listing[Listed]:
    tx.actor.require(MEMO_STAFF)
    searched = [col(Company.name), col(Company.eic)]
    query = select(Member, Company).join(Company)
    return Listing(query, [col(Member.number)], searched=searched, item=Listed)


def choices(tx: Transaction) -> dict[str, str]:
    """Every member's name and number by its id, as the options of a form's field."""
    found = tx.rows(select(Member, Company.name).join(Company).order_by(col(Company.name)))
    return {str(member.company_id): f"{name} ({member.code})" for member, name in found}
