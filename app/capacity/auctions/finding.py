"""Finding auctions. Everything here is public."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from pydantic import Field
from pydantic_core import from_json, to_json
from sqlalchemy import ColumnElement, bindparam
from sqlmodel import col, func, select

from app.capacity.borders import AUCTION_RULES, show_direction
from app.capacity.models import Auction, Horizon, Period, Rulebook
from app.capacity.rules import AuctionRules
from app.core.i18n import ENGLISH, N_, _, per_reader, speaking
from app.core.market_time import show_day, show_month
from app.runtime.inputs import Day, Input, Line
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.runtime.work import Gate


def locked(tx: Transaction, auction_id: str) -> Auction:
    """Bids hold this lock shared; whatever changes the auction holds it alone."""
    tx.lock(Lock.AUCTION, auction_id)
    return tx.get(Auction, auction_id)


@lru_cache(maxsize=64)
def _parsed_rules(rulebook: Rulebook, stored: bytes) -> AuctionRules:
    rules: AuctionRules = AUCTION_RULES[rulebook].model.model_validate(from_json(stored))
    return rules


def rules_of(auction: Auction) -> AuctionRules:
    return _parsed_rules(auction.rulebook, to_json(auction.rules))


def is_unsealed(tx: Transaction, path_arguments: Mapping[str, str], arrived: datetime) -> bool:
    """Whether the auction named is cleared, and no other that the bids could be for is pending."""
    auction = tx.session.get(Auction, path_arguments.get("auction_id", ""))
    pending = select(Auction.id).where(undecided(), Auction.announced_at <= arrived)
    return bool(auction and auction.cleared_at and not tx.first(pending))


def gate_rule(auction: Auction) -> str:
    return "BG 20/gate" if auction.horizon is Horizon.WEEKLY else rules_of(auction).gate_rule


def delivery(horizon: Horizon, day: date) -> str:
    """The year or month of a delivery that begins on this day; for a shorter one, the day."""
    if horizon is Horizon.YEARLY:
        return str(day.year)
    return show_month(day) if horizon is Horizon.MONTHLY else show_day(day)


def new_id(tx: Transaction, direction: str, horizon: Horizon, first_day: date) -> str:
    """The next free id for this product. The caller holds `Lock.CALENDAR`."""
    with speaking(ENGLISH):
        parts = direction, horizon[0].upper(), delivery(horizon, first_day)
    stem = "".join(f"{part.replace('-', '')}-" for part in parts)
    earlier = tx.first(select(func.count()).where(col(Auction.id).startswith(stem))) or 0
    return f"{stem}{earlier + 1}"


@per_reader
def name(direction: str, horizon: Horizon, day: date) -> str:
    return f"{show_direction(direction)} · {horizon.label} · {delivery(horizon, day)}"


def title(auction: Auction) -> str:
    return name(auction.direction, auction.horizon, auction.first_day)


def periods_by_auction(tx: Transaction, auction_ids: Iterable[str]) -> dict[str, list[Period]]:
    found = defaultdict(list)
    query = select(Period).where(col(Period.auction_id).in_(auction_ids))
    for period in tx.all(query.order_by(col(Period.number))):
        found[period.auction_id].append(period)
    return found


_PERIODS = select(Period).filter_by(auction_id=bindparam("auction")).order_by(col(Period.number))


def periods_of(tx: Transaction, auction: Auction) -> Sequence[Period]:
    return tx.session.exec(_PERIODS, params={"auction": auction.id}).all()


def undecided() -> ColumnElement[bool]:
    return col(Auction.cleared_at).is_(None) & col(Auction.cancelled_at).is_(None)


class Narrowing(Input):
    """Which auctions a list is about."""

    direction: Line | None = Field(default=None, title=N_("Direction"))
    horizon: Horizon | None = Field(default=None, title=N_("Horizon"))
    first_day: Day | None = Field(default=None, title=N_("Delivery from"))
    last_day: Day | None = Field(default=None, title=N_("Delivery to"))

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        if self.direction:
            yield col(Auction.direction) == self.direction
        if self.horizon:
            yield col(Auction.horizon) == self.horizon
        if self.first_day:
            yield col(Auction.last_day) >= self.first_day
        if self.last_day:
            yield col(Auction.first_day) <= self.last_day


def is_hourly() -> ColumnElement[bool]:
    return col(Auction.horizon).in_([horizon for horizon in Horizon if horizon.is_hourly])


class Listed(NamedTuple):
    auction: Auction
    offered_mw: int  # in the period that offers most


def listing(*only: ColumnElement[bool], coming: bool | None = None) -> Listing[Listed]:
    """Auctions with their largest offer: all, only those still to be decided, or only the rest."""
    offered = select(func.max(Period.offered_mw)).where(Period.auction_id == Auction.id)
    query = select(Auction, offered.scalar_subquery()).where(*only)
    if coming is not None:
        query = query.where(undecided() if coming else ~undecided())
    order = [col(Auction.closes_at), col(Auction.id)]
    searched = [] if coming else [col(Auction.id), col(Auction.direction), col(Auction.horizon)]
    return Listing(query, order, not coming, searched, item=Listed)


def overlapping(
    tx: Transaction, direction: str, horizon: Horizon, start: datetime, end: datetime
) -> Sequence[str]:
    """The ids of the auctions, cancelled ones apart, that already sell some of this product."""
    query = select(Auction.id).filter_by(direction=direction, horizon=horizon, cancelled_at=None)
    within = query.join(Period).where(Period.starts_at < end, Period.ends_at > start)
    return tx.all(within.distinct().order_by(col(Auction.id)))


def next_gate(tx: Transaction) -> Gate | None:
    gates = (
        Gate(_("%(auction)s opens", auction=title(auction)), auction.path, auction.opens_at)
        if tx.now < auction.opens_at
        else Gate(_("%(auction)s closes", auction=title(auction)), auction.path, auction.closes_at)
        for auction in tx.all(
            select(Auction).where(undecided(), Auction.closes_at > tx.now).order_by(col(Auction.id))
        )
    )
    return min(gates, key=lambda gate: gate.at, default=None)
