"""What each order of one zone and interval trades, once the price is known (OPS 6)."""

from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from app.core.exact import round_half_up
from app.dayahead.engine.book import Array, Reading


class Execution(NamedTuple):
    positions: Array
    bought: int
    sold: int
    demand_is_left: bool  # some that would buy at this price cannot
    supply_is_left: bool

    def is_curtailed(
        self, meeting: tuple[Fraction, Fraction], price_limits: tuple[int | None, int | None]
    ) -> bool:
        """Whether orders are left over although the price is at its limit."""
        (low, high), (lowest, highest) = meeting, price_limits
        return (self.supply_is_left and high == lowest) or (self.demand_is_left and low == highest)


def over_one_denominator(*readings: Reading) -> tuple[list[Array], int]:
    widths = np.concatenate([widths for _numerators, widths in readings])
    if widths.max() == 1:
        return [numerators for numerators, _widths in readings], 1
    common = lcm(*set(widths.tolist()))
    return [n.astype(object) * (common // widths.astype(object)) for n, widths in readings], common


def _choose_sides(least: Array, most: Array, net: int) -> tuple[Array, Array]:
    """An order does not trade with itself: a step through zero joins the side that is shorter."""
    through = (least < 0) & (most > 0)
    if not through.any():
        return least, most
    least, most = least.copy(), most.copy()
    demand = int(np.maximum(most[~through], 0).sum())
    supply = net - int(np.minimum(least[~through], 0).sum())
    for order in np.flatnonzero(through):
        if demand < supply:
            least[order], demand = 0, demand + int(most[order])
        else:
            most[order], supply = 0, supply - int(least[order])
    return least, most


def _share(firm: Array, full: Array, traded: int, denominator: int, volume: int) -> Array:
    """One side's whole quantities: its steps share in proportion, then the largest remainders."""
    wanted, steps = traded - int(firm.sum()), int(full.sum() - firm.sum())
    if steps:
        firm, denominator = firm * steps + (full - firm) * wanted, denominator * steps
    shares: Array = firm // denominator
    if left := volume - int(shares.sum()):
        shares[np.argsort(-(firm % denominator), kind="stable")[:left]] += 1
    return shares


def execute(least: Array, most: Array, denominator: int, net: int = 0) -> Execution:
    """Give each order its whole quantity, from the least and most that it takes, as numerators.

    The orders buy `net` whole units more than they sell: what blocks and links bring to the zone.
    """
    brought = net * denominator
    least, most = _choose_sides(least, most, brought)
    purchases = np.maximum(least, 0), np.maximum(most, 0)
    sales = np.maximum(-most, 0), np.maximum(-least, 0)
    (firm_demand, demand), (firm_supply, supply) = (
        (int(firm.sum()), int(full.sum())) for firm, full in (purchases, sales)
    )
    # `net` is rounded, so it can lie less than a unit beyond what the curves take.
    buying = max(min(demand, supply + brought), firm_demand)
    selling = min(max(buying - brought, firm_supply), supply)
    sold = round_half_up(Fraction(buying, denominator)) - net
    sold = min(max(sold, selling // denominator), -(-selling // denominator))
    positions = _share(*purchases, buying, denominator, sold + net)
    positions = positions - _share(*sales, selling, denominator, sold)
    return Execution(positions, sold + net, sold, demand > buying, supply > selling)
