"""Signing with each winner, and reporting it to the regulator (FRR 19, 21)."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.balancing import notifying, terms
from app.balancing.models import Contract, Procurement, Stage
from app.balancing.permissions import OVERSEE, RUN
from app.balancing.procurement import appeals, steps
from app.core.i18n import N_, Text, _
from app.core.market_time import day_of
from app.core.refusal import Conflict, NotFound, Refusal
from app.participants import bodies, documents, notices
from app.participants.event_kinds import EventKind
from app.participants.models import Company, Document
from app.proofs.copies import REGULATOR
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.files import StoredFile, Upload
from app.runtime.inputs import Day, Input
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

SIGNING, REPORTING = "FRR 19/contract", "FRR 21/report"
READ = OVERSEE | PARTICIPANT


class Signed(NamedTuple):
    contract: Contract
    company: Company


class Signature(Input):
    signed_on: Day = Field(title=N_("Signed by both on"))
    scan: Upload = Field(title=N_("Scan of the signed contract"))


def listing(tx: Transaction, procurement_id: str | None = None) -> Listing[Signed]:
    """The contracts of awards that stand. A provider gets only its own."""
    tx.actor.require(READ)
    query = select(Contract, Company).join(Company).join(Procurement)
    query = query.where(Procurement.stage == Stage.AWARDED)
    if procurement_id:
        query = query.where(Contract.procurement_id == procurement_id)
    if tx.actor.is_participant:
        query = query.where(Contract.company_id == tx.actor.company)
    searched = [col(Contract.number), col(Company.name)]
    return Listing(query, [col(Contract.number)], True, searched, Signed)


def of_procurement(tx: Transaction, procurement_id: str) -> Sequence[Signed]:
    rows = tx.rows(listing(tx, procurement_id).query.order_by(col(Contract.number)))
    return [Signed(*row) for row in rows]


def find(tx: Transaction, contract_id: UUID) -> Contract:
    for contract, _company in tx.rows(listing(tx).query.where(col(Contract.id) == contract_id)):
        found: Contract = contract
        return found
    raise NotFound


def signed_copy(tx: Transaction, contract_id: UUID) -> StoredFile:
    if not (scan_id := find(tx, contract_id).scan_id):
        raise NotFound
    return tx.get(Document, scan_id).file_about(f"signed-mfrr-contract-{contract_id.hex[:8]}")


def locked(tx: Transaction, contract_id: UUID, rule: str) -> Contract:
    tx.actor.require(RUN)
    contract = tx.get(Contract, contract_id)
    steps.locked(tx, contract.procurement_id, rule, Stage.AWARDED)
    return contract


def require_possible_signing(tx: Transaction, contract: Contract, day: date, scanned: date) -> None:
    awarded_on = day_of(steps.taken(tx, contract.procurement_id)[Stage.AWARDED].at)
    if not awarded_on <= day <= scanned:
        message = _(
            "It is signed between the award, on %(first)s, and its scan, on %(last)s.",
            first=awarded_on,
            last=scanned,
        )
        raise Refusal(message, rule=SIGNING, field="signed_on")


def record_signature(tx: Transaction, contract_id: UUID, given: Signature) -> Contract:
    contract = locked(tx, contract_id, SIGNING)
    if contract.signed_on:
        raise Conflict(_("The contract is signed already."), rule=SIGNING)
    if obstacle := appeals.obstacle(tx, contract.procurement_id):
        raise Conflict(obstacle, rule=appeals.RULE)
    require_possible_signing(tx, contract, given.signed_on, tx.today)
    contract.scan_id = documents.keep(tx, contract.company_id, given.scan, "scan").id
    days = terms.CAPACITY.in_force(tx, given.signed_on).report_days
    contract.signed_on = given.signed_on
    contract.report_due_at = terms.end_of_days(given.signed_on, days)
    notifying.record(
        tx, "contract.signed", contract.number, contract.company_id, on=given.signed_on
    )
    return contract


def report(tx: Transaction, contract_id: UUID) -> Contract:
    contract = locked(tx, contract_id, REPORTING)
    if not contract.signed_on or contract.reported_at:
        raise Conflict(_("A contract is reported once, after it is signed."), rule=REPORTING)
    contract.reported_at = tx.now
    notifying.record(tx, "contract.reported", contract.number, contract.company_id)
    news = notifying.message(
        None,
        EventKind.OFFICE_CONTRACT_REPORTED.of(contract.id),
        Text("Report on contract %(number)s for mFRR", number=contract.number),
        f"{tx.config.url}{contract.path}/report.pdf",
    )
    regulator = bodies.company_of(tx, Organisation.REGULATOR)
    notices.send(tx, regulator.id, news, mail_to=REGULATOR)
    return contract
