"""The one judgement of whether an order looks like a slip: far from the market and from habit.

Each market supplies the figures to compare with. They must be public or the member's own, since a
warning names its figure.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from app.core.exact import from_cents, show_number
from app.core.i18n import N_, _
from app.safeguards.offers import Offer

HABIT_TIMES = 2  # earlier auctions or days, so that one slip does not excuse the next
HABIT_SIZE_FACTOR = 2
HABIT_PRICE_PERCENT = 20
ORDINARY_TENTHS = 500  # no size up to this is asked about, however thin the market
MOST_WARNINGS = 5

NO_SIZE_YET = N_("This market has no history yet, so the yardstick is %(figure)s MW.")


class Figure(NamedTuple):
    """A price in cents or a size in tenths of a MW, and a sentence that names it `%(figure)s`."""

    value: int
    sentence: str


class Scale(NamedTuple):
    """How many times the market's figure is far, in one market."""

    price_factor: int  # for a dear purchase or a cheap sale
    margin_cents: int  # a smaller gap is never far, which matters near zero
    size_factor: int = 2
    idle_factor: int | None = None  # for a price too shy to trade; None where that is ordinary


class References(NamedTuple):
    """The market as one order meets it. Without a figure, nothing is asked."""

    prices: Sequence[Figure] = ()
    size: Figure | None = None


Habit = Sequence[Collection[Offer]]  # the member's own orders, by earlier auction or day


@dataclass(frozen=True)
class Comparison:
    """What a market supplies."""

    scale: Scale
    references: Callable[[Offer], References]
    habit: Callable[[], Habit]  # read only once something is far from the market
    place: Callable[[Offer], str]  # in the trader's words


class _Doubt(NamedTuple):
    offer: Offer
    figure: Figure
    of_size: bool

    @property
    def subject(self) -> tuple[bool, bool, int]:
        """The same for one number that was typed into many hours."""
        offer = self.offer
        return self.of_size, offer.buys, offer.tenths if self.of_size else offer.cents


def _is_far(low: int, high: int, factor: int, margin: int) -> bool:
    return high - low > margin and high > factor * low


def _far_price(offer: Offer, figures: Sequence[Figure], scale: Scale) -> Figure | None:
    """One figure is enough to doubt a costly price. A shy one must be far from them all."""
    idle = []
    for figure in figures:
        low, high = sorted((offer.cents, figure.value))
        if (offer.cents > figure.value) == offer.buys:
            if _is_far(low, high, scale.price_factor, scale.margin_cents):
                return figure
        elif scale.idle_factor and _is_far(low, high, scale.idle_factor, scale.margin_cents):
            idle.append(figure)
    return idle[0] if idle and len(idle) == len(figures) else None


def _far_from_market(offers: Iterable[Offer], comparison: Comparison) -> Iterator[_Doubt]:
    scale = comparison.scale
    for offer in offers:
        prices, size = comparison.references(offer)
        if size and offer.tenths > max(ORDINARY_TENTHS, scale.size_factor * size.value):
            yield _Doubt(offer, size, of_size=True)
        if price := _far_price(offer, prices, scale):
            yield _Doubt(offer, price, of_size=False)


def _is_habit(doubt: _Doubt, habit: Habit) -> bool:
    offer = doubt.offer

    def is_alike(earlier: Offer) -> bool:
        if earlier.buys != offer.buys:
            return False
        if doubt.of_size:
            return offer.tenths <= HABIT_SIZE_FACTOR * earlier.tenths
        return 100 * abs(offer.cents - earlier.cents) <= HABIT_PRICE_PERCENT * abs(earlier.cents)

    return sum(any(map(is_alike, occasion)) for occasion in habit) >= HABIT_TIMES


def _what_is_far(doubt: _Doubt) -> str:
    offer = doubt.offer
    mw, price = show_number(offer.mw), show_number(offer.price)
    if doubt.of_size:
        if offer.buys:
            return _("Buying %(mw)s MW is far more than is usual.", mw=mw)
        return _("Selling %(mw)s MW is far more than is usual.", mw=mw)
    if offer.cents > doubt.figure.value:
        return _("The price of %(price)s EUR is far above what is usual.", price=price)
    return _("The price of %(price)s EUR is far below what is usual.", price=price)


def _in_words(first: _Doubt, others: int, comparison: Comparison) -> str:
    place, (value, sentence) = comparison.place(first.offer), first.figure
    if others:
        place = _("%(place)s and %(count)s more", place=place, count=others)
    figure = Offer(True, value, 0).mw if first.of_size else from_cents(value)
    compared = _(sentence, figure=show_number(figure))
    return _("%(place)s: %(what)s %(why)s", place=place, what=_what_is_far(first), why=compared)


def warnings(offers: Iterable[Offer], comparison: Comparison) -> list[str]:
    """A sentence for each unusual price and size, which names the figure that it is far from."""
    alike: dict[object, list[_Doubt]] = {}
    for doubt in _far_from_market(offers, comparison):
        alike.setdefault(doubt.subject, []).append(doubt)
    habit = cache(comparison.habit)
    found: list[str] = []
    for first, *others in alike.values():
        if _is_habit(first, habit()):
            continue
        if len(found) == MOST_WARNINGS:
            return [*found, _("There are more such prices or sizes. Check them all.")]
        found.append(_in_words(first, len(others), comparison))
    return found
