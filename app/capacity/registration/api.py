from uuid import UUID

from app.capacity.registration import blanks, contracts, exclusions
from app.capacity.registration.contracts import PATH, READ
from app.capacity.registration.models import Ground
from app.participants.applications.dossiers import APPLY
from app.runtime.access import AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.files import FileInput, StoredFile
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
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
    """Yearly contracts for the Bulgarian border: a participant's own, or all for the office."""
    found = contracts.listing(tx)
    return paged(
        tx, found, query, lambda row: YearlyContractOut.of(row.contract, company=row.company.name)
    )


@api.on("POST", "/blanks", AUCTION_OFFICE)
def publish_blank(tx: Transaction, body: blanks.NewBlank) -> None:
    """Publish a year's contract for companies to sign. It replaces an earlier one."""
    blanks.publish(tx, body)


@api.on("GET", "/<int:year>/blank", READ)
def blank(tx: Transaction, year: int) -> StoredFile:
    """The year's contract, to fill in and sign; 404 until the office publishes it."""
    return blanks.file_of(tx, year)


@api.on("POST", "/<int:year>/scan", APPLY)
def send_scan(tx: Transaction, year: int, body: FileInput) -> None:
    """Send the scan of the company's signed contract."""
    contracts.send_scan(tx, year, body.file)


@api.on("GET", "/<int:year>/scan", PARTICIPANT)
def own_scan(tx: Transaction, year: int) -> StoredFile:
    """The scan of the company's signed contract."""
    return contracts.scan(tx, tx.actor.company, year)


@api.on("GET", f"{ONE}/scan", AUCTION_OFFICE)
def scan(tx: Transaction, year: int, company_id: UUID) -> StoredFile:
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
    """Bars from the Bulgarian border: a participant's own, or all for the office."""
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
