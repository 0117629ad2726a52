"""Orders and results as a proof writes them, and clearing them again. No database."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from app.core.exact import from_cents, from_units, to_cents, to_units
from app.core.i18n import N_, _
from app.dayahead.engine.curves import Curve, Limits, quantities_at
from app.dayahead.orders import order_texts
from app.proofs.statements import Fit, Json, Replay, Replayed

MARKET = "day-ahead"
MAX_INTERVALS = 100
_HALF_CENT = Fraction(1, 2)


def written_positions(positions: Mapping[int, int]) -> dict[str, str]:
    return {str(number): str(from_units(tenths, 1)) for number, tenths in positions.items()}


def written_result(intervals: Iterable[tuple[int, int | None, int]]) -> Json:
    """From each interval's number, cents and tenths."""
    periods = [
        {
            "period": number,
            "price": None if cents is None else str(from_cents(cents)),
            "volume": str(from_units(tenths, 1)),
        }
        for number, cents, tenths in intervals
    ]
    return {"periods": periods}


def clear_again(terms: Json, sets: Sequence[Json]) -> Replayed:
    from app.dayahead.engine.day import clear_day

    if not 0 < terms["intervals"] <= MAX_INTERVALS:
        raise ValueError("No day has so many intervals")
    low, high = (to_cents(Decimal(terms[name])) for name in ("min_price", "max_price"))
    limits = Limits(low, high, terms["max_points"])
    day = clear_day(sets, terms["intervals"], limits)
    result = written_result((n, each.price, each.volume) for n, each in day.intervals.items())
    return Replayed(result, list(map(written_positions, day.positions)))


def _set_in_answer(answer: Json) -> Json:
    if "bids" in answer:  # a saved receipt
        return answer["bids"]
    orders = {
        order["period"]: [
            (to_cents(Decimal(point["price"])), to_units(Decimal(point["quantity"]), 1))
            for point in order["points"]
        ]
        for order in answer["orders"]
    }
    return order_texts.written(orders)


def _can_trade(curve: Curve, period: Json, tenths: int) -> bool:
    """A curve is read at the unrounded price, and its quantity is then rounded either way."""
    if period["price"] is None:
        return tenths == 0
    cents = to_cents(Decimal(period["price"]))
    least, _most = quantities_at(curve, cents + _HALF_CENT)
    _least, most = quantities_at(curve, cents - _HALF_CENT)
    volume = to_units(Decimal(period["volume"]), 1)
    return floor(least) <= tenths <= ceil(most) and abs(tenths) <= volume


def _fits(_terms: Json, result: Json, texts: Json, positions: Json) -> bool:
    periods = {each["period"]: each for each in result["periods"]}
    return positions.keys() == texts.keys() and all(
        _can_trade(curve, periods[number], to_units(Decimal(positions[str(number)]), 1))
        for number, curve in order_texts.read(texts).items()
    )


def _in_words(_terms: Json, result: Json) -> list[str]:
    return [
        _(
            "Interval %(interval)s: %(mw)s MW at %(price)s EUR/MWh.",
            interval=each["period"],
            mw=Decimal(each["volume"]),
            price=Decimal(each["price"]),
        )
        for each in result["periods"]
        if each["price"] is not None
    ]


_FIT = Fit(
    _fits,
    N_("Each opened order traded what its curve gives at the signed price, but for rounding."),
)
REPLAY = Replay(clear_again, _set_in_answer, _FIT, _in_words)
