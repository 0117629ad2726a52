"""The office enters HUPX prices. What they do to activated energy can be seen beforehand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from pydantic import Field
from sqlmodel import select

from app.balancing import notifying
from app.balancing.dispatch.merit_order import MeritOrder
from app.balancing.engine.hours import Hours, show_hour
from app.balancing.engine.price_limits import Limits
from app.balancing.models import HupxPrice, Settlement
from app.balancing.permissions import RUN
from app.balancing.prices import hupx, repricing
from app.balancing.prices.repricing import Repricing
from app.balancing.terms import SUPPLIER_PRICE
from app.core.exact import to_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import day_of, hour_of
from app.core.refusal import Problem, refuse_any
from app.formats.entsoe import codes, spot_prices
from app.runtime import previews
from app.runtime.files import Upload
from app.runtime.inputs import Amount, Input, Whole
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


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


class Prices(NamedTuple):
    by_hour: Mapping[datetime, Decimal | None]
    source: str


@dataclass(frozen=True)
class Plan:
    """What storing some prices comes to."""

    first_day: date
    last_day: date
    taken: Mapping[datetime, int]  # the new and the corrected prices, in cents
    corrected_hours: Sequence[datetime]
    unchanged: int
    settled: int  # corrections that are not taken, since their month is settled
    missing_hours: Sequence[datetime]  # of the days given, those that still have no price
    repriced: Sequence[Repricing]

    @property
    def corrected(self) -> int:
        return len(self.corrected_hours)

    @property
    def new(self) -> int:
        return len(self.taken) - self.corrected

    @property
    def needs_a_look(self) -> bool:
        """Whether a correction reprices energy. An hour's first price does so by the rules."""
        return any(hour_of(each.starts_at) in self.corrected_hours for each in self.repriced)

    @property
    def preview(self) -> str:
        return previews.fingerprint(self.repriced)


def from_file(tx: Transaction, file: Upload) -> Prices:
    tx.actor.require(RUN)
    return Prices(spot_prices.read_hourly(file.read(tx), file.name, codes.HUNGARY, "HU"), file.name)


def typed(tx: Transaction, day: date, given: DayPrices) -> Prices:
    hours, numbers = Hours.of_day(day), [each.hour for each in given.prices]
    message = _("Each of the hours 1 to %(count)s comes once at most.", count=len(hours.periods))
    refuse_any(
        Problem(message, field=f"prices.{place}.hour", row=place + 1, column="hour")
        for place, number in enumerate(numbers)
        if number not in hours.periods or number in numbers[:place]
    )
    return Prices({hours.start_of(each.hour): each.price for each in given.prices}, tx.actor.name)


def plan(tx: Transaction, given: Prices) -> Plan:
    """Work out what `store` would do, and change nothing."""
    tx.actor.require(RUN)
    days = sorted(set(map(day_of, given.by_hour)))
    span, settled = Hours(days[0], days[-1]), set(tx.all(select(Settlement.month)))
    known = hupx.between(tx, span.start, span.end)
    prices = {hour: to_cents(price) for hour, price in given.by_hour.items() if price is not None}
    other = {hour: cents for hour, cents in prices.items() if known.get(hour) != cents}
    taken = {
        hour: cents
        for hour, cents in other.items()
        if hour not in known or day_of(hour).replace(day=1) not in settled
    }

    def limits_of(listed: MeritOrder) -> Limits:
        if listed.hour not in taken:
            return listed.limits
        day = day_of(listed.hour)
        return hupx.limits_with(tx, day, taken[listed.hour], SUPPLIER_PRICE.in_force(tx, day).price)

    every = (day.start_of(n) for day in map(Hours.of_day, days) for n in day.periods)
    return Plan(
        first_day=span.first_day,
        last_day=span.last_day,
        taken=taken,
        corrected_hours=[hour for hour in taken if hour in known],
        unchanged=len(prices) - len(other),
        settled=len(other) - len(taken),
        missing_hours=[hour for hour in every if hour not in prices and hour not in known],
        repriced=repricing.under(tx, span, limits_of),
    )


def store(tx: Transaction, given: Prices, preview: str | None = None) -> Plan:
    """Store the prices and tell the providers whose energy they reprice.

    With a plan's `preview`, nothing is stored unless the effect is still that one.
    """
    tx.actor.require(RUN)
    tx.lock(Lock.DISPATCH)  # which settling and activating take too
    made = plan(tx, given)
    previews.require(preview, made.repriced)
    rows = [
        {"hour": hour, "cents": cents, "source": given.source, "entered_at": tx.now}
        for hour, cents in made.taken.items()
    ]
    tx.insert(HupxPrice, rows)
    counts = {"new": made.new, "corrected": made.corrected, "repriced": len(made.repriced)}
    notifying.record(tx, "hupx.entered", given.source, None, first=made.first_day, **counts)
    why = Text("MEPSO has entered or corrected HUPX prices, from which the price limits follow.")
    repricing.tell_providers(tx, made.repriced, why)
    return made


def in_words(made: Plan) -> str:
    sentences = [
        _(
            "Hourly prices: %(new)s new, %(corrected)s corrected, %(unchanged)s as before.",
            new=made.new,
            corrected=made.corrected,
            unchanged=made.unchanged,
        )
    ]
    if made.repriced:
        message = _("Deliveries repriced: %(count)s. Providers are told.", count=len(made.repriced))
        sentences.append(message)
    if made.settled:
        sentences.append(
            _("Corrections left out, as their month is settled: %(count)s.", count=made.settled)
        )
    if missing := made.missing_hours:
        facts = {"count": len(missing), "hour": show_hour(missing[0])}
        sentences.append(_("Hours without a price: %(count)s, first %(hour)s.", **facts))
    return " ".join(sentences)
