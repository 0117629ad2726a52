"""A member's own pages, and the public list."""

from functools import partial
from uuid import UUID

from flask import request, url_for

from app.core.i18n import _
from app.exchange.membership import members, portfolios, reports, seats, tables, traders
from app.exchange.membership.members import OWN_PATH
from app.exchange.membership.procedure import PROCEDURE
from app.exchange.notifying import Names
from app.exchange.permissions import MANAGE, READ
from app.exchange.rules import MEMBERSHIP
from app.exchange.steps import step
from app.participants.accounts import credentials, parting
from app.participants.applications import applying, dossiers
from app.participants.models import Person
from app.runtime.access import ANYONE, PARTICIPANT, Organisation
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction
from app.runtime.web.rendering import done, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("exchange_members", "/exchange", Organisation.MEMO)


def _has_applied(tx: Transaction) -> bool:
    return (PROCEDURE.key, 0) in applying.applied_for(tx)


def _applying(tx: Transaction) -> list[Action]:
    if _has_applied(tx):
        return [Action(_("Your application"), url_for("applications.overview"))]
    url = url_for("applications.start", procedure=PROCEDURE.key, year=0)
    apply = Action(_("Apply for membership"), url, post=True, style="primary")
    return [apply] if tx.actor.may(MANAGE) else []


def not_a_member(tx: Transaction, title: str) -> Reply:
    intro = _(
        "Your company is not a member of the exchange. Its administrator can apply at any time, "
        "and the form starts from what the portal already knows."
    )
    if _has_applied(tx):
        intro = _("Your company becomes a member once MEMO has confirmed its application.")
    return list_page(tx, title, intro=intro, actions=_applying(tx))


def chosen_segments() -> dict[str, list[str]]:
    return {"segments": request.args.getlist("segments")}


@pages.page("/public-members", ANYONE)
def public_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Member"), "company.name"),
        Column(_("EIC"), "company.eic"),
        Column(_("Country"), "company.country"),
        Column(_("Segments"), lambda row: str(Names(row.segments))),
    ]
    table = Table("members", seats.public_list(tx), columns, empty=_("There are none yet."))
    return list_page(tx, _("Members of the exchange"), table)


@pages.page("/membership", PARTICIPANT)
def membership(tx: Transaction) -> Reply:
    if not (member := members.lookup(tx, tx.actor.company)):
        return not_a_member(tx, _("Membership"))
    facts, actions = list(tables.facts(tx, member)), []
    if registration := dossiers.registration(tx, member.company_id, PROCEDURE):
        actions = [Action(_("Contacts and documents"), registration.path)]
    if seats.has_left(tx, member.company_id):
        actions = _applying(tx)
    elif tx.actor.may(MANAGE):
        actions += [
            Action(_("Report a change"), url_for(".report")),
            Action(_("Open a portfolio"), url_for(".open_portfolio")),
            Action(_("Name a trader"), url_for(".name_trader"), style="primary"),
        ]
    if address := MEMBERSHIP.in_force(tx).simulation_url:
        actions.insert(0, Action(_("Simulation environment"), address))
    shown = tables.of_member(tx, member.company_id)
    intro = tables.why_waiting(tx, member)
    return list_page(tx, _("Membership"), *shown, intro=intro, facts=facts, actions=actions)


@pages.form("/membership/join", MANAGE)
def join(tx: Transaction) -> Reply:
    act, message = partial(seats.join, tx), _("MEMO will tell you when trading starts.")
    values = chosen_segments()
    return step(tx, _("Ask to trade"), seats.Segments, act, OWN_PATH, message, values=values)


@pages.form("/membership/dormant", MANAGE)
def go_dormant(tx: Transaction) -> Reply:
    return step(
        tx,
        _("Go dormant"),
        seats.Segments,
        partial(seats.go_dormant, tx),
        OWN_PATH,
        _("MEMO has your notice."),
        intro=_("Open orders there are cancelled at once. To trade again you need MEMO's notice."),
        values=chosen_segments(),
    )


