"""Whoever has sold capacity must offer that much energy (FRR 13)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlmodel import select

from app.balancing import absences, bid_sets, hupx, telling
from app.balancing.engine.bids import Bid, Direction, Slot, total_mw
from app.balancing.engine.hours import Hours
from app.balancing.engine.price_limits import Limits
from app.balancing.models import Auction, Contract, Phase, Procurement, Stage
from app.balancing.rights import RUN
from app.core.i18n import N_, Text
from app.core.market_time import show_time
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

RULE = "FRR 13/mandatory"


def contracts(tx: Transaction, month: date, company_id: UUID | None = None) -> Sequence[Contract]:
    awarded = select(Contract).join(Procurement).filter_by(month=month, stage=Stage.AWARDED)
    return tx.all(awarded.where(Contract.company_id == company_id) if company_id else awarded)


def _sold(tx: Transaction, day: date, company_id: UUID) -> Counter[Slot]:
    """By the day's own periods."""
    month = day.replace(day=1)
    periods = Hours.of_month(month).days[day]
    return total_mw(
        bid._replace(period=bid.period - periods[0] + 1)
        for contract in contracts(tx, month, company_id)
        for bid in contract.sold_in(periods)
    )


@dataclass(frozen=True)
class Position:
    """One hour of one provider."""

    period: int
    limits: Limits
    must: dict[Direction, int]
    offered: dict[Direction, int]  # by units that are there in this hour

    def gap(self, direction: Direction) -> int:
        return max(self.must[direction] - self.offered[direction], 0)


def positions(
    tx: Transaction, auction: Auction, company_id: UUID, bids: Sequence[Bid] | None = None
) -> list[Position]:
    """With these bids or, by default, with those that stand."""
    if bids is None:
        standing = bid_sets.latest(tx, auction.id, company_id)
        bids = standing.bids if standing else []
    absent, sold = absences.by_unit(tx, auction.hours), _sold(tx, auction.first_day, company_id)
    offered = total_mw(b for b in bids if b.period not in absent.get((company_id, b.unit), ()))
    return [
        Position(
            period,
            limits,
            {direction: sold[period, direction] for direction in Direction},
            {direction: offered[period, direction] for direction in Direction},
        )
        for period, limits in hupx.limits_of(tx, auction.first_day).items()
    ]


def gaps(hours: Sequence[Position]) -> Iterator[tuple[int, Direction, int]]:
    for position in hours:
        for direction in Direction:
            if mw := position.gap(direction):
                yield position.period, direction, mw


def _warn(tx: Transaction, auction_id: str) -> None:
    auction = tx.get(Auction, auction_id)
    if auction.phase(tx.now) is not Phase.OPEN:
        return
    for contract in contracts(tx, auction.first_day.replace(day=1)):
        if any(gaps(positions(tx, auction, contract.company_id))):
            # Staff read the archive's copy of a notice, so it tells nothing of the bids.
            news = telling.message(
                f"{auction.path}/bids",
                Text("Your energy bids for %(day)s leave a gap", day=auction.first_day),
                Text(
                    "You have sold more capacity than you offer. What is not offered by %(time)s "
                    "is not paid.",
                    time=show_time(auction.closes_at),
                ),
            )
            telling.provider(tx, contract.company_id, news)


WARN = Job("balancing.warn", N_("Warn providers of gaps in their energy bids"), RUN, _warn)
