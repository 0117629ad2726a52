"""Why a bid got what it got, in one sentence. No database.

It uses only the bid and the published result. A total at the marginal price would give away a
rival's bid wherever two bidders share it.
"""

from dataclasses import dataclass
from decimal import Decimal

from app.capacity.clearing import Bid
from app.core.exact import decimals_of
from app.core.i18n import _


@dataclass(frozen=True, slots=True)
class Margin:
    """A period's published figures."""

    offered_mw: int
    requested_mw: int
    price: Decimal


def _shown(price: Decimal) -> Decimal:
    return round(price, max(1, decimals_of(price)))


def _at_the_margin(bid: Bid, won: int) -> str:
    price = _shown(bid.price)
    if won == bid.mw:
        return _("your %(price)s EUR/MWh was the marginal price, and it fitted", price=price)
    return _(
        "your %(price)s EUR/MWh was the marginal price; what higher bids left is shared in "
        "proportion among the bids at that price, and the earliest get what rounding leaves",
        price=price,
    )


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
    return _at_the_margin(bid, won)


def explain(bid: Bid, won: int, margin: Margin, article: str) -> str:
    return _(
        "%(won)s of %(mw)s MW: %(cause)s (Article %(article)s).",
        won=won,
        mw=bid.mw,
        cause=_cause(bid, won, margin),
        article=article,
    )
