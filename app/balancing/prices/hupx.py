"""HUPX day-ahead prices, and the limits that follow from them. A missing price is never zero."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from pydantic import Field
from sqlmodel import col, select

from app.balancing import notifying
from app.balancing.engine.hours import Hours, show_hour
from app.balancing.engine.price_limits import Limits
from app.balancing.models import HupxPrice, Settlement
from app.balancing.permissions import RUN
from app.balancing.terms import LIMITS, SUPPLIER_PRICE
from app.core.exact import to_cents
from app.core.i18n import N_, _
from app.core.market_time import day_of
from app.core.refusal import Problem, refuse_any
from app.formats.entsoe import codes, spot_prices
from app.runtime.files import Upload
from app.runtime.inputs import Amount, Input, Whole
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "FRR 13/cap-up"


class HourPrice(Input):
    hour: Whole = Field(ge=1, le=25, title=N_("Hour"))
    price: Amount | None = Field(
        default=None,
        ge=-spot_prices.MAX_PRICE,
        le=spot_prices.MAX_PRICE,
        title=N_("Price, EUR/MWh"),
    )


class DayPrices(Input):
    prices: list[HourPrice] = Field(min_length=1, max_length=25, title=N_("Prices"))


@dataclass(frozen=True)
class Loaded:
    first_day: date
    last_day: date
    new: int
    corrected: int
    unchanged: int
    settled: int  # corrections that are not taken, since their month is settled
    missing: Sequence[datetime]  # hours of the days given that still have no price


def between(
    tx: Transaction, start: datetime, end: datetime, known_at: datetime | None = None
) -> dict[datetime, int]:
    query = select(HupxPrice.hour, HupxPrice.cents).order_by(col(HupxPrice.id))
    if known_at:
        query = query.where(HupxPrice.entered_at <= known_at)
    return dict(tx.rows(query.where(HupxPrice.hour >= start, HupxPrice.hour < end)))


def limits_of(tx: Transaction, day: date, known_at: datetime | None = None) -> dict[int, Limits]:
    """By period."""
    hours, formula = Hours.of_day(day), LIMITS.in_force(tx, day).formula
    prices = between(tx, hours.start, hours.end, known_at)
    supplier = SUPPLIER_PRICE.in_force(tx, day).price
    cents = None if supplier is None else to_cents(supplier)
    return {n: formula.limits(prices.get(hours.start_of(n)), cents) for n in hours.periods}


def _store(tx: Transaction, given: Mapping[datetime, Decimal | None], source: str) -> Loaded:
    tx.lock(Lock.DISPATCH)  # which settling takes too
    days = sorted(set(map(day_of, given)))
    span, settled = Hours(days[0], days[-1]), set(tx.all(select(Settlement.month)))
    known = between(tx, span.start, span.end)
    prices = {hour: to_cents(price) for hour, price in given.items() if price is not None}
    other = [hour for hour, cents in prices.items() if known.get(hour) != cents]
    taken = [h for h in other if h not in known or day_of(h).replace(day=1) not in settled]
    rows = [{"hour": h, "cents": prices[h], "source": source, "entered_at": tx.now} for h in taken]
    tx.insert(HupxPrice, rows)
    every = (day.start_of(n) for day in map(Hours.of_day, days) for n in day.periods)
    missing = [hour for hour in every if hour not in prices and hour not in known]
    corrected = sum(hour in known for hour in taken)
    counts = len(taken) - corrected, corrected, len(prices) - len(other), len(other) - len(taken)
    loaded = Loaded(days[0], days[-1], *counts, missing)
    notifying.record(tx, "hupx.entered", source, first=days[0], new=loaded.new, corrected=corrected)
    return loaded


def load(tx: Transaction, file: Upload) -> Loaded:
    tx.actor.require(RUN)
    content = file.read(tx)
    tx.commit()  # on SQLite, bids would wait while the file is read
    return _store(tx, spot_prices.read_hourly(content, file.name, codes.HUNGARY, "HU"), file.name)


def enter(tx: Transaction, day: date, given: DayPrices) -> Loaded:
    tx.actor.require(RUN)
    hours, numbers = Hours.of_day(day), [each.hour for each in given.prices]
    message = _("Each of the hours 1 to %(count)s comes once at most.", count=len(hours.periods))
    refuse_any(
        Problem(message, field=f"prices.{place}.hour", row=place + 1, column="hour")
        for place, number in enumerate(numbers)
        if number not in hours.periods or number in numbers[:place]
    )
    prices = {hours.start_of(each.hour): each.price for each in given.prices}
    return _store(tx, prices, tx.actor.name)


def in_words(loaded: Loaded) -> str:
    sentences = [
        _(
            "Hourly prices: %(new)s new, %(corrected)s corrected, %(unchanged)s as before.",
            new=loaded.new,
            corrected=loaded.corrected,
            unchanged=loaded.unchanged,
        )
    ]
    if loaded.settled:
        sentences.append(
            _("Corrections left out, as their month is settled: %(count)s.", count=loaded.settled)
        )
    if loaded.missing:
        facts = {"count": len(loaded.missing), "hour": show_hour(loaded.missing[0])}
        sentences.append(_("Hours without a price: %(count)s, first %(hour)s.", **facts))
    return " ".join(sentences)
