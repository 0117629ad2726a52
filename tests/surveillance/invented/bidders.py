"""Invented auctions: who bids what, honestly or from a shared sheet. Bids are cents and tenths."""

from collections import Counter
from math import cos, exp, pi

from tests.surveillance.invented.plants import members, spread

HOURS = [f"{hour:02}" for hour in range(24)]


def load(hour):
    return 0.5 - 0.32 * cos((int(hour) - 2.5) * pi / 12) - 0.2 * cos((int(hour) - 2) * pi / 5.6)


class Producer:
    """Its costs are fuel over efficiency. Many run the same machines, on the same fuel index."""

    def __init__(self, dice, member, design):
        self.member, self.tick = member, dice.choice((1, 1, 10, 50, 100, 500))
        wear, size = dice.gauss(1, 0.015), dice.choice((1, 1, dice.uniform(0.6, 1.5)))
        self.steps = [(cost * wear * dice.gauss(1, 0.005), mw * size) for cost, mw in design]
        self.flat = dice.random() < 0.5  # the same bids in every hour

    def sheet(self, dice, fuel, periods):
        margin = fuel * dice.gauss(1.03, 0.01)

        def bids(period):
            level = margin * (1 if self.flat else 0.97 + 0.06 * load(period[:2]))
            ticks = (max(round(cost * level * 100 / self.tick), 1) for cost, _mw in self.steps)
            return [
                (n * self.tick, round(mw) * 10)
                for n, (_c, mw) in zip(ticks, self.steps, strict=True)
            ]

        return {period: bids(period) for period in periods}


def fleet(dice, first, count, cheapest):
    """Producers who share three designs of plant."""
    designs = [
        [
            (base * (1 + 0.13 * step), dice.choice((10, 15, 20, 25, 30, 40)))
            for step in range(dice.randint(3, 7))
        ]
        for base in (cheapest * dice.uniform(1, 1.6) for _design in range(3))
    ]
    return [Producer(dice, member, dice.choice(designs)) for member in members(first, count)]


def capacity_sheet(dice, worth, periods):
    """A ladder below the trader's own forecast of the price spread, which all forecast alike."""
    tick, lot = dice.choice((1, 1, 1, 5, 10, 50)), dice.choice((1, 5, 5, 10))
    view, top = worth * dice.gauss(1, 0.08), dice.uniform(0.8, 1)
    rungs = dice.randint(1, 8)
    fall = dice.uniform(0.4, 0.9) / rungs
    sizes = [dice.randint(1, 4) * lot * 10 for _rung in range(rungs)]
    shaped = len(periods) > 1 and dice.random() < 0.6

    def bids(period):
        level = view * (0.6 + 0.8 * load(period) if shaped else 1) * 100 / tick
        return [(max(round(level * (top - n * fall)), 1) * tick, mw) for n, mw in enumerate(sizes)]

    return {period: bids(period) for period in periods}


def collude(dice, sheets):
    """Two or three bid from one sheet of three steps or more, marked up, and blur it a little.

    A copy keeps the prices or shifts each by some cents, may scale the quantities to its own
    size, and may leave out some hours.
    """
    ladders = [m for m, sheet in sheets.items() if len(next(iter(sheet.values()))) >= 3]
    if not ladders:
        return None
    leader = dice.choice(ladders)
    others = dice.sample([m for m in sheets if m != leader], dice.choice((1, 1, 2)))
    markup = dice.uniform(1.03, 1.2)
    sheets[leader] = {
        period: [(round(price * markup), mw) for price, mw in bids]
        for period, bids in sheets[leader].items()
    }
    for member in others:
        blur, scale = dice.choice((0, 0.001, 0.003)), dice.choice((1, dice.uniform(0.5, 2)))
        shifts = [
            (dice.uniform(-blur, blur), dice.choice((-1, 0, 1)) * bool(blur)) for _n in range(9)
        ]
        kept = list(sheets[leader])
        if len(kept) > 1 and dice.random() < 0.3:
            kept = kept[dice.randint(0, 8) : dice.randint(16, len(kept))]
        sheets[member] = {
            period: [
                (round(price * (1 + part)) + cent, max(round(mw * scale / 10), 1) * 10)
                for (price, mw), (part, cent) in zip(sheets[leader][period], shifts, strict=False)
            ]
            for period in kept
        }
    return frozenset([leader, *others])


def clear(sheets, hour, demand):
    """The price at which the cheapest offers meet the demand, and who sells how much."""
    offers = sorted((*bid, member) for member, own in sheets.items() for bid in own.get(hour, ()))
    sold = Counter()
    for price, tenths, member in offers:
        sold[member] -= min(tenths, demand)
        if (demand := demand - tenths) <= 0:
            return price, sold
    return offers[-1][0] * 2, sold  # scarcity


def withhold(dice, sheets, demands):
    """The largest seller prices most of its plant out of one to three hours of high demand.

    It is only done where it pays, that is, where the price rises by a third or more.
    """
    member = max(sheets, key=lambda m: sum(mw for _price, mw in sheets[m].get("12", ())))
    first, factor = dice.choice((8, 9, 17, 18, 19)), spread(dice, 1.5, 5)
    hours = HOURS[first : first + dice.randint(1, 3)]
    changed = dict(sheets[member])
    for hour in hours:
        cheapest, *rest = changed[hour]
        asked = round(clear(sheets, hour, demands[hour])[0] * factor)
        changed[hour] = [cheapest, *((asked + n, mw) for n, (_price, mw) in enumerate(rest))]
    after = sheets | {member: changed}
    if all(clear(after, h, demands[h])[0] * 3 < clear(sheets, h, demands[h])[0] * 4 for h in hours):
        return None
    sheets[member] = changed
    return frozenset([member])


def demands(dice, capacity, weekend):
    weather = exp(dice.gauss(0, 0.04)) * (0.88 if weekend else 1)
    return {
        hour: round(capacity * (0.4 + 0.38 * load(hour)) * weather * dice.gauss(1, 0.02))
        for hour in HOURS
    }
