"""Any market's order, reduced to what warnings and hard limits look at."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from app.core.exact import from_cents, from_units


class Offer(NamedTuple):
    buys: bool
    tenths: int  # of a MW, and never negative
    cents: int  # the worst price that it accepts
    slot: Hashable = None  # what it is for, such as a period; the market reads it
    place: int = 0  # among the orders as they were sent

    @property
    def mw(self) -> Decimal:
        return from_units(self.tenths, 1) if self.tenths % 10 else Decimal(self.tenths // 10)

    @property
    def price(self) -> Decimal:
        return from_cents(self.cents)

    @property
    def eagerness(self) -> int:
        """The price, signed so that it grows as the order gives more away."""
        return self.cents if self.buys else -self.cents

    def is_within(self, other: "Offer") -> bool:
        """Whether putting this in the other's place commits to nothing new."""
        alike = (self.buys, self.slot) == (other.buys, other.slot)
        return alike and self.tenths <= other.tenths and self.eagerness <= other.eagerness


# Of the offers that break a limit, those that are more than stood before.
Raised = Callable[[Sequence[Offer]], Iterable[Offer]]


def beyond(earlier: Iterable[Offer], offers: Iterable[Offer]) -> list[Offer]:
    """The offers that are no earlier one, kept or reduced. Each earlier one excuses only one."""
    unused = defaultdict(list)
    for each in sorted(earlier, key=lambda each: each.tenths):
        unused[each.buys, each.slot].append(each)
    raised = []
    # The most eager have the fewest to choose from, and each takes the smallest that will do.
    for offer in sorted(offers, key=lambda each: -each.eagerness):
        alike = unused[offer.buys, offer.slot]
        if match := next(filter(offer.is_within, alike), None):
            alike.remove(match)
        else:
            raised.append(offer)
    return sorted(raised, key=lambda each: each.place)


def changed(earlier: Iterable[Offer], offers: Iterable[Offer]) -> Iterator[Offer]:
    """The offers that did not stand just as they are. Each earlier one excuses only one."""
    unused = Counter(each._replace(place=0) for each in earlier)
    for offer in offers:
        terms = offer._replace(place=0)
        if unused[terms]:
            unused[terms] -= 1
        else:
            yield offer
