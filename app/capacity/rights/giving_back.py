"""What is needed to undo a withdrawal: whether the MW are still free, and the old nominations."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from itertools import pairwise

from sqlmodel import col, select

from app.capacity.models import Auction, Horizon
from app.capacity.offers import calculation
from app.capacity.rights import nominations, profiles
from app.capacity.rights.holdings import Holding
from app.capacity.rights.models import Lot, Movement, Nomination, Source
from app.capacity.rights.profiles import Profile
from app.core.market_time import DAY, at
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


def lock(tx: Transaction) -> None:
    """Keep anybody else from giving capacity out. It comes before the books' and rights' locks."""
    tx.lock(Lock.CALENDAR, "capacity")


def _days_given_out(tx: Transaction, direction: str, since: datetime, first: date) -> set[date]:
    """The days for which an offer was set, or first-come capacity granted, since an instant."""
    standing = select(Auction).filter_by(direction=direction, cancelled_at=None, provisional=False)
    days = {
        day
        for each in tx.all(standing.where(Auction.last_day >= first))
        if each.announced_at >= since or (each.horizon.is_hourly and each.opens_at >= since)
        for day in profiles.days_between(each.first_day, each.last_day)
    }
    granted = select(col(Movement.day)).join(Lot).where(Movement.direction == direction)
    granted = granted.where(Lot.source == Source.FIRST_COME, col(Lot.allocated_at) >= since)
    return days | set(tx.all(granted.where(Movement.day >= first)))


def days_gone(
    tx: Transaction, direction: str, since: datetime, needed: Mapping[date, int]
) -> set[date]:
    """The days on which MW that were freed at an instant may have gone to somebody else."""
    wanted = {day for day, mw in needed.items() if mw}
    if not wanted or not (doubtful := wanted & _days_given_out(tx, direction, since, min(wanted))):
        return set()
    span = at(min(doubtful)), at(max(doubtful) + DAY)
    found = calculation.stretches(tx, direction, Horizon.MONTHLY, *span)
    return {
        day
        for day in doubtful
        if calculation.tightest(found, at(day), at(day + DAY)).offer_mw < needed[day]
    }


def _before_lowering(
    versions: Sequence[Nomination], holding: Holding, causes: Collection[str]
) -> Sequence[int] | None:
    """The CAI's line as it was before these causes lowered it, unless it has changed since."""
    found, nothing = None, [0] * len(holding.mw)
    for newer, older in pairwise(versions):
        after, before = (each.lines.get(holding.lot.cai, nothing) for each in (newer, older))
        if after == before:
            continue
        if newer.cause not in causes or not profiles.covers(before, after):
            break
        found = before
    return found


def raise_nominations(
    tx: Transaction,
    held: Iterable[tuple[Holding, Profile]],
    causes: Collection[str],
    cause: str,
) -> None:
    """Put back what these causes took off nominations, in the hours marked, up to what is held."""
    by_key = defaultdict(list)
    for holding, hours in held:
        by_key[holding.company_id, holding.lot.direction, holding.day].append((holding, hours))
    for key, own in by_key.items():
        if not (versions := nominations.versions(tx, *key)):
            continue
        latest = versions[0]
        lines = dict(latest.lines)
        for holding, hours in own:
            if before := _before_lowering(versions, holding, causes):
                standing = lines.get(holding.lot.cai, [0] * len(before))
                back = profiles.masked(profiles.lower(before, holding.mw), hours)
                if not profiles.covers(standing, back):
                    lines[holding.lot.cai] = list(map(max, standing, back))
        if lines != latest.lines:
            nominations.add_version(tx, key, latest, lines, cause)
