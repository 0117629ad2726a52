"""A text of the office's own for a year's contract, signed in place of the rulebook's (BG 9)."""

from datetime import date
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.capacity.registration import contract_pdf, contracts
from app.capacity.registration.contracts import PATH, READ
from app.capacity.registration.models import BlankContract
from app.core.i18n import N_, _
from app.core.refusal import Refusal
from app.participants import documents
from app.participants.models import Document
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import Download, StoredFile, Upload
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


def _own_text(tx: Transaction, year: int) -> StoredFile | None:
    query = select(Document).join(BlankContract).where(BlankContract.year == year)
    query = query.order_by(col(BlankContract.id).desc())
    latest = tx.first(query) if year <= date.max.year else None
    return latest.file_about(f"blank-contract-{year}") if latest else None


def file_of(tx: Transaction, year: int) -> StoredFile | Download:
    """The year's contract with nothing filled in."""
    tx.actor.require(READ)
    return _own_text(tx, year) or contract_pdf.model(tx)


def to_sign(tx: Transaction, company_id: UUID, year: int) -> StoredFile | Download:
    """The office's own text if it has one for that year, or else the rulebook's, filled in."""
    if company_id != tx.actor.company_id:
        tx.actor.require(AUCTION_OFFICE)
    application = contracts.registration(tx, company_id, year)
    return _own_text(tx, year) or contract_pdf.filled_in(tx, application)
