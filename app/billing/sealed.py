"""The tables of the books that the seals cover."""

from sqlalchemy import BigInteger, case, cast
from sqlmodel import col

from app.billing.models import TAKEN_OVER, Invoice, MiddleRate, Posting
from app.billing.permissions import BOOKKEEPERS
from app.proofs.seals.rows import Sealed, Series
from app.runtime.access import Organisation

SERIALS_A_YEAR = 10**7


def _documents(books: Organisation) -> Series:
    """The 17th document of 2027 is sealed as 20270000017."""
    number = cast(Invoice.year, BigInteger) * SERIALS_A_YEAR + col(Invoice.serial)
    own = (col(Invoice.books) == books) & (col(Invoice.year) != TAKEN_OVER)
    return Series(books.value, case((own, number)))


def _taken_over(books: Organisation) -> Series:
    own = (col(Invoice.books) == books) & (col(Invoice.year) == TAKEN_OVER)
    return Series(f"{books.value}-taken-over", case((own, col(Invoice.serial))))


TABLES = (
    Sealed(Posting),
    Sealed(MiddleRate),
    *(Sealed(Invoice, series=_documents(books)) for books in BOOKKEEPERS),
    *(Sealed(Invoice, series=_taken_over(books)) for books in BOOKKEEPERS),
)
