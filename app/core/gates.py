"""An auction takes bids between its published gates."""

from datetime import datetime
from typing import Protocol

from app.core.i18n import _
from app.core.market_time import show_time
from app.core.refusal import Conflict


class Gated(Protocol):
    opens_at: datetime
    closes_at: datetime
    cleared_at: datetime | None
    cancelled_at: datetime | None


def require_open(auction: Gated, arrived: datetime, rule: str) -> None:
    if auction.cancelled_at:
        message = _("The auction is cancelled.")
    elif auction.cleared_at or arrived >= auction.closes_at:
        message = _(
            "The gate closed on %(closed)s, and this arrived on %(now)s.",
            closed=show_time(auction.closes_at, seconds=True),
            now=show_time(arrived, seconds=True),
        )
    elif arrived < auction.opens_at:
        message = _("Bidding opens on %(time)s.", time=show_time(auction.opens_at))
    else:
        return
    raise Conflict(message, rule=rule)
