"""A portfolio's share of its member's trading limit.

Unpaid trades count beside open orders. Otherwise a portfolio could use up the whole limit by
trading its share again and again.
"""

from typing import NamedTuple
from uuid import UUID

from sqlalchemy import BigInteger, Uuid, bindparam, cast, or_
from sqlmodel import col, exists, func, select

from app.core.i18n import _
from app.core.refusal import Problem
from app.exchange.collateral.models import Exposure
from app.exchange.collateral.reckoning import limit_of
from app.exchange.membership import portfolio_access
from app.exchange.notifying import money
from app.exchange.settlement.models import IS_OPEN, Netting, Run
from app.exchange.trades.models import Trade
from app.runtime.transaction import Transaction
from app.safeguards import limits
from app.safeguards.limits import HardLimits

_MEMBER, _PORTFOLIO = bindparam("member", type_=Uuid), bindparam("portfolio", type_=Uuid)
_OWN_RUN = col(Netting.day) == Run.day, col(Netting.company_id) == _MEMBER
_BILLED = select(func.coalesce(func.max(Run.last_trade_id), 0)).where(*_OWN_RUN).scalar_subquery()
_FIRST_OPEN = select(func.min(Run.after_trade_id)).where(*_OWN_RUN, IS_OPEN).scalar_subquery()
_IN_OPEN_NETTING = exists().where(
    *_OWN_RUN, IS_OPEN, col(Trade.id) > Run.after_trade_id, col(Trade.id) <= Run.last_trade_id
)
_UNPAID = select(cast(func.coalesce(func.sum(Trade.amount_cents), 0), BigInteger)).where(
    col(Trade.company_id) == _MEMBER,
    col(Trade.portfolio_id) == _PORTFOLIO,
    col(Trade.id) > func.coalesce(_FIRST_OPEN, _BILLED),
    or_(col(Trade.id) > _BILLED, _IN_OPEN_NETTING),
)
_RESERVED = select(cast(func.coalesce(func.sum(Exposure.cents), 0), BigInteger)).where(
    col(Exposure.company_id) == _MEMBER, col(Exposure.portfolio_id) == _PORTFOLIO
)
_USE = select(_RESERVED.scalar_subquery(), _UNPAID.scalar_subquery())


class Share(NamedTuple):
    """In EUR cents."""

    allowed: int
    used: int

    @property
    def free(self) -> int:
        return max(self.allowed - self.used, 0)


def of(tx: Transaction, company_id: UUID, portfolio_id: UUID, percent: int) -> Share:
    """The share is of the limit as it would be without any unpaid trade."""
    limit = limit_of(tx, company_id)
    whole = max(0 if limit.bar else limit.cover_cents, 0)
    if limit.ceiling_cents is not None:
        whole = min(whole, limit.ceiling_cents)
    ((reserved, unpaid),) = tx.run(_USE, member=company_id, portfolio=portfolio_id)
    return Share(whole * percent // 100, reserved + max(unpaid, 0))


def require_free(
    tx: Transaction, company_id: UUID, own: HardLimits, portfolio_id: UUID, more_cents: int
) -> None:
    """Refuse a rise in exposure, not stored yet, beyond the share. The caller locks the member."""
    if more_cents <= 0 or (percent := own.share_of(portfolio_id)) is None:
        return
    if more_cents <= (free := of(tx, company_id, portfolio_id, percent).free):
        return
    if portfolio_access.reads_all(tx):
        message = _(
            "This could cost %(cost)s EUR more, but only %(free)s EUR is free of the portfolio's "
            "hard limit, %(percent)s per cent of the trading limit.",
            cost=money(more_cents),
            free=money(free),
            percent=percent,
        )
    else:  # the amount would give away the company's whole limit
        message = _(
            "This is beyond the portfolio's hard limit, %(percent)s per cent of the trading limit.",
            percent=percent,
        )
    raise limits.refusal(tx, company_id, Problem(message))