@pages.form("/membership/leave", MANAGE)
def leave(tx: Transaction) -> Reply:
    return step(
        tx,
        _("End the agreement"),
        seats.Segments,
        partial(seats.leave, tx),
        OWN_PATH,
        _("MEMO has your notice."),
        intro=_("Open orders there are cancelled at once. Debts remain."),
        values=chosen_segments(),
    )


@pages.form("/membership/report", MANAGE)
def report(tx: Transaction) -> Reply:
    act, message = partial(reports.report, tx), _("The report is with MEMO.")
    return step(tx, _("Report a change"), reports.NewReport, act, OWN_PATH, message)


@pages.page("/change-reports/<uuid:report_id>/document", READ)
def report_scan(tx: Transaction, report_id: UUID) -> Reply:
    return send_file(tx, reports.scan(tx, report_id))


@pages.form("/membership/portfolios/new", MANAGE)
def open_portfolio(tx: Transaction) -> Reply:
    act, message = partial(portfolios.create, tx), _("The portfolio is open.")
    return step(tx, _("Open a portfolio"), portfolios.NewPortfolio, act, OWN_PATH, message)


@pages.form("/membership/portfolios/<uuid:portfolio_id>/close", MANAGE)
def close_portfolio(tx: Transaction, portfolio_id: UUID) -> Reply:
    return step(
        tx,
        _("Close the portfolio"),
        Input,
        lambda _nothing: portfolios.close(tx, portfolio_id),
        OWN_PATH,
        _("The portfolio is closed."),
        intro=_("Only a portfolio without open orders can be closed. Its trades stay."),
        facts=[(_("Portfolio"), portfolios.own(tx, portfolio_id).name)],
    )


def _choices(people: dict[UUID, str]) -> dict[str, dict[str, str]]:
    return {"person_id": {str(key): name for key, name in people.items()}}


@pages.form("/membership/traders/new", MANAGE)
def name_trader(tx: Transaction) -> Reply:
    return step(
        tx,
        _("Name a trader"),
        traders.NewTrader,
        partial(traders.name, tx),
        OWN_PATH,
        _("The trader can enter orders once MEMO has accepted the certificate."),
        intro=_("To renew a certificate, name the trader again."),
        options=_choices(traders.candidates(tx)),
    )


@pages.form("/membership/traders/<uuid:trader_id>/remove", MANAGE)
def remove_trader(tx: Transaction, trader_id: UUID) -> Reply:
    trader, title = traders.find(tx, trader_id), _("Remove the trader")

    def act() -> Reply:
        traders.remove(tx, trader_id)
        return done(OWN_PATH, _("MEMO has your notice."))

    intro = _(
        "Programs that trade under this certificate stop too. Open orders bind unless you cancel "
        "them."
    )
    facts = [
        (_("Name"), tx.get(Person, trader.person_id).name),
        (_("Certificate"), trader.certificate),
    ]
    return parting.page(
        tx, title, title, trader.person_id, act, intro=intro, facts=facts, back=OWN_PATH
    )


@pages.page("/traders/<uuid:trader_id>/certificate", READ)
def certificate(tx: Transaction, trader_id: UUID) -> Reply:
    return send_file(tx, traders.scan(tx, trader_id))


@pages.form("/membership/programs/<uuid:credential_id>", MANAGE)
def assign(tx: Transaction, credential_id: UUID) -> Reply:
    name = credentials.own(tx, credential_id).name
    now = {key.id: person.id for key, person in traders.programs(tx, tx.actor.company) if person}
    return step(
        tx,
        _("Assign the program"),
        traders.Assignment,
        partial(traders.assign, tx, credential_id),
        OWN_PATH,
        _("Saved."),
        facts=[(_("API credential"), name)],
        values={"person_id": now.get(credential_id)},
        options=_choices(traders.named(tx, tx.actor.company)),
    )
