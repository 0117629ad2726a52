"""Whose books are whose. MEPSO and MEMO each keep their own, and see nothing of the other's."""

from typing import TypeVar
from uuid import UUID

from app.billing.models import Invoice, Payment, Statement
from app.core.refusal import NotFound
from app.runtime.access import PARTICIPANT, Organisation, Permission, Role
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

Kept = TypeVar("Kept", Invoice, Payment, Statement)

KEEPERS = {
    Organisation.MEPSO: Permission.of(Role.OFFICE_FINANCE),
    Organisation.MEMO: Permission.of(Role.CLEARING_DESK),
}
OFFICE_FINANCE = KEEPERS[Organisation.MEPSO]
BOOKKEEPER = OFFICE_FINANCE | KEEPERS[Organisation.MEMO]
PAYER = Permission.of(Role.FINANCE, Role.ADMIN)  # who is mailed about money
EITHER_SIDE = BOOKKEEPER | PARTICIPANT


def lock(tx: Transaction, books: Organisation) -> None:
    """Whatever posts takes this. Take it first if a later lock is needed before posting."""
    tx.lock(Lock.BOOKS, books)


def own_books(tx: Transaction) -> Organisation:
    tx.actor.require(BOOKKEEPER)
    return next(books for books, permission in KEEPERS.items() if tx.actor.may(permission))


def kept(tx: Transaction, table: type[Kept], key: UUID, *, locked: bool = False) -> Kept:
    """A row of the actor's own books."""
    books = own_books(tx)
    if locked:
        lock(tx, books)
    row = tx.get(table, key)
    if row.books is not books:
        raise NotFound
    return row
