"""Patterns in the order events of one intraday interval. Each detector passes over them once."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import groupby
from statistics import median_low
from typing import NamedTuple, TypeVar
from uuid import UUID

from app.surveillance.patterns.limits import (
    Distance,
    IntradayLimits,
    RoundTrips,
    SelfTrades,
    Withdrawals,
)
from app.surveillance.patterns.values import Act, Deal, Event, Finding, Pattern

NEIGHBOURS = 5  # incoming orders whose prices make the reference, before a trade and after it
TOGETHER = timedelta(seconds=2)  # a purchase and a sale placed so close are one quote

Timed = TypeVar("Timed", Deal, "_Attempt")
Side = tuple[UUID, bool]

_ENTERED, _CHANGED, _TRADED, _CANCELLED, _SELF_TRADE, _REMOVED = Act


def _spells(items: Iterable[Timed], gap: timedelta) -> Iterator[list[Timed]]:
    """Split items into runs, in which each follows the one before within `gap`."""
    spell: list[Timed] = []
    for item in items:
        if spell and item.at - spell[-1].at > gap:
            yield spell
            spell = []
        spell.append(item)
    if spell:
        yield spell


def _finding(pattern: Pattern, orders: Sequence[Event], end: datetime, **figures: int) -> Finding:
    return Finding(
        pattern,
        frozenset(each.member for each in orders),
        figures,
        frozenset(each.order for each in orders),
        min(each.at for each in orders),
        end,
    )


def deals_of(events: Sequence[Event]) -> list[Deal]:
    """Pair the two events of each trade. The order that was placed later is the incoming one."""
    placed: dict[int | None, tuple[int, Event]] = {}
    latest: dict[Side, Event] = {}
    quotes, deals = set[int](), []
    for number, event in enumerate(events):
        if event.act is _ENTERED or event.act is _CHANGED:
            placed[event.order], latest[event.member, event.buys] = (number, event), event
            other = latest.get((event.member, not event.buys))
            if other and event.at - other.at <= TOGETHER and other.price != event.price:
                quotes.update((event.order, other.order))
        elif event.act is _TRADED and event.buys:
            (_first, resting), (_last, incoming) = sorted(
                (placed[event.order], placed[event.other])
            )
            quoted = resting.order in quotes
            deals.append(Deal(event.at, event.price, event.quantity, resting, incoming, quoted))
    return deals


class _Attempt(NamedTuple):
    at: datetime
    resting: Event
    incoming: Event

    def is_aimed(self, within: timedelta) -> bool:
        """Whether the incoming order met a fresh resting one at its price, to a thousandth."""
        gap = abs(self.incoming.price - self.resting.price)
        return self.at - self.resting.at <= within and gap * 1000 <= abs(self.resting.price)


def self_trades(events: Sequence[Event], limits: SelfTrades) -> Iterator[Finding]:
    """Find aimed, repeated or large attempts of a member to trade with itself.

    One slip is no alert, since a market maker now and then runs into its own stale quote.
    """
    placed: dict[int | None, tuple[int, Event]] = {}
    attempts: dict[UUID, dict[tuple[int, int], _Attempt]] = defaultdict(dict)
    for number, event in enumerate(events):
        if event.act is _ENTERED or event.act is _CHANGED:
            placed[event.order] = number, event
        elif event.act is _SELF_TRADE and event.other in placed:
            # At one price both orders go, which is one attempt.
            (first, resting), (last, incoming) = sorted((placed[event.order], placed[event.other]))
            attempts[event.member][first, last] = _Attempt(event.at, resting, incoming)
    for own in attempts.values():
        for spell in _spells(own.values(), limits.within):
            tenths = sum(min(each.resting.quantity, each.incoming.quantity) for each in spell)
            aimed = sum(each.is_aimed(limits.aimed_within) for each in spell)
            if aimed or len(spell) >= limits.attempts or tenths >= limits.tenths:
                orders = [order for each in spell for order in (each.resting, each.incoming)]
                figures = {"attempts": len(spell), "aimed": aimed, "tenths": tenths}
                yield _finding(Pattern.SELF_TRADE, orders, spell[-1].at, **figures)


def _arranged(deals: Sequence[Deal], limits: RoundTrips) -> Iterator[Deal]:
    """Trades in which one member took most of another's order, soon after it was placed."""
    quick = [deal for deal in deals if deal.at - deal.resting.at <= limits.taken_within]
    taken: Counter[tuple[Event, UUID]] = Counter()
    for deal in quick:
        taken[deal.resting, deal.incoming.member] += deal.quantity
    for deal in quick:
        fitting = deal.resting.quantity * limits.fit_percent
        if taken[deal.resting, deal.incoming.member] * 100 >= fitting:
            yield deal


def round_trips(deals: Sequence[Deal], limits: RoundTrips) -> Iterator[Finding]:
    """Find two members who trade a quantity one way and then back.

    Buying from a market maker and selling back to it is ordinary, so trades with a two-sided quote
    count only if they persist.
    """
    by_pair: dict[frozenset[UUID], list[Deal]] = defaultdict(list)
    for deal in _arranged(deals, limits):
        by_pair[frozenset((deal.resting.member, deal.incoming.member))].append(deal)
    for pair, between in by_pair.items():
        one = min(pair)
        for whole in _spells(between, limits.returned_within):
            persistent = len({deal.resting for deal in whole}) >= limits.trades
            spell = [deal for deal in whole if persistent or not deal.quoted]
            there = sum(deal.quantity for deal in spell if deal.buyer == one)
            back = sum(deal.quantity for deal in spell) - there
            if (tenths := min(there, back)) >= limits.tenths:
                orders = [order for deal in spell for order in (deal.resting, deal.incoming)]
                figures = {"trades": len(spell), "tenths": tenths, "net": abs(there - back)}
                yield _finding(Pattern.BACK_AND_FORTH, orders, spell[-1].at, **figures)


