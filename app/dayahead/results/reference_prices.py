"""Gives the auction's prices to the rest of the exchange."""

from datetime import date

from app.core.intervals import Interval
from app.dayahead.results import publishing
from app.exchange.market.reference_prices import DayAheadPrices
from app.runtime.transaction import Transaction

_MOST_INTERVALS = 100


def _of_day(tx: Transaction, day: date) -> dict[Interval, int]:
    """Fallback prices are left out, since nothing has traded at them."""
    listing = publishing.prices(publishing.Days(first=day, last=day))
    return {
        each.interval: each.result.price_cents
        for each in listing.slice(tx, _MOST_INTERVALS).items
        if each.result.price_cents is not None and not each.is_fallback
    }


PRICES = DayAheadPrices(_of_day)
