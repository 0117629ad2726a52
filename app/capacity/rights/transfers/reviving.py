"""Transfers that were rejected only because their capacity was withdrawn come back with it."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from sqlmodel import col, select

from app.capacity.rights import holdings, moving, profiles
from app.capacity.rights.models import (
    PENDING,
    Lot,
    Movement,
    MovementKind,
    Transfer,
    TransferStatus,
    TransferStep,
)
from app.capacity.rights.moving import Move
from app.capacity.rights.profiles import Profile
from app.capacity.rights.transfers import agreeing, records
from app.core.i18n import Text
from app.runtime.transaction import Transaction


class _Fallen(NamedTuple):
    transfer: Transfer
    before: TransferStep  # the step that its rejection ended


def _moves(tx: Transaction, lot: Lot, transfer: Transfer) -> list[Move]:
    """Undo its last rejection, as far as the transferor holds those MW again."""
    own = col(Movement.lot_id) == lot.id, col(Movement.cause) == transfer.path
    taken_back: dict[date, dict[int, Profile]] = defaultdict(dict)
    for each in holdings.movements(tx, *own):
        if each.kind is MovementKind.REVERSED:
            profiles.add_to(taken_back[each.day], each.bid_cents, each.mw)
        else:
            taken_back.clear()
    held = holdings.of_lot(tx, transfer.transferor_id, lot, transfer.first_day, transfer.last_day)
    return [
        moving.back(held[day], by_bid, transfer.transferee_id)
        for day, by_bid in taken_back.items()
        if any(held[day].mw)
    ]


def revive(tx: Transaction, lot: Lot, first: date, last: date) -> list[Transfer]:
    """Give these days' transfers their earlier status, in the order in which they had got it."""
    query = select(Transfer).filter_by(lot_id=lot.id, revivable=True)
    found = tx.all(query.where(Transfer.last_day >= first, Transfer.first_day <= last))
    fallen = [_Fallen(each, records.steps(tx, each)[-2]) for each in found]
    for transfer, before in sorted(fallen, key=lambda each: each.before.id):
        transfer.revivable = False
        if before.status in PENDING and transfer.lapses_at > tx.now:
            agreeing.LAPSE.schedule(tx, transfer.id, transfer.lapses_at)
        elif before.status is TransferStatus.EFFECTIVE and (moves := _moves(tx, lot, transfer)):
            moving.record(tx, MovementKind.TRANSFERRED, transfer.path, moves)
        else:
            continue
        note = Text("Its rejection is taken back, since the capacity is restored.")
        records.advance(tx, records.case_of(tx, transfer), before.status, note)
    return list(found)
