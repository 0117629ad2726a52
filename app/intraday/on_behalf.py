"""MEMO enters or withdraws orders in a member's name (OPS 17)."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal
from app.formats.signed_json import digest
from app.intraday import order_forms, ordering, own, sessions
from app.intraday.bodies import MAX_BATCH, Cancel, NewOrder, Scope
from app.intraday.models import Order, Status
from app.runtime import files
from app.runtime.files import Download, Upload
from app.runtime.inputs import Input, Instant, Reason
from app.runtime.transaction import Transaction
from app.settlement import wording
from app.settlement.membership.models import Portfolio
from app.settlement.rights import OPERATE

RULE = "OPS 17/on-behalf"


class Request(Input):
    """A member's e-mail."""

    portfolio_id: UUID = Field(title=N_("Member and portfolio"))
    requested_at: Instant = Field(
        title=N_("The member's e-mail arrived"),
        description=N_("To the minute. By it, a form that is entered twice counts once."),
    )
    file: Upload | None = Field(
        default=None, title=N_("Its order form"), description=N_("XLS, XLSX, ODS or CSV.")
    )
    withdraw: bool = Field(default=False, title=N_("It asks to withdraw the portfolio's orders"))


class RequestWithOrders(Request):
    orders: list[NewOrder] = Field(default=[], max_length=MAX_BATCH)


def _tell_member(tx: Transaction, company_id: UUID, link: str, text: Text) -> None:
    wording.tell(tx, company_id, link, Text("MEMO has changed your intraday orders"), text)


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


def act(tx: Transaction, request: Request, typed: Sequence[NewOrder] = ()) -> int:
    """How many orders were entered or withdrawn. Every rule holds as for the member itself."""
    tx.actor.require(OPERATE)
    if [request.withdraw, bool(request.file), bool(typed)].count(True) != 1:
        raise Refusal(_("Either give the order form, or withdraw."), rule=RULE, field="file")
    if request.requested_at > tx.now:
        raise Refusal(_("That time is still to come."), rule=RULE, field="requested_at")
    portfolio = tx.get(Portfolio, request.portfolio_id)
    company_id, own_portfolio = portfolio.company_id, {"portfolio_id": portfolio.id}
    orders = {n: order.model_copy(update=own_portfolio) for n, order in enumerate(typed, 1)}
    kept = {}
    if request.file:
        orders = order_forms.read(tx, request.file, portfolio)
        form = Download(request.file.read(tx), request.file.name, "application/octet-stream")
        kept = {"file_key": files.store(tx, "order-forms", form).key, "file_name": form.name}
    if orders:
        count = ordering.enter_for(tx, company_id, dict(_referenced(orders, request.requested_at)))
        if not count:
            raise Conflict(_("All orders of this e-mail have been entered already."), rule=RULE)
    else:
        count = ordering.cancel_all(tx, Scope(portfolio_id=portfolio.id), on_behalf_of=company_id)
        if not count:
            raise Conflict(_("The portfolio has no open orders."), rule=RULE)
    wording.record(tx, company_id, "intraday.on-behalf", asked=request.requested_at, **kept)
    text = Text(
        "Portfolio %(name)s, your e-mail of %(time)s. Please check the result.",
        name=portfolio.name,
        time=show_time(request.requested_at),
    )
    _tell_member(tx, company_id, f"{sessions.PATH}/orders", text)
    return count


def withdraw(tx: Transaction, order_id: UUID, why: Reason) -> Order:
    """One order, at its member's request or to correct an error."""
    tx.actor.require(OPERATE)
    order = own.find(tx, order_id)
    if order.status is not Status.OPEN:
        message = _("The order is no longer open: %(status)s.", status=order.status.label)
        raise Conflict(message, rule=RULE)
    ordering.send(tx, [Cancel(order_id=order_id)], on_behalf_of=order.company_id)
    wording.record(tx, order.company_id, "intraday.withdrawn", order=order_id, reason=why.reason)
    _tell_member(tx, order.company_id, order.path, Text("Reason: %(reason)s", reason=why.reason))
    return own.fresh(tx, [order_id])[0]
