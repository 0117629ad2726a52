"""One order: a curve of points by rising price. What makes it valid, and what it can cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from app.core.exact import from_cents, from_units, round_half_up
from app.core.i18n import _

Point = tuple[int, int]  # price and quantity: in the portal, cents and tenths of a MW
Curve = Sequence[Point]

MIN_POINTS = 2
MAX_TENTHS = 1_000_000  # ours, not the rulebook's: some sixty times the country's peak load


@dataclass(frozen=True, slots=True)
class Limits:
    min_cents: int = 10
    max_cents: int = 100_000
    max_points: int = 256


class Breach(NamedTuple):
    point: int  # counted from 0
    column: str  # price or quantity
    cause: str
    rule: str

    def message(self, interval: object) -> str:
        place = _("Interval %(interval)s, point %(point)s", interval=interval, point=self.point + 1)
        return f"{place}: {self.cause}"


def price_fault(cents: int, limits: Limits) -> str | None:
    if limits.min_cents <= cents <= limits.max_cents:
        return None
    return _(
        "A price is from %(least)s to %(most)s EUR/MWh.",
        least=from_cents(limits.min_cents),
        most=from_cents(limits.max_cents),
    )


def _beyond_limits(curve: Curve, limits: Limits) -> Iterator[Breach]:
    if not MIN_POINTS <= len(curve) <= limits.max_points:
        cause = _(
            "An order has %(least)s to %(most)s points, and this one has %(count)s.",
            least=MIN_POINTS,
            most=limits.max_points,
            count=len(curve),
        )
        yield Breach(limits.max_points if curve[1:] else 0, "quantity", cause, "OPS 3/curve")
    for place, (price, quantity) in enumerate(curve):
        if fault := price_fault(price, limits):
            yield Breach(place, "price", fault, "OPS 3/curve")
        if abs(quantity) > MAX_TENTHS:
            cause = _("A quantity is at most %(most)s MW.", most=from_units(MAX_TENTHS, 1))
            yield Breach(place, "quantity", cause, "OPS 3/curve")


def _is_valid(curve: Curve, limits: Limits) -> bool:
    """Whether `breaches` would find nothing, without a step in Python for each point."""
    if not MIN_POINTS <= len(curve) <= limits.max_points:
        return False
    prices, quantities = map(list, zip(*curve, strict=True))
    return (
        prices == sorted(prices)
        and quantities == sorted(quantities, reverse=True)
        and limits.min_cents <= prices[0] <= prices[-1] <= limits.max_cents
        and -MAX_TENTHS <= quantities[-1] <= quantities[0] <= MAX_TENTHS
    )


def breaches(curve: Curve, limits: Limits | None) -> Iterator[Breach]:
    """A curve's faults. Without limits, only the order of its points is checked."""
    if limits:
        if _is_valid(curve, limits):
            return
        yield from _beyond_limits(curve, limits)
    for place, ((price, quantity), (next_price, next_quantity)) in enumerate(pairwise(curve), 1):
        if next_price < price:
            yield Breach(place, "price", _("The points go by rising price."), "OPS 3/curve")
        elif next_quantity > quantity:
            cause = (
                _("A sale cannot shrink as the price rises.")
                if quantity < 0
                else _("A purchase cannot grow as the price rises. A sale is written negative.")
            )
            yield Breach(place, "quantity", cause, "OPS 2/monotone")


def takes_any_price(curve: Curve, limits: Limits) -> bool:
    """Whether the curve has one quantity from limit to limit (OPS 3/price-independent)."""
    quantity = curve[0][1]
    return list(curve) == [(limits.min_cents, quantity), (limits.max_cents, quantity)]


def with_ends(curve: Curve) -> list[Point]:
    """OPS 3/shape: below its lowest price a curve sells nothing, above its highest buys nothing."""
    (lowest, first), (highest, last) = curve[0], curve[-1]
    return [(lowest, max(first, 0)), *curve, (highest, min(last, 0))]


def quantities_at(curve: Curve, price: Fraction) -> tuple[Fraction, Fraction]:
    """The least and the most that the order takes at this price. They differ on a step."""
    points = with_ends(curve)
    if on_it := [quantity for at, quantity in points if at == price]:
        return Fraction(on_it[-1]), Fraction(on_it[0])
    quantity = Fraction(points[0][1] if price < points[0][0] else points[-1][1])
    for (low, before), (high, after) in pairwise(points):
        if low < price < high:
            quantity = before + (after - before) * (price - low) / (high - low)
    return quantity, quantity


def mean_of(curves: Sequence[Curve]) -> Curve:
    """The curve that trades, at every price, the mean of these. An empty one trades nothing."""
    if all(curve == curves[0] for curve in curves):
        return curves[0]
    filled, points = [curve for curve in curves if curve], []
    for price in sorted({price for curve in filled for price, _quantity in curve}):
        least, most = zip(*(quantities_at(curve, Fraction(price)) for curve in filled), strict=True)
        points += [(price, round_half_up(Fraction(sum(end), len(curves)))) for end in (most, least)]
    return list(dict.fromkeys(points))


def largest_payment(curve: Curve) -> Fraction:
    """The most that price times quantity can be (OPS 4/limit). A sale pays at a negative price."""
    largest = Fraction(max(0, *(price * quantity for price, quantity in curve)))
    for (low, before), (high, after) in pairwise(curve):
        # Along a slope the payment is a parabola, whose top may lie between the points.
        width, drop = high - low, before - after
        reach = before * width + drop * low
        if 2 * drop * low < reach < 2 * drop * high:
            largest = max(largest, Fraction(reach * reach, 4 * drop * width))
    return largest
