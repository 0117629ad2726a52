"""Orders and results as a proof writes them, and clearing them again. No database."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

from app.core.exact import from_cents, from_units, to_cents, to_units
from app.dayahead import order_texts
from app.dayahead.engine.curves import Limits
from app.proofs.statements import Json, Replay, Replayed

if TYPE_CHECKING:
    from app.dayahead.engine.clearing import Clearing

MARKET = "day-ahead"
MAX_INTERVALS = 100


def written_positions(positions: Mapping[int, int]) -> dict[str, str]:
    return {str(number): str(from_units(tenths, 1)) for number, tenths in positions.items()}


def written_result(intervals: Mapping[int, "Clearing"]) -> Json:
    periods = [
        {
            "period": number,
            "price": None if each.price is None else str(from_cents(each.price)),
            "volume": str(from_units(each.volume, 1)),
        }
        for number, each in intervals.items()
    ]
    return {"periods": periods}


def clear_again(terms: Json, sets: Sequence[Json]) -> Replayed:
    from app.dayahead.engine.day import clear_day

    if not 0 < terms["intervals"] <= MAX_INTERVALS:
        raise ValueError("No day has so many intervals")
    low, high = (to_cents(Decimal(terms[name])) for name in ("min_price", "max_price"))
    limits = Limits(low, high, terms["max_points"])
    day = clear_day(sets, terms["intervals"], limits)
    return Replayed(written_result(day.intervals), list(map(written_positions, day.positions)))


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


REPLAY = Replay(clear_again, _set_in_answer)
