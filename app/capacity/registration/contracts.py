"""The yearly contract: its scan opens the auctions, its originals the use of capacity (BG 9)."""

from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.capacity.auctions import finding
from app.capacity.models import Auction
from app.capacity.registration.bulgarian import BG_PROCEDURE
from app.capacity.registration.models import YearlyContract
from app.capacity.rules import BG_AUCTIONS, BulgarianRules, in_month_before
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, day_of, show_time
from app.core.refusal import Conflict, NotFound, Problem, Refusal
from app.participants import documents, notices
from app.participants.applications import dossiers
from app.participants.applications.dossiers import APPLY
from app.participants.applications.models import Application, Status
from app.participants.event_kinds import EventKind
from app.participants.models import Company, Document
from app.runtime import archive, arrivals
from app.runtime.access import AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.arrivals import ArrivalTime
from app.runtime.files import StoredFile, Upload
from app.runtime.inputs import Whole
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "BG 9/contract"
PATH = "/capacity/contracts"
READ = PARTICIPANT | AUCTION_OFFICE


class MailedScan(ArrivalTime):
    file: Upload = Field(title=N_("Scan"))


class Originals(ArrivalTime):
    copies: Whole = Field(ge=1, title=N_("Signed originals"))


class ContractRow(NamedTuple):
    company: Company
    contract: YearlyContract


def _late(what: str, arrived: datetime | None, due: datetime) -> Problem | None:
    if arrived is None:
        message = _("%(what)s: not received; due before %(due)s.", what=what, due=show_time(due))
    elif arrived >= due:
        message = _(
            "%(what)s: received on %(arrived)s; for this month due before %(due)s.",
            what=what,
            arrived=show_time(arrived),
            due=show_time(due),
        )
    else:
        return None
    return Problem(message, RULE)


def bidding_problem(
    tx: Transaction, company_id: UUID, delivery: date, rules: BulgarianRules
) -> Problem | None:
    contract = tx.session.get(YearlyContract, (company_id, delivery.year))
    due = in_month_before(delivery, rules.contract_day, rules.contract_time)
    arrived = contract.scan_received_at if contract else None
    return _late(_("Scan of the signed yearly contract"), arrived, due)


def scan_due_for(auction: Auction) -> datetime | None:
    rules = finding.rules_of(auction)
    if not isinstance(rules, BulgarianRules):
        return None
    return in_month_before(auction.first_day, rules.contract_day, rules.contract_time)


def scan_due(tx: Transaction, delivery: date) -> datetime:
    rules = BG_AUCTIONS.in_force(tx)
    return in_month_before(delivery, rules.contract_day, rules.contract_time)


def originals_due(tx: Transaction, delivery: date) -> datetime:
    rules = BG_AUCTIONS.in_force(tx, day_of(in_month_before(delivery, 1)))
    return at(day_of(in_month_before(delivery, rules.originals_day)) + DAY)


def use_problem(tx: Transaction, company_id: UUID, delivery: date) -> Problem | None:
    """Why this company cannot use capacity on this day under the Bulgarian rules, if it cannot."""
    contract = tx.session.get(YearlyContract, (company_id, delivery.year))
    arrived = contract.originals_received_at if contract else None
    return _late(_("Originals of the yearly contract"), arrived, originals_due(tx, delivery))


def listing(tx: Transaction) -> Listing[ContractRow]:
    """A contract for each confirmed registration, whether or not anything has arrived."""
    tx.actor.require(READ)
    same = (col(YearlyContract.company_id) == Company.id) & (
        col(YearlyContract.year) == Application.year
    )
    query = (
        select(Company, Application.year, YearlyContract)
        .join(Application, col(Application.company_id) == Company.id)
        .outerjoin(YearlyContract, same)
        .where(Application.procedure == BG_PROCEDURE.key, Application.status == Status.CONFIRMED)
    )
    own = tx.actor.is_participant
    return Listing(
        query.where(Company.id == tx.actor.company) if own else query,
        [col(Application.year), col(Application.id)],
        True,
        [col(Company.name), col(Company.eic), col(Application.year)],
        lambda firm, year, found: ContractRow(
            firm, found or YearlyContract(company_id=firm.id, year=year)
        ),
    )


def scan(tx: Transaction, company_id: UUID, year: int) -> StoredFile:
    if company_id != tx.actor.company_id:
        tx.actor.require(AUCTION_OFFICE)
    contract = _find(tx, company_id, year)
    if not contract or not contract.scan_id:
        raise NotFound
    return tx.get(Document, contract.scan_id).file_about(
        f"signed-contract-{year}-{company_id.hex[:8]}"
    )


