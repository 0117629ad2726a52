"""Intraday abuses. The abusers also trade honestly, and others may get in between."""

from app.surveillance.patterns.values import Pattern
from tests.surveillance.invented.floor import IOC
from tests.surveillance.invented.honest import MAKERS, PRODUCERS, SPECULATORS, SUPPLIERS
from tests.surveillance.invented.plants import spread


def self_trader(floor, member):
    """Wants to print a price or a volume. It is stopped each time, and tries again or gives up."""
    dice = floor.dice
    mw = spread(dice, 2, 50)
    for _attempt in range(dice.randint(1, 6)):
        buys, price = dice.random() < 0.5, floor.inside()
        order = floor.enter(member, buys, price, mw)
        yield spread(dice, 1, 45)
        beyond = dice.choice((0, 0, 0.05)) * (-1 if buys else 1)
        floor.enter(member, not buys, price + beyond, mw * dice.uniform(0.8, 1), IOC)
        floor.cancel(order)
        yield spread(dice, 5, 240)


def wash_pair(floor, one, other):
    """Inflates the volume without risk. Sizes are blurred, and an order may be taken in pieces."""
    dice = floor.dice
    mw, pause = spread(dice, 3, 50), spread(dice, 20, 1800)
    for seller, buyer in [(one, other), (other, one)] * dice.randint(1, 4):
        poster, taker = dice.sample([seller, buyer], 2)
        price, size = floor.inside(), mw * dice.uniform(0.9, 1.1)
        order = floor.enter(poster, poster == buyer, price, size)
        pieces = dice.choice((1, 1, 2, 3))
        for _piece in range(pieces):
            yield spread(dice, 1, 90) / pieces
            if floor.is_open(order):
                floor.enter(taker, taker == buyer, price, size / pieces, IOC)
        floor.cancel(order)
        yield pause * dice.uniform(0.5, 1.5)


def spoofer(floor, member):
    """Shows false interest in layers behind the best price, to trade better on the other side.

    The show must outweigh both its true order and what the book holds near the best price.
    """
    dice = floor.dice
    buys, mw = dice.random() < 0.5, spread(dice, 1, 15)
    sign = -1 if buys else 1  # of the shown side's way to the market
    for _round in range(dice.choice((1, 1, 2, 3))):
        near = sum(size for _price, size in floor.depth(not buys)[:2])
        show, layers = max(mw * spread(dice, 3, 15), near * dice.uniform(1, 3)), dice.randint(1, 5)
        false = []
        for layer in range(layers):
            price = floor.best(not buys) * (1 - sign * 0.003 * (layer + 1))
            false.append(floor.enter(member, not buys, price, show / layers))
            yield dice.uniform(0.2, 5)
        true = floor.enter(member, buys, floor.inside(), mw)
        yield spread(dice, 5, 180)
        if floor.is_open(true):  # the lure works: somebody comes
            floor.enter(dice.choice(SUPPLIERS[:3]), not buys, true.price / 100, mw, IOC)
        yield spread(dice, 0.5, 180)
        for order in (*false, true):
            floor.cancel(order)
            yield dice.uniform(0.1, 3)
        yield spread(dice, 30, 400)


def price_setter(floor, member, accomplice):
    """Prints a price for an index or a contract elsewhere, by clearing the book up to a friend."""
    dice = floor.dice
    buys, push = dice.random() < 0.6, spread(dice, 0.15, 1)
    price = floor.fair * (1 + push if buys else 1 / (1 + push))
    mw = spread(dice, 0.1, 10)
    order = floor.enter(accomplice, not buys, price, mw)
    yield spread(dice, 2, 120)
    between = (size for at, size in floor.depth(not buys) if (at < price) == buys or at == price)
    floor.enter(member, buys, order.price / 100, sum(between) + mw, IOC)
    floor.cancel(order)


ABUSES = {
    Pattern.SELF_TRADE: (self_trader, 1, 1800),  # with its members, and the seconds it needs
    Pattern.BACK_AND_FORTH: (wash_pair, 2, 3600),
    Pattern.SPOOFING: (spoofer, 1, 900),
    Pattern.FAR_PRICE: (price_setter, 2, 130),
}


def plant(floor, pattern):
    """At any time at which it can still be carried out. Gives those who do it."""
    act, count, needed = ABUSES[pattern]
    pool = SPECULATORS + SUPPLIERS[3:]
    if pattern is not Pattern.FAR_PRICE:  # a setter who had orders in the way would meet itself
        pool = pool + PRODUCERS + MAKERS[:1]
    who = floor.dice.sample(pool, count)
    floor.start(act(floor, *who), floor.dice.uniform(300, floor.seconds - needed))
    return frozenset(who[:1] if pattern is Pattern.FAR_PRICE else who)