@dataclass(slots=True)
class _Lure:
    """A member trades on one side while it shows far more on the other."""

    trades: list[Event]
    withdrawn: list[Event] = field(default_factory=list)  # as they were placed
    tenths: int = 0  # withdrawn, less what was put back
    ended_at: datetime | None = None


class _Lures:
    def __init__(self, limits: Withdrawals) -> None:
        self.found: list[_Lure] = []
        self._limits = limits
        self._open: dict[int, tuple[Event, int]] = {}  # as placed, and what is left
        self._standing: Counter[Side] = Counter()
        self._latest: dict[Side, _Lure] = {}  # by the side that is shown

    def _running(self, side: Side, now: datetime) -> _Lure | None:
        lure = self._latest.get(side)
        return lure if lure and now - lure.trades[-1].at <= self._limits.within else None

    def _traded(self, trade: Event) -> None:
        shown = trade.member, not trade.buys
        wanted = self._standing[trade.member, trade.buys]
        if self._standing[shown] < max(self._limits.tenths, wanted * self._limits.times):
            return
        lure = self._running(shown, trade.at)
        if lure and not lure.withdrawn:
            lure.trades.append(trade)
        else:
            self._latest[shown] = _Lure([trade])
            self.found.append(self._latest[shown])

    def _could_lure(self, order: Event, lure: _Lure) -> bool:
        """Whether an order was fresh enough, and near enough to the market, to move others."""
        first, last = lure.trades[0], lure.trades[-1]
        near = abs(order.price - last.price) * 100 <= abs(last.price) * self._limits.near_percent
        return near and first.at - self._limits.placed_within <= order.at <= last.at

    def follow(self, event: Event) -> None:
        act, side = event.act, (event.member, event.buys)
        placed, before = self._open.get(event.order, (event, 0))
        if act is _TRADED:
            self._traded(event)
            left = before - event.quantity
        else:
            left = event.quantity if act is _ENTERED or act is _CHANGED else 0
        self._standing[side] += left - before
        if left:
            moved = act is _CHANGED and event.price != placed.price
            self._open[event.order] = event if moved else placed, left
        else:
            self._open.pop(event.order, None)
        if act in (_ENTERED, _CHANGED, _CANCELLED) and (lure := self._running(side, event.at)):
            if left > before:
                lure.tenths -= left - before
            elif left < before and self._could_lure(placed, lure):
                lure.tenths += before - left
                lure.withdrawn.append(placed)
                lure.ended_at = event.at


def withdrawals(events: Sequence[Event], limits: Withdrawals) -> Iterator[Finding]:
    """Find large orders that were cancelled after their member traded on the other side.

    A market maker also cancels after a trade, but is not found: it showed both sides, and quotes
    anew.
    """
    lures = _Lures(limits)
    for event in events:
        lures.follow(event)
    by_member: dict[UUID, list[_Lure]] = defaultdict(list)
    for lure in lures.found:
        if lure.tenths >= limits.tenths:
            by_member[lure.trades[0].member].append(lure)
    for own in by_member.values():
        yield _finding(
            Pattern.SPOOFING,
            [each for lure in own for each in (*lure.withdrawn, *lure.trades)],
            max(lure.ended_at or lure.trades[-1].at for lure in own),
            tenths=sum(lure.tenths for lure in own),
            traded=sum(trade.quantity for lure in own for trade in lure.trades),
        )


class _Outlier(NamedTuple):
    deal: Deal
    reference: int


def far_prices(deals: Sequence[Deal], day_ahead: int | None, far: Distance) -> Iterator[Finding]:
    """Find trades whose price is far from the trades both before and after them.

    A price that stays is news, and no finding. An incoming order counts once, with its last trade,
    which is the farthest that it reached.
    """
    reached = [[*run][-1] for _order, run in groupby(deals, lambda deal: deal.incoming)]
    opening = [] if day_ahead is None else [day_ahead] * NEIGHBOURS
    prices = [*opening, *(deal.price for deal in reached)]
    by_member: dict[UUID, list[_Outlier]] = defaultdict(list)
    for place, deal in enumerate(reached, len(opening)):
        sides = (
            prices[max(place - NEIGHBOURS, 0) : place],
            prices[place + 1 : place + 1 + NEIGHBOURS],
        )
        references = [median_low(side) for side in sides if side]
        if references and not min(references) <= deal.price <= max(references):
            nearest = min(references, key=lambda each: abs(deal.price - each))
            if far.is_far(deal.price, nearest):
                by_member[deal.incoming.member].append(_Outlier(deal, nearest))
    for own in by_member.values():
        worst, reference = max(own, key=lambda each: abs(each.deal.price - each.reference))
        orders = [order for deal, _reference in own for order in (deal.resting, deal.incoming)]
        figures = {"price": worst.price, "reference": reference, "trades": len(own)}
        yield _finding(Pattern.FAR_PRICE, orders, own[-1].deal.at, **figures)


def examine(
    events: Sequence[Event], day_ahead: int | None, limits: IntradayLimits
) -> list[Finding]:
    """Run every detector over one interval's events, which come in order.

    `day_ahead` is the interval's price in the day-ahead auction.
    """
    deals = deals_of(events)
    return [
        *self_trades(events, limits.self_trades),
        *round_trips(deals, limits.round_trips),
        *withdrawals(events, limits.withdrawals),
        *far_prices(deals, day_ahead, limits.distance),
    ]
