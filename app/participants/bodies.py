"""The bodies that run and oversee the markets. Each is a company, with staff as its people."""

from sqlmodel import select

from app.core.i18n import ENGLISH, speaking
from app.participants.models import Company
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


def company_of(tx: Transaction, body: Organisation) -> Company:
    if body is Organisation.PARTICIPANT:
        raise ValueError("There is more than one participant")
    if company := tx.first(select(Company).where(Company.kind == body)):
        return company
    with speaking(ENGLISH):
        return tx.add(Company(kind=body, name=body.label, created_at=tx.now))
