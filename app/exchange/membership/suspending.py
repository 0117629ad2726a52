"""What MEMO does to a member: suspension, ending its agreement, blocking its access."""

from collections.abc import Sequence
from datetime import datetime
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, add_months, at, show_time
from app.core.refusal import Conflict, Refusal
from app.exchange import notifying
from app.exchange.market.models import Segment
from app.exchange.market.signals import cancelling_orders
from app.exchange.membership import members, seats, standing
from app.exchange.membership.members import OWN_PATH
from app.exchange.membership.models import Ground, Member, Seat, SeatStatus, Suspension
from app.exchange.membership.seats import Segments
from app.exchange.notifying import Names
from app.exchange.permissions import OPERATE, SETTLE
from app.exchange.rules import DEFAULTS, MEMBERSHIP
from app.participants import bodies, notices
from app.participants.event_kinds import EventKind
from app.runtime.access import Organisation, Permission
from app.runtime.inputs import Input, Instant, Paragraphs
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

RULE = "MKT 21/suspension"
WHOLE = (Ground.BALANCE, Ground.MARKET)  # on these grounds no segment stays open


class Sanction(Segments):
    ground: Ground = Field(title=N_("Ground"))
    reason: Paragraphs = Field(title=N_("Reason"))


class Block(Input):
    until: Instant = Field(title=N_("Until"))
    reason: Paragraphs = Field(
        title=N_("Reason"),
        description=N_("It endangers or disturbs the system, or its security falls short."),
    )


class ProofRequest(Input):
    text: Paragraphs = Field(title=N_("What the member must prove"))
    due_at: Instant = Field(title=N_("Due"))


def of_member(tx: Transaction, company_id: UUID) -> Sequence[Suspension]:
    query = select(Suspension).filter_by(company_id=company_id)
    return tx.all(query.order_by(col(Suspension.suspended_at).desc()))


def live_segments(tx: Transaction, company_id: UUID) -> list[Segment]:
    statuses = standing.statuses(tx, company_id)[company_id]
    return [segment for segment, status in statuses.items() if status is not SeatStatus.ENDED]


def _why(ground: Ground, reason: str) -> Text:
    return Text("%(ground)s: %(reason)s", ground=Names([ground]), reason=reason)


def _imposed_by(ground: Ground) -> Permission:
    return OPERATE | SETTLE if ground is Ground.DEFAULT else OPERATE


def _remedy_by(tx: Transaction, ground: Ground) -> datetime:
    if ground is Ground.DEFAULT:
        return at(add_months(tx.today, DEFAULTS.in_force(tx).suspension_months))
    return at(tx.today + (MEMBERSHIP.in_force(tx).remedy_days + 1) * DAY)


def suspend(
    tx: Transaction, company_id: UUID, wanted: Sanction, until: datetime | None = None
) -> Suspension:
    """Suspend a member until it remedies the ground or, with `until`, for a term (COC 8)."""
    tx.actor.require(_imposed_by(wanted.ground))
    subject = Text("You are suspended: %(what)s", what=Names(wanted.chosen))
    with cancelling_orders(tx, wanted.products, subject, company_id):
        member = members.for_change(tx, _imposed_by(wanted.ground), company_id)
        seats.require_status(tx, company_id, wanted, RULE, *seats.LIVE)
        if wanted.ground in WHOLE and wanted.chosen != live_segments(tx, company_id):
            message = _("On this ground the member is suspended from all its segments.")
            raise Refusal(message, rule="MKT 21/balance-responsibility", field="segments")
        suspension = Suspension(
            company_id=company_id,
            segments=[*wanted.chosen],
            ground=wanted.ground,
            reason=wanted.reason,
            suspended_at=tx.now,
            remedy_by=until or _remedy_by(tx, wanted.ground),
            for_a_term=until is not None,
        )
        tx.add(suspension)
    END_UNREMEDIED.schedule(tx, suspension.id, suspension.remedy_by)
    notifying.record(tx, company_id, "member.suspended", **wanted.model_dump())
    why = _why(wanted.ground, wanted.reason)
    effect = Text(
        "Open orders are cancelled, and debts remain. Unless this is remedied before %(time)s, "
        "the agreement ends.",
        time=show_time(suspension.remedy_by),
    )
    if until:
        effect = Text(
            "Open orders are cancelled, and debts remain. The suspension ends on %(time)s.",
            time=show_time(until),
        )
    notifying.tell(
        tx, company_id, OWN_PATH, EventKind.MEMBER_SUSPENDED.of(suspension.id), subject, why, effect
    )
    if wanted.ground is Ground.INTEGRITY:
        name = members.company(tx, member).name
        report = Text("MEMO has suspended %(company)s", company=name)
        regulator = bodies.company_of(tx, Organisation.REGULATOR)
        notices.send(
            tx,
            regulator.id,
            notices.Message(
                Organisation.MEMO, EventKind.MEMBER_SUSPENDED.of(suspension.id), report, [why]
            ),
        )
    return suspension


