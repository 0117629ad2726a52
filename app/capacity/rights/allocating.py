"""Paid promises enter the record of movements, and leave it again if they are lost."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from uuid import UUID

from sqlmodel import col, select

from app.capacity.models import Auction, Award, BidRow, BidSet
from app.capacity.payment.promises import Allocation
from app.capacity.rights import holdings, moving, parties, profiles, schedules, withdrawing
from app.capacity.rights.models import Lot, Movement, MovementKind, Source
from app.capacity.rights.moving import Move
from app.capacity.rights.profiles import Profile
from app.capacity.rights.regimes import regime_of
from app.capacity.rights.transfers import deciding
from app.core.i18n import Text, _
from app.core.market_time import HOUR, day_of
from app.core.refusal import Conflict
from app.core.stored_texts import stored
from app.runtime.access import SYSTEM
from app.runtime.transaction import Transaction


def _by_cai(allocations: Sequence[Allocation]) -> dict[str, list[Allocation]]:
    found = defaultdict(list)
    for each in allocations:
        found[each.cai].append(each)
    return found


def _days(allocations: Sequence[Allocation]) -> tuple[date, date]:
    return (
        day_of(min(each.starts_at for each in allocations)),
        day_of(max(each.ends_at for each in allocations) - HOUR),
    )


def _coming_hours(day: date, allocations: Sequence[Allocation], now: datetime) -> Profile:
    spans = (profiles.within(day, max(each.starts_at, now), each.ends_at) for each in allocations)
    return profiles.total(day, spans)


def _lot(tx: Transaction, cai: str, auction: Auction) -> Lot:
    if lot := holdings.lot_named(tx, cai):
        if lot.auction_id == auction.id:
            return lot
        # Only a regional office's own CAI can repeat.
        if not (lot.auction_id and tx.get(Auction, lot.auction_id).cancelled_at):
            raise Conflict(_("The CAI %(cai)s belongs to another auction.", cai=cai))
    return tx.add(
        Lot(
            cai=cai,
            direction=auction.direction,
            source=Source(auction.horizon.value),
            auction_id=auction.id,
            allocated_at=tx.now,
        )
    )


def _winning_bids(
    tx: Transaction, auction: Auction, company_id: UUID
) -> dict[int, list[tuple[int, int]]]:
    """Price and MW by period, where the price decides what is curtailed first."""
    found = defaultdict(list)
    if regime_of(tx, auction.direction).is_bulgarian:
        query = (
            select(BidRow.period, BidRow.price_cents, Award.mw)
            .select_from(Award)
            .join(BidRow)
            .join(BidSet, col(BidSet.id) == BidRow.set_id)
            .where(BidSet.auction_id == auction.id, BidSet.company_id == company_id)
        )
        for period, cents, mw in tx.rows(query):
            found[period].append((cents, mw))
    return found


def _first_moves(
    tx: Transaction, lot: Lot, auction: Auction, allocations: Sequence[Allocation]
) -> Iterator[Move]:
    for company_id in dict.fromkeys(each.company_id for each in allocations):
        bids = _winning_bids(tx, auction, company_id)
        by_day: dict[date, dict[int, Profile]] = defaultdict(dict)
        for each in (own for own in allocations if own.company_id == company_id):
            for day in profiles.days_between(*_days([each])):
                for cents, mw in bids.get(each.period) or [(0, each.mw)]:
                    profile = profiles.within(day, each.starts_at, each.ends_at, mw)
                    profiles.add_to(by_day[day], cents, profile)
        yield from (Move(lot, day, None, company_id, by_bid) for day, by_bid in by_day.items())


def _restoring_moves(
    tx: Transaction, lot: Lot, auction: Auction, allocations: Sequence[Allocation]
) -> Iterator[Move]:
    """Exactly what was withdrawn, so that nothing curtailed or returned comes back with it."""
    owed: dict[tuple[date, UUID | None], dict[int, Profile]] = defaultdict(dict)
    days = col(Movement.day).between(*_days(allocations))
    for each in holdings.movements(tx, col(Movement.lot_id) == lot.id, days):
        if each.cause == auction.path and each.kind is not MovementKind.ALLOCATED:
            sign = 1 if each.kind is MovementKind.WITHDRAWN else -1
            party = each.giver_id or each.taker_id
            profiles.add_to(owed[each.day, party], each.bid_cents, each.mw, sign)
    for (day, party), by_bid in owed.items():
        coming = _coming_hours(day, allocations, tx.now)
        yield Move(
            lot, day, None, party, {b: profiles.masked(mw, coming) for b, mw in by_bid.items()}
        )


def allocate(tx: Transaction, allocations: Sequence[Allocation]) -> None:
    for cai, of_cai in _by_cai(allocations).items():
        auction = tx.get(Auction, of_cai[0].auction_id)
        lot = _lot(tx, cai, auction)
        if new := [each for each in of_cai if not each.restored]:
            moving.record(
                tx, MovementKind.ALLOCATED, auction.path, _first_moves(tx, lot, auction, new)
            )
        if again := [each for each in of_cai if each.restored]:
            moves = _restoring_moves(tx, lot, auction, again)
            moving.record(tx, MovementKind.RESTORED, auction.path, moves)


def _annul(tx: Transaction, lot: Lot, auction: Auction) -> None:
    """Past hours go too, since a corrected import allocates them again."""
    held = holdings.net(tx, holdings.movements(tx, col(Movement.lot_id) == lot.id))
    if used := next((line for line in schedules.lines_of(tx, held) if any(line.at_least)), None):
        message = _(
            "%(cai)s is nominated for %(day)s, and the cut-off has passed. An import that has been "
            "used cannot be annulled.",
            cai=lot.cai,
            day=used.holding.day,
        )
        raise Conflict(message, rule=regime_of(tx, lot.direction).nomination_rule)
    withdrawing.take(tx, ((each, each.mw) for each in held), auction.path)


def withdraw(tx: Transaction, allocations: Sequence[Allocation]) -> None:
    """Transfers of capacity that is not paid for are rejected first (RS 10.2)."""
    for cai, of_cai in _by_cai(allocations).items():
        moving.lock(tx, of_cai[0].direction)
        auction, (first, last) = tx.get(Auction, of_cai[0].auction_id), _days(of_cai)
        lot = _lot(tx, cai, auction)
        if auction.cancelled_at:
            _annul(tx, lot, auction)
            continue
        with tx.acting_as(SYSTEM):
            deciding.reject_all(tx, lot, first, last, stored("The capacity is not paid for."))
        days = col(Movement.day).between(max(first, tx.today), last)
        held = holdings.net(tx, holdings.movements(tx, col(Movement.lot_id) == lot.id, days))
        taken = [(each, _coming_hours(each.day, of_cai, tx.now)) for each in held]
        for company_id in withdrawing.take(tx, taken, auction.path) - {of_cai[0].company_id}:
            subject = Text("Capacity under %(cai)s is withdrawn", cai=cai)
            why = Text("The participant who won it has lost it.")
            parties.tell(tx, company_id, "/capacity/rights", subject, why)
