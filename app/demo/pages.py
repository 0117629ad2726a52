"""What only the demo has: one-click sign-in, the mailbox, the switches, and a clock for all."""

import email
import email.policy
from collections import defaultdict
from dataclasses import dataclass
from uuid import UUID

from flask import request, url_for
from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, _, current_language, translate
from app.core.market_time import show_time
from app.core.refusal import NotFound
from app.demo import cast, clock_pages, payments, switches
from app.demo.scenes import Persona
from app.demo.switches import Switches
from app.exchange.membership import traders
from app.participants.accounts import credentials, people, sessions
from app.participants.accounts.authentication import remember
from app.participants.models import Company, Person
from app.runtime.access import ANYONE, OFFICE, Organisation, Role
from app.runtime.inputs import Eic, Input
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web import language
from app.runtime.web.api import Api, Output
from app.runtime.web.forms import Form
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.web.rendering import done, form_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("demo", "/demo")
api = Api("demo", "/simulation")
clock_pages.add_to(pages, ANYONE)

MAILS_SHOWN = 40
_GROUPS = {
    Organisation.PARTICIPANT: N_("Participants"),
    Organisation.MEPSO: N_("MEPSO, the grid operator"),
    Organisation.MEMO: N_("MEMO, the exchange"),
}


class ChosenCompany(Input):
    eic: Eic = Field(title=N_("EIC"))


class DemoCredentialOut(Output):
    client_id: UUID
    client_secret: str


class SwitchesOut(Output):
    traders: bool
    bank: bool
    signing: bool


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
    listed = select(Company).filter_by(kind=Organisation.PARTICIPANT)
    searched = [col(Company.name), col(Company.eic)]
    companies = Table(
        "companies",
        Listing(listed, [col(Company.name), col(Company.id)], searched=searched),
        [Column(_("Company"), "name"), Column(_("EIC"), "eic")],
        title=_("Any company, as its administrator"),
        actions=lambda row: [Action(_("Sign in"), url_for(".sign_in", company=row.id), post=True)],
    )
    return render(tx, "demo/personas.html", groups=groups, companies=companies)


def _administrator(tx: Transaction, company_id: UUID | None) -> Person:
    for person in people.of_company(tx, company_id) if company_id else ():
        if Role.ADMIN in person.roles and not person.blocked:
            return person
    raise NotFound


def _chosen(tx: Transaction) -> Person:
    if company_id := request.args.get("company", type=UUID):
        return _administrator(tx, company_id)
    address = request.form.get("email", "")
    offered = address in [persona.email for persona in tx.runtime.parts(Persona)]
    if offered and (person := people.with_email(tx, address)):
        return person
    raise NotFound


@pages.action("/sign-in", ANYONE)
def sign_in(tx: Transaction) -> Reply:
    remember(sessions.start(tx, _chosen(tx), complete=True))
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


def _switch(tx: Transaction, wanted: Switches) -> None:
    before = switches.current(tx)
    switches.keep(tx, wanted)
    if wanted.bank and not before.bank:
        payments.resume_paying(tx)
    if wanted.signing and not before.signing:
        payments.resume_signing(tx)


@pages.form("/switches", ANYONE)
def set_switches(tx: Transaction) -> Reply:
    def act(wanted: Switches) -> Reply:
        _switch(tx, wanted)
        return done(url_for(".set_switches"), _("The switches are set."))

    form = Form(Switches, switches.current(tx).model_dump())
    intro = _("Switch one off and move the clock, to see what follows from a missed deadline.")
    return form_page(tx, _("Switches"), form, _("Save"), act, intro=intro)


@api.on("GET", "/switches", OFFICE)
def read_switches(tx: Transaction) -> SwitchesOut:
    """What the demo's invented people do by themselves."""
    return SwitchesOut.of(switches.current(tx))


@api.on("PUT", "/switches", OFFICE)
def change_switches(tx: Transaction, body: Switches) -> SwitchesOut:
    """Switch the demo's invented traders, bank and signing of annexes on or off."""
    _switch(tx, body)
    return read_switches(tx)


@api.on("POST", "/credentials", OFFICE, 201)
def credential_for(tx: Transaction, body: ChosenCompany) -> DemoCredentialOut:
    """A credential of any of the demo's companies, with its administrator's roles."""
    person = _administrator(tx, tx.first(select(Company.id).filter_by(eic=body.eic)))
    with cast.playing(tx, person.email):
        wanted = credentials.NewCredential(name="Demo", roles=sorted(tx.actor.roles))
        credential, secret = credentials.create(tx, wanted)
        if person.id in traders.named(tx, person.company_id):
            traders.assign(tx, credential.id, traders.Assignment(person_id=person.id))
    return DemoCredentialOut(client_id=credential.id, client_secret=secret)


PARTS = (
    pages,
    api,
    clock_pages.api,
    MenuItem(Section.DEMO, N_("Switch role"), "demo.personas"),
    MenuItem(Section.DEMO, N_("Clock"), "demo.set_clock"),
    MenuItem(Section.DEMO, N_("Switches"), "demo.set_switches"),
    MenuItem(Section.DEMO, N_("Mailbox"), "demo.mailbox"),
)
