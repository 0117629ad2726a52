"""The only writer of the record of movements."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple
from uuid import UUID

from app.capacity.rights import profiles
from app.capacity.rights.holdings import Holding
from app.capacity.rights.models import Lot, Movement, MovementKind
from app.capacity.rights.profiles import Profile
from app.runtime.locks import Lock
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

moved = Signal()  # sent with the transaction, and `moves`


class Move(NamedTuple):
    lot: Lot
    day: date
    giver: UUID | None
    taker: UUID | None
    by_bid: Mapping[int, Profile]

    @property
    def mw(self) -> Profile:
        return profiles.total(self.day, self.by_bid.values())


def lock(tx: Transaction, *directions: str) -> None:
    """Whoever takes MW from a holder, or counts on them, locks first. Giving needs no lock."""
    tx.lock_all(Lock.RIGHTS, directions)


def out_of(holding: Holding, mw: Profile, taker: UUID | None = None) -> Move:
    """Move the holder's cheapest MW. To take more than is held is a fault."""
    taken = profiles.cheapest_first(holding.by_bid, mw)
    return Move(holding.lot, holding.day, holding.company_id, taker, taken)


def back(holding: Holding, came: Mapping[int, Profile], taker: UUID) -> Move:
    """Move back the MW that came, by their bids. The cheapest others replace any that are gone."""
    same = {bid: profiles.lower(mw, holding.by_bid[bid]) for bid, mw in came.items()}
    others = dict(holding.by_bid)
    for bid, mw in same.items():
        profiles.add_to(others, bid, mw, -1)
    owed = profiles.lower(holding.mw, profiles.total(holding.day, came.values()))
    lacking = profiles.minus(owed, profiles.total(holding.day, same.values()))
    for bid, mw in profiles.cheapest_first(others, lacking).items():
        profiles.add_to(same, bid, mw)
    return Move(holding.lot, holding.day, holding.company_id, taker, same)


def record(tx: Transaction, kind: MovementKind, cause: str, moves: Iterable[Move]) -> None:
    moves = list(moves)
    rows = [
        {
            "at": tx.now,
            "kind": kind,
            "lot_id": move.lot.id,
            "direction": move.lot.direction,
            "day": move.day,
            "giver_id": move.giver,
            "taker_id": move.taker,
            "bid_cents": bid_cents,
            "mw": list(mw),
            "cause": cause,
        }
        for move in moves
        for bid_cents, mw in move.by_bid.items()
        if any(mw)
    ]
    tx.insert(Movement, rows)
    moved.send(tx, moves=moves)
