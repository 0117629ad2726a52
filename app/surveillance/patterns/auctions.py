"""Patterns in an auction whose gate has closed."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from statistics import median, median_high
from typing import NamedTuple
from uuid import UUID

from app.surveillance.patterns.limits import Distance, Likeness
from app.surveillance.patterns.values import Finding, Pattern, Points, Sheet

SAMPLE = 40  # bids by which most pairs of members are told apart, without reading the rest
SAMPLE_SLACK = 25  # percentage points
LEAST_REACH = 2  # cents
FEWEST_DAYS = 3


class _Bid(NamedTuple):
    period: str
    price: int
    quantity: int
    reach: int  # how far off another's price may be, and still be this one


def _bids_of(period: str, points: Points, per_mille: int) -> list[_Bid]:
    """A member's bids in one period, each with how far off a price may be and still match.

    Among many close prices some always fit, so the closer they lie, the smaller the reach.
    """
    quantities: dict[int, int] = {}
    for price, quantity in sorted(points):
        quantities[price] = quantities.get(price, 0) + abs(quantity)
    prices, bids = list(quantities), []
    for place, price in enumerate(prices):
        around = prices[max(place - 1, 0) : place + 2]
        room = [abs(price - other) // 4 for other in around if other != price]
        reach = min([max(abs(price) * per_mille // 1000, LEAST_REACH), *room])
        bids.append(_Bid(period, price, quantities[price], reach))
    return bids


class _Bids:
    """One member's bids in an auction, indexed by period and price for comparing."""

    def __init__(self, sheet: Sheet, per_mille: int) -> None:
        self.periods = {key: _bids_of(key, points, per_mille) for key, points in sheet.items()}
        self._prices = {key: [bid.price for bid in bids] for key, bids in self.periods.items()}
        self.all = [bid for bids in self.periods.values() for bid in bids]
        count = min(len(self.all), SAMPLE)
        self.sample = [self.all[n * len(self.all) // count] for n in range(count)]

    def count_in(self, periods: Iterable[str]) -> int:
        return sum(len(self.periods.get(period, ())) for period in periods)

    def twins(self, others: Sequence[_Bid]) -> Iterator[tuple[_Bid, _Bid]]:
        for other in others:
            prices = self._prices.get(other.period, ())
            place = bisect_left(prices, other.price - other.reach)
            if place < len(prices):
                own = self.periods[other.period][place]
                if abs(own.price - other.price) <= min(own.reach, other.reach):
                    yield own, other


@dataclass(frozen=True, slots=True)
class _Resemblance:
    share_percent: int
    coincidences: int
    periods: list[str]


def _coincidences(twins: Sequence[tuple[_Bid, _Bid]], round_cents: int) -> int:
    """Count the matched prices that are not round, and the quantities that keep one ratio."""
    prices = sum(1 for own, other in twins if own.price % round_cents or other.price % round_cents)
    sizes = [(own.quantity, other.quantity) for own, other in twins if other.quantity]
    if not sizes:
        return prices
    scale = median(Fraction(own, other) for own, other in sizes)
    in_step = sum(1 for own, other in sizes if abs(own - other * scale) * 10 <= own)
    return prices + max(in_step - 1, 0)


def _resemblance(fewer: _Bids, more: _Bids, limits: Likeness) -> _Resemblance | None:
    found = sum(1 for _twin in more.twins(fewer.sample))
    if found * 100 < len(fewer.sample) * (limits.share_percent - SAMPLE_SLACK):
        return None
    twins = list(more.twins(fewer.all))
    by_period: dict[str, list[tuple[_Bid, _Bid]]] = defaultdict(list)
    for own, other in twins:
        by_period[own.period].append((own, other))
    share = len(twins) * 100 // max(len(fewer.all), more.count_in(fewer.periods))
    if share < limits.share_percent:
        return None
    # Most members bid alike in all hours, so the hours are no separate evidence.
    coincidences = median_high(
        _coincidences(each, limits.round_cents) for each in by_period.values()
    )
    if coincidences < limits.coincidences:
        return None
    return _Resemblance(share, coincidences, list(by_period))


def alike_bids(sheets: Mapping[UUID, Sheet], limits: Likeness) -> Iterator[Finding]:
    """Find members whose bids resemble one another's.

    Those who are linked directly or through a third member make one finding.
    """
    read = {member: _Bids(sheet, limits.per_mille) for member, sheet in sheets.items()}
    by_size = sorted((m for m in read if read[m].all), key=lambda m: (len(read[m].all), m))
    groups: dict[frozenset[UUID], _Resemblance] = {}
    for pair in combinations(by_size, 2):
        fewer, more = pair
        if found := _resemblance(read[fewer], read[more], limits):
            joined = [group for group in groups if not group.isdisjoint(pair)]
            known = [found, *(groups.pop(group) for group in joined)]
            groups[frozenset(pair).union(*joined)] = max(known, key=lambda r: r.coincidences)
    for members, best in groups.items():
        figures = {"share": best.share_percent, "coincidences": best.coincidences}
        yield Finding(Pattern.ALIKE_BIDS, members, figures, periods=best.periods)


def _moves(positions: Mapping[str, Mapping[UUID, int]], period: str) -> dict[UUID, float]:
    members = {member for own in positions.values() for member in own}
    usual = {m: median(own.get(m, 0) for own in positions.values()) for m in members}
    return {m: positions.get(period, {}).get(m, 0) - usual[m] for m in members}


def far_auction_prices(
    prices: Mapping[str, int],
    earlier: Mapping[str, Sequence[int]],
    positions: Mapping[str, Mapping[UUID, int]],
    far: Distance,
) -> Iterator[Finding]:
    """Find periods whose price is far from that of the same time on earlier days.

    The reference moves by as much as the whole day has moved. A finding names the member whose
    position, against its own day, pushed most: at a high price, by selling less or buying more.
    """
    usual = {p: median(earlier[p]) for p in prices if len(earlier.get(p, ())) >= FEWEST_DAYS}
    shift = median(prices[period] - usual[period] for period in usual) if usual else 0
    references = {period: round(price + shift) for period, price in usual.items()}
    for sign in (1, -1):
        gaps = {
            period: gap
            for period, reference in references.items()
            if (gap := (prices[period] - reference) * sign) > 0
            and far.is_far(prices[period], reference)
        }
        if gaps:
            worst, *_others = periods = sorted(gaps, key=lambda period: -gaps[period])
            pushes = {member: sign * moved for member, moved in _moves(positions, worst).items()}
            members = frozenset(sorted(pushes, key=lambda m: (pushes[m], m))[-1:])
            figures = {"price": prices[worst], "reference": references[worst]}
            yield Finding(Pattern.FAR_PRICE, members, figures, periods=periods)
