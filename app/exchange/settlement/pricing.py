"""A trade in denars (CLR 13), from plain values. A half is rounded away from zero."""

from typing import NamedTuple

_TENTH_MINUTES_IN_MWH = 600
_TEN_THOUSAND = 10_000  # a rate has four decimals, and a VAT rate is in basis points


class Terms(NamedTuple):
    rate_units: int
    vat_basis_points: int


class Value(NamedTuple):
    price_cents: int
    net_cents: int
    vat_cents: int


def _divided(number: int, by: int) -> int:
    whole = (2 * abs(number) + by) // (2 * by)
    return whole if number >= 0 else -whole


def value(tenths: int, minutes: int, eur_price_cents: int, terms: Terms) -> Value:
    """Each figure follows from those printed beside it: the price, then the base, then the VAT."""
    price = _divided(eur_price_cents * terms.rate_units, _TEN_THOUSAND)
    net = _divided(tenths * minutes * price, _TENTH_MINUTES_IN_MWH)
    return Value(price, net, _divided(net * terms.vat_basis_points, _TEN_THOUSAND))


def change(before: int, after: int, minutes: int, eur_price_cents: int, terms: Terms) -> Value:
    """What stays of a trade is worth what one of that size is, so that no deni is left behind."""
    old, new = (value(tenths, minutes, eur_price_cents, terms) for tenths in (before, after))
    return Value(new.price_cents, new.net_cents - old.net_cents, new.vat_cents - old.vat_cents)


def unpaid_share(traded_cents: int, total_cents: int, open_cents: int) -> int:
    """The EUR that still count in the trading limit. A part is rounded up, for safety."""
    if open_cents * total_cents <= 0:
        return 0
    return -(-traded_cents * min(abs(open_cents), abs(total_cents)) // abs(total_cents))
