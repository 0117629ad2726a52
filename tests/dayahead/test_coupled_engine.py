import os
import random
from fractions import Fraction
from itertools import permutations
from math import ceil, floor

import pytest

from app.dayahead.engine import clearing as plain
from app.dayahead.engine.book import Book
from app.dayahead.engine.coupled.blocks import Block, Link, Node, block_breaches
from app.dayahead.engine.coupled.clearing import clear
from tests.dayahead.coupled_reference import Day
from tests.dayahead.reference import span

TOP = 9
RUNS = 20 if os.environ.get("VARDAR_LONG_RUN") else 1


def cleared(orders, blocks=(), links=(), top=1000, **options):
    book = Book.of((interval, curve) for _zone, interval, curve in orders)
    return clear(book, blocks, links, [zone for zone, *_rest in orders], 0, top, **options)


def step(price, quantity, interval=1, zone=""):
    return zone, interval, [(price, quantity)]


def accepted(result):
    return [block.accepted for block in result.blocks]


def prices(result):
    return [zone.price for zone in result.zones.values()]


def test_a_block_that_would_push_the_price_below_its_limit_is_rejected_and_marked():
    orders = [step(100, 10), step(20, 10), step(60, -30)]
    # Without it the price is 60. With it 15 are sold, which takes the purchase at 20.
    result = cleared(orders, [Block(30, {1: -15})])
    assert (prices(result), result.optimal) == ([60], True)
    assert result.blocks == [(False, 15 * 30, True)]
    assert accepted(cleared(orders, [Block(20, {1: -15})])) == [True]


def test_a_price_leaves_its_middle_as_far_as_a_block_needs():
    orders = [step(60, 10)]  # any price from 0 to 60 would do
    assert prices(cleared(orders, [Block(20, {1: -10})])) == [30]
    assert prices(cleared(orders, [Block(41, {1: -10})])) == [41]


def test_a_loop_is_judged_as_one():
    orders = [step(50, -100, 1), step(70, 100, 2)]
    charge, discharge = Block(40, {1: 10}, loop="battery"), Block(55, {2: -9}, loop="battery")
    # The purchase loses 10 x 10, and the sale gains 9 x 15.
    result = cleared(orders, [charge, discharge])
    assert result.blocks == [(True, -100, False), (True, 135, False)]
    dearer = Block(59, {2: -9}, loop="battery")  # 9 x 11 no longer covers it
    assert accepted(cleared(orders, [charge, dearer])) == [False, False]


def test_a_child_carries_its_parent_but_no_parent_its_child():
    orders = [step(50, 100, 1), step(50, 100, 2)]
    start, run = Block(60, {1: -10}), Block(39, {2: -10}, parent=0)
    assert accepted(cleared(orders, [start, run])) == [True, True]
    assert accepted(cleared(orders, [start, Block(41, {2: -10}, parent=0)])) == [False, False]
    assert accepted(cleared(orders, [Block(10, {1: -10}), Block(51, {2: -10}, parent=0)])) == [
        True,
        False,
    ]


def test_of_a_group_only_the_best_is_accepted_and_of_equals_the_earlier():
    offers = [Block(price, {1: -10}, group="unit") for price in (40, 30, 30)]
    assert accepted(cleared([step(50, 100)], offers)) == [False, True, False]


def test_a_full_link_parts_the_prices_and_a_ring_carries_the_rest():
    orders = [step(20, -100, zone="A"), step(90, 30, zone="C"), step(70, -100, zone="C")]
    direct, detour = [Link("A", "C", 1, 10)], [Link("A", "B", 1, 50), Link("B", "C", 1, 15)]
    congested = cleared(orders, links=direct + detour)
    assert (prices(congested), congested.flows) == ([20, 20, 70], [10, 15, 15])
    assert congested.welfare == 30 * 90 - 25 * 20 - 5 * 70
    free = cleared(orders, links=[Link("A", "C", 1, 28), Link("C", "A", 1, 5), *detour])
    assert (prices(free), free.flows) == ([20, 20, 20], [28, 0, 2, 2])


def test_many_blocks_that_tie_are_decided_without_trying_them_all():
    blocks = [Block(50, {1: -size}) for size in range(1, 41)] + [Block(40, {2: -7})] * 40
    result = cleared([step(50, 1000), step(50, 1000, 2), step(90, -1, 2)], blocks, max_work=10**6)
    assert result.optimal and accepted(result) == [True] * 80
    result = cleared([step(50, 1000), step(50, 143, 2)], blocks, max_work=10**6)
    assert result.optimal and accepted(result) == [True] * 60 + [False] * 20


def test_at_its_limit_of_work_the_search_gives_a_valid_result_and_the_gap():
    dice = random.Random(5)
    blocks = [Block(dice.randint(30, 45), {1: -dice.randint(100, 999)}) for _ in range(25)]
    orders = [step(100, 5000), step(10, 9000), step(60, -9000)]
    best, early = cleared(orders, blocks), cleared(orders, blocks, max_work=0)
    assert best.optimal and not early.optimal
    assert early.welfare < best.welfare <= early.welfare + early.gap
    assert all(block.gain >= 0 for block in early.blocks if block.accepted)