def _find(tx: Transaction, company_id: UUID, year: int) -> YearlyContract | None:
    if year > date.max.year:
        raise NotFound
    return tx.session.get(YearlyContract, (company_id, year))


def registration(tx: Transaction, company_id: UUID, year: int) -> Application:
    """The confirmed application that a company's contract follows."""
    if year > date.max.year:
        raise NotFound
    if found := dossiers.registration(tx, company_id, BG_PROCEDURE, year):
        return found
    message = _("The contract follows a confirmed application for %(year)s.", year=year)
    raise Conflict(message, rule=RULE)


def for_change(
    tx: Transaction, company_id: UUID, year: int, arrived: datetime | None = None
) -> YearlyContract:
    """Lock a contract, and refuse a time at which no paper of it can have arrived."""
    tx.lock(Lock.COMPANY, company_id)
    application = registration(tx, company_id, year)
    if arrived:  # it can travel with the application, and so come before the confirmation
        since = application.submitted_at or application.started_at
        arrivals.require_possible(tx, arrived, since=since)
    return _find(tx, company_id, year) or tx.add(YearlyContract(company_id=company_id, year=year))


def _tell(
    tx: Transaction, contract: YearlyContract, event: EventKind, action: str, text: Text
) -> None:
    subject = Text("Your contract for the Bulgarian border, %(year)s", year=contract.year)
    message = notices.Message(Organisation.MEPSO, event.of(contract.year), subject, [text], PATH)
    notices.send(tx, contract.company_id, message, mail_to=APPLY)
    details = contract.model_dump(exclude={"company_id"})
    archive.record(tx, Organisation.MEPSO, action, PATH, contract.company_id, **details)


def _keep_scan(tx: Transaction, contract: YearlyContract, file: Upload, arrived: datetime) -> None:
    if contract.scan_id:
        raise Conflict(_("The office already has a scan of this contract."), rule=RULE)
    contract.scan_id = documents.keep(tx, contract.company_id, file).id
    contract.scan_received_at = arrived
    text = Text("Its signed scan arrived on %(time)s.", time=show_time(arrived))
    _tell(tx, contract, EventKind.CAPACITY_CONTRACT_SCAN_RECEIVED, "contract.scan-received", text)


def send_scan(tx: Transaction, year: int, file: Upload) -> None:
    tx.actor.require(APPLY)
    contract = for_change(tx, tx.actor.company, year)
    _keep_scan(tx, contract, file, tx.now)


def record_scan(tx: Transaction, company_id: UUID, year: int, given: MailedScan) -> None:
    tx.actor.require(AUCTION_OFFICE)
    contract = for_change(tx, company_id, year, given.received_at)
    _keep_scan(tx, contract, given.file, given.received_at)


def reject_scan(tx: Transaction, company_id: UUID, year: int, reason: str) -> None:
    """Treat the scan as if it had never come."""
    tx.actor.require(AUCTION_OFFICE)
    contract = for_change(tx, company_id, year)
    if not contract.scan_id:
        raise Conflict(_("No scan of this contract has arrived."), rule=RULE)
    contract.scan_id = contract.scan_received_at = None
    text = Text(
        "Its scan is rejected. Without another in time, your bids on this border do not count. "
        "Reason: %(reason)s",
        reason=reason,
    )
    _tell(tx, contract, EventKind.CAPACITY_CONTRACT_SCAN_REJECTED, "contract.scan-rejected", text)


def record_originals(tx: Transaction, company_id: UUID, year: int, given: Originals) -> None:
    tx.actor.require(AUCTION_OFFICE)
    contract = for_change(tx, company_id, year, given.received_at)
    if given.copies < (needed := BG_AUCTIONS.in_force(tx).originals):
        message = _("Record them once all %(count)s originals are here.", count=needed)
        raise Refusal(message, rule=RULE, field="copies")
    if contract.originals_received_at:
        raise Conflict(_("The originals are already recorded."), rule=RULE)
    contract.originals_received_at = given.received_at
    text = Text("Its originals arrived on %(time)s.", time=show_time(given.received_at))
    _tell(
        tx,
        contract,
        EventKind.CAPACITY_CONTRACT_ORIGINALS_RECEIVED,
        "contract.originals-received",
        text,
    )
