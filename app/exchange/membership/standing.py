"""May this actor trade this product, in this portfolio, now?"""

from collections import defaultdict
from collections.abc import Iterator
from uuid import UUID

from sqlmodel import col, or_, select

from app.core.i18n import _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Forbidden, Problem
from app.exchange.market import products
from app.exchange.market.models import Product, Segment
from app.exchange.membership import members, portfolios
from app.exchange.membership.models import (
    Portfolio,
    Seat,
    SeatStatus,
    Suspension,
    Trader,
    TraderStatus,
    TradingProgram,
)
from app.exchange.permissions import OPERATE, TRADE
from app.participants.models import Person
from app.runtime.access import Role
from app.runtime.locks import Lock
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

TRADER_RULE = "MKT 20/traders"

ordered_for = Signal()  # sent with the transaction and `company_id`: MEMO acts in a member's name


def statuses(
    tx: Transaction, company_id: UUID | None = None
) -> dict[UUID, dict[Segment, SeatStatus]]:
    """How one member, or each, stands now in the segments that it has joined."""
    own = {"company_id": company_id} if company_id else {}
    suspended = {
        (suspension.company_id, segment)
        for suspension in tx.all(select(Suspension).filter_by(closed_at=None, **own))
        for segment in suspension.segments
    }
    found: dict[UUID, dict[Segment, SeatStatus]] = defaultdict(dict)
    for seat in tx.all(select(Seat).filter_by(**own).order_by(col(Seat.segment))):
        status = seat.status
        if status is not SeatStatus.ENDED and (seat.company_id, seat.segment) in suspended:
            status = SeatStatus.SUSPENDED
        elif status is SeatStatus.ACTIVE and seat.since > tx.now:
            status = SeatStatus.WAITING
        found[seat.company_id][seat.segment] = status
    return found


def trading(tx: Transaction, segment: Segment) -> set[UUID]:
    """The companies whose orders count in this segment."""
    return {key for key, seats in statuses(tx).items() if seats.get(segment) is SeatStatus.ACTIVE}


def _seat_obstacles(tx: Transaction, company_id: UUID, segment: Segment) -> Iterator[Problem]:
    match statuses(tx, company_id)[company_id].get(segment):
        case None:
            message = _("The company has not joined this segment: %(name)s.", name=segment.label)
            yield Problem(message, "MKT 14/segments")
        case SeatStatus.WAITING:
            seat = tx.get(Seat, (company_id, segment))
            message = (
                _("The company can trade from %(time)s.", time=show_time(seat.since))
                if seat.status is SeatStatus.ACTIVE
                else _("MEMO has not yet given notice that the company can trade.")
            )
            yield Problem(message, "MKT 17/decision")
        case SeatStatus.SUSPENDED:
            yield Problem(_("The company is suspended from this segment."), "MKT 21/suspension")
        case SeatStatus.DORMANT:
            yield Problem(_("The company is dormant in this segment."), "MKT 21/leaving")
        case SeatStatus.ENDED:
            yield Problem(
                _("The company's agreement for this segment has ended."), "MKT 21/leaving"
            )


def certified(tx: Transaction, company_id: UUID, person_id: UUID | None = None) -> list[Person]:
    """The member's people, or the one asked about, who may trade today."""
    query = (
        select(Person)
        .join(Trader, col(Trader.person_id) == Person.id)
        .where(
            Trader.company_id == company_id,
            Trader.status == TraderStatus.CERTIFIED,
            or_(col(Trader.valid_until).is_(None), col(Trader.valid_until) >= tx.today),
            col(Person.removed_at).is_(None),
            col(Person.blocked).is_(False),
        )
    )
    found = tx.all(query.where(Person.id == person_id) if person_id else query)
    return list({person.id: person for person in found if Role.BIDDING in person.roles}.values())


def _trader_obstacles(tx: Transaction) -> Iterator[Problem]:
    member = members.lookup(tx, tx.actor.company_id)
    if member is None:
        yield Problem(_("The company is not a member of the exchange."), "MKT 14/segments")
        return
    if member.blocked_until and member.blocked_until > tx.now:
        message = _(
            "MEMO has suspended the company's access until %(time)s: %(why)s",
            time=show_time(member.blocked_until),
            why=member.blocked_reason,
        )
        yield Problem(message, "MKT 36/access-block")
    if tx.actor.is_person:
        if not certified(tx, member.company_id, tx.actor.id):
            message = _("Only a named trader with a valid certificate can do this.")
            yield Problem(message, TRADER_RULE)
        return
    program = tx.session.get(TradingProgram, tx.actor.id)
    if not (program and certified(tx, member.company_id, program.person_id)):
        message = _("This API credential is not assigned to a trader with a valid certificate.")
        yield Problem(message, TRADER_RULE)


def obstacles(tx: Transaction, product: Product) -> list[Problem]:
    """Why the actor cannot enter an order. It takes no lock, so it is only for showing."""
    found = list(_trader_obstacles(tx))
    if members.lookup(tx, tx.actor.company_id):
        found += _seat_obstacles(tx, tx.actor.company, product.segment)
    return [*found, *products.obstacles(tx, product)]


def require_trader(tx: Transaction) -> None:
    """Enough for cancelling an order."""
    tx.actor.require(TRADE)
    if problems := list(_trader_obstacles(tx)):
        raise Forbidden.of(*problems)


def _require_open(tx: Transaction, product: Product, portfolio: Portfolio) -> Portfolio:
    if problems := list(_seat_obstacles(tx, portfolio.company_id, product.segment)):
        raise Forbidden.of(*problems)
    if portfolio.closed_at:
        raise Conflict(_("The portfolio is closed."), rule="MKT 29/order")
    products.require_open(tx, product)
    return portfolio


def require_may_order(tx: Transaction, product: Product, portfolio_id: UUID) -> Portfolio:
    """Locks the member, so that the answer holds until the order is stored."""
    tx.actor.require(TRADE)
    portfolio = portfolios.own(tx, portfolio_id)
    tx.lock(Lock.COMPANY, portfolio.company_id)
    require_trader(tx)
    return _require_open(tx, product, portfolio)


def require_may_order_for(tx: Transaction, product: Product, portfolio_id: UUID) -> Portfolio:
    """For MEMO, entering an order in a member's name (OPS 17)."""
    tx.actor.require(OPERATE)
    portfolio = tx.get(Portfolio, portfolio_id)
    tx.lock(Lock.COMPANY, portfolio.company_id)
    ordered_for.send(tx, company_id=portfolio.company_id)
    return _require_open(tx, product, portfolio)
