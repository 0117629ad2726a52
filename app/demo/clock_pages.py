"""The controls of a clock that moves, for the demo and for a practice market."""

from datetime import timedelta

from flask import request, url_for
from pydantic import Field

from app.core.i18n import N_, _
from app.core.market_time import show_time
from app.demo import clock
from app.runtime.access import OFFICE, Permission
from app.runtime.inputs import Input, Instant
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api
from app.runtime.web.common import ClockOut
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, local_url
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action

api = Api("simulation", "/simulation")

_STEPS = {"hour": timedelta(hours=1), "day": timedelta(days=1)}


class NewTime(Input):
    now: Instant = Field(title=N_("Move the clock to"))


def _moved(tx: Transaction, back: str) -> Reply:
    return done(back, _("It is now %(time)s.", time=show_time(tx.now)))


def set_clock(tx: Transaction) -> Reply:
    def act(given: NewTime) -> Reply:
        clock.move(tx, given.now)
        return _moved(tx, url_for(".set_clock"))

    event = clock.next_event(tx)
    return form_page(
        tx,
        _("The practice market's clock") if tx.config.practice else _("The demo's clock"),
        Form(NewTime, {"now": event.at if event else None}),
        _("Move the clock"),
        act,
        intro=_("Everything that falls due on the way is done. The clock never goes back."),
        facts=[(_("Next event"), event.title), (_("At"), event.at)] if event else [],
        actions=[
            Action(_("+ 1 hour"), url_for(".step", by="hour"), post=True),
            Action(_("+ 1 day"), url_for(".step", by="day"), post=True),
        ],
    )


def step(tx: Transaction) -> Reply:
    event, by = clock.next_event(tx), _STEPS.get(request.args.get("by", ""))
    clock.move(tx, event.at if event and not by else tx.now + (by or _STEPS["day"]))
    return _moved(tx, local_url(request.form.get("back"), url_for(".set_clock")))


def add_to(pages: Pages, permission: Permission) -> None:
    pages.form("/clock", permission)(set_clock)
    pages.action("/clock/step", permission)(step)


@api.on("GET", "/clock", OFFICE)
def read_clock(tx: Transaction) -> ClockOut:
    """The time of the demo or the practice market."""
    return ClockOut(now=tx.now)


@api.on("POST", "/clock", OFFICE)
def move_clock(tx: Transaction, body: NewTime) -> ClockOut:
    """Move the clock forward, and do all that falls due on the way."""
    clock.move(tx, body.now)
    return ClockOut(now=tx.now)
