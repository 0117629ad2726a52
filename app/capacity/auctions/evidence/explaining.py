"""Why a bid got what it got, in one sentence with its numbers. No database."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from app.capacity.clearing import Bid
from app.core.exact import decimals_of
from app.core.i18n import _


@dataclass(frozen=True, slots=True)
class Margin:
    """Where a period's capacity ran out. It holds totals only, and no other bidder's bid."""

    offered_mw: int
    requested_mw: int
    price: Decimal
    left_mw: int  # after all higher bids
    asked_mw: int  # at the price itself

    @classmethod
    def of(cls, bids: Iterable[Bid], offered_mw: int, price: Decimal) -> Self:
        at: Counter[Decimal] = Counter()
        for bid in bids:
            at[bid.price] += bid.mw
        higher = sum(mw for bid_price, mw in at.items() if bid_price > price)
        return cls(offered_mw, at.total(), price, offered_mw - higher, at[price])


def _shown(price: Decimal) -> Decimal:
    return round(price, max(1, decimals_of(price)))


def _at_the_margin(bid: Bid, won: int, margin: Margin) -> str:
    numbers = {"price": _shown(bid.price), "asked": margin.asked_mw, "left": margin.left_mw}
    if margin.asked_mw == margin.left_mw:
        return _(
            "your %(price)s EUR/MWh was the marginal price, and the %(asked)s MW at that price "
            "just fitted",
            **numbers,
        )
    if margin.asked_mw == bid.mw:
        return _(
            "your %(price)s EUR/MWh was the marginal price, and higher bids left only %(left)s MW",
            **numbers,
        )
    shared = _(
        "your %(price)s EUR/MWh was the marginal price, and %(asked)s MW at that price shared the "
        "last %(left)s",
        **numbers,
    )
    share, fraction = divmod(bid.mw * margin.left_mw, margin.asked_mw)
    if won > share:
        return _(
            "%(shared)s; your share of %(share)s MW rose by 1 left over from rounding, "
            "since you bid early",
            shared=shared,
            share=share,
        )
    if fraction:
        return _(
            "%(shared)s; your share was rounded down, and earlier bids got what was left over",
            shared=shared,
        )
    return shared


def _cause(bid: Bid, won: int, margin: Margin) -> str:
    prices = {"own": _shown(bid.price), "price": _shown(margin.price)}
    if margin.requested_mw <= margin.offered_mw:
        return _(
            "%(requested)s MW were requested of the %(offered)s offered, so every bid was "
            "accepted, free of charge",
            requested=margin.requested_mw,
            offered=margin.offered_mw,
        )
    if not margin.offered_mw:
        return _("no capacity was offered for this period")
    if bid.price > margin.price:
        return _(
            "your %(own)s EUR/MWh was above the marginal price, and you pay only that, "
            "%(price)s EUR/MWh",
            **prices,
        )
    if bid.price < margin.price:
        return _(
            "your %(own)s EUR/MWh was below the marginal price of %(price)s EUR/MWh, at which the "
            "%(offered)s MW on offer ran out",
            offered=margin.offered_mw,
            **prices,
        )
    return _at_the_margin(bid, won, margin)


def explain(bid: Bid, won: int, margin: Margin, article: str) -> str:
    return _(
        "%(won)s of %(mw)s MW: %(cause)s (Article %(article)s).",
        won=won,
        mw=bid.mw,
        cause=_cause(bid, won, margin),
        article=article,
    )
