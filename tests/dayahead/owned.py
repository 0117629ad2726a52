from sqlmodel import select

from app.dayahead.models import Auction, OrderSet


def owned_by(user):
    with user.tx() as tx:
        order_set = tx.first(select(OrderSet).filter_by(company_id=user.company_id))
        return {
            "delivery_day": tx.get(Auction, order_set.auction_id).day,
            "period": 1,
            "portfolio_id": order_set.portfolio_id,
            "version": order_set.version,
        }
