"""A membership in tables, the same for the member and for MEMO but for the buttons."""

from typing import Any
from uuid import UUID

from flask import url_for

from app.core.i18n import _
from app.exchange.market.models import Segment
from app.exchange.membership import (
    members,
    portfolios,
    reports,
    seats,
    standing,
    suspending,
    traders,
)
from app.exchange.membership.models import (
    ChangeReport,
    Member,
    Portfolio,
    Seat,
    SeatStatus,
    Suspension,
    TraderStatus,
)
from app.exchange.notifying import Names
from app.exchange.permissions import MANAGE, OPERATE
from app.runtime.transaction import Transaction
from app.runtime.web.rendering import Facts
from app.runtime.web.tables import Action, Column, Table


def facts(tx: Transaction, member: Member) -> Facts:
    yield _("Member number"), member.code
    yield _("EIC"), members.company(tx, member).eic
    yield _("Balance responsible party"), member.balance_party
    yield _("Admitted"), member.admitted_at
    if member.blocked_until and member.blocked_until > tx.now:
        yield _("Access suspended until"), member.blocked_until
        yield _("Reason"), member.blocked_reason


def why_waiting(tx: Transaction, member: Member) -> str:
    statuses = standing.statuses(tx, member.company_id)[member.company_id]
    if SeatStatus.WAITING not in statuses.values():
        return ""
    if obstacles := seats.obstacles_to_start(tx, member):
        return _("Trading cannot start yet. %(reason)s", reason=" ".join(map(str, obstacles)))
    return _("Trading starts with MEMO's notice.")


def _seats(tx: Transaction, company_id: UUID) -> Table:
    statuses = standing.statuses(tx, company_id)[company_id]

    def actions(segment: Segment) -> list[Action]:
        def step(label: str, endpoint: str, style: str = "", **more: Any) -> Action:
            return Action(label, url_for(endpoint, segments=segment.value, **more), style=style)

        status = statuses.get(segment)
        if tx.actor.may(OPERATE) and status is SeatStatus.WAITING:
            return [
                step(_("Start trading"), "exchange_office.start", "primary", company_id=company_id),
                step(_("Refuse"), "exchange_office.refuse_start", company_id=company_id),
            ]
        if not tx.actor.may(MANAGE):
            return []
        leave = step(_("Leave"), "exchange_members.leave", "danger")
        if status in (SeatStatus.ACTIVE, SeatStatus.WAITING):
            return [step(_("Go dormant"), "exchange_members.go_dormant"), leave]
        if status is SeatStatus.SUSPENDED:
            return [leave]
        join = step(_("Ask to trade"), "exchange_members.join")
        return [join, leave] if status is SeatStatus.DORMANT else [join]

    def since(segment: Segment) -> object:
        stored = statuses.get(segment) not in (None, SeatStatus.SUSPENDED)
        return tx.get(Seat, (company_id, segment)).since if stored else None

    columns = [
        Column(_("Segment"), lambda segment: segment),
        Column(_("Status"), lambda segment: statuses.get(segment, _("Not joined"))),
        Column(_("From"), since),
    ]
    return Table("segments", Segment, columns, _("Segments"), actions=actions)


def _suspensions(tx: Transaction, company_id: UUID) -> Table:
    def actions(row: Suspension) -> list[Action]:
        lift = Action(_("Lift"), url_for("exchange_office.lift", suspension_id=row.id), post=True)
        may_lift = tx.actor.may(suspending.lifted_by(row.ground))
        return [lift] if may_lift and not (row.closed_at or row.for_a_term) else []

    def outcome(row: Suspension) -> str | None:
        if row.for_a_term and row.remedied and row.closed_at and row.closed_at < row.remedy_by:
            return _("Lifted before its term")
        if row.for_a_term:
            return _("Served") if row.closed_at else _("Ends by itself at that time")
        ending = _("Remedied") if row.remedied else _("Agreement ended")
        return ending if row.closed_at else None

    columns = [
        Column(_("Suspended"), "suspended_at"),
        Column(_("Segments"), lambda row: str(Names(map(Segment, row.segments)))),
        Column(_("Ground"), "ground"),
        Column(_("Reason"), "reason"),
        Column(_("Remedy before"), "remedy_by"),
        Column(_("Outcome"), outcome),
    ]
    rows = suspending.of_member(tx, company_id)
    return Table("suspensions", rows, columns, _("Suspensions"), actions=actions)


