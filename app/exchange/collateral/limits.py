"""A member's trading limit, and the exposure of open orders that uses it up."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from pydantic import Field
from sqlmodel import col, delete, func, select, update

from app.core.exact import to_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal
from app.exchange import notifying
from app.exchange.collateral import holdings
from app.exchange.collateral.formula import Limit
from app.exchange.collateral.holdings import PATH
from app.exchange.collateral.models import Ceiling, ClearingAccount, Exposure
from app.exchange.membership import members
from app.exchange.membership.models import Portfolio
from app.exchange.notifying import money
from app.exchange.permissions import SETTLE
from app.exchange.rules import COLLATERAL
from app.exchange.settlement.models import IS_OPEN, Netting
from app.runtime.inputs import Amount, Input, Paragraphs
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

MAX_AMOUNT = 10**12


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


def limit_of(tx: Transaction, company_id: UUID) -> Limit:
    account = tx.get(ClearingAccount, company_id)
    billed = select(Netting.unpaid_cents).where(Netting.company_id == company_id, IS_OPEN)
    ceiling = tx.first(
        select(Ceiling)
        .where(Ceiling.company_id == company_id, Ceiling.effective_at <= tx.now)
        .order_by(col(Ceiling.id).desc())
    )
    return Limit(
        cash_cents=holdings.cash(tx, company_id),
        guaranteed_cents=holdings.guaranteed(tx, company_id),
        haircut_percent=COLLATERAL.in_force(tx).haircut_percent,
        rate=holdings.rate(tx),
        unpaid_cents=account.unbilled_cents + sum(tx.all(billed)),
        reserved_cents=account.reserved_cents,
        initial_cents=account.initial_cents,
        was_lodged=account.lodged_at is not None,
        ceiling_cents=ceiling.cents if ceiling else None,
    )


def note_lodged(tx: Transaction, company_id: UUID, limit: Limit) -> None:
    """Once lodged, the initial collateral stays so, whatever the rate does afterwards."""
    if limit.initial_lodged and not limit.was_lodged:
        tx.get(ClearingAccount, company_id).lodged_at = tx.now


def note_taken_out(tx: Transaction, company_id: UUID) -> None:
    """Initial collateral that was paid back, or had never really come, must be lodged again."""
    limit = limit_of(tx, company_id)
    if limit.initial_mkd_cents is None or limit.collateral_cents < limit.initial_mkd_cents:
        tx.get(ClearingAccount, company_id).lodged_at = None


def reserved(tx: Transaction, source: str, portfolio_id: UUID) -> int:
    exposure = tx.session.get(Exposure, (source, portfolio_id))
    return exposure.cents if exposure else 0


def reserve(
    tx: Transaction,
    company_id: UUID,
    source: str,
    portfolio_id: UUID,
    cents: int,
    *,
    title: str = "",
    link: str | None = None,
    rule: str = "OPS 4/limit",
) -> None:
    """Set the exposure of a portfolio's orders of one source. Only an increase can be refused."""
    if cents < 0:
        raise ValueError("An exposure is never negative")
    tx.lock(Lock.COMPANY, company_id)
    account = tx.get(ClearingAccount, company_id)
    exposure = tx.session.get(Exposure, (source, portfolio_id))
    before = exposure.cents if exposure else 0
    if cents > before:
        limit = limit_of(tx, company_id)
        if limit.obstacle:
            raise Refusal(limit.obstacle)
        if cents - before > limit.free_cents:
            message = _(
                "This could cost %(cost)s EUR, but only %(free)s EUR of the trading limit is free.",
                cost=money(cents),
                free=money(max(limit.free_cents + before, 0)),
            )
            raise Refusal(message, rule=rule)
        note_lodged(tx, company_id, limit)
    account.reserved_cents += cents - before
    if exposure and cents:
        exposure.cents = cents
    elif exposure:
        tx.session.delete(exposure)
    elif cents:
        tx.session.add(
            Exposure(
                source=source,
                portfolio_id=portfolio_id,
                company_id=company_id,
                cents=cents,
                title=title or source,
                link=link,
            )
        )
    tx.session.flush()


def release(tx: Transaction, source: str, company_id: UUID | None = None) -> None:
    """Free a source's exposure. The caller holds the lock under which it could grow."""
    which = {"source": source} | ({"company_id": company_id} if company_id else {})
    for key in sorted(tx.all(select(Exposure.company_id).filter_by(**which).distinct())):
        tx.lock(Lock.COMPANY, key)
    sums = select(Exposure.company_id, func.sum(Exposure.cents)).filter_by(**which)
    for key, cents in tx.rows(sums.group_by(col(Exposure.company_id))):
        account = update(ClearingAccount).filter_by(company_id=key)
        tx.session.exec(account.values(reserved_cents=ClearingAccount.reserved_cents - int(cents)))
    tx.session.exec(delete(Exposure).filter_by(**which))


def exposures(company_id: UUID) -> Listing[tuple[Exposure, str]]:
    """With their portfolios' names. Only for the member: an exposure tells of a sealed order."""
    query = select(Exposure, Portfolio.name).join(Portfolio)
    order = [col(Exposure.title), col(Exposure.source), col(Exposure.portfolio_id)]
    return Listing(query.where(Exposure.company_id == company_id), order, item=lambda *row: row)


def change_counts_from(tx: Transaction) -> datetime:
    """Now or, in the last hour before the day-ahead book closes, once it has closed."""
    freeze = timedelta(minutes=COLLATERAL.in_force(tx).freeze_minutes)
    for book in tx.runtime.parts(BookClosing):
        closing = book.next_closing(tx)
        if closing and closing - freeze < tx.now < closing:
            return closing
    return tx.now


def require_changeable(tx: Transaction) -> None:
    """For what lowers a limit and cannot be dated, since money moves."""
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
    notifying.tell(tx, company_id, PATH, Text("MEMO has changed your trading limit"), effect, why)
    return tx.add(ceiling)
