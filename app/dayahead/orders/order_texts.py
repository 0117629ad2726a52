"""A day's orders as they are stored, signed and cleared: one line of text for each interval.

`{"7": "40.00:10.0 60.00:0.0"}` buys 10 MW at 40 EUR/MWh, falling to nothing at 60, in interval 7.
A set with blocks lists them under the further key `blocks`.
"""

import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

from app.dayahead.engine.block_orders import KEY, BlockOrder
from app.dayahead.engine.curves import Curve

Orders = Mapping[int, Curve]  # by the interval's number
OrderTexts = Mapping[str, str]


def _decimal(units: int, decimals: int) -> str:
    """What `from_units` would print, without a `Decimal` for each of thousands of points."""
    digits = str(abs(units)).zfill(decimals + 1)
    return f"{'-' if units < 0 else ''}{digits[:-decimals]}.{digits[-decimals:]}"


def written(orders: Orders) -> dict[str, str]:
    return {
        str(number): " ".join([f"{_decimal(p, 2)}:{_decimal(q, 1)}" for p, q in curve])
        for number, curve in sorted(orders.items())
    }


def whole_set(texts: OrderTexts, blocks: Sequence[BlockOrder]) -> dict[str, Any]:
    return {**texts, KEY: [block.written for block in blocks]} if blocks else dict(texts)


def as_units(text: str) -> str:
    """The points' cents and tenths, with spaces between them."""
    return text.replace(".", "").replace(":", " ")


def points_of(text: str) -> list[list[str]]:
    """An order's prices and quantities, as decimals are written."""
    return [point.split(":") for point in text.split()]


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


def pack(whole: Mapping[str, Any]) -> bytes:
    return zlib.compress(json.dumps(whole, separators=(",", ":")).encode(), level=1)


def unpack(packed: bytes) -> dict[str, Any]:
    whole: dict[str, Any] = json.loads(zlib.decompress(packed))
    return whole
