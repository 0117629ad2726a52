from datetime import date
from uuid import UUID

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
from app.exchange.membership.models import Ground, SeatStatus, TraderStatus
from app.exchange.permissions import MANAGE, MEMO_STAFF, OPERATE, READ
from app.exchange.rules import MEMBERSHIP
from app.runtime.access import ANYONE, PARTICIPANT, Organisation
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import ScanFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("exchange_members", "/exchange", Organisation.MEMO)

ONE = "/members/<uuid:company_id>"


class ListedMemberOut(Output):
    name: str
    eic: str
    country: str | None
    segments: list[Segment]


class MemberOut(Output):
    company_id: UUID
    code: str
    deposit_reference: str
    name: str
    balance_party: str
    admitted_at: Time
    segments: dict[Segment, SeatStatus]
    blocked_until: Time | None
    blocked_reason: str | None


class PortfolioOut(Output):
    id: UUID
    name: str
    closed_at: Time | None


class TraderOut(Output):
    id: UUID
    person_id: UUID
    status: TraderStatus
    issuer: str
    certificate: str
    valid_until: date | None
    reason: str | None


class ProgramOut(Output):
    credential_id: UUID
    name: str
    person_id: UUID | None


class MemberSuspensionOut(Output):
    id: UUID
    segments: list[Segment]
    ground: Ground
    reason: str
    suspended_at: Time
    remedy_by: Time
    for_a_term: bool
    closed_at: Time | None
    remedied: bool


class ChangeReportOut(Output):
    id: UUID
    text: str
    name: str | None
    address: str | None
    balance_party: str | None
    reported_at: Time
    accepted: bool | None
    refusal: str | None


class MembershipOut(MemberOut):
    portfolios: list[PortfolioOut]
    traders: list[TraderOut]
    programs: list[ProgramOut]
    suspensions: list[MemberSuspensionOut]
    reports: list[ChangeReportOut]
    simulation_url: str | None


@api.on("GET", "/public-members", ANYONE)
def public_list(tx: Transaction) -> Items[ListedMemberOut]:
    """The public list of members.

    Members are ordered by name. Segments that a member is suspended from or has left are not shown,
    nor is a member that has no other.
    """
    return Items(items=[ListedMemberOut.of(c, segments=held) for c, held in seats.public_list(tx)])


@api.on("GET", "/members", MEMO_STAFF)
def member_list(tx: Transaction, query: Paging) -> Items[MemberOut]:
    """All who are or were members."""
    statuses = standing.statuses(tx)
    return paged(
        tx,
        members.listing(tx),
        query,
        lambda row: MemberOut.of(
            row.member, name=row.company.name, segments=statuses[row.company.id]
        ),
    )


@api.on("GET", ONE, MEMO_STAFF)
def member(tx: Transaction, company_id: UUID) -> MembershipOut:
    """A member with its segments, portfolios and traders."""
    found = members.find(tx, company_id)
    return MembershipOut.of(
        found,
        name=members.company(tx, found).name,
        segments=standing.statuses(tx, company_id)[company_id],
        portfolios=portfolios.of_member(tx, company_id),
        traders=[
            TraderOut.of(trader, status=trader.status_on(tx.today))
            for trader, _person in traders.of_member(tx, company_id)
        ],
        programs=[
            ProgramOut.of(key, credential_id=key.id, person_id=person.id if person else None)
            for key, person in traders.programs(tx, company_id)
        ],
        suspensions=suspending.of_member(tx, company_id),
        reports=reports.of_member(tx, company_id),
        simulation_url=MEMBERSHIP.in_force(tx).simulation_url,
    )


@api.on("GET", "/membership", PARTICIPANT)
def membership(tx: Transaction) -> MembershipOut:
    """The company's segments, portfolios and traders. 404 if it is no member.

    The portfolios' `id` is what orders and positions take as `portfolio_id`.
    """
    return member(tx, tx.actor.company)


@api.on("POST", "/membership/join", MANAGE)
def join(tx: Transaction, body: seats.Segments) -> None:
    """Ask to trade in another segment, or again in a dormant one.

    The segments get a waiting status. 409 if one of them is joined and neither dormant nor ended,
    or if the whole agreement has ended, which takes a new application.
    """
    seats.join(tx, body)


@api.on("POST", "/membership/dormant", MANAGE)
def go_dormant(tx: Transaction, body: seats.Segments) -> None:
    """Go dormant in segments. Open orders there are cancelled.

    Each segment must be active or waiting (otherwise 409). To trade there again, use
    `/exchange/membership/join`.
    """
    seats.go_dormant(tx, body)


@api.on("POST", "/membership/leave", MANAGE)
def leave(tx: Transaction, body: seats.Segments) -> None:
    """Leave segments of the exchange. Open orders there are cancelled.

    Leaving the last one ends the membership, and coming back then takes a new application. 409 for
    a segment that was never joined or has already ended.
    """
    seats.leave(tx, body)


@api.on("POST", "/portfolios", MANAGE, 201)
def open_portfolio(tx: Transaction, body: portfolios.NewPortfolio) -> PortfolioOut:
    """Open a portfolio.

    409 if an open portfolio has the same name, in upper or lower case, or if 50 are already open.
    """
    return PortfolioOut.of(portfolios.create(tx, body))


