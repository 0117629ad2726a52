"""May this actor trade this product, in this portfolio, now?"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Uuid, bindparam
from sqlmodel import col, exists, or_, select

from app.core.i18n import Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Forbidden, NotFound, Problem
from app.exchange.bars import Bar
from app.exchange.market import products
from app.exchange.market.models import OrderType, Product, Segment
from app.exchange.membership import portfolio_access
from app.exchange.membership.models import (
    Member,
    Portfolio,
    Seat,
    SeatStatus,
    Suspension,
    Trader,
    TraderStatus,
    TradingProgram,
)
from app.exchange.notifying import Names
from app.exchange.permissions import OPERATE, TRADE
from app.participants.models import ApiCredential, Person
from app.runtime import lookups
from app.runtime.access import Role
from app.runtime.locks import Lock
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

TRADER_RULE = "MKT 20/traders"

ordered_for = Signal()  # sent with the transaction and `company_id`: MEMO acts in a member's name

NO_BALANCE = Bar(
    "MKT 21/balance-responsibility",
    Text("The company's balance responsible party is not on MEMO's list of such parties."),
)
NOT_REGISTERED = Bar(
    "MKT 21/balance-responsibility",
    Text("The company is not in the register of bilateral-market participants."),
)

_VALID_TRADER = (
    col(Trader.status) == TraderStatus.CERTIFIED,
    or_(col(Trader.valid_until).is_(None), col(Trader.valid_until) >= bindparam("today")),
    col(Person.removed_at).is_(None),
    col(Person.blocked).is_(False),
)
_ACTOR = bindparam("actor", type_=Uuid)
_BEHIND_PROGRAM = (
    select(TradingProgram.person_id)
    .join(ApiCredential)
    .where(TradingProgram.credential_id == _ACTOR, col(ApiCredential.revoked_at).is_(None))
)
_ACTS = or_(col(Person.id) == _ACTOR, col(Person.id).in_(_BEHIND_PROGRAM))
_IS_CERTIFIED = exists().where(
    col(Trader.person_id) == Person.id, col(Trader.company_id) == Member.company_id, *_VALID_TRADER
)
# All that an order needs to know of its member, in one row for each open suspension.
_STANDING = (
    select(Member, Seat, Portfolio, Person, col(Suspension.segments))  # type: ignore[call-overload]
    .select_from(Member)
    .outerjoin(
        Seat,
        (col(Seat.company_id) == Member.company_id) & (col(Seat.segment) == bindparam("segment")),
    )
    .outerjoin(
        Portfolio,
        (col(Portfolio.company_id) == Member.company_id)
        & (col(Portfolio.id) == bindparam("portfolio")),
    )
    .outerjoin(Person, _ACTS & _IS_CERTIFIED.correlate(Member, Person))
    .outerjoin(
        Suspension,
        (col(Suspension.company_id) == Member.company_id) & col(Suspension.closed_at).is_(None),
    )
    .where(col(Member.company_id) == bindparam("member"))
)


class _Standing(NamedTuple):
    member: Member
    seat: Seat | None
    portfolio: Portfolio | None
    trader: Person | None  # the certified person who acts, or in whose name the program does
    suspended: bool


def _read(
    tx: Transaction,
    company_id: UUID | None,
    segment: Segment | None = None,
    portfolio_id: UUID | None = None,
) -> _Standing | None:
    asked = {"member": company_id, "segment": segment, "portfolio": portfolio_id}
    rows = tx.session.exec(
        _STANDING, params={**asked, "actor": tx.actor.id, "today": tx.today}
    ).all()
    if not rows:
        return None
    member, seat, portfolio, trader, _segments = rows[0]
    suspended = any(segment in (segments or ()) for *_others, segments in rows)
    return _Standing(member, seat, portfolio, trader, suspended)


def _status(seat: Seat, when: datetime, *, suspended: bool) -> SeatStatus:
    if suspended and seat.status is not SeatStatus.ENDED:
        return SeatStatus.SUSPENDED
    starts_later = seat.status is SeatStatus.ACTIVE and seat.since > when
    return SeatStatus.WAITING if starts_later else seat.status


@lookups.shared
def statuses(
    tx: Transaction, company_id: UUID | None = None
) -> dict[UUID, dict[Segment, SeatStatus]]:
    """How one member, or each, stands now in the segments that it has joined."""
    is_open = (col(Suspension.company_id) == Seat.company_id) & col(Suspension.closed_at).is_(None)
    query = select(Seat, col(Suspension.segments)).outerjoin(Suspension, is_open)
    own = [col(Seat.company_id) == company_id] if company_id else []
    rows = tx.rows(query.where(*own).order_by(col(Seat.segment)))
    suspensions = {(seat.company_id, each) for seat, segments in rows for each in segments or ()}
    found: dict[UUID, dict[Segment, SeatStatus]] = defaultdict(dict)
    for seat, _segments in rows:
        suspended = (seat.company_id, seat.segment) in suspensions
        found[seat.company_id][seat.segment] = _status(seat, tx.now, suspended=suspended)
    return found


def trading(tx: Transaction, segment: Segment, only: UUID | None = None) -> set[UUID]:
    """The companies, or `only` one, whose orders count in this segment."""
    found = statuses(tx, only)
    return {key for key, seats in found.items() if seats.get(segment) is SeatStatus.ACTIVE}


def _seat_bar(seat: Seat, status: SeatStatus) -> Bar | None:
    match status:
        case SeatStatus.WAITING if seat.status is SeatStatus.ACTIVE:
            text = Text("The company can trade from %(time)s.", time=show_time(seat.since))
            return Bar("MKT 17/decision", text)
        case SeatStatus.WAITING:
            text = Text("MEMO has not yet given notice that the company can trade.")
            return Bar("MKT 17/decision", text)
        case SeatStatus.SUSPENDED:
            return Bar("MKT 21/suspension", Text("The company is suspended from this segment."))
        case SeatStatus.DORMANT:
            return Bar("MKT 21/leaving", Text("The company is dormant in this segment."))
        case SeatStatus.ENDED:
            text = Text("The company's agreement for this segment has ended.")
            return Bar("MKT 21/leaving", text)
    return None


def _bars(found: _Standing, segment: Segment, when: datetime) -> Iterator[Bar]:
    if (seat := found.seat) is None:
        text = Text("The company has not joined this segment: %(name)s.", name=Names([segment]))
        yield Bar("MKT 14/segments", text)
    else:
        # Going dormant or leaving after a gate is no way out of that auction.
        too_late = seat.status is not SeatStatus.ACTIVE and seat.since > when
        status = _status(seat, when, suspended=found.suspended)
        if (found.suspended or not too_late) and (bar := _seat_bar(seat, status)):
            yield bar
    if found.member.lacks_balance_party:
        yield NO_BALANCE
    if found.member.lacks_registration:
        yield NOT_REGISTERED


def _no_member() -> Problem:
    return Problem(_("The company is not a member of the exchange."), "MKT 14/segments")


def bars(tx: Transaction, company_id: UUID, segment: Segment, gate: datetime) -> list[Bar]:
    """Why the member's orders cannot trade in this segment at a gate, past or to come."""
    if not (found := _read(tx, company_id, segment)):
        raise NotFound.of(_no_member())
    return list(_bars(found, segment, gate))


