"""MEMO enters or withdraws a portfolio's orders in its member's name (OPS 17)."""

from datetime import date

from app.core.i18n import Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict
from app.dayahead.auctions import finding
from app.dayahead.models import OrderSet, Origin
from app.dayahead.orders import order_files, order_sets, ordering
from app.dayahead.orders.order_texts import Orders
from app.exchange.market.models import Product
from app.exchange.membership import mailed_orders, standing
from app.exchange.membership.mailed_orders import RULE, Mail
from app.exchange.membership.models import Portfolio
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class MailedOrders(Mail):
    """A member's e-mail. Its form replaces all the portfolio's orders of the day."""


def _require_news(latest: OrderSet, mail: Mail, orders: Orders) -> None:
    """An e-mail neither undoes later orders nor, entered twice, costs its own their place."""
    if latest.origin not in (Origin.MEMBER, Origin.ON_BEHALF):
        return
    # An e-mail's time is known to the minute.
    sent = (latest.requested_at or latest.received_at).replace(second=0, microsecond=0)
    if sent > mail.requested_at:
        message = _("The member sent other orders later, on %(time)s.", time=show_time(sent))
        raise Conflict(message, rule="OPS 2/replace", field="requested_at")
    if latest.requested_at == mail.requested_at and latest.orders == orders:
        message = _(
            "This e-mail has been entered already, as version %(version)s.", version=latest.version
        )
        raise Conflict(message, rule=RULE)


def act(tx: Transaction, day: date, mail: MailedOrders) -> OrderSet:
    """The gate, the limit and every other rule hold as if the member had sent it."""
    mailed_orders.check(tx, mail)
    orders: Orders = {}
    if file := mail.file:
        orders = order_files.read_orders(file.read(tx), file.name, finding.of_day(tx, day))
    kept = {"requested_at": mail.requested_at, **mailed_orders.keep_form(tx, mail)}
    portfolio = tx.get(Portfolio, mail.portfolio_id)
    auction = ordering.open_book(tx, day)
    tx.lock(Lock.COMPANY, portfolio.company_id)
    if orders:
        standing.require_may_order_for(tx, Product.DAY_AHEAD, portfolio.id)
    if latest := order_sets.latest(tx, auction, portfolio.id):
        _require_news(latest, mail, orders)
    order_set = ordering.store(tx, auction, portfolio, orders, Origin.ON_BEHALF, **kept)
    link = f"{auction.orders_path}/{portfolio.id}/versions/{order_set.version}"
    subject = Text("MEMO has changed your day-ahead orders for %(day)s, as you asked", day=day)
    mailed_orders.answer(tx, mail, portfolio, link, subject)
    return order_set
