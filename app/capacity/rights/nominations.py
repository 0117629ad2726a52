"""Stored nominations: finding the latest, and lowering it when rights are taken away."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.capacity.rights import holdings, profiles
from app.capacity.rights.models import Nomination
from app.runtime.transaction import Transaction

Key = tuple[UUID, str, date]  # company, direction and day


def path(direction: str, day: date) -> str:
    return f"/capacity/nominations/{direction}/{day}"


def day_path(day: date) -> str:
    return f"/capacity/nominations/{day}"


def latest_between(
    tx: Transaction, first: date, last: date, *conditions: ColumnElement[bool]
) -> dict[Key, Nomination]:
    query = select(Nomination).where(col(Nomination.day).between(first, last), *conditions)
    found = sorted(tx.all(query), key=lambda each: each.version)
    return {(each.company_id, each.direction, each.day): each for each in found}


def versions(tx: Transaction, company_id: UUID, direction: str, day: date) -> Sequence[Nomination]:
    """Every version of a day's nomination, newest first."""
    query = select(Nomination).filter_by(company_id=company_id, direction=direction, day=day)
    return tx.all(query.order_by(col(Nomination.version).desc()))


def latest(tx: Transaction, company_id: UUID, direction: str, day: date) -> Nomination | None:
    return next(iter(versions(tx, company_id, direction, day)), None)


def add_version(
    tx: Transaction,
    key: Key,
    earlier: Nomination | None,
    lines: Mapping[str, Sequence[int]],
    cause: str | None = None,
) -> Nomination:
    company_id, direction, day = key
    return tx.add(
        Nomination(
            company_id=company_id,
            direction=direction,
            day=day,
            version=earlier.version + 1 if earlier else 1,
            lines={cai: list(mw) for cai, mw in lines.items() if any(mw)},
            received_at=tx.now,
            entered_by=tx.actor.name,
            cause=cause,
        )
    )


def cap(
    tx: Transaction, nomination: Nomination, ceilings: Mapping[str, Sequence[int]], cause: str
) -> bool:
    """Add a version that is nowhere above the ceilings of these CAIs, if this one is."""
    lines = {
        cai: list(profiles.lower(mw, ceilings.get(cai, mw))) for cai, mw in nomination.lines.items()
    }
    if lines == nomination.lines:
        return False
    key = nomination.company_id, nomination.direction, nomination.day
    add_version(tx, key, nomination, lines, cause)
    return True


def cap_to_held(
    tx: Transaction, company_id: UUID, direction: str, days: Iterable[date], cause: str
) -> list[date]:
    """Lower a holder's nominations to what it still holds, and list the days that changed."""
    if not (days := sorted(days)):
        return []
    own = col(Nomination.company_id) == company_id, col(Nomination.direction) == direction
    if not (nominated := latest_between(tx, days[0], days[-1], *own)):
        return []
    held = holdings.between(tx, company_id, days[0], days[-1], direction)
    return sorted(
        each.day
        for each in nominated.values()
        if cap(tx, each, {h.lot.cai: h.mw for h in held if h.day == each.day}, cause)
    )
