"""MEMO enters or withdraws orders in a member's name (OPS 17)."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.core.i18n import Text, _
from app.core.refusal import Conflict
from app.exchange import notifying
from app.exchange.membership import mailed_orders
from app.exchange.membership.mailed_orders import RULE, Mail
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import OPERATE
from app.formats.signed_json import digest
from app.intraday.models import Order, OrderStep, Status, StepKind
from app.intraday.orders import order_forms, ordering, own
from app.intraday.orders.bodies import MAX_BATCH, Cancel, NewOrder, Scope
from app.intraday.sessions import timetable
from app.participants.event_kinds import EventKind
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.safeguards import limits

_SUBJECT = Text("MEMO has changed your intraday orders")


class MailedOrders(Mail):
    """A member's e-mail, with its orders in a form or listed."""

    orders: list[NewOrder] = Field(default=[], max_length=MAX_BATCH)


def _written(order: NewOrder) -> list[str]:
    """An order's terms as text, which is the same however a spreadsheet spelt its numbers."""
    return [
        str(value.normalize() if isinstance(value, Decimal) else value) for _name, value in order
    ]


def _mail_name(mailed_at: datetime) -> str:
    return f"mail-{mailed_at.astimezone(UTC):%Y%m%dT%H%MZ}"


def _referenced(
    orders: Mapping[int, NewOrder], mailed_at: datetime
) -> Iterator[tuple[int, NewOrder]]:
    """An order without a reference is known by its e-mail and its terms, so it is entered once."""
    seen = Counter[str]()
    for row, order in orders.items():
        name = f"{_mail_name(mailed_at)}-{digest(_written(order))[:12]}"
        seen[name] += 1  # a form may ask for the same order twice
        yield row, order.model_copy(update={"reference": order.reference or f"{name}-{seen[name]}"})


def _untouched_since(mailed_at: datetime) -> ColumnElement[bool]:
    """The orders that an e-mail can mean: not those that the member entered or changed after it.

    An e-mail's time is known to the minute, so that whole minute counts as before it. An order
    that MEMO entered from a form dates from that form's e-mail.
    """
    until = mailed_at.replace(second=0, microsecond=0) + timedelta(minutes=1)
    later = select(OrderStep.id).where(OrderStep.order_id == Order.id, OrderStep.at >= until)
    entered, changed = (
        later.where(OrderStep.kind == kind).exists()
        for kind in (StepKind.ENTERED, StepKind.CHANGED)
    )
    mailed = col(Order.reference).like("mail-________T____Z-%") & (
        col(Order.reference) < _mail_name(until)
    )
    return ~changed & (~entered | mailed)


def act(tx: Transaction, mail: Mail, typed: Sequence[NewOrder] = ()) -> int:
    """Enter or withdraw an e-mail's orders, and count them. The member's rules all hold."""
    mailed_orders.check(tx, mail, has_typed_orders=bool(typed))
    portfolio = tx.get(Portfolio, mail.portfolio_id)
    company_id, own_portfolio = portfolio.company_id, {"portfolio_id": portfolio.id}
    orders = {n: order.model_copy(update=own_portfolio) for n, order in enumerate(typed, 1)}
    if mail.file:
        orders = order_forms.read(tx, mail.file.read(tx), mail.file.name, portfolio)
    kept = mailed_orders.keep_form(tx, mail)
    if orders:
        refused = EventKind.EXCHANGE_MAIL_REFUSED.of(portfolio.id)
        with (
            mailed_orders.telling_if_uncovered(tx, mail, portfolio),
            limits.telling_if_refused(tx, company_id, Organisation.MEMO, refused),
        ):
            count = ordering.enter_for(tx, company_id, dict(_referenced(orders, mail.requested_at)))
        if not count:
            raise Conflict(_("All orders of this e-mail have been entered already."), rule=RULE)
    else:
        scope, known = Scope(portfolio_id=portfolio.id), _untouched_since(mail.requested_at)
        count = ordering.cancel_all(tx, scope, known, on_behalf_of=company_id)
        if not count:
            message = _("The portfolio has no open orders from before the e-mail.")
            raise Conflict(message, rule=RULE)
    notifying.record(tx, company_id, "intraday.on-behalf", asked=mail.requested_at, **kept)
    mailed_orders.answer(
        tx,
        mail,
        portfolio,
        f"{timetable.PATH}/orders",
        EventKind.INTRADAY_MAIL_ENTERED.of(portfolio.id),
        _SUBJECT,
    )
    return count


def withdraw(tx: Transaction, order_id: UUID, why: Reason) -> Order:
    """Cancel one order, at its member's request or to correct an error."""
    tx.actor.require(OPERATE)
    order = own.find(tx, order_id)
    if order.status is not Status.OPEN:
        message = _("The order is no longer open: %(status)s.", status=order.status.label)
        raise Conflict(message, rule=RULE)
    (order,) = ordering.send(tx, [Cancel(order_id=order_id)], on_behalf_of=order.company_id)
    notifying.record(tx, order.company_id, "intraday.withdrawn", order=order_id, reason=why.reason)
    reason = Text("Reason: %(reason)s", reason=why.reason)
    notifying.tell(
        tx,
        order.company_id,
        order.path,
        EventKind.INTRADAY_ORDER_WITHDRAWN.of(order.id),
        _SUBJECT,
        reason,
        portfolio_id=order.portfolio_id,
    )
    return order
