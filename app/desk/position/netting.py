"""A day's flows and forecasts, added up interval by interval."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple
from uuid import UUID

from app.core.exact import from_units, round_half_up
from app.core.intervals import Interval, intervals_of
from app.desk.position import flows, forecasts
from app.desk.position.flows import Flow, Source
from app.desk.position.models import Forecast
from app.exchange.membership import portfolios
from app.intraday.sessions import timetable
from app.intraday.sessions.timetable import Session
from app.runtime.access import PARTICIPANT
from app.runtime.transaction import Transaction

KW_IN_TENTH = 100


class Line(NamedTuple):
    """An interval's mean MW. Purchases, imports and downward mFRR are positive."""

    interval: Interval
    day_ahead: Decimal
    intraday: Decimal
    imports: Decimal
    exports: Decimal
    balancing: Decimal
    forecast: Decimal | None

    @property
    def borders(self) -> Decimal:
        return self.imports + self.exports

    @property
    def net(self) -> Decimal:
        return self.day_ahead + self.intraday + self.borders + self.balancing

    @property
    def open(self) -> Decimal | None:
        """What is left to sell or, if negative, to buy."""
        return None if self.forecast is None else self.net + self.forecast


def _in_mw(kw: Sequence[int]) -> list[Decimal]:
    """With one decimal, or with three throughout if any value needs them."""
    if any(each % KW_IN_TENTH for each in kw):
        return [from_units(each, 3) for each in kw]
    return [from_units(each // KW_IN_TENTH, 1) for each in kw]


@dataclass(frozen=True)
class Position:
    """All that a company has for one delivery day."""

    session: Session
    traded: Sequence[Flow]
    off_exchange: Sequence[Flow]
    forecasts: Mapping[UUID | None, Forecast]

    @property
    def intervals(self) -> Sequence[Interval]:
        """The shortest that is traded or forecast, so that no mean hides an open quarter-hour."""
        lengths = [flow.minutes for flow in self.traded]
        lengths += [forecast.minutes for forecast in self.forecasts.values()]
        return intervals_of(self.session.day, min([self.session.terms.minutes, *lengths]))

    @property
    def without_forecast(self) -> set[UUID | None]:
        """The portfolios that have traded and have no forecast."""
        return {flow.portfolio_id for flow in self.traded if flow.tenths} - self.forecasts.keys()

    def forecasts_for(self, portfolio_id: UUID | None) -> list[Forecast]:
        """A company without a forecast of its own has the sum of its portfolios'.

        A sum that lacked a portfolio would show all that its plant has sold as still to buy.
        """
        if portfolio_id in self.forecasts:
            return [self.forecasts[portfolio_id]]
        return [] if portfolio_id or self.without_forecast else list(self.forecasts.values())

    def lines(self, portfolio_id: UUID | None = None) -> list[Line]:
        intervals, expected = self.intervals, self.forecasts_for(portfolio_id)
        length = intervals[0].minutes
        own = [
            flow
            for flow in (*self.traded, *self.off_exchange)
            if portfolio_id in (None, flow.portfolio_id)
        ]

        def mean_mw(source: Source) -> list[Decimal]:
            energy = flows.tenth_minutes((f for f in own if f.source is source), intervals)
            means = (Fraction(KW_IN_TENTH * energy[each.number], length) for each in intervals)
            return _in_mw([*map(round_half_up, means)])

        forecast = _in_mw(
            [
                sum(each.kw[place * length // each.minutes] for each in expected)
                for place in range(len(intervals))
            ]
        )
        mw = {source: mean_mw(source) for source in Source}
        return [
            Line(
                interval,
                day_ahead=mw[Source.DAY_AHEAD][place],
                intraday=mw[Source.INTRADAY][place],
                imports=mw[Source.IMPORT][place],
                exports=mw[Source.EXPORT][place],
                balancing=mw[Source.BALANCING][place],
                forecast=forecast[place] if expected else None,
            )
            for place, interval in enumerate(intervals)
        ]


def of_day(tx: Transaction, day: date, portfolio_id: UUID | None = None) -> Position:
    """The reader's company's position. A `portfolio_id` must be one of that company's."""
    tx.actor.require(PARTICIPANT)
    if portfolio_id:
        portfolios.own(tx, portfolio_id)
    return Position(
        timetable.of_day(tx, day),
        [*flows.traded(tx, day)],
        [*flows.off_exchange(tx, day)],
        forecasts.of_day(tx, day),
    )


class Closing(NamedTuple):
    """The intraday order that leaves nothing open. A purchase is positive."""

    interval: Interval
    mw: Decimal


def closing_orders(session: Session, lines: Sequence[Line]) -> dict[int, Closing]:
    """By a line's number, if anything is open. Lines within one traded interval share its mean."""
    together = len(lines) // len(session.intervals)
    found: dict[int, Closing] = {}
    for place, interval in enumerate(session.intervals):
        own = lines[place * together : (place + 1) * together]
        mean = sum(Fraction(line.open or 0) for line in own) / together
        if tenths := round_half_up(Fraction(-10 * mean)):
            closing = Closing(interval, from_units(tenths, 1))
            found |= {line.interval.number: closing for line in own}
    return found
