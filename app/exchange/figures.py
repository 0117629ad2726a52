"""A member's limit and positions, on its home page."""

from collections.abc import Iterator
from decimal import Decimal

from app.core.exact import from_cents
from app.core.i18n import _
from app.core.market_time import DAY
from app.exchange.collateral import limits
from app.exchange.membership import members
from app.exchange.trades import reading
from app.runtime.transaction import Transaction
from app.runtime.work import Figure


def limit_and_positions(tx: Transaction) -> Iterator[Figure]:
    if not members.lookup(tx, tx.actor.company):
        return
    free = from_cents(limits.limit_of(tx, tx.actor.company).free_cents)
    label = _("Free trading limit")
    yield Figure("free_limit", label, free, "EUR", "/exchange/limit", alarming=free <= 0)
    for key, day, label in (
        ("position.today", tx.today, _("Bought less sold, for today")),
        ("position.tomorrow", tx.today + DAY, _("Bought less sold, for tomorrow")),
    ):
        totals = reading.totals(tx, reading.Selection.model_construct(day=day, portfolio_id=None))
        net = sum((total.bought_mwh - total.sold_mwh for total in totals), Decimal("0.000"))
        yield Figure(key, label, net, "MWh", f"{reading.PATH}?day={day}")
