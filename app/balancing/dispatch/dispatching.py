"""A dispatcher activates energy, from the list and in its order (FRR 11).

An activation sets the total that is called from one list. It names the version of the list that
the dispatcher saw, and is refused if a colleague has acted since. So no MW is called twice, and
when less is needed the dearest bids are released first.
"""

from datetime import date

from pydantic import Field
from sqlmodel import col, select

from app.balancing import notifying
from app.balancing.dispatch import activation_requests
from app.balancing.dispatch.planning import RULE, Need, Plan, plan
from app.balancing.models import Activation, Change
from app.balancing.permissions import DISPATCH, WATCH
from app.core.i18n import N_, _
from app.core.market_time import show_time
from app.core.refusal import Conflict
from app.runtime.inputs import Line
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

_ARCHIVED = {
    Change.START: "activation.started",
    Change.CHANGE: "activation.changed",
    Change.END: "activation.ended",
}


class Confirmation(Need):
    preview: Line = Field(
        title=N_("Preview"), description=N_("The `preview` of the plan that is confirmed.")
    )


def _changed_meanwhile(made: Plan) -> Conflict:
    message = _("The list has changed since this was shown. Nothing was called: check it again.")
    for last in made.merit_order.activations[-1:]:
        message += " " + _(
            "%(who)s last set it to %(mw)s MW, on %(time)s.",
            who=last.recorded_by,
            mw=last.called_mw,
            time=show_time(last.recorded_at, seconds=True),
        )
    return Conflict(message, rule=RULE)


def activate(tx: Transaction, confirmed: Confirmation) -> Activation:
    tx.actor.require(DISPATCH)
    tx.lock(Lock.DISPATCH)
    made = plan(tx, confirmed)
    if made.preview != confirmed.preview:
        raise _changed_meanwhile(made)
    if not (concerned := made.concerned()):
        empty = made.shortfall_mw and not made.called_mw
        message = _("The list has nothing to call.") if empty else _("This would change nothing.")
        raise Conflict(message, rule=RULE, field="mw")
    activation = Activation(
        hour=confirmed.hour,
        direction=confirmed.direction,
        version=made.merit_order.version + 1,
        change=made.change,
        starts_at=made.starts_at,
        ends_at=made.ends_at,
        need_mw=confirmed.mw,
        called_mw=made.called_mw,
        calls=[call.mw for call in made.calls],
        channel=confirmed.channel,
        note=confirmed.note or "",
        recorded_at=tx.now,
        recorded_by=tx.actor.name,
    )
    notifying.record(tx, _ARCHIVED[made.change], tx.add(activation).id, mw=made.called_mw)
    tx.mail_is_urgent = True
    for company_id in concerned:
        activation_requests.send(tx, activation, made, company_id)
    return activation


def activations(tx: Transaction, day: date | None = None) -> Listing[Activation]:
    tx.actor.require(WATCH)
    searched = [col(Activation.note), col(Activation.recorded_by)]
    return Listing(
        select(Activation).where(*Activation.on(day)), [col(Activation.id)], True, searched=searched
    )
