"""Merit order: who sells capacity (FRR 14), and who is called for energy (FRR 15)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from app.balancing.engine.bids import Bid, Direction, Slot

Needs = Mapping[Direction, Sequence[int]]  # MW in each period


def merit_order(prices: Sequence[int], *, highest_first: bool = False) -> list[int]:
    """Sort bids by price, and give their indices. At equal prices the earlier index goes first."""
    return sorted(range(len(prices)), key=prices.__getitem__, reverse=highest_first)


def fill(offered: Iterable[int], need: int) -> list[int]:
    """Take from each quantity in turn until the need is met, and give the MW taken of each."""
    taken = []
    for mw in offered:
        taken.append(min(mw, need))
        need -= taken[-1]
    return taken


@dataclass(frozen=True, slots=True)
class Selection:
    awards: Sequence[int]  # for every bid in the order given, losers included
    need: int
    offered: int
    allocated: int
    price: int | None  # the highest accepted
    cost: int  # each accepted bid at its own price


def select(quantities: Sequence[int], prices: Sequence[int], need: int) -> Selection:
    """The cheapest bids up to the need, in one period and direction."""
    if need < 0 or min(quantities, default=1) < 1:
        raise ValueError("The need cannot be negative, and a bid offers something")
    awards, left, price, cost = [0] * len(quantities), need, None, 0
    for place in merit_order(prices):
        if not left:
            break
        awards[place] = taken = min(quantities[place], left)
        price = prices[place]
        left, cost = left - taken, cost + taken * price
    return Selection(awards, need, sum(quantities), need - left, price, cost)


def _by_slot(sets: Sequence[Sequence[Bid]]) -> Mapping[Slot, list[Bid]]:
    slots: dict[Slot, list[Bid]] = defaultdict(list)
    for bids in sets:
        for bid in bids:
            if bid.mw:
                slots[bid.period, bid.direction].append(bid)
    return slots


def _by_set(sets: Sequence[Sequence[Bid]], values: Mapping[Slot, Sequence[int]]) -> list[list[int]]:
    """Hand each slot's values back to the bids that `_by_slot` gathered. One cut to 0 MW gets 0."""
    turns = {slot: iter(each) for slot, each in values.items()}
    return [[bid.mw and next(turns[bid.period, bid.direction]) for bid in bids] for bids in sets]


@dataclass(frozen=True, slots=True)
class MonthClearing:
    slots: Mapping[Slot, Selection]
    awards: Sequence[list[int]]  # for each set, and each of its bids


def clear_month(sets: Sequence[Sequence[Bid]], needs: Needs) -> MonthClearing:
    """Clear each hour and direction separately. The sets come in order of submission."""
    gathered, slots = _by_slot(sets), {}
    for direction in Direction:
        for period, need in enumerate(needs[direction], 1):
            bids = gathered[period, direction]
            slots[period, direction] = select([b.mw for b in bids], [b.cents for b in bids], need)
    return MonthClearing(slots, _by_set(sets, {slot: s.awards for slot, s in slots.items()}))


def rank_day(sets: Sequence[Sequence[Bid]]) -> list[list[int]]:
    """Each energy bid's rank, from 1, in the list of its hour and direction."""
    ranks = {}
    for slot, bids in _by_slot(sets).items():
        _period, direction = slot
        order = merit_order([bid.cents for bid in bids], highest_first=direction is Direction.DOWN)
        ranks[slot] = [0] * len(bids)
        for rank, place in enumerate(order, 1):
            ranks[slot][place] = rank
    return _by_set(sets, ranks)
