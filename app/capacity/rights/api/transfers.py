from datetime import date
from uuid import UUID

from pydantic import Field

from app.capacity.rights.api.rights import LotOut, PartyOut
from app.capacity.rights.models import TransferStatus
from app.capacity.rights.parties import READ, TRADE
from app.capacity.rights.transfers import agreeing, blanks, deciding, records, terms, written
from app.capacity.rights.transfers.records import Case
from app.runtime.access import ANYONE, AUCTION_OFFICE, Organisation
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import PdfFile, ScanFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("capacity_transfers", "/capacity/transfers", Organisation.MEPSO)

ONE = "/<uuid:transfer_id>"


class TransferQuery(Paging):
    pending: bool = Field(default=False, description="Only those that wait for an answer.")


class DaysOut(Output):
    first_day: date
    last_day: date
    mw: int


class StepOut(Output):
    at: Time
    status: TransferStatus
    by: str
    reason: str | None


class TransferOut(LotOut):
    id: UUID
    reference: str
    status: TransferStatus
    transferor: PartyOut
    transferee: PartyOut
    days: list[DaysOut]
    entered_at: Time
    lapses_at: Time | None = Field(description="While it waits for an answer.")
    received_at: Time | None = Field(description="Of a written request that the office entered.")


class TransferHistoryOut(TransferOut):
    steps: list[StepOut]


def _out(tx: Transaction, case: Case) -> TransferOut:
    return TransferOut.of(
        case.transfer,
        **LotOut.of(case.lot).model_dump(),
        status=case.transfer.status_at(tx.now),
        transferor=case.transferor,
        transferee=case.transferee,
        days=case.stretches,
        lapses_at=case.transfer.lapses_at if case.transfer.is_pending(tx.now) else None,
    )


def _with_history(tx: Transaction, case: Case) -> TransferHistoryOut:
    return TransferHistoryOut.of(_out(tx, case), steps=records.steps(tx, case.transfer))


@api.on("GET", "", READ)
def transfers(tx: Transaction, query: TransferQuery) -> Items[TransferOut]:
    """The company's transfers, given and taken, latest first. The office gets all."""
    listing = records.listing(tx, *([records.is_pending(tx)] if query.pending else []))
    return paged(tx, listing, query, lambda case: _out(tx, case))


@api.on("POST", "", TRADE, 201)
def offer(tx: Transaction, body: terms.Offer) -> TransferHistoryOut:
    """Offer capacity to another participant.

    The answer is 409 outside the window, or if the MW are not free.
    """
    return _with_history(tx, agreeing.offer(tx, body))


@api.on("POST", "/written", AUCTION_OFFICE, 201)
def enter(tx: Transaction, body: written.WrittenRequest) -> TransferHistoryOut:
    """Enter a joint written request. A late or incomplete one is kept as rejected."""
    return _with_history(tx, written.enter(tx, body))


@api.on("POST", "/backup", AUCTION_OFFICE)
def announce_backup(tx: Transaction, body: written.Backup) -> None:
    """Tell all participants that transfers are taken by e-mail."""
    written.announce_backup(tx, body)


@api.on("GET", ONE, READ)
def transfer(tx: Transaction, transfer_id: UUID) -> TransferHistoryOut:
    """One transfer, with every step.

    Steps are given oldest first. A company that is neither transferor nor transferee gets 404.
    """
    return _with_history(tx, records.find(tx, transfer_id))


@api.on("GET", f"{ONE}/scan", READ)
def scan(tx: Transaction, transfer_id: UUID) -> ScanFile:
    """The scan of a written request."""
    return records.scan(tx, transfer_id)


@api.on("POST", f"{ONE}/confirm", TRADE)
def confirm(tx: Transaction, transfer_id: UUID) -> TransferHistoryOut:
    """As the transferee, confirm an offer. This binds both parties.

    Under the Serbian rules the transfer then takes effect. Under the Bulgarian rules the office
    must approve it.
    """
    return _with_history(tx, agreeing.confirm(tx, transfer_id))


@api.on("POST", f"{ONE}/decline", TRADE)
def decline(tx: Transaction, transfer_id: UUID) -> TransferHistoryOut:
    """As the transferee, decline an offer.

    The transferor keeps the capacity. 409 once the offer is confirmed, withdrawn, declined or
    lapsed, and 403 for the transferor.
    """
    return _with_history(tx, agreeing.decline(tx, transfer_id))


@api.on("POST", f"{ONE}/withdraw", TRADE)
def withdraw(tx: Transaction, transfer_id: UUID) -> TransferHistoryOut:
    """As the transferor, withdraw an offer that is not confirmed.

    The transferor keeps the capacity. 409 once the offer is confirmed, withdrawn, declined or
    lapsed, and 403 for the transferee.
    """
    return _with_history(tx, agreeing.withdraw(tx, transfer_id))


@api.on("POST", f"{ONE}/approve", AUCTION_OFFICE)
def approve(tx: Transaction, transfer_id: UUID) -> TransferHistoryOut:
    """Approve a request, which puts it into effect."""
    return _with_history(tx, deciding.approve(tx, transfer_id))


@api.on("GET", f"{ONE}/dependants", AUCTION_OFFICE)
def dependants(tx: Transaction, transfer_id: UUID) -> Items[TransferOut]:
    """The transfers that would be rejected with this one."""
    found = deciding.falling_with(tx, records.find(tx, transfer_id))
    return Items(items=[_out(tx, case) for case in found])


@api.on("POST", f"{ONE}/reject", AUCTION_OFFICE)
def reject(tx: Transaction, transfer_id: UUID, body: Reason) -> Items[TransferOut]:
    """Reject a transfer. The answer lists it, and then those that fell with it."""
    return Items(items=[_out(tx, case) for case in deciding.reject(tx, transfer_id, body.reason)])


@api.on("GET", "/request.pdf", ANYONE)
def request_form(tx: Transaction, query: blanks.WhichForm) -> PdfFile:
    """A blank written request for a transfer."""
    return blanks.request_form(tx, query.rulebook)
