"""Capacity that a yearly auction left unsold, and that monthly ones may offer (RS 6.2)."""

from datetime import datetime

from sqlmodel import col, select

from app.capacity.models import Auction, Horizon, Period, PeriodResult
from app.runtime.transaction import Transaction


def unsold_yearly_mw(tx: Transaction, direction: str, start: datetime, end: datetime) -> int:
    """What is free throughout this span, and not on offer in another monthly auction."""
    overlapping = tx.rows(
        select(Period, Auction.horizon, PeriodResult.allocated_mw)
        .join(Auction, col(Auction.id) == Period.auction_id)
        .outerjoin(PeriodResult)
        .where(Auction.direction == direction, col(Auction.cancelled_at).is_(None))
        .where(Period.starts_at < end, Period.ends_at > start)
    )

    def free_at(instant: datetime) -> int:
        return sum(
            period.offered_mw - sold
            if horizon is Horizon.YEARLY and sold is not None
            else -period.carried_mw
            for period, horizon, sold in overlapping
            if period.starts_at <= instant < period.ends_at
        )

    edges = {edge for period, _h, _s in overlapping for edge in (period.starts_at, period.ends_at)}
    return min(free_at(instant) for instant in edges | {start} if start <= instant < end)
