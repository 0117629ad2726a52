"""What only the demo has: one-click sign-in, the mailbox, and the clock's controls."""

import email
import email.policy
from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta

from flask import request, url_for
from pydantic import Field

from app.core.i18n import N_, _, current_language, translate
from app.core.market_time import show_time
from app.core.refusal import NotFound
from app.demo import clock
from app.demo.scenes import Persona
from app.participants.accounts import people, sessions
from app.participants.accounts.authentication import remember
from app.participants.models import Company
from app.runtime.access import ANYONE, OFFICE, Organisation
from app.runtime.inputs import Input, Instant
from app.runtime.transaction import Transaction
from app.runtime.web import language
from app.runtime.web.api import Api
from app.runtime.web.common import ClockOut
from app.runtime.web.forms import Form
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.web.rendering import done, form_page, local_url, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action

pages = Pages("demo", "/demo")
api = Api("simulation", "/simulation")

MAILS_SHOWN = 40
_GROUPS = {
    Organisation.PARTICIPANT: N_("Participants"),
    Organisation.MEPSO: N_("MEPSO, the grid operator"),
    Organisation.MEMO: N_("MEMO, the exchange"),
}
_STEPS = {"hour": timedelta(hours=1), "day": timedelta(days=1)}


class NewTime(Input):
    now: Instant = Field(title=N_("Move the clock to"))


@dataclass(frozen=True)
class Mail:
    to: str
    subject: str
    date: str
    lines: list[str]


@pages.page("", ANYONE)
def personas(tx: Transaction) -> Reply:
    groups = defaultdict(list)
    for persona in tx.runtime.parts(Persona):
        if person := people.with_email(tx, persona.email):
            company = tx.get(Company, person.company_id)
            group = translate(_GROUPS.get(company.kind, N_("Oversight")))
            label, work = translate(persona.label), translate(persona.work)
            groups[group].append((label, work, person, company))
    return render(tx, "demo/personas.html", groups=groups)


@pages.action("/sign-in", ANYONE)
def sign_in(tx: Transaction) -> Reply:
    address = request.form.get("email", "")
    offered = address in [persona.email for persona in tx.runtime.parts(Persona)]
    person = people.with_email(tx, address) if offered else None
    if person is None:
        raise NotFound
    remember(sessions.start(tx, person, complete=True))
    language.keep_in_browser(current_language())  # the visitor's, not the invented person's
    return done("/")


@pages.page("/mailbox", ANYONE)
def mailbox(tx: Transaction) -> Reply:
    mails = []
    for path in sorted((tx.config.data / "mail").glob("*.eml"), reverse=True)[:MAILS_SHOWN]:
        message = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
        body = message.get_body()
        lines = body.get_content().splitlines() if body else []
        mails.append(
            Mail(message["To"], message["Subject"], show_time(message["Date"].datetime), lines)
        )
    return render(tx, "demo/mailbox.html", mails=mails, url=tx.config.url)


def _moved(tx: Transaction, back: str) -> Reply:
    return done(back, _("It is now %(time)s.", time=show_time(tx.now)))


@pages.form("/clock", ANYONE)
def set_clock(tx: Transaction) -> Reply:
    def act(given: NewTime) -> Reply:
        clock.move(tx, given.now)
        return _moved(tx, url_for(".set_clock"))

    event = clock.next_event(tx)
    return form_page(
        tx,
        _("The demo's clock"),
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


@pages.action("/clock/step", ANYONE)
def step(tx: Transaction) -> Reply:
    event, by = clock.next_event(tx), _STEPS.get(request.args.get("by", ""))
    clock.move(tx, event.at if event and not by else tx.now + (by or _STEPS["day"]))
    return _moved(tx, local_url(request.form.get("back"), url_for(".set_clock")))


@api.on("GET", "/clock", OFFICE)
def read_clock(tx: Transaction) -> ClockOut:
    """The demo's time."""
    return ClockOut(now=tx.now)


@api.on("POST", "/clock", OFFICE)
def move_clock(tx: Transaction, body: NewTime) -> ClockOut:
    """Move the demo's clock forward, and do all that falls due on the way."""
    clock.move(tx, body.now)
    return ClockOut(now=tx.now)


PARTS = (
    pages,
    api,
    MenuItem(Section.DEMO, N_("Switch role"), "demo.personas"),
    MenuItem(Section.DEMO, N_("Clock"), "demo.set_clock"),
    MenuItem(Section.DEMO, N_("Mailbox"), "demo.mailbox"),
)
