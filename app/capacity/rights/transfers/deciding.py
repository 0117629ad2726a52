"""The office's steps: approve a request, or reject a transfer with all that depends on it."""

from collections.abc import Sequence
from datetime import date
from uuid import UUID

from sqlmodel import col, select

from app.capacity.rights import holdings, moving, nominations, profiles
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.dependence import Step, dependants
from app.capacity.rights.models import Lot, Movement, MovementKind, Transfer, TransferStatus
from app.capacity.rights.regimes import regime_of
from app.capacity.rights.transfers import agreeing, records, terms
from app.capacity.rights.transfers.agreeing import BINDING_RULE
from app.capacity.rights.transfers.records import Case
from app.core.i18n import Text, _
from app.core.refusal import Conflict
from app.core.stored_texts import stored
from app.runtime.access import AUCTION_OFFICE
from app.runtime.transaction import Transaction

REJECTABLE = (TransferStatus.OFFERED, TransferStatus.REQUESTED, TransferStatus.EFFECTIVE)


def approve(tx: Transaction, transfer_id: UUID) -> Case:
    tx.actor.require(AUCTION_OFFICE)
    case = records.locked(tx, transfer_id)
    rule = regime_of(tx, case.lot.direction).approval_rule
    records.require_status(tx, case, rule, TransferStatus.REQUESTED)
    terms.require_parties(tx, case)
    agreeing.carry_out(tx, case)
    return case


def falling_with(tx: Transaction, case: Case) -> list[Case]:
    """The transfers, in effect or pending, that a rejection of this one would bring down."""
    tx.actor.require(AUCTION_OFFICE)
    if case.transfer.status is not TransferStatus.EFFECTIVE:
        return []
    since = CutOffs(tx).first_open_day()
    query = select(Transfer).where(Transfer.lot_id == case.lot.id)
    of_lot = {each.id: each for each in tx.all(query.order_by(col(Transfer.entered_at)))}
    in_effect = {t.path: t.id for t in of_lot.values() if t.status is TransferStatus.EFFECTIVE}
    moved = holdings.movements(tx, col(Movement.lot_id) == case.lot.id, col(Movement.day) >= since)
    history = [
        Step(m.day, m.giver_id, m.taker_id, tuple(m.mw), in_effect.get(m.cause)) for m in moved
    ]
    history += [
        Step(day, each.transferor_id, None, profiles.band(day, mw), each.id)
        for each in of_lot.values()
        if each.is_pending(tx.now)
        for day, mw in each.mw_by_day.items()
    ]
    # What fails even with this transfer, as after a curtailment, does not depend on it.
    anyway = set(dependants(history, UUID(int=0)))
    fallen = (each for each in dependants(history, case.transfer.id) if each not in anyway)
    return [records.case_of(tx, of_lot[each]) for each in fallen]


def _take_back(tx: Transaction, case: Case, since: date) -> Sequence[date]:
    """Move back what the transferee still holds of it, and list the days concerned."""
    transfer = case.transfer
    held = holdings.of_lot(tx, transfer.transferee_id, case.lot, since, transfer.last_day)
    own = col(Movement.lot_id) == case.lot.id, col(Movement.cause) == transfer.path
    came = holdings.net(tx, holdings.movements(tx, *own), transfer.transferee_id)
    moves = [
        moving.back(held[each.day], each.by_bid, transfer.transferor_id)
        for each in came
        if each.day >= since
    ]
    moving.record(tx, MovementKind.REVERSED, transfer.path, moves)
    return [move.day for move in moves]


def reject(tx: Transaction, transfer_id: UUID, reason: str) -> list[Case]:
    """Reject a transfer and its dependants, and list them. Days past their cut-off stay."""
    tx.actor.require(AUCTION_OFFICE)
    case = records.locked(tx, transfer_id)
    records.require_status(tx, case, BINDING_RULE, *REJECTABLE)
    since = CutOffs(tx).first_open_day()
    if case.transfer.last_day < since:
        message = _("Nominations have closed for all its days, so nothing can be taken back.")
        raise Conflict(message, rule=BINDING_RULE)
    fallen = [case, *falling_with(tx, case)]
    for each in reversed(fallen):
        transfer, notes, lowered = each.transfer, [], []
        if transfer.status is TransferStatus.EFFECTIVE:
            days = _take_back(tx, each, since)
            lowered = nominations.cap_to_held(
                tx, transfer.transferee_id, each.lot.direction, days, transfer.path
            )
            notes.append(
                Text("From %(day)s the capacity goes back to the transferor.", day=days[0])
            )
        agreeing.LAPSE.cancel(tx, transfer.id)
        records.advance(
            tx,
            each,
            TransferStatus.REJECTED,
            *notes,
            # The reason is about other companies than a dependant's parties.
            reason=reason if each is case else stored("It depends on a rejected transfer."),
            lowered=records.Lowered(transfer.transferee_id, lowered),
        )
    return fallen


def reject_all(tx: Transaction, lot: Lot, first: date, last: date, reason: str) -> None:
    """Reject the transfers of withdrawn capacity, latest first, until it is restored."""
    since = max(first, CutOffs(tx).first_open_day())
    query = select(Transfer).where(
        Transfer.lot_id == lot.id, Transfer.last_day >= since, Transfer.first_day <= last
    )
    for transfer in tx.all(query.order_by(col(Transfer.entered_at).desc())):
        if transfer.status_at(tx.now) in REJECTABLE:
            for case in reject(tx, transfer.id, reason):
                case.transfer.revivable = True
