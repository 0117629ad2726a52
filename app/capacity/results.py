"""Results: the public ones (RS 6.3), and each participant's own."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from sqlalchemy import Select
from sqlmodel import col, func, select

from app.capacity.models import Auction, Award, BidRow, BidSet, Horizon, Period, PeriodResult
from app.core.exact import from_cents
from app.core.i18n import _
from app.core.refusal import NotFound
from app.participants.models import Company
from app.runtime.access import PARTICIPANT
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction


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
_SEARCHED = (col(Auction.id), col(Auction.direction), col(Auction.horizon))


def _outcomes() -> Select[Auction, Period, PeriodResult]:
    return (
        select(Auction, Period, PeriodResult).select_from(Auction).join(Period).join(PeriodResult)
    )


def history() -> Listing[Outcome]:
    return Listing(_outcomes(), _ORDER, True, _SEARCHED, Outcome)


def monthly_prices(tx: Transaction) -> Sequence[Outcome]:
    monthly = _outcomes().where(col(Auction.horizon) == Horizon.MONTHLY).order_by(*_ORDER)
    return [Outcome(*row) for row in tx.rows(monthly)]


def published(tx: Transaction, auction: Auction) -> list[Outcome]:
    if not auction.cleared_at:
        raise NotFound(_("The result is not published."))
    query = _outcomes().where(col(Auction.id) == auction.id).order_by(*_ORDER)
    return [Outcome(*row) for row in tx.rows(query)]


def winners(tx: Transaction, auction: Auction) -> dict[int, list[Company]]:
    """By period. Their names are public; what each won is not."""
    query = (
        select(BidRow.period, Company)
        .select_from(Award)
        .join(BidRow)
        .join(BidSet, col(BidSet.id) == BidRow.set_id)
        .join(Company)
        .where(BidSet.auction_id == auction.id, Award.mw > 0)
    )
    found = defaultdict(list)
    for period, company in tx.rows(query.distinct().order_by(col(Company.name))):
        found[period].append(company)
    return found


def own(tx: Transaction, auction: Auction | None = None) -> Listing[Outcome]:
    """Every period in which the actor's company had a bid standing."""
    tx.actor.require(PARTICIPANT)
    won = (
        select(BidSet.auction_id, BidRow.period, func.sum(Award.mw).label("mw"))
        .select_from(Award)
        .join(BidRow)
        .join(BidSet, col(BidSet.id) == BidRow.set_id)
        .where(BidSet.company_id == tx.actor.company)
        .group_by(col(BidSet.auction_id), col(BidRow.period))
        .subquery()
    )
    same = (won.c.auction_id == Auction.id) & (won.c.period == Period.number)
    query = _outcomes().join(won, same).add_columns(won.c.mw)
    if auction:
        return Listing(query.where(col(Auction.id) == auction.id), _ORDER, item=Outcome)
    return Listing(query, _ORDER, True, _SEARCHED, Outcome)
