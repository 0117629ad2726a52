"""What the trading screen shows. Its panels are read only when their `version` has changed."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from urllib.parse import urlencode

from sqlmodel import col, select

from app.core.exact import from_cents
from app.core.intervals import Interval
from app.core.market_time import local
from app.core.refusal import Problem
from app.exchange.collateral import limits
from app.exchange.market import products
from app.exchange.market.models import Product
from app.exchange.membership import members, standing
from app.exchange.permissions import TRADE
from app.intraday.book import market_data
from app.intraday.book.market_data import Level, Quote, VisibleOrder
from app.intraday.models import IN_BOOK, Match, Order, Side
from app.intraday.orders import own
from app.intraday.sessions import timetable
from app.intraday.sessions.timetable import Phase, Session
from app.runtime.transaction import Transaction

LEVELS = 6
MOST_ROWS = 100
CHARTED_TRADES = 150


@dataclass(frozen=True)
class Plot:
    """Trades in the order of time, in percent of the chart. Floats only place pixels."""

    dots: list[tuple[float, float, float, Match]]  # across, down, and the volume bar's height
    low: Decimal
    high: Decimal
    start: str
    end: str

    @property
    def line(self) -> str:
        corners = [f"H{x:.1f}V{y:.1f}" for x, y, _bar, _match in self.dots]
        return f"M{self.dots[0][0]:.1f} {self.dots[0][1]:.1f}{''.join(corners)}H100"


def plot(matches: Sequence[Match]) -> Plot:
    prices = [each.price_cents for each in matches]
    low, high, largest = min(prices), max(prices), max(each.tenths for each in matches)
    dots = [
        (
            100 * (n + 0.5) / len(matches),
            8 + 62 * ((high - each.price_cents) / (high - low) if high > low else 0.5),
            max(20 * each.tenths / largest, 1),
            each,
        )
        for n, each in enumerate(matches)
    ]
    start, end = (f"{local(each.at):%H:%M}" for each in (matches[0], matches[-1]))
    return Plot(dots, from_cents(low), from_cents(high), start, end)


class Screen:
    """A chosen interval stays chosen when it closes, so that no order slips into the next one."""

    def __init__(self, tx: Transaction, day: date | None, number: int | None) -> None:
        self.tx, self.sessions = tx, timetable.current(tx)
        by_day = {session.day: session for session in self.sessions}
        session = by_day.get(day) or timetable.of_day(tx, day) if day else None
        if session and number and 1 <= number <= len(session.intervals):
            self.session, self.interval = session, session.interval(number)
        else:
            self.session, self.interval = self._first_to_close()

    def _first_to_close(self) -> tuple[Session, Interval]:
        listed = [(session, each) for session in self.sessions for each in session.intervals]
        wanted = Phase.CONTINUOUS, Phase.COMING
        return next((p for p in listed if p[0].phase(p[1], self.tx.now) in wanted), listed[-1])

    @cached_property
    def version(self) -> str:
        """It needs no query of the book. Limit and standing change without an event."""
        state = (
            (self.session.day, self.interval.number),
            [
                (s.day, s.sequence, bool(s.expires_at and s.expires_at <= self.tx.now))
                for s in self.sessions
            ],
            [s.phase(each, self.tx.now).value for s in self.sessions for each in s.intervals],
            [problem.message for problem in self.obstacles],
            self.limit if self.is_member else None,
        )
        return str(zlib.crc32(repr(state).encode()))

    def url(self, day: date, number: int, **ticket: object) -> str:
        return f"{timetable.PATH}?{urlencode({'day': day, 'interval': number, **ticket})}"

    def label(self, day: date, first: int, length: int = 1) -> str:
        known = (session for session in self.sessions if session.day == day)
        return (next(known, None) or timetable.of_day(self.tx, day)).label(first, length)

    @cached_property
    def is_member(self) -> bool:
        return members.lookup(self.tx, self.tx.actor.company_id) is not None

    @property
    def trades_here(self) -> bool:
        return self.tx.actor.may(TRADE)

    @cached_property
    def obstacles(self) -> list[Problem]:
        if self.trades_here:
            return standing.obstacles(self.tx, Product.INTRADAY)
        return list(products.obstacles(self.tx, Product.INTRADAY))

    @cached_property
    def limit(self) -> dict[str, Decimal]:
        limit = limits.limit_of(self.tx, self.tx.actor.company)
        return {"free": from_cents(limit.free_cents), "reserved": from_cents(limit.reserved_cents)}

    @cached_property
    def phase(self) -> Phase:
        return self.session.phase(self.interval, self.tx.now)

    def ends_at(self, session: Session, interval: Interval) -> datetime:
        return session.phase_ends_at(interval, self.tx.now)

    @cached_property
    def days(self) -> list[tuple[Session, list[Quote]]]:
        """Each with its intervals that take orders. One that has not opened has none."""
        now = self.tx.now
        return [
            (
                s,
                [q for q in market_data.quotes(self.tx, s) if q.phase.takes_orders]
                if s.opens_at <= now
                else [],
            )
            for s in self.sessions
            if now < s.balancing_ends_at(s.intervals[-1])
        ]

    @cached_property
    def depth(self) -> dict[Side, list[Level]]:
        chosen = self.tx, self.session.day, self.interval.number
        return {side: market_data.depth(*chosen, side, LEVELS) for side in Side}

    @cached_property
    def deepest(self) -> Decimal:
        return max(sum((each.mw for each in side), Decimal(0)) for side in self.depth.values())

    @cached_property
    def plot(self) -> Plot | None:
        listing = market_data.trades(self.session.day, self.interval.number)
        latest = listing.slice(self.tx, CHARTED_TRADES).items
        standing_trades = [each for each in reversed(latest) if not each.cancelled_at]
        return plot(standing_trades) if standing_trades else None

    @cached_property
    def blocks(self) -> list[tuple[date, VisibleOrder]]:
        return [
            (session.day, entry)
            for session in self.sessions
            if session.sequence
            for entry in market_data.blocks(self.tx, session.day, MOST_ROWS)
        ]

    @cached_property
    def orders(self) -> Sequence[Order]:
        mine = IN_BOOK, Order.company_id == self.tx.actor.company, Order.expires_at > self.tx.now
        order = col(Order.starts_at), col(Order.entered_at), col(Order.sequence)
        return self.tx.all(select(Order).where(*mine).order_by(*order).limit(MOST_ROWS + 1))

    @cached_property
    def trades(self) -> Sequence[own.Confirmation]:
        days = [session.day for session in self.sessions]
        return own.trades(self.tx.actor.company, days).slice(self.tx, MOST_ROWS // 2).items
