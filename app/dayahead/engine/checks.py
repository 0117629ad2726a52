"""Whether a signed result is a valid one, which takes no search and no solver to tell.

Terms, results, sets and outcomes are as a proof writes them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from app.core.exact import to_cents, to_units
from app.core.i18n import _
from app.core.refusal import quoted
from app.dayahead.engine import block_orders
from app.dayahead.engine.block_orders import BlockOrder, blocks_in, curves_in, for_engine
from app.dayahead.engine.coupled.blocks import Node, family_of, lots_of
from app.dayahead.engine.curves import Curve, Limits, quantities_at
from app.dayahead.orders import order_texts
from app.proofs.statements import Json

MAX_INTERVALS = 100
_HALF_CENT = Fraction(1, 2)


class _Period(NamedTuple):
    cents: int | None
    tenths: int


def limits_of(terms: Json) -> Limits:
    if not 0 < terms["intervals"] <= MAX_INTERVALS:
        raise ValueError("No day has so many intervals")
    low, high = (to_cents(Decimal(terms[name])) for name in ("min_price", "max_price"))
    return Limits(low, high, terms["max_points"])


def _periods(result: Json) -> dict[int, _Period]:
    return {
        each["period"]: _Period(
            None if each["price"] is None else to_cents(Decimal(each["price"])),
            to_units(Decimal(each["volume"]), 1),
        )
        for each in result["periods"]
    }


def _positions(outcome: Json) -> dict[int, int]:
    return {int(number): to_units(Decimal(mw), 1) for number, mw in curves_in(outcome).items()}


def accepted_blocks(bids: Json, outcome: Json) -> list[BlockOrder]:
    choices = zip(blocks_in(bids), outcome.get(block_orders.KEY, ()), strict=True)
    return [order for order, is_accepted in choices if is_accepted]


def _can_trade(curve: Curve, period: _Period, tenths: int) -> bool:
    """A curve is read at the unrounded price, and its quantity is then rounded either way."""
    if period.cents is None:
        return tenths == 0
    least, _most = quantities_at(curve, period.cents + _HALF_CENT)
    _least, most = quantities_at(curve, period.cents - _HALF_CENT)
    return floor(least) <= tenths <= ceil(most) and abs(tenths) <= period.tenths


def _block_faults(
    orders: Sequence[BlockOrder], accepted: Sequence[bool], periods: Mapping[int, _Period]
) -> Iterator[str]:
    blocks = for_engine(orders)
    lots = lots_of(blocks)
    prices = {Node(n, ""): each.cents for n, each in periods.items() if each.cents is not None}
    taken = [any(accepted[place] for place in lot.blocks) for lot in lots]
    groups = Counter(lot.group for lot, is_taken in zip(lots, taken, strict=True) if is_taken)
    for place, lot in enumerate(lots):
        if not taken[place]:
            continue
        name = quoted(orders[min(lot.blocks)].name)
        family = [blocks[n] for each in family_of(lots, place, taken) for n in lots[each].blocks]
        if not all(accepted[member] for member in lot.blocks):
            yield _("Only a part of the loop of block %(block)s is accepted.", block=name)
        elif lot.parent is not None and not taken[lot.parent]:
            yield _("Block %(block)s is accepted without its parent.", block=name)
        elif lot.group and groups[lot.group] > 1:
            yield _("Block %(block)s is accepted with another of its group.", block=name)
        elif any(Node(n, "") not in prices for block in family for n in block.quantities):
            yield _("Block %(block)s is accepted in an interval without a price.", block=name)
        elif sum(block.gain(prices) for block in family) < 0:
            yield _("Block %(block)s is accepted, and loses at the signed prices.", block=name)


def faults_of_set(terms: Json, result: Json, bids: Json, outcome: Json) -> Iterator[str]:
    """What cannot be right about one set's outcome, whatever the others bid."""
    periods, positions, orders = _periods(result), _positions(outcome), blocks_in(bids)
    curves, accepted = order_texts.read(curves_in(bids)), outcome.get(block_orders.KEY, [])
    if positions.keys() != curves.keys() or list(map(type, accepted)) != [bool] * len(orders):
        yield _("A set's outcome does not answer to its orders.")
        return
    for number, curve in curves.items():
        if not _can_trade(curve, periods[number], positions[number]):
            yield _("A curve in interval %(number)s does not fit the signed price.", number=number)
    if orders:
        most = terms.get("max_blocks", 0)
        if any(block_orders.breaches(orders, terms["intervals"], limits_of(terms), most)):
            raise ValueError("A block breaks the auction's terms")
        yield from _block_faults(orders, accepted, periods)


def faults_of_day(
    terms: Json, result: Json, sets: Sequence[Json], outcomes: Sequence[Json]
) -> Iterator[str]:
    """What cannot be right about a day whose sets are all known."""
    from app.dayahead.engine.clearing import clear
    from app.dayahead.engine.day import valid_book

    limits, periods = limits_of(terms), _periods(result)
    if [each["period"] for each in result["periods"]] != list(range(1, terms["intervals"] + 1)):
        raise ValueError("The result is not one of this day's intervals")
    curves_alone, traded = clear(valid_book(sets, len(periods), limits)), defaultdict(list)
    for bids, outcome in zip(sets, outcomes, strict=True):
        yield from faults_of_set(terms, result, bids, outcome)
        blocks = (order.quantities for order in accepted_blocks(bids, outcome))
        for quantities in (_positions(outcome), *blocks):
            for number, tenths in quantities.items():
                traded[number].append(tenths)
    for number, (cents, volume) in periods.items():
        bought = sum(tenths for tenths in traded[number] if tenths > 0)
        if sum(traded[number]) or bought != volume:
            yield _("Purchases, sales and volume differ in interval %(number)s.", number=number)
        if cents is None and number in curves_alone and curves_alone[number].volume:
            yield _("Interval %(number)s has no price, although curves meet.", number=number)
        if cents is not None and not (volume and limits.min_cents <= cents <= limits.max_cents):
            yield _("The price of interval %(number)s cannot be a result.", number=number)
