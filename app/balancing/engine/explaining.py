"""Why a bid got what it got, from public figures alone."""

from decimal import Decimal

from app.balancing.engine.bids import Bid
from app.core.i18n import _


def _of_share(won: int, need: int) -> str:
    return _(
        "Cut to fit: cheaper and earlier bids left %(won)s of the %(need)s MW needed.",
        won=won,
        need=need,
    )


def _without_figures(bid: Bid, won: int, need: int) -> str:
    if won == bid.mw:
        return _("Accepted in full.")
    if won:
        return _of_share(won, need)
    return _("Not accepted: cheaper or earlier bids met the need of %(need)s MW.", need=need)


def of_capacity(bid: Bid, won: int, need: int, procured: int | None, price: Decimal | None) -> str:
    """`procured` is None in an hour whose figures are withheld."""
    if procured is None and need:
        return _without_figures(bid, won, need)
    if procured is None or price is None:
        return _("Not accepted: nothing was needed in this hour.")
    if procured < need:
        return _(
            "Accepted in full: all bids together gave %(procured)s of the %(need)s MW needed.",
            procured=procured,
            need=need,
        )
    if bid.price < price:
        return _(
            "Accepted in full: it is below the highest accepted price, %(price)s.", price=price
        )
    if bid.price > price:
        return _(
            "Not accepted: bids at up to %(price)s met the need of %(need)s MW.",
            price=price,
            need=need,
        )
    if won == bid.mw:
        return _("Accepted in full, at the highest accepted price.")
    if won:
        return _of_share(won, need)
    return _("Not accepted: earlier bids at the same price met the need of %(need)s MW.", need=need)


def of_energy(rank: int, listed: int | None) -> str:
    if listed is None:
        return _("Place %(rank)s in the merit order list.", rank=rank)
    return _("Place %(rank)s of %(listed)s in the merit order list.", rank=rank, listed=listed)
