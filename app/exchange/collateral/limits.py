"""A member's trading limit, and the exposure of open orders that uses it up."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlalchemy import Executable, bindparam
from sqlmodel import col, delete, select, update

from app.core.exact import to_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal
from app.exchange import notifying
from app.exchange.collateral.formula import Limit
from app.exchange.collateral.holdings import PATH
from app.exchange.collateral.models import Ceiling, ClearingAccount, Exposure
from app.exchange.collateral.reckoning import limit_of as limit_of
from app.exchange.membership import members, portfolio_access
from app.exchange.membership.models import Portfolio
from app.exchange.notifying import money
from app.exchange.permissions import SETTLE
from app.exchange.rules import COLLATERAL
from app.participants.event_kinds import EventKind
from app.runtime import database
from app.runtime.inputs import Amount, Input, Paragraphs
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

MAX_AMOUNT = 10**12
ORDER_RULE = "OPS 4/limit"


@dataclass(frozen=True)
class BookClosing:
    """When the day-ahead book next closes. The segment contributes it."""

    next_closing: Callable[[Transaction], datetime | None]


class NewCeiling(Input):
    amount: Amount | None = Field(
        default=None,
        ge=0,
        le=MAX_AMOUNT,
        title=N_("Highest limit, EUR"),
        description=N_("Leave it empty to let the collateral alone decide."),
    )
    reason: Paragraphs = Field(title=N_("Reason"))


class Shift(NamedTuple):
    """A change in what a portfolio's open orders of one source can cost, in EUR."""

    company_id: UUID
    portfolio_id: UUID
    source: str
    cents: int
    title: str = ""
    link: str | None = None
    gate_day: date | None = None


class Use(NamedTuple):
    exposure: Exposure
    portfolio: str


def note_lodged(tx: Transaction, company_id: UUID, limit: Limit) -> None:
    """Record that the initial collateral is there, so that a later rate cannot undo it."""
    if limit.initial_lodged and not limit.was_lodged:
        tx.get(ClearingAccount, company_id).lodged_at = tx.now


def note_taken_out(tx: Transaction, company_id: UUID) -> None:
    """After collateral has left, require the initial amount anew if too little stays."""
    limit = limit_of(tx, company_id)
    if limit.initial_mkd_cents is None or limit.collateral_cents < limit.initial_mkd_cents:
        tx.get(ClearingAccount, company_id).lodged_at = None


_RESERVED = select(Exposure.cents).filter_by(
    source=bindparam("source"), portfolio_id=bindparam("portfolio")
)


def reserved(tx: Transaction, source: str, portfolio_id: UUID) -> int:
    return sum(cents for (cents,) in tx.run(_RESERVED, source=source, portfolio=portfolio_id))


def require_free(
    tx: Transaction,
    company_id: UUID,
    limit: Limit,
    cents: int,
    *,
    replaced_cents: int = 0,
    rule: str = ORDER_RULE,
) -> None:
    """Refuse orders that could cost more than is free. The caller holds the member's lock.

    Only a reader of all its portfolios learns how much is free, which tells what its orders cost.
    """
    if limit.obstacle:
        raise Refusal(limit.obstacle)
    if cents > (free := limit.free_cents + replaced_cents):
        if tx.actor.company_id != company_id or not portfolio_access.reads_all(tx):
            raise Refusal(_("The member's trading limit does not cover these orders."), rule=rule)
        message = _(
            "This could cost %(cost)s EUR, but only %(free)s EUR of the trading limit is free.",
            cost=money(cents),
            free=money(max(free, 0)),
        )
        raise Refusal(message, rule=rule)
    note_lodged(tx, company_id, limit)


_LOWER = (
    update(Exposure)
    .filter_by(source=bindparam("of_source"), portfolio_id=bindparam("of_portfolio"))
    .values(cents=Exposure.cents + bindparam("by"))
)


@cache
def _raising(dialect: str) -> Executable:
    insertion = database.upsert(dialect, Exposure)
    more = {"cents": Exposure.cents + insertion.excluded.cents}
    return insertion.on_conflict_do_update(index_elements=["source", "portfolio_id"], set_=more)


