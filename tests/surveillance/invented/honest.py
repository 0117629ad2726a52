"""Honest intraday traders. Each docstring names the abuse that the trader can be taken for."""

from tests.surveillance.invented.plants import members, spread

MAKERS, SPECULATORS = members(1, 3), members(10, 4)
PRODUCERS, SUPPLIERS = members(20, 6), members(30, 7)


def market_maker(floor, member):
    """Spoofing: it cancels nearly all, leans against its position, and pulls quotes when hit.

    Self-trades: it sometimes sends a new quote before the old ones are gone.
    """
    dice, quotes, position = floor.dice, {}, 0
    size, half, patience = spread(dice, 3, 20), dice.uniform(0.012, 0.03), spread(dice, 200, 900)
    while True:
        position += sum(
            (sent - order.quantity) * (0.1 if order.buys else -0.1)
            for order, sent in quotes.items()
        )
        stale, quotes = list(quotes), {}
        if not dice.random() < 0.05:
            for order in stale:
                floor.cancel(order)
        lean = max(min(position / (3 * size), 0.7), -0.7)
        middle = floor.fair * (1 - lean * half + dice.gauss(0, 0.003))
        for buys, sign in ((True, -1), (False, 1)):
            mw = size * (1 + sign * lean) * dice.uniform(0.8, 1.2)
            order = floor.enter(member, buys, middle * (1 + sign * half), mw)
            quotes[order] = max(round(mw * 10), 1)
        for order in stale:
            floor.cancel(order)
        until, seen = floor.now + dice.expovariate(1 / patience), floor.fair
        while floor.now < until and abs(floor.fair / seen - 1) < half:
            yield dice.uniform(20, 100)
            if any(order.quantity < sent for order, sent in quotes.items()):
                break


def balancer(floor, member):
    """Closes a gap in its forecast: at a limit first, and then by paying up."""
    dice = floor.dice
    buys, mw = dice.random() < 0.5, spread(dice, 0.5, 25)
    if dice.random() < 0.3:
        mw = max(round(mw / 5) * 5, 1)
    if dice.random() < 0.6:
        order = floor.enter(member, buys, floor.inside(), mw)
        yield spread(dice, 60, 2400)
        mw = order.quantity / 10 if floor.is_open(order) else 0
        floor.cancel(order)
    if mw:
        floor.take(member, buys, mw, dice.uniform(0.02, 0.06))


def speculator(floor, member):
    """Back and forth: it takes a whole quote, and soon sells back, often to the same maker."""
    dice = floor.dice
    buys = dice.random() < 0.5
    shown = floor.depth(not buys)
    mw = shown[0][1] if shown and dice.random() < 0.4 else spread(dice, 1, 10)
    if traded := floor.take(member, buys, min(mw, 15), 0.04):
        yield spread(dice, 120, 5400)
        floor.take(member, not buys, traded, 0.05)


def plant_owner(floor, member):
    """Spoofing: it offers much far from the market, may buy meanwhile, and then changes plans."""
    dice = floor.dice
    buys = dice.random() < 0.35  # it can also turn its plant down
    away = dice.uniform(0.04, 0.35) * (-1 if buys else 1)
    order = floor.enter(member, buys, floor.fair * (1 + away), spread(dice, 8, 60))
    yield spread(dice, 900, 14_400)
    floor.cancel(order)


def outage(floor, member):
    """A far price: the owner of a tripped plant buys at any price, and the market follows."""
    dice = floor.dice
    floor.fair *= 1 + spread(dice, 0.08, 0.5)
    for _slice in range(dice.randint(1, 3)):
        floor.take(member, True, spread(dice, 10, 40), dice.uniform(0.02, 0.08))
        yield spread(dice, 20, 300)


def populate(floor, outage_at=None):
    """Most trading is in the last hours before the gate."""
    dice, seconds = floor.dice, floor.seconds
    for member in dice.sample(MAKERS, dice.choice((2, 2, 3))):
        floor.start(market_maker(floor, member), dice.uniform(0, 120))
    for trader, who, mean in (
        (balancer, PRODUCERS + SUPPLIERS, 22),
        (speculator, SPECULATORS, 3),
        (plant_owner, PRODUCERS, 5),
    ):
        for _each in range(max(round(dice.gauss(mean, mean**0.5)), 0)):
            floor.start(trader(floor, dice.choice(who)), seconds * dice.random() ** 0.6)
    if outage_at is not None and 0 < outage_at < seconds:
        floor.start(outage(floor, dice.choice(PRODUCERS)), outage_at)