def _traders(tx: Transaction, company_id: UUID) -> Table:
    def actions(row: traders.Named) -> list[Action]:
        trader = row.trader
        if tx.actor.may(MANAGE):
            url = url_for("exchange_members.remove_trader", trader_id=trader.id)
            return [Action(_("Remove"), url, style="danger")]
        if not tx.actor.may(OPERATE) or trader.status not in traders.CURRENT:
            return []
        url = url_for("exchange_office.accept_trader", trader_id=trader.id)
        refuse = Action(_("Refuse"), url_for("exchange_office.refuse_trader", trader_id=trader.id))
        accept = Action(_("Accept"), url, post=True, style="primary")
        return [accept, refuse] if trader.status is TraderStatus.NAMED else [refuse]

    def scan(row: traders.Named) -> str | None:
        url = url_for("exchange_members.certificate", trader_id=row.trader.id)
        return url if row.trader.scan_id else None

    columns = [
        Column(_("Name"), lambda row: row.person.name),
        Column(_("Examined by"), lambda row: row.trader.issuer),
        Column(_("Certificate"), lambda row: row.trader.certificate, link=scan),
        Column(_("Valid until"), lambda row: row.trader.valid_until),
        Column(_("Status"), lambda row: row.trader.status_on(tx.today)),
        Column(_("Note"), lambda row: row.trader.reason),
    ]
    empty = _("No trader is named yet, so nobody can enter an order.")
    return Table(
        "traders", traders.of_member(tx, company_id), columns, _("Traders"), empty, actions
    )


def _programs(tx: Transaction, company_id: UUID) -> Table:
    columns = [
        Column(_("API credential"), "credential.name"),
        Column(
            _("Trades in the name of"), lambda row: row.person.name if row.person else _("Nobody")
        ),
    ]
    return Table(
        "programs",
        traders.programs(tx, company_id),
        columns,
        _("Programs"),
        _("An API credential with the bidding role appears here, to be assigned to a trader."),
        lambda row: (
            [
                Action(
                    _("Assign"), url_for("exchange_members.assign", credential_id=row.credential.id)
                )
            ]
            if tx.actor.may(MANAGE)
            else []
        ),
    )


def _portfolios(tx: Transaction, company_id: UUID) -> Table:
    closable = tx.actor.may(MANAGE) and len(portfolios.open_of(tx, company_id)) > 1

    def actions(row: Portfolio) -> list[Action]:
        close = Action(_("Close"), url_for("exchange_members.close_portfolio", portfolio_id=row.id))
        return [close] if closable and not row.closed_at else []

    columns = [
        Column(_("Name"), "name"),
        Column(_("Identifier in the API"), lambda row: str(row.id)),
        Column(_("Opened"), "opened_at"),
        Column(_("Closed"), "closed_at"),
    ]
    rows = portfolios.of_member(tx, company_id)
    return Table("portfolios", rows, columns, _("Portfolios"), actions=actions)


def _reports(tx: Transaction, company_id: UUID) -> Table:
    def actions(row: ChangeReport) -> list[Action]:
        if row.decided_at or not tx.actor.may(OPERATE):
            return []
        url = url_for("exchange_office.accept_report", report_id=row.id)
        return [
            Action(_("Accept"), url, post=True, style="primary"),
            Action(_("Refuse"), url_for("exchange_office.refuse_report", report_id=row.id)),
        ]

    def scan(row: ChangeReport) -> str | None:
        return url_for("exchange_members.report_scan", report_id=row.id) if row.scan_id else None

    columns = [
        Column(_("Reported"), "reported_at"),
        Column(_("Report"), "text", link=scan),
        Column(_("New name"), "name"),
        Column(_("New address"), "address"),
        Column(_("New balance responsible party"), "balance_party"),
        Column(_("Accepted"), "accepted"),
        Column(_("Reason"), "refusal"),
    ]
    return Table(
        "reports",
        reports.of_member(tx, company_id),
        columns,
        _("Reported changes"),
        actions=actions,
    )


def of_member(tx: Transaction, company_id: UUID) -> list[Table]:
    makers = (_seats, _suspensions, _traders, _programs, _portfolios, _reports)
    return [table for make in makers if (table := make(tx, company_id)).rows or table.empty]
