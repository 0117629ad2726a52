"""The rate limit never keeps an order in the book (OPS 16/api).

Only a cancellation that has an order to take out is let past it, so a robot gains no more
requests than it has orders.
"""

from typing import Any
from uuid import UUID

from flask import request
from sqlmodel import col, select

from app.exchange.membership import portfolio_access
from app.intraday.models import IN_BOOK, Order
from app.intraday.orders import own
from app.intraday.orders.bodies import MAX_BATCH, Batch, Scope
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction
from app.runtime.web import fields
from app.runtime.web.api import json_body

_MOST_BYTES = 500 * MAX_BATCH  # ample for cancellations, and quick to read


def _tradable(tx: Transaction) -> Any:
    return portfolio_access.tradable(tx, Order.portfolio_id)


def _any_open(tx: Transaction, scope: Scope, *more: Any) -> bool:
    chosen = *own.conditions(tx.actor.company, scope), _tradable(tx)
    return tx.first(select(Order.id).where(IN_BOOK, *chosen, *more)) is not None


def of_order(tx: Transaction, order_id: UUID) -> bool:
    return _any_open(tx, Scope(), Order.id == order_id)


def of_query(tx: Transaction) -> bool:
    return _any_open(tx, parse(Scope, request.args.to_dict(), json=True))


def of_form(tx: Transaction) -> bool:
    return _any_open(tx, parse(Scope, fields.read(Scope)))


def of_batch(tx: Transaction) -> bool:
    if len(request.get_data()) > _MOST_BYTES:
        return False
    commands = parse(Batch, json_body(), json=True).commands
    if not all(each.cancel for each in commands):
        return False
    named = {each.cancel.order_id for each in commands if each.cancel}
    chosen = col(Order.id).in_(named)
    # One unknown order refuses the whole batch, which could then be sent without end.
    theirs = Order.company_id == tx.actor.company, _tradable(tx)
    known = tx.all(select(Order.id).where(chosen, *theirs))
    return len(known) == len(named) and _any_open(tx, Scope(), chosen)
