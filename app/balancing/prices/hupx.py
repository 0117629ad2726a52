"""HUPX day-ahead prices, and the limits that follow from them. A missing price is never zero."""

from datetime import date, datetime
from decimal import Decimal

from sqlmodel import col, select

from app.balancing.engine.hours import Hours
from app.balancing.engine.price_limits import Limits
from app.balancing.models import HupxPrice
from app.balancing.terms import LIMITS, SUPPLIER_PRICE
from app.core.exact import to_cents
from app.runtime.transaction import Transaction

RULE = "FRR 13/cap-up"


def between(
    tx: Transaction, start: datetime, end: datetime, known_at: datetime | None = None
) -> dict[datetime, int]:
    query = select(HupxPrice.hour, HupxPrice.cents).order_by(col(HupxPrice.id))
    if known_at:
        query = query.where(HupxPrice.entered_at <= known_at)
    return dict(tx.rows(query.where(HupxPrice.hour >= start, HupxPrice.hour < end)))


def limits_of(tx: Transaction, day: date, known_at: datetime | None = None) -> dict[int, Limits]:
    """The day's limits by period, from the prices entered by `known_at`, or else from all."""
    hours, formula = Hours.of_day(day), LIMITS.in_force(tx, day).formula
    prices = between(tx, hours.start, hours.end, known_at)
    supplier = SUPPLIER_PRICE.in_force(tx, day).price
    cents = None if supplier is None else to_cents(supplier)
    return {n: formula.limits(prices.get(hours.start_of(n)), cents) for n in hours.periods}


def limits_with(tx: Transaction, day: date, hupx: int | None, supplier: Decimal | None) -> Limits:
    """An hour's limits if HUPX, in cents, and the universal supplier's price were these."""
    cents = None if supplier is None else to_cents(supplier)
    return LIMITS.in_force(tx, day).formula.limits(hupx, cents)
