"""May this actor read, or trade, this portfolio? Every page, route and export asks here.

The answer comes with the actor, so asking costs no statement. It narrows what company and role
allow, and replaces neither check. Staff and the scheduler are never restricted. A route that shows
the company's totals names a permission `for_whole_company` instead.
"""

from typing import Any
from uuid import UUID

from sqlalchemy import Boolean, ColumnElement, Uuid, bindparam, or_, true
from sqlmodel import col

from app.core.i18n import _
from app.core.refusal import Forbidden, NotFound
from app.runtime.access import WHOLE_COMPANY
from app.runtime.transaction import Transaction


def may_read(tx: Transaction, portfolio_id: UUID | None) -> bool:
    """None stands for the company as a whole, whose totals give away every portfolio."""
    return tx.actor.reach.reads(portfolio_id)


def may_trade(tx: Transaction, portfolio_id: UUID | None) -> bool:
    """None stands for the company as a whole."""
    return tx.actor.reach.trades(portfolio_id)


def reads_all(tx: Transaction) -> bool:
    return tx.actor.reach.reads_all


def require_read(tx: Transaction, portfolio_id: UUID | None) -> None:
    """Refuse a hidden portfolio as if it were another company's."""
    if may_read(tx, portfolio_id):
        return
    if portfolio_id:
        raise NotFound
    tx.actor.require(WHOLE_COMPANY)


def require_trade(tx: Transaction, portfolio_id: UUID | None) -> None:
    require_read(tx, portfolio_id)
    if not may_trade(tx, portfolio_id):
        raise Forbidden(read_only())


def read_only() -> str:
    return _("You may read this portfolio, but not trade in it. Ask your administrator.")


def none_given() -> str:
    return _("You have no portfolio to trade in. Ask your administrator.")


def readable(tx: Transaction, column: Any) -> ColumnElement[bool]:
    """A query's condition that its column of portfolio ids names one that the actor may read."""
    ids = tx.actor.reach.read
    return true() if ids is None else col(column).in_(ids)


def tradable(tx: Transaction, column: Any) -> ColumnElement[bool]:
    """As `readable`, for the portfolios that the actor may trade."""
    ids = tx.actor.reach.trade
    return true() if ids is None else col(column).in_(ids)


def readable_when_bound(column: Any) -> ColumnElement[bool]:
    """As `readable`, for a statement that is built once. Run it with the values of `bound`."""
    ids = bindparam("readable", expanding=True, type_=Uuid)
    return or_(bindparam("reads_all", type_=Boolean), col(column).in_(ids))


def bound(tx: Transaction) -> dict[str, object]:
    return {"reads_all": reads_all(tx), "readable": [*(tx.actor.reach.read or ())]}
