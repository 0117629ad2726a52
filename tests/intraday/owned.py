from sqlmodel import select

from app.intraday.models import Order


def owned_by(user):
    with user.tx() as tx:
        return {"order_id": tx.first(select(Order.id).filter_by(company_id=user.company_id))}
