"""What makes a bid valid (RS 6.1), wherever it comes from: form, API or file."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from app.core.exact import decimals_of
from app.core.i18n import _

# The rules set no ceiling. This one only keeps every amount within the database's integers.
MAX_PRICE = Decimal(1_000_000)


class BidLine(NamedTuple):
    """A bid as it was sent, before it is known to be valid."""

    period: int
    mw: Decimal
    price: Decimal
    participant: str = ""


class Breach(NamedTuple):
    place: int  # of the line, from 0
    column: str
    message: str
    rule: str | None = None  # where it is not the limits' own


@dataclass(frozen=True, slots=True)
class BidLimits:
    min_mw: int = 1
    max_mw: int = 20
    min_price: Decimal = Decimal("0.1")
    price_decimals: int = 1
    max_bids: int = 20  # of one participant, in one period
    rule: str = "RS 6.1/bid"
    distinct_prices: bool = False  # of one participant, in one period

    def _wrong_mw(self, mw: Decimal) -> str | None:
        if self.min_mw <= mw <= self.max_mw and mw == int(mw):
            return None
        return _(
            "A bid is a whole %(least)s to %(most)s MW, not %(mw)s.",
            least=self.min_mw,
            most=self.max_mw,
            mw=mw,
        )

    def _wrong_price(self, price: Decimal) -> str | None:
        if price < self.min_price:
            return _(
                "A price is at least %(least)s EUR/MWh, not %(price)s.",
                least=self.min_price,
                price=price,
            )
        if price > MAX_PRICE:
            return _("A price is at most %(most)s EUR/MWh.", most=MAX_PRICE)
        if decimals_of(price) > self.price_decimals:
            step = Decimal(1).scaleb(-self.price_decimals)
            return _(
                "Prices go in steps of %(step)s EUR/MWh, and %(price)s is not one.",
                step=step,
                price=price,
            )
        return None

    def breaches(self, lines: Iterable[BidLine]) -> Iterator[Breach]:
        counts = defaultdict[int, Counter[str]](Counter)  # by period, and then by participant
        prices: set[tuple[str, int, Decimal]] = set()
        for place, line in enumerate(lines):
            if message := self._wrong_mw(line.mw):
                yield Breach(place, "mw", message)
            if message := self._wrong_price(line.price):
                yield Breach(place, "price", message)
            if self.distinct_prices:
                if (line.participant, line.period, line.price) in prices:
                    message = _(
                        "Another of your bids for this period has the price %(price)s.",
                        price=line.price,
                    )
                    yield Breach(place, "price", message, "BG 13/distinct")
                prices.add((line.participant, line.period, line.price))
            counts[line.period][line.participant] += 1
            if counts[line.period][line.participant] == self.max_bids + 1:
                message = _(
                    "A participant has at most %(most)s bids for a period.", most=self.max_bids
                )
                yield Breach(place, "mw", message)


def unknown_periods(lines: Iterable[BidLine], periods: Container[int]) -> Iterator[Breach]:
    for place, line in enumerate(lines):
        if line.period not in periods:
            yield Breach(place, "period", _("Nothing is offered for period %(n)s.", n=line.period))