def lifted_by(ground: Ground) -> Permission:
    """Only the clearing desk knows whether a default is made good."""
    return SETTLE if ground is Ground.DEFAULT else OPERATE


def lift(tx: Transaction, suspension_id: UUID) -> Suspension:
    """Record that the ground of a suspension is remedied."""
    tx.actor.require(OPERATE | SETTLE)
    suspension = tx.get(Suspension, suspension_id)
    members.for_change(tx, lifted_by(suspension.ground), suspension.company_id)
    if suspension.closed_at or suspension.remedy_by <= tx.now:  # though the job may be late
        raise Conflict(_("The suspension is over."), rule=RULE)
    if suspension.for_a_term:
        message = _("A sanction runs for its whole term, unless the regulator quashes it.")
        raise Conflict(message, rule="COC 8/sanctions")
    return reinstate(tx, suspension, Text("Its ground is remedied."))


def reinstate(tx: Transaction, suspension: Suspension, why: Text) -> Suspension:
    """Lift a suspension, whatever its term. Seats that it ended by running out come back.

    The caller has checked the actor's permission, and holds the member's lock.
    """
    company_id = suspension.company_id
    if suspension.closed_at and suspension.remedied:
        return suspension
    ended_at, suspension.remedied = suspension.closed_at, True
    if ended_at and ended_at >= suspension.remedy_by and not tx.get(Member, company_id).excluded_at:
        ended = seats.ended_since(tx, company_id, suspension.remedy_by)
        restore(tx, company_id, [seat for seat in ended if seat.segment in suspension.segments])
    suspension.closed_at = tx.now
    notifying.record(tx, company_id, "member.reinstated", suspension=suspension.id)
    what = Names(map(Segment, suspension.segments))
    subject = Text("A suspension is lifted: %(what)s", what=what)
    effect = Text("Orders that were cancelled do not come back.")
    notifying.tell(
        tx,
        company_id,
        OWN_PATH,
        EventKind.MEMBER_REINSTATED.of(suspension.id),
        subject,
        why,
        effect,
    )
    return suspension


def closed_with(tx: Transaction, ended: Sequence[Seat]) -> list[Suspension]:
    """The suspensions that were still open when these seats ended, and would hold without that."""
    if not ended:
        return []
    since = min(seat.since for seat in ended)
    return [
        each
        for each in of_member(tx, ended[0].company_id)
        if each.closed_at and each.closed_at >= since and not each.remedied
        if not (each.for_a_term and each.remedy_by <= tx.now)
    ]


def restore(tx: Transaction, company_id: UUID, ended: Sequence[Seat]) -> None:
    """Give seats back as they were. An unremedied suspension holds again, with a new deadline."""
    for suspension in closed_with(tx, ended):
        suspension.closed_at = None
        if not suspension.for_a_term:
            suspension.remedy_by = _remedy_by(tx, suspension.ground)
        END_UNREMEDIED.schedule(tx, suspension.id, suspension.remedy_by)
    seats.restore(tx, company_id, ended)


