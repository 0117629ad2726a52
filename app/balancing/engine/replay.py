"""Results as a proof writes them, and clearing the bids again."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from app.balancing.engine import bids, selection, withholding
from app.balancing.engine.bids import Bid, Direction, Slot, read_price, written_price
from app.balancing.engine.selection import MonthClearing
from app.core.exact import from_cents, to_cents
from app.core.i18n import N_, _
from app.proofs.statements import Fit, Json, Replay, Replayed

CAPACITY_MARKET, ENERGY_MARKET = "reserve-capacity", "reserve-energy"
MAX_PERIODS = 745
FEWEST = "fewest_providers"  # in the terms of a result that withholds some hours


def _columns(periods: int, **columns: Mapping[Slot, Any]) -> Json:
    """For each direction and column, a list with a value for each period."""
    if not 0 < periods <= MAX_PERIODS:
        raise ValueError("No auction has so many hours")
    return {
        direction.value: {
            name: [values[period, direction] for period in range(1, periods + 1)]
            for name, values in columns.items()
        }
        for direction in Direction
    }


def capacity_result(clearing: MonthClearing) -> Json:
    slots = clearing.slots
    return _columns(
        len(slots) // len(Direction),
        offered_mw={slot: each.offered for slot, each in slots.items()},
        procured_mw={slot: each.allocated for slot, each in slots.items()},
        price={s: None if e.price is None else written_price(e.price) for s, e in slots.items()},
        cost={slot: str(from_cents(each.cost)) for slot, each in slots.items()},
    )


def energy_result(periods: int, sets: Sequence[Sequence[Bid]]) -> Json:
    every = [bid for each in sets for bid in each if bid.mw]
    counts = Counter((bid.period, bid.direction) for bid in every)
    return _columns(periods, offered_mw=bids.total_mw(every), bids=counts)


def _as_signed(terms: Json, result: Json, sets: Sequence[Sequence[Bid]]) -> Json:
    return withholding.published(withholding.counted(result, sets), terms.get(FEWEST, 0))


def _clear_capacity(terms: Json, sets: Sequence[Json]) -> Replayed:
    needs = {direction: terms["need_mw"][direction] for direction in Direction}
    read = list(map(bids.read, sets))
    clearing = selection.clear_month(read, needs)
    return Replayed(_as_signed(terms, capacity_result(clearing), read), clearing.awards)


def _rank_energy(terms: Json, sets: Sequence[Json]) -> Replayed:
    read = list(map(bids.read, sets))
    result = _as_signed(terms, energy_result(terms["periods"], read), read)
    return Replayed(result, selection.rank_day(read))


def _bid_in_answer(bid: Json) -> Json:
    if isinstance(bid, list):  # a saved receipt
        return bid
    return [bid["period"], bid["direction"], bid["mw"], bid["price"], bid.get("unit_eic") or ""]


def _bids_in_answer(answer: Json) -> Json:
    return list(map(_bid_in_answer, answer["bids"]))


def _fits(terms: Json, result: Json, written: Json, awards: Json) -> bool:
    for bid, won in zip(bids.read(written), awards, strict=True):
        cleared, place = result[bid.direction], bid.period - 1
        if cleared["procured_mw"][place] is None:  # withheld
            if not 0 <= won <= bid.mw:
                return False
            continue
        price = cleared["price"][place]
        is_short = cleared["procured_mw"][place] < terms["need_mw"][bid.direction][place]
        most = bid.mw if price is not None and bid.cents <= read_price(price) else 0
        in_full = is_short or (price is not None and bid.cents < read_price(price))
        if not (bid.mw if in_full else 0) <= won <= most:
            return False
    return True


def withheld_note() -> str:
    return _(
        "Hours in which fewer than three providers bid have no public figures, "
        "since these would give a provider's bids away."
    )


def _sum(figures: Iterable[int | None]) -> int:
    return sum(filter(None, figures))


def _capacity_in_words(terms: Json, result: Json) -> list[str]:
    def in_words(direction: Direction) -> str:
        own = result[direction]
        needs = zip(terms["need_mw"][direction], own["procured_mw"], strict=True)
        return _(
            "%(direction)s: %(need)s MWh needed, %(offered)s offered, %(procured)s procured, "
            "for %(cost)s EUR.",
            direction=direction.label,
            need=sum(need for need, procured in needs if procured is not None),
            offered=_sum(own["offered_mw"]),
            procured=_sum(own["procured_mw"]),
            cost=from_cents(sum(to_cents(Decimal(cost)) for cost in own["cost"] if cost)),
        )

    return [*map(in_words, Direction), *_withheld_in_words(terms)]


def _energy_in_words(terms: Json, result: Json) -> list[str]:
    sums = (
        _(
            "%(direction)s: %(offered)s MWh are listed, in %(bids)s bids.",
            direction=direction.label,
            offered=_sum(result[direction]["offered_mw"]),
            bids=_sum(result[direction]["bids"]),
        )
        for direction in Direction
    )
    return [*sums, *_withheld_in_words(terms)]


def _withheld_in_words(terms: Json) -> list[str]:
    return [withheld_note(), _("These sums leave those hours out.")] if FEWEST in terms else []


_FIT = Fit(
    _fits,
    N_("Of the opened bids, those below the signed price won in full, and none above it won."),
)
CAPACITY = Replay(_clear_capacity, _bids_in_answer, _FIT, _capacity_in_words, bids.cut)
ENERGY = Replay(_rank_energy, _bids_in_answer, in_words=_energy_in_words, cut=bids.cut)
