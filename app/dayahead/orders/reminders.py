"""A member that usually bids, and has not yet, is reminded before the book closes."""

from uuid import UUID

from sqlmodel import col, func, select

from app.core.i18n import N_, Text
from app.core.market_time import DAY, show_time
from app.dayahead.models import Auction, OrderSet, Origin, Phase
from app.dayahead.terms import USUAL_DAYS_OF
from app.exchange import notifying
from app.exchange.market import products
from app.exchange.market.models import Product, Segment
from app.exchange.membership import standing
from app.exchange.permissions import OPERATE, TRADE
from app.participants.event_kinds import EventKind
from app.participants.models import Topic
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction


def missing(tx: Transaction, auction: Auction, only: UUID | None = None) -> set[UUID]:
    """The members, or `only` one, whose usual orders have not come. A withdrawal counts as come."""
    usual = (
        select(OrderSet.company_id)
        .join(Auction)
        .where(col(Auction.day).between(auction.day - USUAL_DAYS_OF * DAY, auction.day - DAY))
        .where(OrderSet.order_count > 0)
        .group_by(col(OrderSet.company_id))
        .having(func.count(col(Auction.day).distinct()) >= auction.terms.usual_days)
    )
    acted = select(OrderSet.company_id).where(
        OrderSet.auction_id == auction.id, OrderSet.origin != Origin.CANCELLED
    )
    usual = usual.where(col(OrderSet.company_id).not_in(acted.correlate(None)))
    awaited = set(tx.all(usual.where(OrderSet.company_id == only) if only else usual))
    if not (awaited and products.is_open(tx, Product.DAY_AHEAD)):
        return set()
    return awaited & standing.trading(tx, Segment.DAY_AHEAD, only)


def remind(tx: Transaction, auction_id: str) -> None:
    auction = tx.get(Auction, auction_id)
    if auction.phase(tx.now) is not Phase.OPEN:
        return
    subject = Text("You have no day-ahead orders for %(day)s yet", day=auction.day)
    text = Text("The book closes on %(time)s.", time=show_time(auction.closes_at))
    for company_id in sorted(missing(tx, auction)):
        notifying.tell(
            tx,
            company_id,
            auction.orders_path,
            EventKind.DAY_AHEAD_ORDERS_MISSING.of(auction.day),
            subject,
            text,
            mail_to=TRADE,
            topic=Topic.REMINDERS,
        )


REMIND = Job("day-ahead.remind", N_("Remind members of the day-ahead auction"), OPERATE, remind)
