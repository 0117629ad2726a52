"""What capacity cost the last time that it was sold in the same way."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlmodel import col, select

from app.capacity.auctions import results
from app.capacity.auctions.results import Outcome
from app.capacity.models import Auction, Period
from app.core.market_time import local
from app.runtime.transaction import Transaction


class LastResult(NamedTuple):
    auction: Auction
    outcomes: Sequence[Outcome]

    def by_hour(self, periods: Sequence[Period]) -> Mapping[int, Outcome]:
        """For each period's number, the hour in which the clock showed the same time.

        The hour that spring lacks has none. That which autumn has twice takes its own turn if
        both days have it, and otherwise the first.
        """

        def clock(period: Period) -> tuple[int, int]:
            return period.clock_hour, local(period.starts_at).fold

        known = {clock(each.period): each for each in self.outcomes}
        found = {p.number: known.get(clock(p)) or known.get((p.clock_hour, 0)) for p in periods}
        return {number: outcome for number, outcome in found.items() if outcome}


def before(tx: Transaction, auction: Auction) -> LastResult | None:
    """The published result of this direction and horizon whose delivery began last before."""
    alike = select(Auction).filter_by(
        direction=auction.direction, horizon=auction.horizon, cancelled_at=None
    )
    earlier = alike.where(
        col(Auction.cleared_at).is_not(None),
        Auction.closes_at < auction.closes_at,
        Auction.first_day <= auction.first_day,
    )
    last = tx.first(earlier.order_by(col(Auction.first_day).desc(), col(Auction.closes_at).desc()))
    return LastResult(last, results.published(tx, last)) if last else None
