"""Results: the public ones (RS 6.3), and each participant's own."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from sqlalchemy import ColumnElement, Select, Subquery, union_all
from sqlmodel import col, func, select

from app.capacity.models import Auction, Award, BidRow, BidSet, Period, PeriodResult, RegionalAward
from app.core.exact import from_cents
from app.core.i18n import _
from app.core.refusal import NotFound
from app.participants.models import Company
from app.runtime.access import PARTICIPANT
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

MAX_PRICES = 3000  # in a chart


@dataclass(frozen=True, slots=True)
class Outcome:
    auction: Auction
    period: Period
    result: PeriodResult
    own_mw: int = 0

    @property
    def own_cost(self) -> Decimal:
        return from_cents(self.result.price_cents * self.own_mw * self.period.hours)


_ORDER = (col(Auction.closes_at), col(Auction.id), col(Period.number))
_STANDS = col(Auction.cancelled_at).is_(None)  # an annulled import keeps its rows
_SEARCHED = (col(Auction.id), col(Auction.direction), col(Auction.horizon))


def _outcomes() -> Select[Auction, Period, PeriodResult]:
    query = select(Auction, Period, PeriodResult).select_from(Auction)
    return query.join(Period).join(PeriodResult).where(_STANDS)


def history(*only: ColumnElement[bool]) -> Listing[Outcome]:
    return Listing(_outcomes().where(*only), _ORDER, True, _SEARCHED, Outcome)


def prices(tx: Transaction, *only: ColumnElement[bool]) -> dict[str, dict[datetime, Decimal]]:
    """By direction and start of delivery, for the latest periods that sold something."""
    latest = tx.rows(
        select(Auction.direction, Period.starts_at, PeriodResult.price_cents)
        .select_from(Auction)
        .join(Period)
        .join(PeriodResult)
        .where(PeriodResult.allocated_mw > 0, _STANDS, *only)
        .order_by(*(column.desc() for column in _ORDER))
        .limit(MAX_PRICES)
    )
    found: dict[str, dict[datetime, Decimal]] = defaultdict(dict)
    for direction, starts_at, cents in reversed(latest):
        found[direction][starts_at] = from_cents(cents)
    return found


def published(tx: Transaction, auction: Auction) -> list[Outcome]:
    if not auction.cleared_at:
        raise NotFound(_("The result is not published."))
    query = _outcomes().where(col(Auction.id) == auction.id).order_by(*_ORDER)
    return [Outcome(*row) for row in tx.rows(query)]


def _won(*, auction_id: str | None = None, company_id: UUID | None = None) -> Subquery:
    """The MW of each company that took part, by period, here or at a regional office."""
    here = (
        select(BidSet.auction_id, BidRow.period, BidSet.company_id, func.sum(Award.mw).label("mw"))
        .select_from(Award)
        .join(BidRow)
        .join(BidSet, col(BidSet.id) == BidRow.set_id)
        .group_by(col(BidSet.auction_id), col(BidRow.period), col(BidSet.company_id))
    )
    there = select(
        RegionalAward.auction_id, RegionalAward.period, RegionalAward.company_id, RegionalAward.mw
    )
    only = {"auction_id": auction_id, "company_id": company_id}
    narrowed = (
        query.where(
            *(query.selected_columns[name] == value for name, value in only.items() if value)
        )
        for query in (here, there)
    )
    return union_all(*narrowed).subquery()


def winners(tx: Transaction, auction: Auction) -> dict[int, list[Company]]:
    """By period. Their names are public; what each won is not."""
    won = _won(auction_id=auction.id)
    query = select(won.c.period, Company).join(Company, col(Company.id) == won.c.company_id)
    found = defaultdict(list)
    for period, company in tx.rows(query.where(won.c.mw > 0).order_by(col(Company.name))):
        found[period].append(company)
    return found


def own(
    tx: Transaction, auction: Auction | None = None, *only: ColumnElement[bool]
) -> Listing[Outcome]:
    """Every period in which the actor's company had a bid standing, or won at a regional office."""
    tx.actor.require(PARTICIPANT)
    won = _won(auction_id=auction.id if auction else None, company_id=tx.actor.company)
    same = (won.c.auction_id == Auction.id) & (won.c.period == Period.number)
    query = _outcomes().join(won, same).add_columns(won.c.mw).where(*only)
    if auction:
        return Listing(query, _ORDER, item=Outcome)
    return Listing(query, _ORDER, True, _SEARCHED, Outcome)
