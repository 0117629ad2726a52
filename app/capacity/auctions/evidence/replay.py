"""Capacity bids and results as a proof writes them, and clearing them again. No database."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache

from app.capacity.clearing import Bid, clear
from app.capacity.limits import MAX_PRICE
from app.core.exact import from_cents, with_two_decimals
from app.core.i18n import N_, _
from app.proofs.statements import Fit, Json, Replay, Replayed

MARKET = "capacity"


@lru_cache(maxsize=4096)
def _price(price: Decimal) -> str:
    return str(with_two_decimals(price))


def written_bids(bids: Iterable[tuple[int, int, Decimal]]) -> Json:
    return [{"period": period, "mw": mw, "price": _price(price)} for period, mw, price in bids]


def written_period(period: int, price: Decimal, requested_mw: int, allocated_mw: int) -> Json:
    return {
        "period": period,
        "price": _price(price),
        "requested_mw": requested_mw,
        "allocated_mw": allocated_mw,
    }


@lru_cache(maxsize=4096)
def _read_price(text: str) -> Decimal:
    price = Decimal(text)
    if not from_cents(1) <= price <= MAX_PRICE:
        raise ValueError("No bid has this price")
    return price


def _offers(terms: Json) -> dict[int, int]:
    return {period["period"]: period["offered_mw"] for period in terms["periods"]}


def clear_again(terms: Json, sets: Sequence[Json]) -> Replayed:
    offers = _offers(terms)
    by_period: dict[int, list[Bid]] = {period: [] for period in offers}
    for bids in sets:
        for bid in bids:
            by_period[bid["period"]].append(Bid(bid["mw"], _read_price(bid["price"])))
    cleared = {period: clear(by_period[period], mw) for period, mw in offers.items()}
    awards = {period: iter(clearing.awards) for period, clearing in cleared.items()}
    periods = [
        written_period(n, c.price, c.requested_mw, c.allocated_mw) for n, c in cleared.items()
    ]
    outcomes = [[next(awards[bid["period"]]) for bid in bids] for bids in sets]
    return Replayed({"periods": periods}, outcomes)


def _bids_in_answer(answer: Json) -> Json:
    return written_bids(
        (bid.get("period", 1), bid["mw"], _read_price(bid["price"])) for bid in answer["bids"]
    )


def _fits(terms: Json, result: Json, bids: Json, awards: Json) -> bool:
    offers = _offers(terms)
    prices = {period["period"]: Decimal(period["price"]) for period in result["periods"]}
    for bid, won in zip(bids, awards, strict=True):
        own, price = _read_price(bid["price"]), prices[bid["period"]]
        most = bid["mw"] if own >= price and offers[bid["period"]] else 0
        least = most if own > price else 0
        if not least <= won <= most:
            return False
    return True


def _in_words(terms: Json, result: Json) -> list[str]:
    offers = _offers(terms)
    return [
        _(
            "Period %(period)s: %(offered_mw)s MW offered, %(requested_mw)s requested, "
            "%(allocated_mw)s allocated, at %(price)s EUR/MWh.",
            offered_mw=offers[period["period"]],
            **period | {"price": Decimal(period["price"])},
        )
        for period in result["periods"]
    ]


_FIT = Fit(
    _fits,
    N_("Of the opened bids, those above the signed price won in full, and none below it won."),
)
REPLAY = Replay(clear_again, _bids_in_answer, _FIT, _in_words)
