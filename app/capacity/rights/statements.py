"""What the actor may see of the record: a participant its own side, the office everyone's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

from sqlmodel import col

from app.capacity import borders
from app.capacity.rights import holdings, parties, profiles
from app.capacity.rights.holdings import Holding
from app.capacity.rights.models import Lot, Movement, MovementKind
from app.capacity.rights.parties import READ
from app.capacity.rights.profiles import Profile
from app.core.market_time import month_end, month_start
from app.participants.models import Company
from app.runtime.access import AUCTION_OFFICE
from app.runtime.transaction import Transaction


@dataclass(frozen=True, slots=True)
class HoldingChange:
    """One act's effect on one lot and day. Bids are summed, so their prices stay secret."""

    at: datetime
    kind: MovementKind
    lot: Lot
    day: date
    giver: Company | None
    taker: Company | None
    mw: Profile
    cause: str

    def change_for(self, company_id: UUID | None) -> Profile:
        """What this company gained or lost by it; for None, what all holders together did."""
        gives, takes = (
            bool(party and company_id in (None, party.id)) for party in (self.giver, self.taker)
        )
        return tuple(mw * (takes - gives) for mw in self.mw)


@dataclass(frozen=True, slots=True)
class Position:
    """One holder's lot over the days on which it has MW."""

    company_id: UUID
    lot: Lot
    days: Sequence[Holding]

    @property
    def first_day(self) -> date:
        return self.days[0].day

    @property
    def last_day(self) -> date:
        return self.days[-1].day

    @property
    def mw(self) -> int | str:
        return profiles.show_range([mw for each in self.days for mw in each.mw])

    @property
    def mwh(self) -> int:
        return sum(sum(each.mw) for each in self.days)


def viewer(tx: Transaction) -> UUID | None:
    tx.actor.require(READ)
    return None if tx.actor.may(AUCTION_OFFICE) else tx.actor.company


def movements(
    tx: Transaction, first: date, last: date, direction: str | None = None
) -> Sequence[Movement]:
    if company_id := viewer(tx):
        own = holdings.movements(tx, holdings.concerning(company_id, first, last))
        return [each for each in own if direction in (None, each.direction)]
    directions = [direction] if direction else list(borders.directions(tx))
    days = col(Movement.day).between(first, last)
    return holdings.movements(tx, col(Movement.direction).in_(directions), days)


def held(tx: Transaction, first: date, last: date, direction: str | None = None) -> list[Holding]:
    return holdings.net(tx, movements(tx, first, last, direction), viewer(tx))


def entries(tx: Transaction, moved: Sequence[Movement]) -> list[HoldingChange]:
    sums: dict[
        tuple[datetime, MovementKind, int, date, UUID | None, UUID | None, str], Profile
    ] = {}
    for m in moved:
        profiles.add_to(
            sums, (m.at, m.kind, m.lot_id, m.day, m.giver_id, m.taker_id, m.cause), m.mw
        )
    lots = holdings.lots(tx, (m.lot_id for m in moved))
    named = parties.by_id(tx, (party for m in moved for party in (m.giver_id, m.taker_id)))

    def party(company_id: UUID | None) -> Company | None:
        return named[company_id] if company_id else None

    return [
        HoldingChange(at, kind, lots[lot_id], day, party(giver), party(taker), mw, cause)
        for (at, kind, lot_id, day, giver, taker, cause), mw in sums.items()
    ]


def positions(found: Iterable[Holding]) -> list[Position]:
    days: dict[tuple[int, UUID], list[Holding]] = {}
    for each in found:
        if any(each.mw):
            days.setdefault((each.lot.id, each.company_id), []).append(each)
    return [Position(company_id, own[0].lot, own) for (_lot, company_id), own in days.items()]


def coming_positions(tx: Transaction, since: date) -> list[Position]:
    """What is held from a day to the end of the month after next."""
    return positions(held(tx, since, month_end(month_start(tx.today, 2))))
