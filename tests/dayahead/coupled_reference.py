"""Blocks and zones by trying everything, in fractions. It shares no code with the engine."""

from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise, product

from tests.dayahead.reference import half_up, span


def subsets(items):
    return [
        set(chosen) for size in range(1, len(items) + 1) for chosen in combinations(items, size)
    ]


def rankings(zones):
    """Every way to put the zones into levels of rising price."""
    if not zones:
        yield []
    for level in subsets(zones):
        for above in rankings([zone for zone in zones if zone not in level]):
            yield [level, *above]


def area(curve, low, high, sign):
    """Under the purchases (1) or the sales (-1), between two prices on one straight stretch."""
    first, last = sign * span(curve, low)[0], sign * span(curve, high)[1]
    if first * last < 0:
        return (high - low) * max(first, last) ** 2 / abs(first - last) / 2
    return (high - low) * max(first + last, 0) / 2


def surplus(curve, price):
    corners = sorted({price, *(at for at, _quantity in curve)})
    return sum(area(curve, a, b, 1 if a >= price else -1) for a, b in pairwise(corners))


class Day:
    """`orders` are (zone, interval, curve), and prices are whole numbers from 0 to `top`."""

    def __init__(self, orders, blocks, links, top):
        self.orders, self.blocks, self.top = orders, blocks, top
        self.capacity = {(link.source, link.target, link.interval): link.capacity for link in links}
        self.zones = sorted({zone for zone, _interval, _curve in orders})
        self.intervals = sorted({interval for _zone, interval, _curve in orders})
        self.taking, self.equilibria = cache(self.taking), cache(self.equilibria)
        self.gain_of_orders = cache(self.gain_of_orders)

    def curves(self, zone, interval):
        return [curve for *node, curve in self.orders if node == [zone, interval]]

    def taking(self, zone, interval, price):
        spans = [span(curve, price) for curve in self.curves(zone, interval)]
        return sum(least for least, _most in spans), sum(most for _least, most in spans)

    def gain_of_orders(self, zone, interval, price):
        return sum(surplus(curve, price) for curve in self.curves(zone, interval))

    def across(self, sources, targets, interval):
        return sum(self.capacity.get((a, b, interval), 0) for a in sources for b in targets)

    def level_prices(self, level, interval, drawn):
        """At which each part of the level can get and give what it must (Hoffman's condition)."""

        def needs(part, price, end):
            return sum(self.taking(zone, interval, price)[end] + drawn[zone] for zone in part)

        candidates = list(range(self.top + 1))
        for price in range(self.top):
            excess, lack = needs(level, price, 0), needs(level, price + 1, 1)
            if excess > 0 > lack:
                candidates.append(price + Fraction(excess) / (excess - lack))
        parts = subsets(level)[::-1]
        return [
            price
            for price in candidates
            if all(
                needs(part, price, 0) <= self.across(level - part, part, interval)
                and -needs(part, price, 1) <= self.across(part, level - part, interval)
                for part in parts
            )
        ]

    def equilibria(self, interval, taken):
        """Every balancing price of each zone that is whole, or that slopes force."""
        found = []
        for levels in rankings(self.zones):
            choices = []
            for place, level in enumerate(levels):
                cheaper, dearer = set().union(*levels[:place]), set().union(*levels[place + 1 :])
                drawn = {
                    zone: taken[self.zones.index(zone)]
                    + self.across([zone], dearer, interval)
                    - self.across(cheaper, [zone], interval)
                    for zone in level
                }
                choices.append(self.level_prices(level, interval, drawn))
                if not choices[-1]:
                    break
            for prices in product(*choices):
                if all(a < b for a, b in pairwise(prices)):
                    found.append(
                        {z: p for level, p in zip(levels, prices, strict=True) for z in level}
                    )
        return found

    def with_loop(self, place):
        loop = self.blocks[place].loop
        return {n for n, b in enumerate(self.blocks) if n == place or (loop and b.loop == loop)}

    def is_allowed(self, chosen):
        grouped = {(self.blocks[n].group, min(self.with_loop(n))) for n in chosen}
        groups = [group for group, _lot in grouped if group]
        return len(groups) == len(set(groups)) and all(
            self.with_loop(n) <= chosen and self.blocks[n].parent in {None, *chosen} for n in chosen
        )

    def family(self, place, chosen):
        family = self.with_loop(place)
        while children := [n for n in chosen - family if self.blocks[n].parent in family]:
            family = family.union(*map(self.with_loop, children))
        return family

    def gain(self, places, prices):
        blocks = [self.blocks[place] for place in places]
        return sum(
            mw * (b.price - prices[n][b.zone]) for b in blocks for n, mw in b.quantities.items()
        )

    def balancing(self, chosen):
        blocks = [self.blocks[place] for place in chosen]
        return {
            n: self.equilibria(
                n,
                tuple(
                    sum(b.quantities.get(n, 0) for b in blocks if b.zone == z) for z in self.zones
                ),
            )
            for n in self.intervals
        }

    def welfare(self, chosen):
        """None if the zones cannot balance."""
        if not all((found := self.balancing(chosen)).values()):
            return None
        prices = {interval: each[0] for interval, each in found.items()}
        orders = sum(self.gain_of_orders(z, n, prices[n][z]) for z in self.zones for n in prices)
        rent = sum(
            mw * max(prices[n][b] - prices[n][a], 0) for (a, b, n), mw in self.capacity.items()
        )
        return orders + rent + self.gain(chosen, prices)

    def valid_prices(self, chosen):
        """All rounded prices at which no family loses, the nearest to the middles first."""
        found, families = self.balancing(chosen), [self.family(place, chosen) for place in chosen]
        middles, rounded = [], []
        for each in found.values():
            ranges = [[prices[zone] for prices in each] for zone in self.zones]
            middles += [half_up(Fraction(min(own) + max(own)) / 2) for own in ranges]
            rounded.append({tuple(half_up(prices[zone]) for zone in self.zones) for prices in each})
        valid = []
        for picked in product(*rounded):
            prices = {
                n: dict(zip(self.zones, p, strict=True)) for n, p in zip(found, picked, strict=True)
            }
            if all(self.gain(family, prices) >= 0 for family in families):
                away = [p - m for p, m in zip(sum(picked, ()), middles, strict=True)]
                valid.append(((max(map(abs, away)), [(abs(d), -d) for d in away]), prices))
        return [prices for _distance, prices in sorted(valid, key=lambda each: each[0])]

    def best(self):
        """The verdict on each block, the welfare, and the published prices."""
        ranked = []
        for verdicts in product([True, False], repeat=len(self.blocks)):
            chosen = {place for place, accepted in enumerate(verdicts) if accepted}
            if self.is_allowed(chosen) and (welfare := self.welfare(chosen)) is not None:
                ranked.append((welfare, verdicts, chosen))
        for welfare, verdicts, chosen in sorted(ranked, reverse=True):
            if valid := self.valid_prices(chosen):
                return list(verdicts), welfare, valid[0]
        raise AssertionError("To reject every block is always valid")
