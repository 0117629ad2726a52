"""The tables of the books that the seals cover."""

from sqlalchemy import BigInteger, case, cast
from sqlmodel import col

from app.billing.models import Invoice, MiddleRate, Posting
from app.billing.permissions import BOOKKEEPERS
from app.proofs.seals.rows import Sealed, Series
from app.runtime.access import Organisation

SERIALS_A_YEAR = 10**7


def _documents(books: Organisation) -> Series:
    """Invoice 2027-17 is sealed as 20270000017."""
    number = cast(Invoice.year, BigInteger) * SERIALS_A_YEAR + col(Invoice.serial)
    return Series(books.value, case((col(Invoice.books) == books, number)))


TABLES = (
    Sealed(Posting),
    Sealed(MiddleRate),
    *(Sealed(Invoice, series=_documents(books)) for books in BOOKKEEPERS),
)
