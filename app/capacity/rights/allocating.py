"""Paid promises enter the record of movements, and leave it again if they are lost."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from uuid import UUID

from sqlmodel import col, select

from app.capacity.models import Auction, Award, BidRow, BidSet, Rulebook, Venue
from app.capacity.payment.promises import Allocation
from app.capacity.rights import (
    giving_back,
    holdings,
    moving,
    parties,
    profiles,
    schedules,
    withdrawing,
)
from app.capacity.rights.models import Lot, Movement, MovementKind, Source
from app.capacity.rights.moving import Move
from app.capacity.rights.profiles import Profile
from app.capacity.rights.regimes import regime_of
from app.capacity.rights.transfers import deciding, reviving
from app.core.i18n import Text, _
from app.core.market_time import HOUR, day_of
from app.core.refusal import Conflict
from app.core.stored_texts import stored
from app.participants.event_kinds import EventKind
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
        # The bids of an auction that was taken over are not known, and were at least its price.
        by_price = auction.rulebook is Rulebook.BG and auction.venue is Venue.TAKEN_OVER
        by_day: dict[date, dict[int, Profile]] = defaultdict(dict)
        for each in (own for own in allocations if own.company_id == company_id):
            for day in profiles.days_between(*_days([each])):
                for cents, mw in bids.get(each.period) or [(by_price * each.price_cents, each.mw)]:
                    profile = profiles.within(day, each.starts_at, each.ends_at, mw)
                    profiles.add_to(by_day[day], cents, profile)
        yield from (Move(lot, day, None, company_id, by_bid) for day, by_bid in by_day.items())


def _withdrawn(
    tx: Transaction, lot: Lot, first: date, last: date
) -> dict[tuple[date, UUID | None], dict[int, Profile]]:
    """What the loss of a promise took and has not given back, by day and holder, then by bid."""
    owed: dict[tuple[date, UUID | None], dict[int, Profile]] = defaultdict(dict)
    cause, days = tx.get(Auction, lot.auction_id).path, col(Movement.day).between(first, last)
    for each in holdings.movements(tx, col(Movement.lot_id) == lot.id, days):
        if each.cause == cause and each.kind is not MovementKind.ALLOCATED:
            sign = 1 if each.kind is MovementKind.WITHDRAWN else -1
            party = each.giver_id or each.taker_id
            profiles.add_to(owed[each.day, party], each.bid_cents, each.mw, sign)
    return owed


def withdrawn_mw(tx: Transaction, cai: str, days: Sequence[date]) -> dict[date, int]:
    """The MW that restoring this CAI would give back in the fullest hour of each day."""
    sums: dict[date, Profile] = {}
    if lot := holdings.lot_named(tx, cai):
        for (day, _party), by_bid in _withdrawn(tx, lot, min(days), max(days)).items():
            profiles.add_to(sums, day, profiles.total(day, by_bid.values()))
    return {day: max(mw) for day, mw in sums.items()}


def _restore(
    tx: Transaction, lot: Lot, auction: Auction, allocations: Sequence[Allocation]
) -> None:
    """Give back exactly what was withdrawn, then its transfers, then its nominations."""
    moving.lock(tx, lot.direction)
    first, last = _days(allocations)
    coming = {
        day: _coming_hours(day, allocations, tx.now) for day in profiles.days_between(first, last)
    }
    moves = (
        Move(lot, day, None, party, {b: profiles.masked(mw, coming[day]) for b, mw in bids.items()})
        for (day, party), bids in _withdrawn(tx, lot, first, last).items()
    )
    moving.record(tx, MovementKind.RESTORED, auction.path, moves)
    causes = {auction.path, *(each.path for each in reviving.revive(tx, lot, first, last))}
    days = col(Movement.day).between(first, last)
    held = holdings.net(tx, holdings.movements(tx, col(Movement.lot_id) == lot.id, days))
    marked = [(each, coming[each.day]) for each in held if any(each.mw)]
    giving_back.raise_nominations(tx, marked, causes, auction.path)
    for company_id in {each.company_id for each, _hours in marked} - {allocations[0].company_id}:
        subject = Text("Capacity under %(cai)s is restored", cai=lot.cai)
        why = Text(
            "The participant who won it has got it back. Your MW and your nominations are as "
            "before, for the hours still ahead."
        )
        parties.tell(
            tx,
            company_id,
            "/capacity/rights",
            EventKind.CAPACITY_RESTORED.of(lot.cai),
            subject,
            why,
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
            _restore(tx, lot, auction, again)


def _annul(tx: Transaction, lot: Lot, auction: Auction) -> None:
    """Withdraw an annulled import, past hours too, since a corrected one allocates them again."""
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
    """Reject the transfers of lost capacity (RS 10.2), then take its coming hours from all."""
    for cai, of_cai in _by_cai(allocations).items():
        moving.lock(tx, of_cai[0].direction)
        auction, (first, last) = tx.get(Auction, of_cai[0].auction_id), _days(of_cai)
        lot = _lot(tx, cai, auction)
        if auction.cancelled_at:
            _annul(tx, lot, auction)
            continue
        with tx.acting_as(SYSTEM):
            deciding.reject_all(
                tx,
                lot,
                first,
                last,
                stored("The capacity is withdrawn from the participant who won it."),
            )
        days = col(Movement.day).between(max(first, tx.today), last)
        held = holdings.net(tx, holdings.movements(tx, col(Movement.lot_id) == lot.id, days))
        taken = [(each, _coming_hours(each.day, of_cai, tx.now)) for each in held]
        for company_id in withdrawing.take(tx, taken, auction.path) - {of_cai[0].company_id}:
            subject = Text("Capacity under %(cai)s is withdrawn", cai=cai)
            why = Text(
                "The participant who won it has lost it. From the next full hour you do not hold "
                "it, and your nominations of it are set to zero."
            )
            parties.tell(
                tx,
                company_id,
                "/capacity/rights",
                EventKind.CAPACITY_WITHDRAWN.of(lot.cai),
                subject,
                why,
            )
