"""The parties' steps: offer, withdraw, decline and confirm. An offer left alone lapses."""

from datetime import timedelta
from uuid import UUID

from app.capacity.rights import holdings, moving, nominations, parties, profiles
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.models import PENDING, MovementKind, Transfer, TransferStatus
from app.capacity.rights.parties import TRADE
from app.capacity.rights.regimes import regime_of
from app.capacity.rights.transfers import records, terms
from app.capacity.rights.transfers.records import Case
from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Forbidden, Refusal, quoted
from app.participants.models import Company
from app.runtime.access import AUCTION_OFFICE
from app.runtime.holidays import working_days
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

CONFIRM_RULE = "RS 10.2/confirm"
BINDING_RULE = "RS 10.2/binding"


def _require_window(tx: Transaction, windows: terms.Windows, transfer: Transfer) -> None:
    opens, closes = windows.opens(transfer.first_day), windows.closes(transfer.first_day)
    if opens and tx.now < opens:
        message = _("Transfers for that month open on %(time)s.", time=show_time(opens))
        raise Conflict(message, rule=windows.rule)
    if tx.now >= closes:
        message = _(
            "Transfers that begin on %(day)s closed on %(time)s. Begin on a later day.",
            day=transfer.first_day,
            time=show_time(closes),
        )
        raise Conflict(message, rule=windows.rule)


def offer(tx: Transaction, given: terms.Offer) -> Case:
    """Offer a transfer. Its MW are reserved until the transferee answers or the offer lapses."""
    tx.actor.require(TRADE)
    lot = holdings.lot_named(tx, given.cai)
    if lot is None or not holdings.ever_held(tx, tx.actor.company, lot):
        message = _(
            "Your company holds nothing under %(cai)s. Capacity has a CAI once it is paid for.",
            cai=quoted(given.cai),
        )
        raise Refusal(message, rule="RS 10.1/scope", field="cai")
    moving.lock(tx, lot.direction)
    regime = regime_of(tx, lot.direction)
    transferee = parties.with_eic(tx, given.transferee, "transferee", regime.transfer_rule)
    case = terms.draft(tx, lot, tx.get(Company, tx.actor.company), transferee, given.days)
    transfer, windows = case.transfer, terms.Windows(tx, regime)
    _require_window(tx, windows, transfer)
    terms.require_parties(tx, case)
    terms.require_covered(tx, case)
    patience = timedelta(hours=terms.rules_of(tx, regime).confirm_hours)
    transfer.lapses_at = min(tx.now + patience, windows.closes(transfer.first_day))
    LAPSE.schedule(tx, transfer.id, transfer.lapses_at)
    until = show_time(transfer.lapses_at)
    note = Text("The offer lapses unless the transferee confirms it before %(time)s.", time=until)
    records.advance(tx, case, TransferStatus.OFFERED, note)
    return case


def _open_offer(tx: Transaction, transfer_id: UUID, *, as_transferee: bool) -> Case:
    tx.actor.require(TRADE)
    case = records.locked(tx, transfer_id)
    if as_transferee and tx.actor.company != case.transferee.id:
        raise Forbidden(_("Only the transferee can do this."), rule=CONFIRM_RULE)
    if not as_transferee and tx.actor.company != case.transferor.id:
        raise Forbidden(_("Only the transferor can do this."), rule=CONFIRM_RULE)
    rule = {
        TransferStatus.EFFECTIVE: BINDING_RULE,
        TransferStatus.REQUESTED: regime_of(tx, case.lot.direction).approval_rule,
    }.get(case.transfer.status_at(tx.now), CONFIRM_RULE)
    records.require_status(tx, case, rule, TransferStatus.OFFERED)
    return case


def withdraw(tx: Transaction, transfer_id: UUID) -> Case:
    case = _open_offer(tx, transfer_id, as_transferee=False)
    LAPSE.cancel(tx, transfer_id)
    records.advance(tx, case, TransferStatus.WITHDRAWN, Text("The transferor keeps the capacity."))
    return case


def decline(tx: Transaction, transfer_id: UUID) -> Case:
    case = _open_offer(tx, transfer_id, as_transferee=True)
    LAPSE.cancel(tx, transfer_id)
    records.advance(tx, case, TransferStatus.DECLINED, Text("The transferor keeps the capacity."))
    return case


def confirm(tx: Transaction, transfer_id: UUID) -> Case:
    """Bind both parties. Under the Bulgarian rules this makes a request for MEPSO to approve."""
    case = _open_offer(tx, transfer_id, as_transferee=True)
    terms.require_parties(tx, case)
    if regime_of(tx, case.lot.direction).is_bulgarian:
        request(tx, case)
    else:
        carry_out(tx, case)
    return case


def request(tx: Transaction, case: Case, *notes: Text) -> None:
    """Put the transfer before the office, which can approve it until nominations close."""
    transfer = case.transfer
    days = terms.rules_of(tx, regime_of(tx, case.lot.direction)).answer_days
    transfer.lapses_at = CutOffs(tx).last(case.lot.source, transfer.first_day)
    transfer.answer_due_at = min(
        working_days(tx).deadline(transfer.received_at or tx.now, days), transfer.lapses_at
    )
    LAPSE.schedule(tx, transfer.id, transfer.lapses_at)
    records.advance(tx, case, TransferStatus.REQUESTED, *notes)


def carry_out(tx: Transaction, case: Case) -> None:
    transfer, lot = case.transfer, case.lot
    giver, wanted = transfer.transferor_id, transfer.mw_by_day
    held = holdings.of_lot(tx, giver, lot, transfer.first_day, transfer.last_day)
    for day, mw in wanted.items():
        if min(held[day].mw) < mw:  # a reservation does not keep off a curtailment
            message = _("The transferor no longer holds these MW all day on %(day)s.", day=day)
            raise Conflict(message, rule=regime_of(tx, lot.direction).transfer_rule)
    moves = (
        moving.out_of(held[day], profiles.band(day, mw), transfer.transferee_id)
        for day, mw in wanted.items()
    )
    moving.record(tx, MovementKind.TRANSFERRED, transfer.path, moves)
    lowered = nominations.cap_to_held(tx, giver, lot.direction, wanted, transfer.path)
    LAPSE.cancel(tx, transfer.id)
    records.advance(tx, case, TransferStatus.EFFECTIVE, lowered=records.Lowered(giver, lowered))


def _lapse(tx: Transaction, transfer_id: str) -> None:
    case = records.locked(tx, UUID(transfer_id))
    if case.transfer.status in PENDING and case.transfer.lapses_at <= tx.now:
        records.advance(tx, case, TransferStatus.LAPSED, Text("The transferor keeps the capacity."))


LAPSE = Job("capacity.transfer-lapses", N_("Let a transfer lapse"), AUCTION_OFFICE, _lapse)
