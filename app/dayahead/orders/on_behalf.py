"""MEMO enters or withdraws a portfolio's orders in its member's name (OPS 17)."""

from datetime import date

from app.auctions import admission, submitting
from app.auctions.market import Arrival
from app.core.i18n import Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict
from app.dayahead.auctions import finding, scheduling
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import Auction, OrderSet, Origin
from app.dayahead.orders import block_files, order_sets
from app.dayahead.orders.checking import WITHDRAWAL, Change
from app.exchange.membership import mailed_orders
from app.exchange.membership.mailed_orders import RULE, Mail
from app.exchange.membership.models import Portfolio
from app.participants.event_kinds import EventKind
from app.runtime.transaction import Transaction
from app.safeguards import limits


class MailedOrders(Mail):
    """A member's e-mail. Its form replaces the portfolio's curves of the day, or its blocks."""


def _require_news(latest: OrderSet, mail: Mail, change: Change) -> None:
    """Refuse an e-mail that would undo later orders, or that has been entered already."""
    if latest.origin not in (Origin.MEMBER, Origin.ON_BEHALF):
        return
    # An e-mail's time is known to the minute.
    sent = (latest.requested_at or latest.received_at).replace(second=0, microsecond=0)
    if sent > mail.requested_at:
        message = _("The member sent other orders later, on %(time)s.", time=show_time(sent))
        raise Conflict(message, rule="OPS 2/replace", field="requested_at")
    same_curves = change.keep_others or latest.orders == change.orders
    same_blocks = change.blocks is None or latest.blocks == list(change.blocks)
    if latest.requested_at == mail.requested_at and same_curves and same_blocks:
        message = _(
            "This e-mail has been entered already, as version %(version)s.", version=latest.version
        )
        raise Conflict(message, rule=RULE)


def act(tx: Transaction, day: date, mail: MailedOrders) -> OrderSet:
    """Enter an e-mail. The gate and every rule hold as if the member had sent it.

    Orders within the whole limit but beyond its free part are taken, and only the member is warned.
    A refusal would tell the operator what the member's sealed orders cost.
    """
    mailed_orders.check(tx, mail)
    change = WITHDRAWAL
    if file := mail.file:
        change = block_files.read_change(file.read(tx), file.name, finding.of_day(tx, day))
    kept = {"requested_at": mail.requested_at, **mailed_orders.keep_form(tx, mail)}
    portfolio = tx.get(Portfolio, mail.portfolio_id)
    arrival = Arrival.of(tx, portfolio.company_id, portfolio.id, origin=Origin.ON_BEHALF, **kept)

    def latest_round() -> Auction:
        auction = scheduling.begin(tx, day)
        if latest := order_sets.latest(tx, auction, portfolio.id):
            _require_news(latest, mail, change)
        return auction

    refused = EventKind.EXCHANGE_MAIL_REFUSED.of(portfolio.id)
    with (
        mailed_orders.telling_if_uncovered(tx, mail, portfolio),
        limits.telling_if_refused(tx, portfolio.company_id, MARKET.keeper, refused),
    ):
        auction, order_set = submitting.submit(
            tx, MARKET, finding.id_of(day), arrival, change, find=latest_round
        )
    link = f"{auction.orders_path}/{portfolio.id}/versions/{order_set.version}"
    subject = Text("MEMO has changed your day-ahead orders for %(day)s, as you asked", day=day)
    mailed_orders.answer(
        tx, mail, portfolio, link, EventKind.DAY_AHEAD_MAIL_ENTERED.of(auction.day), subject
    )
    admission.warn(tx, MARKET, auction, portfolio.company_id)
    return order_set
