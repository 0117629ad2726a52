from uuid import UUID

from app.capacity.registration import blanks, contract_pdf, contracts, exclusions
from app.capacity.registration.contracts import PATH, READ
from app.capacity.registration.models import Ground
from app.participants.applications.dossiers import APPLY
from app.runtime.access import ANYONE, AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import PdfFile, ScanFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("capacity_contracts", PATH, Organisation.MEPSO)

ONE = "/<int:year>/<uuid:company_id>"


class YearlyContractOut(Output):
    company_id: UUID
    company: str
    year: int
    scan_received_at: Time | None
    originals_received_at: Time | None


class ExclusionOut(Output):
    company_id: UUID
    company: str
    ground: Ground
    reason: str
    since: Time
    lifted_at: Time | None
    lifted_for: str | None


@api.on("GET", "", READ)
def contract_list(tx: Transaction, query: Paging) -> Items[YearlyContractOut]:
    """Yearly contracts for the Bulgarian border: a participant's own, or all for the office.

    Each confirmed registration has an item, even if nothing signed has arrived. The latest year
    comes first.
    """
    found = contracts.listing(tx)
    return paged(
        tx, found, query, lambda row: YearlyContractOut.of(row.contract, company=row.company.name)
    )


@api.on("POST", "/blanks", AUCTION_OFFICE)
def publish_blank(tx: Transaction, body: blanks.NewBlank) -> None:
    """Publish a text for a year's contract, which companies sign in place of the rulebook's."""
    blanks.publish(tx, body)


@api.on("GET", "/<int:year>/blank", READ)
def blank(tx: Transaction, year: int) -> ScanFile:
    """The year's contract, with nothing filled in.

    It is the office's own text if there is one for that year, or else the rulebook's model.
    """
    return blanks.file_of(tx, year)


@api.on("GET", "/model.pdf", ANYONE)
def model_contract(tx: Transaction) -> PdfFile:
    """The rulebook's model of the yearly contract for the Bulgarian border."""
    return contract_pdf.model(tx)


@api.on("GET", "/<int:year>/text", PARTICIPANT)
def own_text(tx: Transaction, year: int) -> ScanFile:
    """The company's contract to sign: filled in, unless the office has a text of its own.

    409 unless the company has a confirmed application for the Bulgarian border for that year.
    """
    return blanks.to_sign(tx, tx.actor.company, year)


@api.on("GET", f"{ONE}/text", AUCTION_OFFICE)
def text(tx: Transaction, year: int, company_id: UUID) -> ScanFile:
    """A company's contract to sign."""
    return blanks.to_sign(tx, company_id, year)


@api.on("POST", "/<int:year>/scan", APPLY)
def send_scan(tx: Transaction, year: int, body: FileInput) -> None:
    """Send the scan of the company's signed contract.

    The office takes one scan of a year's contract: a second is refused with 409.
    """
    contracts.send_scan(tx, year, body.file)


@api.on("GET", "/<int:year>/scan", PARTICIPANT)
def own_scan(tx: Transaction, year: int) -> ScanFile:
    """The scan of the company's signed contract.

    404 until the office has one.
    """
    return contracts.scan(tx, tx.actor.company, year)


@api.on("GET", f"{ONE}/scan", AUCTION_OFFICE)
def scan(tx: Transaction, year: int, company_id: UUID) -> ScanFile:
    """The scan of a company's signed contract."""
    return contracts.scan(tx, company_id, year)


@api.on("POST", f"{ONE}/scan", AUCTION_OFFICE)
def record_scan(tx: Transaction, year: int, company_id: UUID, body: contracts.MailedScan) -> None:
    """Record a scan that came by e-mail."""
    contracts.record_scan(tx, company_id, year, body)


@api.on("POST", f"{ONE}/reject-scan", AUCTION_OFFICE)
def reject_scan(tx: Transaction, year: int, company_id: UUID, body: Reason) -> None:
    """Reject a scan, so that the company must send another."""
    contracts.reject_scan(tx, company_id, year, body.reason)


@api.on("POST", f"{ONE}/originals", AUCTION_OFFICE)
def record_originals(
    tx: Transaction, year: int, company_id: UUID, body: contracts.Originals
) -> None:
    """Record that a contract's originals have arrived."""
    contracts.record_originals(tx, company_id, year, body)


@api.on("GET", "/exclusions", READ)
def exclusion_list(tx: Transaction, query: Paging) -> Items[ExclusionOut]:
    """Exclusions from the Bulgarian border: a participant's own, or all for the office.

    The one recorded last comes first.
    """
    found = exclusions.listing(tx)
    return paged(
        tx, found, query, lambda row: ExclusionOut.of(row.exclusion, company=row.company.name)
    )


@api.on("POST", "/exclusions/<uuid:company_id>", AUCTION_OFFICE)
def exclude(tx: Transaction, company_id: UUID, body: exclusions.NewExclusion) -> None:
    """Bar a company from the auctions on the Bulgarian border."""
    exclusions.exclude(tx, company_id, body)


@api.on("POST", "/exclusions/<uuid:company_id>/lift", AUCTION_OFFICE)
def lift(tx: Transaction, company_id: UUID, body: Reason) -> None:
    """Lift a company's bar."""
    exclusions.lift(tx, company_id, body.reason)
