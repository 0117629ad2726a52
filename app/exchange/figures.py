"""A member's limit and positions, on its home page."""

from collections.abc import Iterator

from sqlmodel import col, func, select

from app.core.exact import from_cents
from app.core.i18n import _
from app.core.market_time import DAY
from app.exchange.collateral import limits
from app.exchange.membership import members, portfolio_access
from app.exchange.trades import reading
from app.exchange.trades.models import Trade, energy
from app.runtime.transaction import Transaction
from app.runtime.work import Figure


def limit_and_positions(tx: Transaction) -> Iterator[Figure]:
    if not members.lookup(tx, tx.actor.company):
        return
    if portfolio_access.reads_all(tx):
        free = from_cents(limits.limit_of(tx, tx.actor.company).free_cents)
        label = _("Free trading limit")
        yield Figure("free_limit", label, free, "EUR", "/exchange/limit", alarming=free <= 0)
    own = Trade.company_id == tx.actor.company, portfolio_access.readable(tx, Trade.portfolio_id)
    in_days = col(Trade.delivery_day).between(tx.today, tx.today + DAY)
    sums = select(col(Trade.delivery_day), func.sum(col(Trade.tenths) * Trade.minutes))
    bought = dict(tx.rows(sums.where(*own, in_days).group_by(col(Trade.delivery_day))))
    for key, day, label in (
        ("position.today", tx.today, _("Bought less sold, for today")),
        ("position.tomorrow", tx.today + DAY, _("Bought less sold, for tomorrow")),
    ):
        net = energy(int(bought.get(day, 0)))
        yield Figure(key, label, net, "MWh", f"{reading.PATH}?day={day}")
