"""The page that shuts out a person or credential, and offers to cancel what they leave open."""

from collections import Counter
from collections.abc import Callable
from uuid import UUID

from flask import flash

from app.core.i18n import _
from app.participants.accounts import open_orders
from app.participants.accounts.open_orders import MarketChoice
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, render
from app.runtime.web.routing import Reply
from app.runtime.web.tables import Column, Table


def page(
    tx: Transaction,
    title: str,
    button: str,
    sender_id: UUID,
    shut_out: Callable[[], Reply],
    *,
    intro: str,
    back: str,
    facts: Facts = (),
) -> Reply:
    """Shutting out comes first, so that no new order follows the cancellation."""
    whose = open_orders.senders(tx, sender_id)
    orders = open_orders.of(tx, whose)

    def act(choice: MarketChoice) -> Reply:
        reply = shut_out()
        open_orders.cancel(tx, whose, choice.cancel_in)
        if left := open_orders.of(tx, whose):
            flash(_("Open orders that stay and still bind: %(count)s.", count=len(left)), "bad")
        elif choice.cancel_in:
            flash(_("The open orders are cancelled."))
        return reply

    counts = Counter(order.market for order in orders if order.can_cancel)
    options = {market.value: f"{market.label} ({count})" for market, count in counts.items()}
    form = Form(MarketChoice, {}, {"cancel_in": options}, () if options else ["cancel_in"])
    columns = [
        Column(_("Market"), "market"),
        Column(_("Order"), "description", link=lambda order: order.link),
        Column(_("By"), "sent_by"),
        Column(_("Sent"), "sent_at"),
        Column(_("Can be cancelled"), "can_cancel"),
    ]
    table = Table(
        "open-orders", orders, columns, _("Open orders"), _("There are none."), downloadable=False
    )
    tables = [table] if tx.actor.is_participant else []
    return form.submit(tx, act) or render(
        tx,
        "participants/parting.html",
        form=form,
        tables=tables,
        title=title,
        intro=intro,
        facts=facts,
        button=button,
        back=back,
    )
