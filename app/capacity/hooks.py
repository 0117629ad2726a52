"""The parts by which other folders add to an auction's offer and to its page."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from app.capacity.models import Auction, Horizon
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart
from app.runtime.web.tables import Action, Table


class Span(NamedTuple):
    """So many MW in each hour from `start` until `end`. Spans may overlap, and then add up."""

    start: datetime
    end: datetime
    mw: int


@dataclass(frozen=True)
class OfferAdjustment:
    """A line of the offer's calculation.

    The calculation itself takes off all that auctions have sold, paid for or not, and all that
    they have on offer. An adjustment reports what has happened apart from that. It is asked with
    a direction, a start and an end, and may answer with spans that reach beyond them.
    """

    key: str
    label: str
    spans: Callable[[Transaction, str, datetime, datetime], Iterable[Span]]
    frees: bool = True  # or takes
    horizons: tuple[Horizon, ...] = tuple(Horizon)  # of the auctions whose offer it changes
    is_curtailment: bool = False  # it may be lifted before an auction's gate


@dataclass(frozen=True)
class Suspension:
    """The hours in which a direction's daily and intraday auctions sell nothing (RS 11.1).

    It is asked like an `OfferAdjustment`, up to the clearing. The MW of its spans do not matter.
    """

    spans: Callable[[Transaction, str, datetime, datetime], Iterable[Span]]


@dataclass(frozen=True)
class AuctionPanel:
    """More for an auction's page. It decides for itself what the actor may see."""

    contents: Callable[[Transaction, Auction], Iterable[Table | Chart | Action]]
