"""Holds a request's orders to their member's hard limits, and warns of unusual ones."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from datetime import date, datetime
from functools import cache, partial
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import ScalarSelect, bindparam, case
from sqlalchemy import select as select_columns
from sqlmodel import col, func, select

from app.core.i18n import N_
from app.core.market_time import HOUR, at, day_of
from app.core.refusal import Problem
from app.exchange.market.models import Product
from app.exchange.trades.models import Trade
from app.intraday.book.stored_book import Row
from app.intraday.models import IN_BOOK, Match, Order
from app.intraday.sessions.timetable import Session
from app.runtime.transaction import Transaction
from app.safeguards import limits, shares, slips
from app.safeguards.limits import Breach, Market
from app.safeguards.offers import Offer
from app.safeguards.slips import Comparison, Figure, Habit, References, Scale

SCALE = Scale(price_factor=2, margin_cents=2000, size_factor=3, idle_factor=5)
RECENT_TRADES = 200
HABIT_ORDERS = 1000
_YARDSTICK = Figure(500, slips.NO_SIZE_YET)

_LAST = N_("The last trade for this delivery was at %(figure)s EUR.")
_DAY_AHEAD = N_("The day-ahead price for this delivery is %(figure)s EUR.")
_BID = N_("The best bid in the book is %(figure)s EUR.")
_ASK = N_("The best offer in the book is %(figure)s EUR.")
_LATEST = N_("The market's latest trade was at %(figure)s EUR.")
_LARGEST = N_("The largest recent trade was %(figure)s MW.")


def _best(buys: bool) -> ScalarSelect[int]:
    query = select(Order.price_cents).where(IN_BOOK, col(Order.expires_at) > bindparam("now"))
    query = query.filter_by(day=bindparam("day"), interval=bindparam("number"), length=1, buys=buys)
    return query.order_by(col(Order.rank)).limit(1).scalar_subquery()


_STANDS = col(Match.cancelled_at).is_(None)
_LAST_PRICE = (
    select(Match.price_cents)
    .filter_by(day=bindparam("day"), interval=bindparam("number"))
    .where(_STANDS)
    .order_by(col(Match.sequence).desc())
    .limit(1)
    .scalar_subquery()
)
# Every trade of the auction is at its published price. An annulled one ends in a reversal.
_AUCTION_PRICE = (
    select(case((col(Trade.reverses_id).is_(None), Trade.price_cents)))
    .where(col(Trade.delivery_day) == bindparam("day"), col(Trade.product) == Product.DAY_AHEAD)
    .where(col(Trade.starts_at) > bindparam("after"), col(Trade.starts_at) <= bindparam("start"))
    .order_by(col(Trade.starts_at).desc(), col(Trade.id).desc())
    .limit(1)
    .scalar_subquery()
)
_NEWEST = select(Match.price_cents).where(_STANDS).order_by(col(Match.at).desc())
_RECENT = _NEWEST.add_columns(col(Match.tenths)).limit(RECENT_TRADES).subquery()
_FIGURES = select_columns(
    _LAST_PRICE.label("last"),
    case((_LAST_PRICE.is_(None), _AUCTION_PRICE)).label("day_ahead"),
    _best(buys=True).label("bid"),
    _best(buys=False).label("ask"),
    _NEWEST.limit(1).scalar_subquery().label("latest"),
    select(func.max(_RECENT.c.tenths)).scalar_subquery().label("largest"),
)
_EARLIER = (
    select(Order.entered_at, Order.buys, Order.entered_tenths, Order.entered_price_cents)
    .filter_by(company_id=bindparam("member"), portfolio_id=bindparam("portfolio"))
    .where(col(Order.entered_at) < bindparam("before"))
    .order_by(col(Order.entered_at).desc())
    .limit(HABIT_ORDERS)
)


def _known(*candidates: tuple[int | None, str]) -> list[Figure]:
    return [Figure(cents, sentence) for cents, sentence in candidates if cents is not None]


def _prices(found: Any, buys: bool) -> list[Figure]:
    """What the interval is best known to be worth, and the price that the order would meet."""
    bid, ask = (found.bid, _BID), (found.ask, _ASK)
    alongside, opposite = (bid, ask) if buys else (ask, bid)
    worth = _known((found.last, _LAST), (found.day_ahead, _DAY_AHEAD))
    return [*worth[:1], *_known(opposite)] or _known(alongside, (found.latest, _LATEST))[:1]


class _Raise(NamedTuple):
    """A new order, or a change that is no reduction."""

    offer: Offer
    session: Session
    numbers: range
    portfolio_id: UUID
    grows: bool


class _Rise(NamedTuple):
    place: int
    portfolio_id: UUID
    cents: int  # of the portfolio's exposure, since the request began


def _locate(breach: Breach) -> Problem:
    return Problem(breach.message, field="quantity" if breach.of_size else "price")


class Guard:
    """Notes what one request's commands ask for, and judges it before anything is stored."""

    def __init__(self, tx: Transaction, company_id: UUID) -> None:
        self._tx, self._company_id = tx, company_id
        self._raises: list[_Raise] = []
        self._rises: list[_Rise] = []
        self._risks: Counter[UUID] = Counter()

    def note(
        self, place: int, session: Session, row: Row, change: tuple[int, int] | None = None
    ) -> None:
        """Note a new order, or the tenths and cents that one is about to be changed to."""
        stands = Offer(row["buys"], row["tenths"], row["price_cents"], place=place)
        wanted = Offer(row["buys"], *change, place=place) if change else stands
        if not (change and wanted.is_within(stands)):
            numbers = range(row["interval"], row["interval"] + row["length"])
            grows = not change or wanted.tenths > stands.tenths
            self._raises.append(_Raise(wanted, session, numbers, row["portfolio_id"], grows))

    def note_risk(self, place: int, portfolio_id: UUID, more_cents: int) -> None:
        self._risks[portfolio_id] += more_cents
        if more_cents > 0:
            self._rises.append(_Rise(place, portfolio_id, self._risks[portfolio_id]))

    def require_limits(self, at_place: Callable[[int], AbstractContextManager[None]]) -> None:
        """The caller holds the member's lock. `at_place` has a refusal name its command."""
        if not self._raises:
            return
        tx, company_id = self._tx, self._company_id
        own = limits.in_force(tx, company_id)
        bounds = own.of(Market.INTRADAY)
        for each in self._raises:
            with at_place(each.offer.place):
                limits.require(tx, company_id, bounds, [each.offer], _locate)
        highest = {e.portfolio_id: e for e in sorted(self._rises, key=lambda each: each.cents)}
        for place, portfolio_id, cents in highest.values():
            with at_place(place):
                shares.require_free(tx, company_id, own, portfolio_id, cents)

    def _read_figures(self, day: date, number: int, start: datetime) -> Any:
        asked = {"day": day, "number": number, "start": start, "after": start - HOUR}
        (found,) = self._tx.run(_FIGURES, now=self._tx.now, **asked)
        return found

    def _read_habit(self, portfolio_id: UUID) -> Habit:
        own = {"member": self._company_id, "portfolio": portfolio_id}
        by_day = defaultdict(set)
        for entered_at, *terms in self._tx.run(_EARLIER, before=at(self._tx.today), **own):
            by_day[day_of(entered_at)].add(Offer(*terms))
        return list(by_day.values())

    def warnings(self) -> dict[int, Sequence[str]]:
        """By the command's place. Ask before storing, so that no order is compared with itself."""
        figures, habit = cache(self._read_figures), cache(self._read_habit)

        def references(wanted: _Raise, offer: Offer) -> References:
            session, numbers = wanted.session, wanted.numbers
            # A block has one price for unlike hours, so it meets the nearest of three of them.
            sample = sorted({numbers[0], numbers[len(numbers) // 2], numbers[-1]})
            found = [figures(session.day, n, session.interval(n).starts_at) for n in sample]
            prices = min(
                filter(None, (_prices(each, offer.buys) for each in found)),
                key=lambda known: min(abs(each.value - offer.cents) for each in known),
                default=[],
            )
            largest = found[0].largest
            size = Figure(largest, _LARGEST) if largest else _YARDSTICK
            return References(prices, size if wanted.grows else None)

        def of(wanted: _Raise) -> list[str]:
            label = wanted.session.label(wanted.numbers.start, len(wanted.numbers))
            own = partial(habit, wanted.portfolio_id)
            comparison = Comparison(SCALE, partial(references, wanted), own, lambda _offer: label)
            return slips.warnings([wanted.offer], comparison)

        return {each.offer.place: of(each) for each in self._raises}