def shift(tx: Transaction, changes: Collection[Shift]) -> None:
    """Change exposures without a check. The caller holds the members' locks."""
    tx.session.flush()
    if falls := [each for each in changes if each.cents < 0]:
        rows = [
            {"of_source": each.source, "of_portfolio": each.portfolio_id, "by": each.cents}
            for each in falls
        ]
        tx.session.connection().execute(_LOWER, rows)
    if rises := [each._asdict() for each in changes if each.cents > 0]:
        tx.session.connection().execute(_raising(tx.runtime.engine.dialect.name), rises)


def reserve(
    tx: Transaction,
    company_id: UUID,
    source: str,
    portfolio_id: UUID,
    cents: int,
    *,
    title: str = "",
    link: str | None = None,
    rule: str = ORDER_RULE,
    gate_day: date | None = None,
    blindly: bool = False,
) -> None:
    """Set the exposure of a portfolio's orders of one source. Only an increase can be refused.

    `blindly` holds them to the whole limit instead, so that a refusal tells nothing of the member's
    sealed orders. It is only for orders whose cover is judged again at a gate.
    """
    if cents < 0:
        raise ValueError("An exposure is never negative")
    tx.lock(Lock.COMPANY, company_id)
    before = reserved(tx, source, portfolio_id)
    if cents > (0 if blindly else before):
        limit = limit_of(tx, company_id)
        replaced = limit.reserved_cents if blindly else before
        require_free(tx, company_id, limit, cents, replaced_cents=replaced, rule=rule)
    change = cents - before
    shift(tx, [Shift(company_id, portfolio_id, source, change, title or source, link, gate_day)])


def release(tx: Transaction, source: str, company_id: UUID | None = None) -> None:
    """Free a source's exposure. The caller holds the lock under which it could grow."""
    which = {"source": source} | ({"company_id": company_id} if company_id else {})
    for key in sorted(tx.all(select(Exposure.company_id).filter_by(**which).distinct())):
        tx.lock(Lock.COMPANY, key)
    tx.session.exec(delete(Exposure).filter_by(**which))


def exposures(company_id: UUID) -> Listing[Use]:
    """Only for the member's own eyes: an exposure tells of a sealed order."""
    query = select(Exposure, Portfolio.name).join(Portfolio)
    order = [col(Exposure.title), col(Exposure.source), col(Exposure.portfolio_id)]
    own = query.where(Exposure.company_id == company_id, Exposure.cents > 0)
    searched = [col(Portfolio.name), col(Exposure.title)]
    return Listing(own, order, item=Use, searched=searched)


def change_counts_from(tx: Transaction) -> datetime:
    """Now or, in the last hour before the day-ahead book closes, once it has closed."""
    freeze = timedelta(minutes=COLLATERAL.in_force(tx).freeze_minutes)
    for book in tx.runtime.parts(BookClosing):
        closing = book.next_closing(tx)
        if closing and closing - freeze < tx.now < closing:
            return closing
    return tx.now


def require_changeable(tx: Transaction) -> None:
    """Refuse a step that lowers a limit at once, in the last hour before the book closes."""
    if (start := change_counts_from(tx)) > tx.now:
        message = _("No limit is lowered until the book closes at %(time)s.", time=show_time(start))
        raise Conflict(message, rule="CLR 10/update")


def set_ceiling(tx: Transaction, company_id: UUID, wanted: NewCeiling) -> Ceiling:
    members.for_change(tx, SETTLE, company_id)
    cents = None if wanted.amount is None else to_cents(wanted.amount)
    start = change_counts_from(tx)
    ceiling = Ceiling(company_id=company_id, cents=cents, reason=wanted.reason, effective_at=start)
    notifying.record(tx, company_id, "limit.bounded", **wanted.model_dump(), effective_at=start)
    effect = (
        Text("From %(time)s your collateral alone decides it.", time=show_time(start))
        if cents is None
        else Text(
            "From %(time)s it is at most %(amount)s EUR.",
            time=show_time(start),
            amount=money(cents),
        )
    )
    why = Text("Reason: %(reason)s", reason=wanted.reason)
    notifying.tell(
        tx,
        company_id,
        PATH,
        EventKind.COLLATERAL_LIMIT_CHANGED.of(company_id),
        Text("MEMO has changed your trading limit"),
        effect,
        why,
    )
    return tx.add(ceiling)
