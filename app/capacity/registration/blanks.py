"""The text of each year's contract, which the office publishes for companies to sign (BG 9)."""

from datetime import date

from pydantic import Field
from sqlmodel import col, select

from app.capacity.registration.contracts import PATH, READ
from app.capacity.registration.models import BlankContract
from app.core.i18n import N_, _
from app.core.refusal import NotFound, Refusal
from app.participants import documents
from app.participants.models import Document
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import StoredFile, Upload
from app.runtime.inputs import Input, Whole
from app.runtime.transaction import Transaction


class NewBlank(Input):
    year: Whole = Field(title=N_("Year"))
    file: Upload = Field(title=N_("File"), description=N_("PDF, PNG or JPEG."))


def path(year: int) -> str:
    return f"{PATH}/{year}/blank"


def publish(tx: Transaction, given: NewBlank) -> None:
    tx.actor.require(AUCTION_OFFICE)
    if given.year not in (tx.today.year, tx.today.year + 1):
        raise Refusal(_("Give this year or the next."), field="year")
    document = documents.keep(tx, None, given.file)
    tx.add(BlankContract(year=given.year, document_id=document.id))
    archive.record(
        tx, Organisation.MEPSO, "contract.published", path(given.year), sha256=document.sha256
    )


def years(tx: Transaction) -> set[int]:
    return set(tx.all(select(BlankContract.year)))


def file_of(tx: Transaction, year: int) -> StoredFile:
    tx.actor.require(READ)
    query = select(Document).join(BlankContract).where(BlankContract.year == year)
    query = query.order_by(col(BlankContract.id).desc())
    latest = tx.first(query) if year <= date.max.year else None
    if not latest:
        raise NotFound(_("The office has not published this year's contract yet."))
    return latest.file
