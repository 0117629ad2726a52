"""MEMO enters or withdraws orders in a member's name (OPS 17)."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.core.i18n import Text, _
from app.core.refusal import Conflict
from app.exchange import notifying
from app.exchange.membership import mailed_orders
from app.exchange.membership.mailed_orders import RULE, Mail
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import OPERATE
from app.formats.signed_json import digest
from app.intraday.models import Order, Status
from app.intraday.orders import order_forms, ordering, own
from app.intraday.orders.bodies import MAX_BATCH, Cancel, NewOrder, Scope
from app.intraday.sessions import timetable
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction

_SUBJECT = Text("MEMO has changed your intraday orders")


class MailedOrders(Mail):
    """A member's e-mail, with its orders in a form or listed."""

    orders: list[NewOrder] = Field(default=[], max_length=MAX_BATCH)


def _written(order: NewOrder) -> list[str]:
    """The same, however a spreadsheet spelt its numbers."""
    return [
        str(value.normalize() if isinstance(value, Decimal) else value) for _name, value in order
    ]


def _referenced(
    orders: Mapping[int, NewOrder], mailed_at: datetime
) -> Iterator[tuple[int, NewOrder]]:
    """An order without a reference is known by its e-mail and its terms, so it is entered once."""
    minute, seen = f"{mailed_at.astimezone(UTC):%Y%m%dT%H%MZ}", Counter[str]()
    for row, order in orders.items():
        name = f"mail-{minute}-{digest(_written(order))[:12]}"
        seen[name] += 1  # a form may ask for the same order twice
        yield row, order.model_copy(update={"reference": order.reference or f"{name}-{seen[name]}"})


def act(tx: Transaction, mail: Mail, typed: Sequence[NewOrder] = ()) -> int:
    """How many orders were entered or withdrawn. Every rule holds as for the member itself."""
    mailed_orders.check(tx, mail, has_typed_orders=bool(typed))
    portfolio = tx.get(Portfolio, mail.portfolio_id)
    company_id, own_portfolio = portfolio.company_id, {"portfolio_id": portfolio.id}
    orders = {n: order.model_copy(update=own_portfolio) for n, order in enumerate(typed, 1)}
    if mail.file:
        orders = order_forms.read(tx, mail.file, portfolio)
    kept = mailed_orders.keep_form(tx, mail)
    if orders:
        count = ordering.enter_for(tx, company_id, dict(_referenced(orders, mail.requested_at)))
        if not count:
            raise Conflict(_("All orders of this e-mail have been entered already."), rule=RULE)
    else:
        count = ordering.cancel_all(tx, Scope(portfolio_id=portfolio.id), on_behalf_of=company_id)
        if not count:
            raise Conflict(_("The portfolio has no open orders."), rule=RULE)
    notifying.record(tx, company_id, "intraday.on-behalf", asked=mail.requested_at, **kept)
    mailed_orders.answer(tx, mail, portfolio, f"{timetable.PATH}/orders", _SUBJECT)
    return count


def withdraw(tx: Transaction, order_id: UUID, why: Reason) -> Order:
    """One order, at its member's request or to correct an error."""
    tx.actor.require(OPERATE)
    order = own.find(tx, order_id)
    if order.status is not Status.OPEN:
        message = _("The order is no longer open: %(status)s.", status=order.status.label)
        raise Conflict(message, rule=RULE)
    ordering.send(tx, [Cancel(order_id=order_id)], on_behalf_of=order.company_id)
    notifying.record(tx, order.company_id, "intraday.withdrawn", order=order_id, reason=why.reason)
    reason = Text("Reason: %(reason)s", reason=why.reason)
    notifying.tell(tx, order.company_id, order.path, _SUBJECT, reason)
    return own.fresh(tx, [order_id])[0]
