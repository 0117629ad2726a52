from datetime import date
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.balancing.auctions import scheduling
from app.balancing.models import Contract, Procurement, Stage
from app.balancing.permissions import DECIDE, OVERSEE, RUN
from app.balancing.procurement import appeals, contracts, procuring, steps
from app.balancing.procurement.contract_pdfs import of_contract, regulators_report
from app.balancing.procurement.step_pdfs import of_step
from app.participants.models import Company
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import PdfFile, ScanFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("balancing_procurements", "/balancing", Organisation.MEPSO)

ONE = "/procurements/<procurement_id>"
CONTRACT = "/contracts/<uuid:reserve_contract_id>"


class ProcurementStepOut(Output):
    stage: Stage
    at: Time
    by: str
    note: str


class ProcurementOut(Output):
    id: str
    month: date
    subject: str
    planned_funds: Decimal
    needs: list[dict[str, str | None]]
    stage: Stage
    steps: list[ProcurementStepOut]
    appeal_due_at: Time | None
    signing_held: str | None = Field(description="Why an appeal keeps contracts from being signed.")


class ReserveContractOut(Output):
    id: UUID
    number: str
    procurement_id: str
    company_id: UUID
    company: str
    mwh: int
    amount: Decimal
    signed_on: date | None
    report_due_at: Time | None
    reported_at: Time | None


def _out(tx: Transaction, found: Procurement) -> ProcurementOut:
    taken = list(steps.taken(tx, found.id).values())
    due = procuring.appeal_due(tx, found.id)
    return ProcurementOut.of(
        found,
        needs=found.patterns,
        steps=taken,
        appeal_due_at=due,
        signing_held=appeals.obstacle(tx, found.id),
    )


def _contract_out(tx: Transaction, found: Contract) -> ReserveContractOut:
    return ReserveContractOut.of(found, company=tx.get(Company, found.company_id).name)


@api.on("GET", "/procurements", OVERSEE)
def procurement_list(tx: Transaction, query: Paging) -> Items[ProcurementOut]:
    """The monthly procurements of mFRR capacity, the latest month first."""
    return paged(tx, procuring.listing(tx), query, lambda each: _out(tx, each))


@api.on("POST", "/procurements", RUN, 201)
def request(tx: Transaction, body: procuring.Request) -> ProcurementOut:
    """Ask the general director to approve a month's procurement."""
    return _out(tx, procuring.request(tx, body))


@api.on("GET", ONE, OVERSEE)
def procurement(tx: Transaction, procurement_id: str) -> ProcurementOut:
    """One procurement, with its steps."""
    return _out(tx, procuring.find(tx, procurement_id))


@api.on("GET", f"{ONE}/documents/<stage>", OVERSEE)
def document(tx: Transaction, procurement_id: str, stage: str) -> PdfFile:
    """The PDF of a step. That of `cleared` is the auction report."""
    return of_step(tx, procurement_id, stage)


@api.on("POST", f"{ONE}/approve", DECIDE)
def approve(tx: Transaction, procurement_id: str, body: procuring.Remark) -> ProcurementOut:
    """Decide to start the procurement."""
    return _out(tx, procuring.approve(tx, procurement_id, body))


@api.on("POST", f"{ONE}/reject", DECIDE)
def reject(tx: Transaction, procurement_id: str, body: Reason) -> ProcurementOut:
    """Reject the request."""
    return _out(tx, procuring.reject(tx, procurement_id, body.reason))


@api.on("POST", f"{ONE}/announce", RUN)
def announce(tx: Transaction, procurement_id: str, body: scheduling.Gates) -> ProcurementOut:
    """Publish the needs and the gates. The auction gets the procurement's id."""
    return _out(tx, procuring.announce(tx, procurement_id, body))


@api.on("POST", f"{ONE}/award", DECIDE)
def award(tx: Transaction, procurement_id: str, body: procuring.Remark) -> ProcurementOut:
    """Award as the report says. A cost above the planned funds needs a note."""
    return _out(tx, procuring.award(tx, procurement_id, body))


@api.on("POST", f"{ONE}/annul", DECIDE)
def annul(tx: Transaction, procurement_id: str, body: Reason) -> ProcurementOut:
    """Annul the procurement."""
    return _out(tx, procuring.annul(tx, procurement_id, body.reason))


@api.on("POST", f"{ONE}/keep", DECIDE)
def keep(tx: Transaction, procurement_id: str, body: Reason) -> ProcurementOut:
    """Answer upheld appeals by letting the decision stand. The other answer is to annul."""
    return _out(tx, appeals.keep_decision(tx, procurement_id, body.reason))


@api.on("GET", "/contracts", contracts.READ)
def contract_list(tx: Transaction, query: Paging) -> Items[ReserveContractOut]:
    """Contracts for mFRR capacity. A provider gets its own.

    Only contracts whose award stands are listed, by falling contract number.
    """
    return paged(tx, contracts.listing(tx), query, lambda row: _contract_out(tx, row.contract))


@api.on("GET", f"{CONTRACT}/document", contracts.READ)
def contract(tx: Transaction, reserve_contract_id: UUID) -> PdfFile:
    """The contract, as PDF."""
    return of_contract(tx, reserve_contract_id)


@api.on("GET", f"{CONTRACT}/scan", contracts.READ)
def scan(tx: Transaction, reserve_contract_id: UUID) -> ScanFile:
    """The scan of the signed contract.

    404 until one is on file.
    """
    return contracts.signed_copy(tx, reserve_contract_id)


@api.on("POST", f"{CONTRACT}/sign", RUN)
def sign(
    tx: Transaction, reserve_contract_id: UUID, body: contracts.Signature
) -> ReserveContractOut:
    """Record that both sides have signed."""
    return _contract_out(tx, contracts.record_signature(tx, reserve_contract_id, body))


@api.on("GET", f"{CONTRACT}/report", OVERSEE)
def report_pdf(tx: Transaction, reserve_contract_id: UUID) -> PdfFile:
    """The report to the regulator, as PDF."""
    return regulators_report(tx, reserve_contract_id)


@api.on("POST", f"{CONTRACT}/report", RUN)
def report(tx: Transaction, reserve_contract_id: UUID) -> ReserveContractOut:
    """Send the report to the regulator."""
    return _contract_out(tx, contracts.report(tx, reserve_contract_id))
