"""Joint written requests, which the office enters on the parties' behalf (RS 10.3, BG 15)."""

from pydantic import Field

from app.capacity.models import Auction
from app.capacity.rights import holdings, moving, parties
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.models import Lot, TransferStatus
from app.capacity.rights.regimes import Regime, regime_of
from app.capacity.rights.transfers import agreeing, records, terms
from app.capacity.rights.transfers.records import Case
from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal, quoted
from app.core.stored_texts import stored
from app.participants import documents, notices
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive, arrivals
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import Upload
from app.runtime.inputs import Eic, Email, Input, Instant, Line, Paragraphs
from app.runtime.transaction import Transaction


class WrittenRequest(Input):
    received_at: Instant = Field(title=N_("Arrived on"))
    transferor: Eic = Field(title=N_("Transferor"))
    transferee: Eic = Field(title=N_("Transferee"))
    cai: Line = Field(
        title=N_("CAI or auction"), description=N_("A request is for one auction's capacity.")
    )
    days: list[terms.Days] = Field(min_length=1, max_length=31, title=N_("Days"))
    complete: bool = Field(default=False, title=N_("It holds all the details of both parties."))
    signed_by_both: bool = Field(
        default=False, title=N_("Both have signed it and, on the Bulgarian border, sealed it.")
    )
    scan: Upload = Field(title=N_("Scan of the request"))


class Backup(Input):
    address: Email = Field(title=N_("E-mail address for written requests"))
    reason: Paragraphs = Field(title=N_("Reason"))


def announce_backup(tx: Transaction, backup: Backup) -> None:
    tx.actor.require(AUCTION_OFFICE)
    paragraphs = [
        Text("Reason: %(reason)s", reason=backup.reason),
        Text(
            "Send a joint request for each auction to %(address)s. It names the auction, the "
            "direction, the days, the MW and both parties, and both sign it.",
            address=backup.address,
        ),
    ]
    subject = Text("Capacity transfers are taken by e-mail")
    notices.publish(
        tx,
        notices.Message(
            Organisation.MEPSO,
            EventKind.CAPACITY_TRANSFERS_BY_MAIL.of(tx.today),
            subject,
            paragraphs,
        ),
    )
    archive.record(tx, Organisation.MEPSO, "transfer.backup-announced", backup.address)


def _lot(tx: Transaction, transferor: Company, given: WrittenRequest) -> Lot:
    day = given.days[0].first_day
    held = (holding.lot for holding in holdings.of_day(tx, transferor.id, day))
    named = [lot for lot in held if given.cai in (lot.cai, lot.auction_id)]
    if len(named) == 1:
        return named[0]
    message = (
        _("Name one of these CAIs: %(cais)s.", cais=", ".join(lot.cai for lot in named))
        if named
        else _(
            "On %(day)s the transferor holds no paid capacity under %(name)s.",
            day=day,
            name=quoted(given.cai),
        )
    )
    raise Refusal(message, rule="RS 10.1/scope", field="cai")


def _defect(tx: Transaction, regime: Regime, case: Case, given: WrittenRequest) -> str | None:
    closes = terms.Windows(tx, regime).closes(case.transfer.first_day, written=True)
    deadline_rule = "BG 15/deadline" if regime.is_bulgarian else "RS 10.3/backup"
    scope_rule = "BG 15/scope" if regime.is_bulgarian else "RS 10.3/backup"
    if given.received_at >= closes:
        return stored(
            "It was due before %(time)s. (%(text)s)", time=show_time(closes), text=deadline_rule
        )
    if not (given.complete and given.signed_by_both):
        return stored("It lacks details or a signature. (%(text)s)", text=scope_rule)
    return None


def enter(tx: Transaction, given: WrittenRequest) -> Case:
    """A late or incomplete request is kept as rejected. Any other waits for the office's answer."""
    tx.actor.require(AUCTION_OFFICE)
    transferor = parties.with_eic(tx, given.transferor, "transferor")
    transferee = parties.with_eic(tx, given.transferee, "transferee")
    lot = _lot(tx, transferor, given)
    since = tx.get(Auction, lot.auction_id).closes_at if lot.auction_id else lot.allocated_at
    arrivals.require_possible(tx, given.received_at, since=since)
    moving.lock(tx, lot.direction)
    regime = regime_of(tx, lot.direction)
    case = terms.draft(tx, lot, transferor, transferee, given.days)
    transfer = case.transfer
    transfer.received_at = given.received_at
    transfer.scan_id = documents.keep(tx, transferor.id, given.scan, "scan").id
    note = Text(
        "MEPSO entered it on the parties' behalf. The request arrived on %(time)s.",
        time=show_time(given.received_at),
    )
    if defect := _defect(tx, regime, case, given):
        records.advance(tx, case, TransferStatus.REJECTED, note, reason=defect)
        return case
    if transfer.first_day < CutOffs(tx).first_open_day():
        message = _("Nominations for %(day)s have closed.", day=transfer.first_day)
        raise Conflict(message, rule=regime.nomination_rule)
    terms.require_parties(tx, case)
    terms.require_covered(tx, case)
    agreeing.request(tx, case, note)
    return case
