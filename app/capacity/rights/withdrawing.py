"""Taking capacity away from its holders, for want of payment or for a breach."""

from collections import defaultdict
from collections.abc import Iterable
from uuid import UUID

from app.capacity.rights import moving, nominations, profiles
from app.capacity.rights.holdings import Holding
from app.capacity.rights.models import MovementKind
from app.capacity.rights.profiles import Profile
from app.runtime.transaction import Transaction


def take(tx: Transaction, taken: Iterable[tuple[Holding, Profile]], cause: str) -> set[UUID]:
    """Withdraw all of each holding in the hours marked, and list who lost something."""
    moves, days = [], defaultdict(set)
    for holding, hours in taken:
        if any(mw := profiles.masked(holding.mw, hours)):
            moves.append(moving.out_of(holding, mw))
            days[holding.company_id, holding.lot.direction].add(holding.day)
    moving.record(tx, MovementKind.WITHDRAWN, cause, moves)
    for (company_id, direction), own in days.items():
        nominations.cap_to_held(tx, company_id, direction, own, cause)
    return {company_id for company_id, _direction in days}
