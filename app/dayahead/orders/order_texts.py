"""A day's orders as they are stored, signed and cleared: one line of text for each interval.

`{"7": "40.00:10.0 60.00:0.0"}` buys 10 MW at 40 EUR/MWh, falling to nothing at 60, in interval 7.
"""

import json
import zlib
from collections.abc import Mapping

from app.core.exact import from_cents, from_units
from app.dayahead.engine.curves import Curve

Orders = Mapping[int, Curve]  # by the interval's number
OrderTexts = Mapping[str, str]


def written(orders: Orders) -> dict[str, str]:
    return {
        str(number): " ".join(f"{from_cents(p)}:{from_units(q, 1)}" for p, q in curve)
        for number, curve in sorted(orders.items())
    }


def as_units(text: str) -> str:
    """The points' cents and tenths, with spaces between them."""
    return text.replace(".", "").replace(":", " ")


def end_quantities(text: str) -> tuple[int, int]:
    """An order's tenths at its lowest price and at its highest."""
    _low, first, *_between, last = as_units(text).split()
    return int(first), int(last)


def read(texts: OrderTexts) -> dict[int, Curve]:
    orders: dict[int, Curve] = {}
    for number, text in texts.items():
        units = list(map(int, as_units(text).split()))
        orders[int(number)] = list(zip(units[::2], units[1::2], strict=True))
    return orders


def pack(texts: OrderTexts) -> bytes:
    return zlib.compress(json.dumps(texts, separators=(",", ":")).encode())


def unpack(packed: bytes) -> dict[str, str]:
    texts: dict[str, str] = json.loads(zlib.decompress(packed))
    return texts
