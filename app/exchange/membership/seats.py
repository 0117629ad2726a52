"""Joining segments, starting to trade, dormancy and leaving (MKT 14, 15, 17 and 21)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, func, select

from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Problem, Refusal
from app.exchange import notifying
from app.exchange.collateral import initial
from app.exchange.market.models import Product, Segment
from app.exchange.market.signals import cancelling_orders
from app.exchange.membership import members, portfolios, procedure, standing
from app.exchange.membership.members import OWN_PATH
from app.exchange.membership.models import Member, Portfolio, Seat, SeatStatus, Suspension
from app.exchange.membership.procedure import CONDITIONS, PROCEDURE
from app.exchange.notifying import Names
from app.exchange.permissions import MANAGE, OPERATE
from app.participants import notices
from app.participants.accounts import people
from app.participants.applications import deciding
from app.participants.applications.models import Application, Status
from app.participants.applications.procedure import company_facts
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime.access import Organisation, Role
from app.runtime.inputs import Input, Instant, Paragraphs
from app.runtime.transaction import Transaction

LEAVING = "MKT 21/leaving"
_OVER = (Status.REFUSED, Status.WITHDRAWN, Status.DISMISSED)


class Segments(Input):
    segments: list[Segment] = Field(min_length=1, title=N_("Segments"))

    @property
    def chosen(self) -> list[Segment]:
        return [segment for segment in Segment if segment in self.segments]

    @property
    def products(self) -> list[Product]:
        return [product for segment in self.chosen for product in segment.products]


class Start(Segments):
    authorised: bool = Field(default=False, title=N_("It has its trading authorisations"))
    connected: bool = Field(default=False, title=N_("Its technical access works"))
    starts_at: Instant | None = Field(
        default=None, title=N_("Trading starts"), description=N_("Leave it empty for now.")
    )


class Denial(Segments):
    reason: Paragraphs = Field(title=N_("Reason"))


def put(
    tx: Transaction,
    company_id: UUID,
    segments: Iterable[Segment],
    status: SeatStatus,
    since: datetime | None = None,
) -> None:
    for segment in segments:
        seat = Seat(company_id=company_id, segment=segment, status=status, since=since or tx.now)
        before = tx.session.get(Seat, (company_id, segment))
        stays = before and before.status is not SeatStatus.ENDED
        seat.joined_on = before.joined_on if before and stays else tx.today
        seat.ended_from = before.status if before and status is SeatStatus.ENDED else None
        tx.session.merge(seat)
    notifying.record(tx, company_id, "member.changed", segments=list(segments), to=status, at=since)


def require_status(
    tx: Transaction, company_id: UUID, wanted: Segments, rule: str, *allowed: SeatStatus | None
) -> None:
    """Refuse unless each segment has an allowed status. None allows one that was never joined."""
    statuses = standing.statuses(tx, company_id)[company_id]
    for segment in wanted.chosen:
        if (status := statuses.get(segment)) not in allowed:
            message = _(
                "Not possible now. %(segment)s: %(status)s.",
                segment=segment.label,
                status=status.label if status else _("Not joined"),
            )
            raise Conflict(message, rule=rule, field="segments")


@deciding.confirmed.connect
def _admit(tx: Transaction, application: Application, **_more: Any) -> None:
    if application.procedure != PROCEDURE.key:
        return
    wanted, company_id = procedure.participation(application), application.company_id
    balance_party = wanted.balance_party or company_facts(application).eic
    if member := members.lookup(tx, company_id):
        member.balance_party = balance_party
        member.lacks_balance_party = member.lacks_registration = False
    else:
        number = (tx.first(select(func.max(Member.number))) or 0) + 1  # under `Lock.REGISTER`
        tx.add(
            Member(
                company_id=company_id,
                number=number,
                admitted_at=tx.now,
                balance_party=balance_party,
            )
        )
        tx.add(Portfolio(company_id=company_id, name=portfolios.FIRST_NAME, opened_at=tx.now))
    initial.store(tx, company_id, wanted.expectation)
    put(tx, company_id, Segments(segments=wanted.segments).chosen, SeatStatus.WAITING)


def obstacles_to_start(tx: Transaction, member: Member) -> Iterator[Problem]:
    """What the portal can see of the conditions for trading."""
    eic = members.company(tx, member).eic or ""
    yield from procedure.unmet_conditions(tx, eic, member.balance_party)
    if not standing.certified(tx, member.company_id):
        yield Problem(_("The member has no certified trader."), CONDITIONS)
    colleagues = people.of_company(tx, member.company_id)
    if not any(Role.FINANCE in person.roles and not person.blocked for person in colleagues):
        yield Problem(_("Nobody at the member has the finance role, for clearing."), CONDITIONS)


def start_trading(tx: Transaction, company_id: UUID, start: Start) -> None:
    member = members.for_change(tx, OPERATE, company_id)
    require_status(tx, company_id, start, "MKT 17/decision", SeatStatus.WAITING)
    unticked = [
        Problem(_("Trading cannot start without this."), CONDITIONS, name)
        for name in ("authorised", "connected")
        if not getattr(start, name)
    ]
    if problems := [*obstacles_to_start(tx, member), *unticked]:
        raise Refusal.of(*problems)
    since = max(start.starts_at or tx.now, tx.now)
    put(tx, company_id, start.chosen, SeatStatus.ACTIVE, since)
    subject = Text("You can trade: %(what)s", what=Names(start.chosen))
    text = Text("Trading starts on %(time)s.", time=show_time(since))
    notifying.tell(
        tx, company_id, OWN_PATH, EventKind.MEMBER_TRADING_STARTED.of(company_id), subject, text
    )


def join(tx: Transaction, wanted: Segments) -> None:
    """Ask for another segment, or to trade again in a dormant one."""
    company_id = members.for_change(tx, MANAGE).company_id
    require_status(
        tx, company_id, wanted, "MKT 14/segments", None, SeatStatus.DORMANT, SeatStatus.ENDED
    )
    if has_left(tx, company_id):
        raise Conflict(_("The agreement has ended. Apply for membership again."), rule=LEAVING)
    put(tx, company_id, wanted.chosen, SeatStatus.WAITING)


def refuse_start(tx: Transaction, company_id: UUID, wanted: Denial) -> None:
    members.for_change(tx, OPERATE, company_id)
    require_status(tx, company_id, wanted, "MKT 17/decision", SeatStatus.WAITING)
    put(tx, company_id, wanted.chosen, SeatStatus.DORMANT)
    subject = Text("Trading does not start: %(what)s", what=Names(wanted.chosen))
    notifying.tell(
        tx,
        company_id,
        OWN_PATH,
        EventKind.MEMBER_START_REFUSED.of(company_id),
        subject,
        Text("Reason: %(reason)s", reason=wanted.reason),
    )


def has_left(tx: Transaction, company_id: UUID) -> bool:
    return set(standing.statuses(tx, company_id)[company_id].values()) == {SeatStatus.ENDED}


def end(tx: Transaction, company_id: UUID, segments: Iterable[Segment]) -> None:
    """End these seats and, with the last one, the registration, so the company can apply anew."""
    put(tx, company_id, segments, SeatStatus.ENDED)
    statuses = standing.statuses(tx, company_id)[company_id]
    for suspension in tx.all(select(Suspension).filter_by(company_id=company_id, closed_at=None)):
        if all(statuses[Segment(each)] is SeatStatus.ENDED for each in suspension.segments):
            suspension.closed_at = tx.now
    if has_left(tx, company_id):
        deciding.end(tx, company_id, PROCEDURE)


def ended_since(tx: Transaction, company_id: UUID, since: datetime) -> Sequence[Seat]:
    ended = select(Seat).filter_by(company_id=company_id, status=SeatStatus.ENDED)
    return tx.all(ended.where(Seat.since >= since).order_by(col(Seat.segment)))


def restore(tx: Transaction, company_id: UUID, ended: Sequence[Seat]) -> None:
    """Undo MEMO's ending of these seats. The caller holds the member's lock."""
    if ended and has_left(tx, company_id):
        own = select(Application).filter_by(company_id=company_id, procedure=PROCEDURE.key)
        for application in tx.all(own.order_by(col(Application.started_at).desc())):
            if application.status is Status.ENDED:
                application.status = Status.CONFIRMED
                break
            if application.status not in _OVER:
                message = _("The company has applied anew. Dismiss that application first.")
                raise Conflict(message, rule=LEAVING)
    for seat in ended:
        seat.status, seat.since = seat.ended_from or SeatStatus.WAITING, tx.now
        seat.ended_from = None
        notifying.record(tx, company_id, "member.changed", segments=[seat.segment], to=seat.status)


def _acknowledge(
    tx: Transaction, member: Member, event: EventKind, subject: Text, wanted: Segments
) -> None:
    text = Text("Open orders there are cancelled. Debts remain.")
    if Segment.DAY_AHEAD in wanted.segments:
        text = Text(
            "Orders in a day-ahead auction whose gate has closed are binding: they take part, and "
            "their trades are settled. Your other open orders there are cancelled. Debts remain."
        )
    notifying.tell(tx, member.company_id, OWN_PATH, event.of(member.company_id), subject, text)
    name = members.company(tx, member).name
    message = notices.Message(
        Organisation.MEMO, event.of(member.company_id), subject, [name], member.path
    )
    notices.tell_staff(tx, message, OPERATE)


def go_dormant(tx: Transaction, wanted: Segments) -> None:
    tx.actor.require(MANAGE)
    subject = Text("Membership is dormant: %(what)s", what=Names(wanted.chosen))
    with cancelling_orders(tx, wanted.products, subject, tx.actor.company, voluntary=True):
        member = members.for_change(tx, MANAGE)
        require_status(
            tx, member.company_id, wanted, LEAVING, SeatStatus.ACTIVE, SeatStatus.WAITING
        )
        put(tx, member.company_id, wanted.chosen, SeatStatus.DORMANT)
    _acknowledge(tx, member, EventKind.MEMBER_DORMANT, subject, wanted)


LIVE = tuple(status for status in SeatStatus if status is not SeatStatus.ENDED)


def leave(tx: Transaction, wanted: Segments) -> None:
    tx.actor.require(MANAGE)
    subject = Text("The agreement is ended: %(what)s", what=Names(wanted.chosen))
    with cancelling_orders(tx, wanted.products, subject, tx.actor.company, voluntary=True):
        member = members.for_change(tx, MANAGE)
        require_status(tx, member.company_id, wanted, LEAVING, *LIVE)
        end(tx, member.company_id, wanted.chosen)
    _acknowledge(tx, member, EventKind.MEMBER_LEFT, subject, wanted)


class Public(NamedTuple):
    company: Company
    segments: list[Segment]


def public_list(tx: Transaction) -> list[Public]:
    """Admitted members by name, without the segments that they are suspended from or have left."""
    statuses, hidden = standing.statuses(tx), (SeatStatus.SUSPENDED, SeatStatus.ENDED)
    listed = [
        (company, [s for s, status in statuses[company.id].items() if status not in hidden])
        for company in tx.all(select(Company).join(Member).order_by(col(Company.name)))
    ]
    return [Public(company, segments) for company, segments in listed if segments]