@pytest.mark.parametrize(
    ("blocks", "place", "cause"),
    [
        ([Block(1, {1: 5, 2: -5})], 0, "either buys or sells"),
        ([Block(1, {1: 0})], 0, "more than nothing"),
        ([Block(1, {1: 5}, parent=1)], 0, "not among the blocks"),
        ([Block(1, {1: 5}, parent=1), *(Block(1, {1: 5}, parent=n) for n in (2, 1))], 1, "back to"),
        ([Block(1, {1: 5}, loop="x")] * 2, 0, "a purchase and a sale"),
        ([Block(1, {1: 5}, loop="x"), Block(1, {2: -5}, loop="x", parent=0)], 0, "back to itself"),
    ],
)
def test_blocks_that_make_no_sense_are_refused(blocks, place, cause):
    (breach,) = block_breaches(blocks)
    assert breach.block == place and cause in breach.cause
    with pytest.raises(ValueError, match=cause):
        cleared([step(1, 1)], blocks)


def any_curve(dice, sloping):
    count, low = dice.randint(1, 3), dice.choice([-12, -12, 0, 0, -6])
    at = sorted(dice.randint(0, TOP) for _ in range(count))
    sizes = sorted((dice.randint(low, low + 12) for _ in range(count + 1)), reverse=True)
    if sloping:
        return list(zip(at, sizes, strict=False))
    return [(price, sizes[n + end]) for n, price in enumerate(at) for end in (0, 1)]


def any_blocks(dice, count, zones, intervals):
    blocks = []
    while len(blocks) < count:
        in_loop = len(blocks) + 2 <= count and dice.random() < 0.2
        ties = {
            "parent": dice.randrange(len(blocks)) if blocks and dice.random() < 0.25 else None,
            "group": dice.choice([None, None, None, None, "g", "h"]),
            "loop": f"loop {len(blocks)}" if in_loop else None,
        }
        for sign in (1, -1) if in_loop else [dice.choice([1, -1, -1])]:
            own = dice.sample(intervals, dice.randint(1, len(intervals)))
            quantities = {interval: sign * dice.choice([2, 2, 4, 5]) for interval in own}
            price = min(max(dice.randint(1, TOP - 1) + sign, 0), TOP)
            blocks.append(Block(price, quantities, dice.choice(zones), **ties))
    return blocks


def any_day(seed):
    dice = random.Random(seed)
    zones, intervals = "ABC"[: 1 + seed % 3], [1, 2, 3][: dice.randint(1, 2 + (seed % 3 == 0))]
    slopes = dice.choice([0, 0.5, 1])
    orders = [
        (zone, interval, any_curve(dice, dice.random() < slopes))
        for zone in zones
        for interval in intervals
        for _ in range(dice.randint(1, 4))
    ]
    links = [
        Link(*ends, interval, dice.choice([0, 1, 3, 8]))
        for ends in permutations(zones, 2)
        for interval in intervals
    ]
    count = 10 if seed % 10 == 0 else dice.randint(0, 7)
    return orders, any_blocks(dice, count, zones, intervals), links


def assert_quantities_hold(result, orders, blocks, links):
    net = dict.fromkeys(result.zones, 0)
    for node, zone in result.zones.items():
        net[node] += zone.bought - zone.sold
        own = [*zone.positions.values()] + [
            block.quantities.get(node.interval, 0)
            for block, outcome in zip(blocks, result.blocks, strict=True)
            if outcome.accepted and block.zone == node.zone
        ]
        assert (zone.bought, zone.sold) == (
            sum(q for q in own if q > 0),
            -sum(q for q in own if q < 0),
        )
        for place, position in zone.positions.items():
            for price in zone.meeting:
                least, most = span(orders[place][2], price)
                assert floor(least) <= position <= ceil(most)
    for link, flow in zip(links, result.flows, strict=True):
        source, target = Node(link.interval, link.source), Node(link.interval, link.target)
        net[source], net[target] = net[source] + flow, net[target] - flow
        assert 0 <= flow <= link.capacity
        if link.capacity and result.zones[source].price is not None:
            rise = result.zones[target].price - result.zones[source].price
            assert rise == 0 or flow == (link.capacity if rise > 0 else 0)
    assert set(net.values()) == {0}


@pytest.mark.parametrize("seeds", [range(n, 150 * RUNS, 3) for n in range(3)], ids=["1", "2", "3"])
def test_the_result_is_that_of_trying_every_choice_in_fractions(seeds):
    paradoxes = 0
    for seed in seeds:
        orders, blocks, links = any_day(seed)
        result = cleared(orders, blocks, links, TOP)
        verdicts, welfare, published = Day(orders, blocks, links, TOP).best()
        assert (accepted(result), result.optimal) == (verdicts, True), seed
        assert abs(result.welfare - welfare) <= Fraction(1, 2), seed
        for node, zone in result.zones.items():
            assert zone.price in (None, published[node.interval][node.zone]), seed
            assert zone.price is not None or zone.bought == zone.sold == 0, seed
        assert_quantities_hold(result, orders, blocks, links)
        paradoxes += any(block.paradoxical for block in result.blocks)
    assert paradoxes > len(seeds) / 10


def test_without_blocks_and_links_the_result_is_the_plain_auctions():
    dice = random.Random(1)
    orders = [
        ("", n, any_curve(dice, n % 2)) for n in range(300) for _ in range(dice.randint(1, 5))
    ]
    alone = plain.clear(Book.of((n, curve) for _zone, n, curve in orders), 0, TOP)
    for node, zone in cleared(orders, top=TOP).zones.items():
        own = alone[node.interval]
        assert (zone.price, zone.bought, zone.positions) == (own.price, own.volume, own.positions)
        assert zone.curtailed == own.curtailed


def test_numbers_beyond_any_float_are_cleared_exactly():
    big = 10**22
    orders = [("", 1, [(0, big), (3 * big, 0)]), step(big + 1, -big)]
    result = cleared(orders, [Block(big + 1, {1: -7}), Block(big + 2, {1: -5})], top=3 * big)
    assert (prices(result), accepted(result)) == ([big + 1], [True, False])