def _ended(segments: Sequence[Segment]) -> Text:
    return Text("The agreement is ended: %(what)s", what=Names(segments))


def _end(tx: Transaction, company_id: UUID, segments: Sequence[Segment], why: Text) -> None:
    seats.end(tx, company_id, segments)
    text = Text("Open orders there are cancelled. Debts remain.")
    notifying.tell(
        tx,
        company_id,
        OWN_PATH,
        EventKind.MEMBER_TERMINATED.of(company_id),
        _ended(segments),
        why,
        text,
    )


def end_agreement(tx: Transaction, company_id: UUID, wanted: Sanction) -> None:
    tx.actor.require(OPERATE)
    with cancelling_orders(tx, wanted.products, _ended(wanted.chosen), company_id):
        members.for_change(tx, OPERATE, company_id)
        seats.require_status(tx, company_id, wanted, RULE, *seats.LIVE)
        _end(tx, company_id, wanted.chosen, _why(wanted.ground, wanted.reason))


def _end_unremedied(tx: Transaction, key: str) -> None:
    suspension = tx.get(Suspension, UUID(key))
    company_id = members.for_change(tx, OPERATE, suspension.company_id).company_id
    if not suspension.closed_at and suspension.for_a_term:
        reinstate(tx, suspension, Text("Its term is over."))
    elif not suspension.closed_at:
        segments = [s for s in live_segments(tx, company_id) if s in suspension.segments]
        _end(tx, company_id, segments, Text("The ground of the suspension was not remedied."))


END_UNREMEDIED = Job(
    "exchange.end-unremedied", N_("A suspension runs out"), OPERATE, _end_unremedied
)


def block(tx: Transaction, company_id: UUID, wanted: Block) -> None:
    """Keep a member's people and programs from touching orders. Those in the books stay."""
    member = members.for_change(tx, OPERATE, company_id)
    if wanted.until <= tx.now:
        raise Refusal(_("Give a time in the future."), rule="MKT 36/access-block", field="until")
    member.blocked_until, member.blocked_reason = wanted.until, wanted.reason
    notifying.record(tx, company_id, "member.blocked", **wanted.model_dump())
    subject = Text(
        "Your access to trading is suspended until %(time)s", time=show_time(wanted.until)
    )
    notifying.tell(
        tx,
        company_id,
        OWN_PATH,
        EventKind.MEMBER_BLOCKED.of(company_id),
        subject,
        Text("Reason: %(reason)s", reason=wanted.reason),
    )


def unblock(tx: Transaction, company_id: UUID) -> None:
    member = members.for_change(tx, OPERATE, company_id)
    if member.blocked_until and member.blocked_until > tx.now:
        member.blocked_until = member.blocked_reason = None
        notifying.record(tx, company_id, "member.unblocked")
        notifying.tell(
            tx,
            company_id,
            OWN_PATH,
            EventKind.MEMBER_UNBLOCKED.of(company_id),
            Text("Your access to trading is restored"),
        )


def ask_for_proof(tx: Transaction, company_id: UUID, request: ProofRequest) -> None:
    """Ask for proof of a member's security (MKT 19), which it sends as a report."""
    members.for_change(tx, OPERATE, company_id)
    if request.due_at <= tx.now:
        raise Refusal(_("Give a time in the future."), rule="MKT 19/access", field="due_at")
    how = Text(
        "Send it as a report before %(time)s, or MEMO may suspend your access.",
        time=show_time(request.due_at),
    )
    subject = Text("MEMO asks for proof of your security")
    notifying.tell(
        tx,
        company_id,
        f"{OWN_PATH}/report",
        EventKind.MEMBER_PROOF_REQUESTED.of(company_id),
        subject,
        request.text,
        how,
    )
