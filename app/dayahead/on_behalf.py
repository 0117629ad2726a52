"""MEMO enters or withdraws a portfolio's orders in its member's name (OPS 17)."""

from datetime import date
from uuid import UUID

from pydantic import Field

from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal
from app.dayahead import auctions, order_files, order_sets, ordering
from app.dayahead.models import OrderSet, Origin
from app.dayahead.order_texts import Orders
from app.runtime import files
from app.runtime.files import Download, Upload
from app.runtime.inputs import Input, Instant
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.settlement import wording
from app.settlement.market.models import Product
from app.settlement.membership import standing
from app.settlement.membership.models import Portfolio
from app.settlement.rights import OPERATE

RULE = "OPS 17/on-behalf"


class Request(Input):
    """A member's e-mail."""

    portfolio_id: UUID = Field(title=N_("Member and portfolio"))
    requested_at: Instant = Field(title=N_("The member's e-mail arrived"))
    file: Upload | None = Field(
        default=None,
        title=N_("Its order form"),
        description=N_("XLS, XLSX, ODS or CSV. It replaces all the portfolio's orders of the day."),
    )
    withdraw: bool = Field(default=False, title=N_("It asks to withdraw the portfolio's orders"))


def _require_news(latest: OrderSet, request: Request, orders: Orders) -> None:
    """An e-mail neither undoes later orders nor, entered twice, costs its own their place."""
    if latest.origin not in (Origin.MEMBER, Origin.ON_BEHALF):
        return
    # An e-mail's time is known to the minute.
    sent = (latest.requested_at or latest.received_at).replace(second=0, microsecond=0)
    if sent > request.requested_at:
        message = _("The member sent other orders later, on %(time)s.", time=show_time(sent))
        raise Conflict(message, rule="OPS 2/replace", field="requested_at")
    if latest.requested_at == request.requested_at and latest.orders == orders:
        message = _(
            "This e-mail has been entered already, as version %(version)s.", version=latest.version
        )
        raise Conflict(message, rule=RULE)


def act(tx: Transaction, day: date, request: Request) -> OrderSet:
    """The gate, the limit and every other rule hold as if the member had sent it."""
    tx.actor.require(OPERATE)
    if request.withdraw == bool(request.file):
        raise Refusal(_("Either give the order form, or withdraw."), rule=RULE, field="file")
    orders: Orders = {}
    kept: dict[str, object] = {"requested_at": request.requested_at}
    if request.file:
        form = Download(request.file.read(tx), request.file.name, "application/octet-stream")
        orders = order_files.read_orders(form.content, form.name, auctions.of_day(tx, day))
        kept |= {"file_key": files.store(tx, "order-forms", form).key, "file_name": form.name}
    portfolio = tx.get(Portfolio, request.portfolio_id)
    auction = ordering.open_book(tx, day)
    tx.lock(Lock.COMPANY, portfolio.company_id)
    if orders:
        standing.require_may_order_for(tx, Product.DAY_AHEAD, portfolio.id)
    if request.requested_at > tx.now:
        raise Refusal(_("That time is still to come."), rule=RULE, field="requested_at")
    if latest := order_sets.latest(tx, auction, portfolio.id):
        _require_news(latest, request, orders)
    order_set = ordering.store(tx, auction, portfolio, orders, Origin.ON_BEHALF, **kept)
    wording.tell(
        tx,
        portfolio.company_id,
        f"{auction.orders_path}/{portfolio.id}/versions/{order_set.version}",
        Text("MEMO has changed your day-ahead orders for %(day)s, as you asked", day=day),
        Text(
            "Portfolio %(name)s, your e-mail of %(time)s. Please check the result.",
            name=portfolio.name,
            time=show_time(request.requested_at),
        ),
    )
    return order_set
