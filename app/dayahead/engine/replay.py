"""Orders and results as a proof writes them, and clearing them again. No database."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import ceil

from app.core.exact import from_cents, from_units, to_cents, to_units
from app.core.i18n import N_, _
from app.dayahead.engine import block_orders, checks
from app.dayahead.engine.block_orders import TENTH_MINUTES_IN_MWH, BlockOrder
from app.dayahead.orders import order_texts
from app.proofs.statements import Fit, Json, Replay, Replayed, Searched

MARKET = "day-ahead"


def written_outcome(positions: Mapping[int, int], accepted: Sequence[bool] = ()) -> Json:
    """What a set's curves traded and, if it has blocks, which of them are accepted."""
    curves = {str(number): str(from_units(tenths, 1)) for number, tenths in positions.items()}
    return {**curves, block_orders.KEY: list(accepted)} if accepted else curves


def written_result(intervals: Iterable[tuple[int, int | None, int]]) -> dict[str, Json]:
    """Write a result from each interval's number, cents and tenths."""
    periods = [
        {
            "period": number,
            "price": None if cents is None else str(from_cents(cents)),
            "volume": str(from_units(tenths, 1)),
        }
        for number, cents, tenths in intervals
    ]
    return {"periods": periods}


def gap_cents(gap: int | None, minutes: int) -> int | None:
    """The engine's gap in EUR cents, rounded up."""
    return None if gap is None else ceil(Fraction(gap * minutes, TENTH_MINUTES_IN_MWH))


def written_search(cents: int | None) -> dict[str, Json]:
    """What a result says besides on a day with blocks, from the gap that the search left."""
    return {"optimal": cents is None, "gap": str(from_cents(cents or 0))}


def clear_again(terms: Json, sets: Sequence[Json]) -> Replayed:
    from app.dayahead.engine.day import clear_day

    day = clear_day(sets, terms["intervals"], checks.limits_of(terms))
    result = written_result((n, each.price, each.volume) for n, each in day.intervals.items())
    if day.search:
        result |= written_search(gap_cents(day.search.gap, terms["minutes"]))
    return Replayed(result, list(map(written_outcome, day.positions, day.accepted)))


def _shortfall(terms: Json, sets: Sequence[Json], outcomes: Sequence[Json]) -> Decimal:
    from app.dayahead.engine.coupled.clearing import welfare_with
    from app.dayahead.engine.day import clear_day

    limits = checks.limits_of(terms)
    day = clear_day(sets, terms["intervals"], limits)
    accepted = block_orders.for_engine(*map(checks.accepted_blocks, sets, outcomes))
    signed = welfare_with(day.book, accepted, limits.min_cents, limits.max_cents)
    lead = day.search.welfare - signed if day.search else 0
    return from_cents(lead * terms["minutes"] // TENTH_MINUTES_IN_MWH)


def _block_in_answer(block: Json) -> BlockOrder:
    return BlockOrder.read(
        block | {"quantities": {leg["period"]: leg["quantity"] for leg in block["periods"]}}
    )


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
    blocks = list(map(_block_in_answer, answer.get("blocks", ())))
    return order_texts.whole_set(order_texts.written(orders), blocks)


def _fits(terms: Json, result: Json, bids: Json, outcome: Json) -> bool:
    return not any(checks.faults_of_set(terms, result, bids, outcome))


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
_WITH_BLOCKS = Searched(
    applies=lambda terms: "max_blocks" in terms,
    gap=lambda result: None if result["optimal"] is True else Decimal(result["gap"]),
    faults=checks.faults_of_day,
    shortfall=_shortfall,
    finding=N_(
        "Purchases equal sales, every curve trades at its price, and the accepted blocks keep "
        "their parents, groups and loops and lose nothing."
    ),
    finding_of_sets=N_(
        "Each opened set's accepted blocks keep their parents, groups and loops, and lose nothing."
    ),
)
REPLAY = Replay(clear_again, _set_in_answer, _FIT, _in_words, searched=_WITH_BLOCKS)
