"""What the detectors read, and what they answer. Prices are cents, quantities tenths of a MW."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from app.core.i18n import N_, Labelled


class Pattern(Labelled):
    SELF_TRADE = "self-trade", N_("Attempted self-trades")
    BACK_AND_FORTH = "back-and-forth", N_("Back-and-forth trades")
    SPOOFING = "spoofing", N_("Large orders cancelled after trading")
    FAR_PRICE = "far-price", N_("Price far from the reference")
    ALIKE_BIDS = "alike-bids", N_("Near-identical bids")


class Act(Labelled):
    ENTERED = "entered", N_("Entered")
    CHANGED = "changed", N_("Changed")
    TRADED = "traded", N_("Traded")
    CANCELLED = "cancelled", N_("Cancelled")
    SELF_TRADE = "self-trade", N_("Stopped as a self-trade")
    REMOVED = "removed", N_("Removed by the system")


class Event(NamedTuple):
    """One thing that happened to an intraday order, in one interval."""

    at: datetime
    act: Act
    order: int
    member: UUID
    buys: bool
    price: int  # the order's, or the trade's
    quantity: int  # entered, left after a change, traded, or taken out
    other: int | None = None  # the order that it traded with, or the member's own that it met


class Deal(NamedTuple):
    """A trade, with what its two orders were."""

    at: datetime
    price: int
    quantity: int
    resting: Event  # the order's entry, or its last change
    incoming: Event
    quoted: bool  # the resting order was placed as one side of a two-sided quote

    @property
    def buyer(self) -> UUID:
        return (self.resting if self.resting.buys else self.incoming).member


Points = Sequence[tuple[int, int]]  # price and quantity
Sheet = Mapping[str, Points]  # one member's bids in an auction, by period


@dataclass(frozen=True, slots=True)
class Finding:
    pattern: Pattern
    members: frozenset[UUID]
    figures: Mapping[str, int]  # what was measured against the thresholds
    orders: frozenset[int] = frozenset()  # intraday
    began_at: datetime | None = None
    ended_at: datetime | None = None
    periods: Sequence[str] = ()  # of an auction
