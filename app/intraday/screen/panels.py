"""What the trading screen shows. Each panel is read when its template first asks for it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import bindparam
from sqlmodel import col, select

from app.core.exact import from_cents
from app.core.intervals import Interval
from app.core.market_time import DAY, local
from app.core.refusal import Problem
from app.exchange.collateral import limits
from app.exchange.market import products
from app.exchange.market.models import Product
from app.exchange.membership import members, portfolio_access, portfolios, standing
from app.exchange.permissions import TRADE
from app.intraday.book import market_data
from app.intraday.book.market_data import Level, Position, Quote, Statistics, Tick, VisibleOrder
from app.intraday.models import IN_BOOK, Order, Side
from app.intraday.orders import own
from app.intraday.screen.news import News
from app.intraday.sessions import timetable
from app.intraday.sessions.timetable import Phase, Session
from app.runtime.inputs import Day, Input, Whole
from app.runtime.transaction import Transaction

LEVELS = 6
MOST_ROWS = 100
CHARTED_TRADES = 150
WITHDRAWALS_SHOWN_FOR = timedelta(hours=1)
# A limit or a standing can change by the clock alone, which no event tells.
REDRAWN_EVERY = timedelta(minutes=1)

_OWN = select(Order).where(
    Order.company_id == bindparam("member"),
    portfolio_access.readable_when_bound(Order.portfolio_id),
)
_IN_TIME = col(Order.starts_at), col(Order.entered_at), col(Order.sequence)
_OPEN = (
    _OWN.where(IN_BOOK, Order.expires_at > bindparam("now"))
    .order_by(*_IN_TIME)
    .limit(MOST_ROWS + 1)
)
_WITHDRAWN = (
    _OWN.where(col(Order.day).between(bindparam("first"), bindparam("last")))
    .where(col(Order.withdrawn_at) > bindparam("since"))
    .order_by(col(Order.withdrawn_at).desc(), *_IN_TIME)
    .limit(MOST_ROWS)
)


class Choice(Input):
    day: Day | None = None
    interval: Whole | None = None
    portfolio_id: UUID | None = None


class Dot(NamedTuple):
    across: float
    down: float
    bar: float  # the height of its volume
    trade: Tick


@dataclass(frozen=True)
class Plot:
    """Trades in the order of time, in percent of the chart. Floats only place pixels."""

    dots: list[Dot]
    low: Decimal
    high: Decimal
    start: str
    end: str

    @property
    def line(self) -> str:
        first, corners = self.dots[0], [f"H{dot.across:.1f}V{dot.down:.1f}" for dot in self.dots]
        return f"M{first.across:.1f} {first.down:.1f}{''.join(corners)}H100"


def plot(trades: Sequence[Tick]) -> Plot:
    prices = [each.price for each in trades]
    low, high, largest = min(prices), max(prices), max(each.mw for each in trades)
    dots = [
        Dot(
            100 * (n + 0.5) / len(trades),
            8 + 62 * (float((high - each.price) / (high - low)) if high > low else 0.5),
            max(float(20 * each.mw / largest), 1),
            each,
        )
        for n, each in enumerate(trades)
    ]
    start, end = (f"{local(each.at):%H:%M}" for each in (trades[0], trades[-1]))
    return Plot(dots, low, high, start, end)


def _by_day(places: Collection[tuple[date, int]]) -> dict[date, list[int]]:
    days = {day for day, _number in places}
    return {day: sorted(n for its_day, n in places if its_day == day) for day in sorted(days)}


class Screen:
    """One reader's screen.

    A chosen interval stays chosen when it closes, so that no order slips into the next one.
    """

    most_rows = MOST_ROWS

    def __init__(self, tx: Transaction, choice: Choice) -> None:
        self.tx, self._choice = tx, choice

    @cached_property
    def sessions(self) -> list[Session]:
        return timetable.current(self.tx)

    def _session_of(self, day: date) -> Session:
        known = (session for session in self.sessions if session.day == day)
        return next(known, None) or timetable.of_day(self.tx, day)

    @cached_property
    def chosen(self) -> tuple[date, int]:
        """The delivery day and the interval's number: by default, the first still to close."""
        day, number = self._choice.day, self._choice.interval
        if day and number and 1 <= number <= len(self._session_of(day).intervals):
            return day, number
        listed = [(session, each) for session in self.sessions for each in session.intervals]
        wanted = Phase.CONTINUOUS, Phase.COMING
        still_open = ((s, each) for s, each in listed if s.phase(each, self.tx.now) in wanted)
        session, interval = next(still_open, listed[-1])
        return session.day, interval.number

    def is_chosen_among(self, places: Collection[tuple[date, int]]) -> bool:
        """The script always names its interval, which spares its polls reading the sessions."""
        day, number = self._choice.day, self._choice.interval
        return ((day, number) if day and number else self.chosen) in places

    @cached_property
    def session(self) -> Session:
        day, _number = self.chosen
        return self._session_of(day)

    @cached_property
    def interval(self) -> Interval:
        _day, number = self.chosen
        return self.session.interval(number)

    @cached_property
    def portfolios(self) -> dict[UUID, str]:
        if not self.is_member:
            return {}
        found = portfolios.open_of(self.tx, self.tx.actor.company)
        tradable_first = sorted(found, key=lambda each: not self.may_trade(each.id))
        return {each.id: each.name for each in tradable_first}

    @cached_property
    def portfolio_id(self) -> UUID | None:
        """The ticket's portfolio, if the member has more than one."""
        if len(self.portfolios) <= 1:
            return None
        chosen = self._choice.portfolio_id
        return chosen if chosen in self.portfolios else next(iter(self.portfolios))

    @property
    def holds_until(self) -> datetime:
        """When the clock alone may next change what is shown."""
        now = self.tx.now
        turns = [s.phase_ends_at(each, now) for s in self.sessions for each in s.intervals]
        turns += [time for s in self.sessions for time in (s.opens_at, s.expires_at) if time]
        return min([now + REDRAWN_EVERY, *(each for each in turns if each > now)])

    def best_in(
        self, places: Collection[tuple[date, int]]
    ) -> Iterator[tuple[date, int, Level | None, Level | None]]:
        for day, numbers in _by_day(places).items():
            found = market_data.best(self.tx, day, numbers)
            yield from ((day, number, *found[number]) for number in numbers)

    def statistics_in(
        self, places: Collection[tuple[date, int]]
    ) -> Iterator[tuple[date, int, Statistics]]:
        for day, numbers in _by_day(places).items():
            found = market_data.statistics(self.tx, day, min(numbers), max(numbers))
            yield from ((day, number, found.get(number, Statistics())) for number in numbers)

    def positions_in(
        self, places: Collection[tuple[date, int]]
    ) -> Iterator[tuple[date, int, Position]]:
        for day, numbers in _by_day(places).items():
            session = self._session_of(day)
            found = market_data.positions(self.tx, session, self.portfolio_id, all_markets=True)
            yield from ((day, number, found[number]) for number in numbers)

    def url(self, day: date, number: int, **ticket: int | Decimal | Side | UUID) -> str:
        """The screen's address with these values, none of which needs quoting."""
        if self._choice.portfolio_id:
            ticket["portfolio_id"] = self._choice.portfolio_id
        more = "".join(f"&{name}={value}" for name, value in ticket.items())
        return f"{timetable.PATH}?day={day}&interval={number}{more}"

    def label(self, day: date, first: int, length: int = 1) -> str:
        return self._session_of(day).label(first, length)

    @cached_property
    def is_member(self) -> bool:
        return members.lookup(self.tx, self.tx.actor.company_id) is not None

    @property
    def trades_here(self) -> bool:
        return self.tx.actor.may(TRADE) and self.tx.actor.reach.trade != frozenset()

    @property
    def reads_all(self) -> bool:
        return portfolio_access.reads_all(self.tx)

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

    def _open_quotes(self, session: Session) -> list[Quote]:
        quotes = market_data.quotes(self.tx, session, self.portfolio_id, all_markets=True)
        return [quote for quote in quotes if quote.phase.takes_orders]

    @cached_property
    def days(self) -> list[tuple[Session, list[Quote]]]:
        """The sessions that are not over, each with those of its intervals that take orders."""
        now = self.tx.now
        return [
            (
                s,
                self._open_quotes(s) if s.opens_at <= now else [],
            )
            for s in self.sessions
            if now < s.balancing_ends_at(s.intervals[-1])
        ]

    @cached_property
    def depth(self) -> dict[Side, list[Level]]:
        return {side: market_data.depth(self.tx, *self.chosen, side, LEVELS) for side in Side}

    @cached_property
    def deepest(self) -> Decimal:
        return max(sum((each.mw for each in side), Decimal(0)) for side in self.depth.values())

    @cached_property
    def plot(self) -> Plot | None:
        trades = market_data.ticks(self.tx, *self.chosen, CHARTED_TRADES)
        return plot(trades) if trades else None

    @cached_property
    def blocks(self) -> list[tuple[date, VisibleOrder]]:
        return [
            (session.day, entry)
            for session in self.sessions
            if session.sequence
            for entry in market_data.blocks(self.tx, session.day, MOST_ROWS)
        ]

    @property
    def _reader(self) -> dict[str, object]:
        return {"member": self.tx.actor.company, **portfolio_access.bound(self.tx)}

    def may_trade(self, portfolio_id: UUID) -> bool:
        return self.trades_here and portfolio_access.may_trade(self.tx, portfolio_id)

    @cached_property
    def orders(self) -> Sequence[Order]:
        return self.tx.session.exec(_OPEN, params={**self._reader, "now": self.tx.now}).all()

    @cached_property
    def withdrawn(self) -> Sequence[Order]:
        """The member's orders that MEMO has lately taken out, latest first."""
        tx = self.tx
        when = {"first": tx.today, "last": tx.today + DAY, "since": tx.now - WITHDRAWALS_SHOWN_FOR}
        return tx.session.exec(_WITHDRAWN, params={**self._reader, **when}).all()

    def orders_unchanged_by(self, news: News) -> set[UUID]:
        """Those that the screen has as they are. Any change may have moved one up into the list."""
        listed = self.orders[: max(self.most_rows - len(news.own_orders), 0)]
        older = {each.id for each in (*listed, *self.withdrawn) if not news.is_new(each)}
        return older - news.own_orders

    @cached_property
    def trades(self) -> Sequence[own.Confirmation]:
        days = [session.day for session in self.sessions]
        return own.trades(self.tx, days).slice(self.tx, MOST_ROWS // 2).items
