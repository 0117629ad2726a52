"""The rules once more, slowly and in fractions. It shares no code with the engine."""

from fractions import Fraction
from itertools import pairwise
from math import floor


def half_up(value):
    return floor(abs(value) + Fraction(1, 2)) * (1 if value >= 0 else -1)


def span(curve, price):
    """The least and the most that an order takes at a price."""
    found = [Fraction(quantity) for at, quantity in curve if at == price]
    if price <= curve[0][0]:
        found.append(Fraction(max(curve[0][1], 0)))
    if price >= curve[-1][0]:
        found.append(Fraction(min(curve[-1][1], 0)))
    for (p, q), (next_p, next_q) in pairwise(curve):
        if p < price < next_p:
            found.append(q + (next_q - q) * Fraction(price - p) / (next_p - p))
    return min(found), max(found)


def total(curves, price):
    return [sum(bound) for bound in zip(*(span(curve, price) for curve in curves), strict=True)]


def exact_price(curves):
    corners = sorted({price for curve in curves for price, _quantity in curve})
    totals = {price: total(curves, price) for price in corners}
    meeting = [price for price in corners if totals[price][0] <= 0 <= totals[price][1]]
    for low, high in pairwise(corners):
        excess, lack = totals[low][0], totals[high][1]
        if excess > 0 > lack:
            meeting.append(low + (high - low) * excess / (excess - lack))
    return Fraction(min(meeting) + max(meeting)) / 2


def one_sided(spans):
    plain = [(least, most) for least, most in spans if not least < 0 < most]
    for least, most in spans:
        if least < 0 < most:
            buys = sum(max(m, 0) for _l, m in plain) < sum(max(-low, 0) for low, _m in plain)
            plain.append((0, most) if buys else (least, 0))
            yield plain[-1]
        else:
            yield least, most


def shared(side, traded):
    firm, steps = sum(least for least, _ in side), sum(most - least for least, most in side)
    part = Fraction(traded - firm) / steps if steps else 0
    exact = [least + (most - least) * part for least, most in side]
    whole = [floor(quantity) for quantity in exact]
    ranked = sorted(range(len(side)), key=lambda n: (whole[n] - exact[n], n))
    for n in ranked[: half_up(traded) - sum(whole)]:
        whole[n] += 1
    return whole


def clear_interval(curves):
    """Price, volume and positions."""
    price = exact_price(curves)
    spans = list(one_sided([span(curve, price) for curve in curves]))
    purchases = [(max(least, 0), max(most, 0)) for least, most in spans]
    sales = [(max(-most, 0), max(-least, 0)) for least, most in spans]
    traded = min(sum(most for _least, most in side) for side in (purchases, sales))
    if not half_up(traded):
        return None, 0, [0] * len(curves)
    positions = zip(shared(purchases, traded), shared(sales, traded), strict=True)
    return half_up(price), half_up(traded), [bought - sold for bought, sold in positions]