def certified(tx: Transaction, company_id: UUID, person_id: UUID | None = None) -> list[Person]:
    """The member's people, or the one asked about, who may trade today."""
    query = select(Person).join(Trader, col(Trader.person_id) == Person.id)
    query = query.where(Trader.company_id == company_id, *_VALID_TRADER).params(today=tx.today)
    found = tx.all(query.where(Person.id == person_id) if person_id else query)
    return list({person.id: person for person in found if Role.BIDDING in person.roles}.values())


def _trader_obstacles(tx: Transaction, found: _Standing | None) -> Iterator[Problem]:
    if found is None:
        yield _no_member()
        return
    member = found.member
    if member.blocked_until and member.blocked_until > tx.now:
        message = _(
            "MEMO has suspended the company's access until %(time)s: %(why)s",
            time=show_time(member.blocked_until),
            why=member.blocked_reason,
        )
        yield Problem(message, "MKT 36/access-block")
    if not (found.trader and Role.BIDDING in found.trader.roles):
        message = (
            _("Only a named trader with a valid certificate can do this.")
            if tx.actor.is_person
            else _("This API credential is not assigned to a trader with a valid certificate.")
        )
        yield Problem(message, TRADER_RULE)


def obstacles(tx: Transaction, product: Product) -> list[Problem]:
    """Why the actor cannot enter an order. It takes no lock, so it is only for showing."""
    found = _read(tx, tx.actor.company_id, product.segment)
    barred = [bar.problem for bar in _bars(found, product.segment, tx.now)] if found else []
    return [*_trader_obstacles(tx, found), *barred, *products.obstacles(tx, product)]


def _require_trader(tx: Transaction, found: _Standing | None) -> None:
    if problems := list(_trader_obstacles(tx, found)):
        raise Forbidden.of(*problems)


def require_trader(tx: Transaction) -> None:
    """Refuse whoever is no certified trader of a member. Cancelling an order needs no more."""
    tx.actor.require(TRADE)
    _require_trader(tx, _read(tx, tx.actor.company_id))


def _locked(tx: Transaction, company_id: UUID, product: Product, portfolio_id: UUID) -> _Standing:
    tx.lock(Lock.COMPANY, company_id)
    found = _read(tx, company_id, product.segment, portfolio_id)
    if not (found and found.portfolio):
        raise NotFound
    return found


def _require_open(
    tx: Transaction, found: _Standing, product: Product, order_types: Collection[OrderType]
) -> Portfolio:
    if barred := list(_bars(found, product.segment, tx.now)):
        raise Forbidden.of(*(bar.problem for bar in barred))
    if not found.portfolio or found.portfolio.closed_at:
        raise Conflict(_("The portfolio is closed."), rule="MKT 29/order")
    products.require_open(tx, product, *order_types)
    return found.portfolio


def require_may_order(
    tx: Transaction, product: Product, portfolio_id: UUID, order_types: Collection[OrderType] = ()
) -> Portfolio:
    """Refuse an order that the actor may not enter. Locks the member, so that the answer holds."""
    tx.actor.require(TRADE)
    portfolio_access.require_trade(tx, portfolio_id)
    found = _locked(tx, tx.actor.company, product, portfolio_id)
    _require_trader(tx, found)
    return _require_open(tx, found, product, order_types)


def require_may_order_for(
    tx: Transaction, product: Product, portfolio_id: UUID, order_types: Collection[OrderType] = ()
) -> Portfolio:
    """As `require_may_order`, for MEMO entering an order in a member's name (OPS 17)."""
    tx.actor.require(OPERATE)
    company_id = tx.get(Portfolio, portfolio_id).company_id
    found = _locked(tx, company_id, product, portfolio_id)
    ordered_for.send(tx, company_id=company_id)
    return _require_open(tx, found, product, order_types)
