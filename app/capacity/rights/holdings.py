"""What is held, worked out from the movements of the days asked for and of no others."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlmodel import col, or_, select

from app.capacity.rights import profiles
from app.capacity.rights.models import CURTAILING, Lot, Movement
from app.capacity.rights.profiles import Profile
from app.runtime.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Holding:
    company_id: UUID
    lot: Lot
    day: date
    mw: Profile
    by_bid: Mapping[int, Profile]  # never shown: a transferee would learn the transferor's bids


def lot_named(tx: Transaction, cai: str) -> Lot | None:
    return tx.first(select(Lot).where(Lot.cai == cai).order_by(col(Lot.id).desc()))


def lots(tx: Transaction, ids: Iterable[int]) -> dict[int, Lot]:
    return {lot.id: lot for lot in tx.all(select(Lot).where(col(Lot.id).in_(set(ids))))}


def concerning(company_id: UUID, first: date, last: date) -> ColumnElement[bool]:
    # The days are named on both sides so that each side is one range of one index.
    days = col(Movement.day).between(first, last)
    return or_(
        (col(Movement.taker_id) == company_id) & days, (col(Movement.giver_id) == company_id) & days
    )


def movements(tx: Transaction, *conditions: ColumnElement[bool]) -> Sequence[Movement]:
    return sorted(tx.all(select(Movement).where(*conditions)), key=lambda movement: movement.id)


def net(tx: Transaction, moved: Iterable[Movement], only: UUID | None = None) -> list[Holding]:
    """Sum movements to holdings, by day and order of allocation. A former holder has 0 MW."""
    sums: dict[tuple[date, int, UUID], dict[int, Profile]] = defaultdict(dict)
    for each in moved:
        for party, sign in ((each.taker_id, 1), (each.giver_id, -1)):
            if party and only in (None, party):
                profiles.add_to(sums[each.day, each.lot_id, party], each.bid_cents, each.mw, sign)
    known = lots(tx, (lot_id for _day, lot_id, _party in sums))
    # The lot of an annulled import is empty, and makes way for a later one with its CAI.
    latest = {known[lot_id].cai: lot_id for lot_id in sorted(known)}
    found = (
        Holding(party, known[lot_id], day, profiles.total(day, by_bid.values()), by_bid)
        for (day, lot_id, party), by_bid in sums.items()
        if latest[known[lot_id].cai] == lot_id
    )
    # The sort is stable: holders of one lot stay in the order in which they came by it.
    return sorted(found, key=lambda each: (each.day, each.lot.id))


def curtailed(moved: Iterable[Movement]) -> dict[date, Profile]:
    """What curtailments took, less what has come back."""
    sums: dict[date, Profile] = {}
    for each in moved:
        if each.kind in CURTAILING:
            profiles.add_to(sums, each.day, each.mw, 1 if each.giver_id else -1)
    return sums


def between(
    tx: Transaction, company_id: UUID, first: date, last: date, direction: str | None = None
) -> list[Holding]:
    moved = movements(tx, concerning(company_id, first, last))
    return net(tx, (each for each in moved if direction in (None, each.direction)), company_id)


def of_day(
    tx: Transaction, company_id: UUID, day: date, direction: str | None = None
) -> list[Holding]:
    return between(tx, company_id, day, day, direction)


def of_lot(
    tx: Transaction, company_id: UUID, lot: Lot, first: date, last: date
) -> dict[date, Holding]:
    moved = movements(tx, col(Movement.lot_id) == lot.id, col(Movement.day).between(first, last))
    return {holding.day: holding for holding in net(tx, moved, company_id)}


def of_everyone(tx: Transaction, direction: str, first: date, last: date) -> list[Holding]:
    days = col(Movement.day).between(first, last)
    return net(tx, movements(tx, col(Movement.direction) == direction, days))


def ever_held(tx: Transaction, company_id: UUID, lot: Lot) -> bool:
    # Not filtered by company in SQL, where that could choose the index of all its years.
    takers = select(col(Movement.taker_id)).where(Movement.lot_id == lot.id).distinct()
    return company_id in tx.all(takers)