@api.on("POST", "/portfolios/<uuid:portfolio_id>/close", MANAGE)
def close_portfolio(tx: Transaction, portfolio_id: UUID) -> None:
    """Close a portfolio to new orders.

    409 while it has open day-ahead or intraday orders, if it is already closed, or if it is the
    member's last open portfolio.
    """
    portfolios.close(tx, portfolio_id)


@api.on("POST", "/traders", MANAGE, 201)
def name_trader(tx: Transaction, body: traders.NewTrader) -> TraderOut:
    """Name a trader, or hand in a renewed certificate.

    The person must have the `bidding` role, and the certificate must not have expired (422). An
    earlier certificate holds until MEMO accepts the new one. 409 while MEMO is still checking one
    for this person.
    """
    return TraderOut.of(traders.name(tx, body))


@api.on("DELETE", "/traders/<uuid:trader_id>", MANAGE)
def remove_trader(tx: Transaction, trader_id: UUID) -> None:
    """Remove a trader's certificate.

    Open orders stay: see `/company/senders/{sender_id}/open-orders`, with the `person_id`.
    """
    traders.remove(tx, trader_id)


@api.on("GET", "/traders/<uuid:trader_id>/certificate", READ)
def certificate(tx: Transaction, trader_id: UUID) -> ScanFile:
    """The scan of a trader's certificate."""
    return traders.scan(tx, trader_id)


@api.on("POST", "/traders/<uuid:trader_id>/accept", OPERATE)
def accept_trader(tx: Transaction, trader_id: UUID) -> None:
    """Accept a trader's certificate."""
    traders.accept(tx, trader_id)


@api.on("POST", "/traders/<uuid:trader_id>/refuse", OPERATE)
def refuse_trader(tx: Transaction, trader_id: UUID, body: Reason) -> None:
    """Refuse a trader's certificate, or revoke its acceptance."""
    traders.refuse(tx, trader_id, body.reason)


@api.on("PUT", "/programs/<uuid:credential_id>", MANAGE)
def assign(tx: Transaction, credential_id: UUID, body: traders.Assignment) -> None:
    """Let an API credential trade in a named trader's name, or in nobody's.

    A credential can send orders only while it belongs to a certified trader.
    """
    traders.assign(tx, credential_id, body)


@api.on("POST", "/change-reports", MANAGE, 201)
def report(tx: Transaction, body: reports.NewReport) -> ChangeReportOut:
    """Report a change of the company, or send a proof that MEMO has asked for."""
    return ChangeReportOut.of(reports.report(tx, body))


@api.on("GET", "/change-reports/<uuid:report_id>/document", READ)
def report_scan(tx: Transaction, report_id: UUID) -> ScanFile:
    """The document that came with a report."""
    return reports.scan(tx, report_id)


@api.on("POST", "/change-reports/<uuid:report_id>/accept", OPERATE)
def accept_report(tx: Transaction, report_id: UUID) -> None:
    """Accept a report, and put its changes in force."""
    reports.decide(tx, report_id)


@api.on("POST", "/change-reports/<uuid:report_id>/refuse", OPERATE)
def refuse_report(tx: Transaction, report_id: UUID, body: Reason) -> None:
    """Refuse a report."""
    reports.decide(tx, report_id, body.reason)


@api.on("POST", f"{ONE}/start", OPERATE)
def start(tx: Transaction, company_id: UUID, body: seats.Start) -> None:
    """Give notice that a member can trade, now or from a later time."""
    seats.start_trading(tx, company_id, body)


@api.on("POST", f"{ONE}/refuse-start", OPERATE)
def refuse_start(tx: Transaction, company_id: UUID, body: seats.Denial) -> None:
    """Refuse to let a member start trading in segments."""
    seats.refuse_start(tx, company_id, body)


@api.on("POST", f"{ONE}/suspensions", OPERATE, 201)
def suspend(tx: Transaction, company_id: UUID, body: suspending.Sanction) -> MemberSuspensionOut:
    """Suspend a member. Its open orders are cancelled."""
    return MemberSuspensionOut.of(suspending.suspend(tx, company_id, body))


@api.on("POST", "/suspensions/<uuid:suspension_id>/lift", MEMO_STAFF)
def lift(tx: Transaction, suspension_id: UUID) -> None:
    """Lift a member's suspension. One for a default is the clearing desk's to lift."""
    suspending.lift(tx, suspension_id)


@api.on("POST", f"{ONE}/end", OPERATE)
def end(tx: Transaction, company_id: UUID, body: suspending.Sanction) -> None:
    """End a member's agreement for segments."""
    suspending.end_agreement(tx, company_id, body)


@api.on("PUT", f"{ONE}/block", OPERATE)
def block(tx: Transaction, company_id: UUID, body: suspending.Block) -> None:
    """Suspend a member's access to trading for a time."""
    suspending.block(tx, company_id, body)


@api.on("DELETE", f"{ONE}/block", OPERATE)
def unblock(tx: Transaction, company_id: UUID) -> None:
    """Restore a member's access to trading."""
    suspending.unblock(tx, company_id)


@api.on("POST", f"{ONE}/security-requests", OPERATE)
def ask_for_proof(tx: Transaction, company_id: UUID, body: suspending.ProofRequest) -> None:
    """Ask a member for proof of its security."""
    suspending.ask_for_proof(tx, company_id, body)
