"""Whose books are whose. MEPSO and MEMO each keep their own, and see nothing of the other's."""

from typing import TypeVar
from uuid import UUID

from app.billing.models import Invoice, Payment, Statement
from app.billing.permissions import BOOKKEEPER, BOOKKEEPERS
from app.core.refusal import NotFound
from app.runtime.access import Organisation
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

Kept = TypeVar("Kept", Invoice, Payment, Statement)


def lock(tx: Transaction, books: Organisation) -> None:
    """Lock the books, as every posting does. Call it early if a later lock comes before posting."""
    tx.lock(Lock.BOOKS, books)


def own_books(tx: Transaction) -> Organisation:
    tx.actor.require(BOOKKEEPER)
    return next(books for books, permission in BOOKKEEPERS.items() if tx.actor.may(permission))


def kept(tx: Transaction, table: type[Kept], key: UUID, *, locked: bool = False) -> Kept:
    """A row of the actor's own books."""
    books = own_books(tx)
    if locked:
        lock(tx, books)
    row = tx.get(table, key)
    if row.books is not books:
        raise NotFound
    return row
