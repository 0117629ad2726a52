"""The anonymous curves of demand and supply that are published with a result."""

from collections.abc import Mapping

import numpy as np

from app.dayahead.engine.book import FINE, Array, Book, Orders, Side, by_interval

Level = tuple[int, int, int]  # a price, and the demand and the supply at it

NEAR, FAR = 40, 60  # prices kept on each side of the result, and evenly among the rest


def _thinned(prices: Array, price: int | None) -> Array:
    if len(prices) <= 2 * NEAR + FAR:
        return prices
    middle = len(prices) // 2 if price is None else int(np.searchsorted(prices, price))
    spread = np.arange(FAR) * (len(prices) - 1) // (FAR - 1)
    return np.union1d(prices[spread], prices[max(middle - NEAR, 0) : middle + NEAR])


def _levels(book: Book, orders: Array, prices: Array, side: Side) -> list[Level]:
    repeated = Orders(book, np.repeat(orders, len(prices)))
    numerators, widths = repeated.read(np.tile(prices, len(orders)), side)
    fine = (numerators * FINE // widths).reshape(len(orders), len(prices))
    demand, supply = ((np.maximum(s * fine, 0).sum(axis=0) + FINE // 2) // FINE for s in (1, -1))
    return list(zip(prices.tolist(), demand.tolist(), supply.tolist(), strict=True))


def aggregate(book: Book, results: Mapping[int, int | None]) -> dict[int, list[Level]]:
    """Each interval's sums at the prices that were bid, and at its price in `results`.

    A step gives its price twice.
    """
    if not (intervals := by_interval(book)):
        return {}
    book, curves = book.without_overflow(), {}
    for number, orders in intervals.items():
        price = results[number]
        bid = [book.prices[book.bounds[order] : book.bounds[order + 1]] for order in orders]
        if price is not None:
            bid.append(np.array([price], dtype=book.prices.dtype))
        prices = _thinned(np.unique(np.concatenate(bid)), price)
        before, after = (_levels(book, orders, prices, side) for side in ("left", "right"))
        pairs = zip(before, after, strict=True)
        curves[number] = list(dict.fromkeys(level for pair in pairs for level in pair))
    return curves
