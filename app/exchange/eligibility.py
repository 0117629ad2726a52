"""May this member trade this product at that gate, and how much cover has it then?"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, func, select

from app.core.market_time import day_of
from app.exchange.bars import Bar
from app.exchange.collateral import formula, limits
from app.exchange.collateral.models import Exposure
from app.exchange.market.models import Product
from app.exchange.membership import standing
from app.runtime import lookups
from app.runtime.transaction import Transaction

COVER_RULE = formula.RULE


@dataclass(frozen=True, slots=True)
class Eligibility:
    bars: list[Bar]  # with any, none of the member's orders takes part
    cover_cents: int  # EUR that its orders in this auction may cost together


class Shortfall(NamedTuple):
    """An auction whose orders could cost more than will be covered on its day. In EUR."""

    gate_day: date
    cost_cents: int
    cover_cents: int


@lookups.shared
def _costs(tx: Transaction, company_id: UUID) -> dict[date | None, int]:
    """What open orders can cost, by the day of their auction. None stands for intraday orders."""
    sums = select(col(Exposure.gate_day), func.sum(Exposure.cents)).filter_by(company_id=company_id)
    return {day: int(cents) for day, cents in tx.rows(sums.group_by(col(Exposure.gate_day)))}


def _cover(tx: Transaction, company_id: UUID, gate_day: date) -> int:
    """Orders that can trade earlier come first. Later auctions are judged at their own gates."""
    costs = _costs(tx, company_id)
    earlier = sum(cents for day, cents in costs.items() if day is None or day < gate_day)
    return max(limits.limit_of(tx, company_id, max(gate_day, tx.today)).limit_cents - earlier, 0)


def of(tx: Transaction, company_id: UUID, product: Product, gate: datetime) -> Eligibility:
    """The answer as things stand. It holds for as long as the caller has the member's lock."""
    bars = standing.bars(tx, company_id, product.segment, gate)
    return Eligibility(bars, 0 if bars else _cover(tx, company_id, day_of(gate)))


def shortfalls(tx: Transaction, company_id: UUID) -> Iterator[Shortfall]:
    """The coming auctions for which the member, as things stand, lacks cover."""
    coming = {day: cents for day, cents in _costs(tx, company_id).items() if day}
    for day, cents in sorted(coming.items()):
        if day >= tx.today and cents > (cover := _cover(tx, company_id, day)):
            yield Shortfall(day, cents, cover)
