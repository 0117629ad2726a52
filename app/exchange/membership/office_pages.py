from collections.abc import Callable
from functools import partial
from typing import Any
from uuid import UUID

from flask import request, url_for

from app.core.i18n import _
from app.exchange.market.models import Segment
from app.exchange.membership import members, reports, seats, standing, suspending, tables, traders
from app.exchange.membership.models import ChangeReport, Member, SeatStatus
from app.exchange.membership.pages import chosen_segments
from app.exchange.membership.procedure import PROCEDURE
from app.exchange.permissions import MEMO_STAFF, OPERATE
from app.exchange.steps import refusal, step
from app.participants.applications import dossiers
from app.runtime.access import Organisation
from app.runtime.inputs import M
from app.runtime.transaction import Transaction
from app.runtime.web.rendering import done, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("exchange_office", "/exchange", Organisation.MEMO)

ONE = "/members/<uuid:company_id>"


def member_step(
    tx: Transaction,
    company_id: UUID,
    title: str,
    model: type[M],
    use_case: Callable[[Transaction, UUID, M], object],
    below: str = "",
    **options: Any,
) -> Reply:
    """MEMO does something to a member, and goes back to its page or to one `below` it."""
    member = members.find(tx, company_id)
    facts = [(_("Member"), members.company(tx, member).name)]
    act, told = partial(use_case, tx, company_id), _("The member has been told.")
    return step(tx, title, model, act, member.path + below, told, facts=facts, **options)


def _told(tx: Transaction, company_id: UUID) -> Reply:
    return done(members.find(tx, company_id).path, _("The member has been told."))


@pages.page("/members", MEMO_STAFF)
def member_list(tx: Transaction) -> Reply:
    statuses = standing.statuses(tx)

    def status_in(segment: Segment) -> Column:
        return Column(segment.label, lambda row: statuses[row.member.company_id].get(segment))

    columns = [
        Column(_("Number"), lambda row: row.member.code),
        Column(_("Member"), lambda row: row.company.name, link=lambda row: row.member.path),
        Column(_("EIC"), lambda row: row.company.eic),
        *map(status_in, Segment),
        Column(_("Admitted"), lambda row: row.member.admitted_at),
    ]
    empty = _("A company becomes a member when its application is confirmed.")
    return list_page(tx, _("Members"), Table("members", members.listing(tx), columns, "", empty))


def _measures(tx: Transaction, member: Member) -> list[Action]:
    def link(label: str, endpoint: str, style: str = "", *, post: bool = False) -> Action:
        return Action(label, url_for(endpoint, company_id=member.company_id), post, style)

    registration = dossiers.registration(tx, member.company_id, PROCEDURE)
    blocked = member.blocked_until and member.blocked_until > tx.now
    return [
        *([Action(_("Application"), registration.path)] if registration else []),
        link(_("Ask for proof of security"), ".ask_for_proof"),
        link(_("Restore access"), ".unblock", post=True)
        if blocked
        else link(_("Block access"), ".block"),
        link(_("Suspend"), ".suspend", "danger"),
        link(_("End the agreement"), ".end", "danger"),
    ]


@pages.page(ONE, MEMO_STAFF)
def member_page(tx: Transaction, company_id: UUID) -> Reply:
    member = members.find(tx, company_id)
    actions = [Action(_("Collateral"), f"{member.path}/collateral")]
    return list_page(
        tx,
        members.company(tx, member).name,
        *tables.of_member(tx, company_id),
        intro=tables.why_waiting(tx, member),
        facts=tables.facts(tx, member),
        actions=actions + (_measures(tx, member) if tx.actor.may(OPERATE) else []),
    )


@pages.form(f"{ONE}/start", OPERATE)
def start(tx: Transaction, company_id: UUID) -> Reply:
    obstacles = seats.obstacles_to_start(tx, members.find(tx, company_id))
    statuses = standing.statuses(tx, company_id)[company_id]
    waiting = [segment for segment, status in statuses.items() if status is SeatStatus.WAITING]
    options = {"intro": " ".join(map(str, obstacles)), "values": {"segments": waiting}}
    title, act = _("Start trading"), seats.start_trading
    return member_step(tx, company_id, title, seats.Start, act, "", **options)


@pages.form(f"{ONE}/refuse-start", OPERATE)
def refuse_start(tx: Transaction, company_id: UUID) -> Reply:
    title, act = _("Refuse the start"), seats.refuse_start
    return member_step(tx, company_id, title, seats.Denial, act, values=chosen_segments())


@pages.form(f"{ONE}/suspend", OPERATE)
def suspend(tx: Transaction, company_id: UUID) -> Reply:
    return member_step(
        tx,
        company_id,
        _("Suspend"),
        suspending.Sanction,
        suspending.suspend,
        intro=_("Its open orders are cancelled at once. Without a remedy, its agreement ends."),
        values={
            "segments": suspending.live_segments(tx, company_id),
            "ground": request.args.get("ground"),
        },
    )


@pages.action("/suspensions/<uuid:suspension_id>/lift", MEMO_STAFF)
def lift(tx: Transaction, suspension_id: UUID) -> Reply:
    return _told(tx, suspending.lift(tx, suspension_id).company_id)


@pages.form(f"{ONE}/end", OPERATE)
def end(tx: Transaction, company_id: UUID) -> Reply:
    title, act = _("End the agreement"), suspending.end_agreement
    intro = _("Open orders there are cancelled at once. Debts remain.")
    return member_step(tx, company_id, title, suspending.Sanction, act, intro=intro)


@pages.form(f"{ONE}/block", OPERATE)
def block(tx: Transaction, company_id: UUID) -> Reply:
    title, act = _("Block access"), suspending.block
    intro = _("Its people and programs cannot enter or cancel orders. Open orders stay.")
    return member_step(tx, company_id, title, suspending.Block, act, intro=intro)


@pages.action(f"{ONE}/unblock", OPERATE)
def unblock(tx: Transaction, company_id: UUID) -> Reply:
    suspending.unblock(tx, company_id)
    return _told(tx, company_id)


@pages.form(f"{ONE}/security-requests", OPERATE)
def ask_for_proof(tx: Transaction, company_id: UUID) -> Reply:
    title = _("Ask for proof of security")
    return member_step(tx, company_id, title, suspending.ProofRequest, suspending.ask_for_proof)


@pages.action("/traders/<uuid:trader_id>/accept", OPERATE)
def accept_trader(tx: Transaction, trader_id: UUID) -> Reply:
    return _told(tx, traders.accept(tx, trader_id).company_id)


@pages.form("/traders/<uuid:trader_id>/refuse", OPERATE)
def refuse_trader(tx: Transaction, trader_id: UUID) -> Reply:
    trader = traders.find(tx, trader_id)
    back, facts = members.find(tx, trader.company_id).path, [(_("Certificate"), trader.certificate)]
    act = partial(traders.refuse, tx, trader_id)
    return refusal(tx, _("Refuse the certificate"), act, back, facts)


@pages.action("/change-reports/<uuid:report_id>/accept", OPERATE)
def accept_report(tx: Transaction, report_id: UUID) -> Reply:
    return _told(tx, reports.decide(tx, report_id).company_id)


@pages.form("/change-reports/<uuid:report_id>/refuse", OPERATE)
def refuse_report(tx: Transaction, report_id: UUID) -> Reply:
    report = tx.get(ChangeReport, report_id)
    back, facts = members.find(tx, report.company_id).path, [(_("Report"), report.text)]
    return refusal(tx, _("Refuse the report"), partial(reports.decide, tx, report_id), back, facts)
