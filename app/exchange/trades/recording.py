"""Trades enter the books here, and leave them only by a reversing record."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement, bindparam
from sqlmodel import col, select, update

from app.core.market_time import day_of
from app.exchange.collateral.models import ClearingAccount
from app.exchange.market.models import Product
from app.exchange.trades import nominations
from app.exchange.trades.models import Cancellation, CancellationRequest, Cause, Trade
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.locks import Lock
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

reversed_ = Signal()  # sent with the transaction, and `cancellation`

_TENTH_MINUTES_IN_MWH = 600


class Fill(NamedTuple):
    company_id: UUID
    portfolio_id: UUID
    starts_at: datetime
    minutes: int
    tenths: int  # of a MW; a sale is negative
    price_cents: int
    order: str = ""


class Remainder(NamedTuple):
    """What is left of a trade after its reversals."""

    trade: Trade
    tenths: int
    amount_cents: int


def amount_of(tenths: int, minutes: int, price_cents: int) -> int:
    """EUR cents, rounded half away from zero, so that a sale mirrors its purchase."""
    exact = tenths * minutes * price_cents
    cents = (2 * abs(exact) + _TENTH_MINUTES_IN_MWH) // (2 * _TENTH_MINUTES_IN_MWH)
    return cents if exact >= 0 else -cents


def lock_members(tx: Transaction, company_ids: Iterable[UUID]) -> None:
    tx.lock_all(Lock.COMPANY, company_ids)


_OWE = (
    update(ClearingAccount)
    .filter_by(company_id=bindparam("member"))
    .values(unbilled_cents=ClearingAccount.unbilled_cents + bindparam("cents"))
)


def _book(tx: Transaction, rows: Sequence[Mapping[str, Any]]) -> None:
    power: Counter[datetime] = Counter()
    owed: Counter[UUID] = Counter()
    for row in rows:
        power[row["starts_at"]] += row["tenths"]
        owed[row["company_id"]] += row["amount_cents"]
    if any(power.values()):
        raise ValueError("Purchases and sales differ")
    if rows:  # through the table, to spare the ORM's work on each row
        tx.session.connection().execute(Trade.metadata.tables["exchange_trade"].insert(), rows)
        changes = [{"member": key, "cents": cents} for key, cents in sorted(owed.items())]
        tx.session.flush()
        tx.session.connection().execute(_OWE, changes)
        for account in tx.session:
            if isinstance(account, ClearingAccount):
                tx.session.expire(account, ["unbilled_cents"])


def record(tx: Transaction, product: Product, source: str, fills: Sequence[Fill]) -> None:
    """Book both sides. They become obligations at once, and no limit can refuse them."""
    record_all(tx, [(product, source, fills)])


def record_all(tx: Transaction, sources: Sequence[tuple[Product, str, Sequence[Fill]]]) -> None:
    """As `record`, with as few statements for a sweep's thousands of trades as for one."""
    lock_members(tx, (fill.company_id for _product, _source, fills in sources for fill in fills))
    now, delivery_day = tx.now, cache(day_of)
    rows = [
        {
            "at": now,
            "product": product,
            "source": source,
            **fill._asdict(),
            "delivery_day": delivery_day(fill.starts_at),
            "amount_cents": amount_of(fill.tenths, fill.minutes, fill.price_cents),
        }
        for product, source, fills in sources
        for fill in fills
        if fill.tenths
    ]
    _book(tx, rows)


def remainders(tx: Transaction, *which: ColumnElement[bool]) -> list[Remainder]:
    """What stands of some trades, whose members it locks. `which` selects their reversals too."""
    lock_members(tx, tx.all(select(Trade.company_id).where(*which).distinct()))
    rows = tx.all(select(Trade).where(*which).order_by(col(Trade.id)))
    tenths: dict[int, int] = defaultdict(int)
    cents: dict[int, int] = defaultdict(int)
    for row in rows:
        tenths[row.reverses_id or row.id] += row.tenths
        cents[row.reverses_id or row.id] += row.amount_cents
    return [Remainder(row, tenths[row.id], cents[row.id]) for row in rows if tenths.get(row.id)]


_COPIED = set(Trade.model_fields) - {"id", "at", "tenths", "amount_cents"}


def reverse(
    tx: Transaction, parts: Sequence[tuple[Remainder, int]], reason: str, cause: Cause | None = None
) -> Cancellation:
    """Take back so many tenths of each trade, and nominate the days again."""
    volume = sum(tenths for _left, tenths in parts if tenths > 0)
    cancellation = tx.add(
        Cancellation(at=tx.now, by=tx.actor.name, cause=cause, reason=reason, tenths=volume)
    )
    rows = [
        {name: getattr(left.trade, name) for name in _COPIED}
        | {
            "at": tx.now,
            "tenths": -tenths,
            # What stays is worth what a trade of that size is, so that no cent is left behind.
            "amount_cents": amount_of(
                left.tenths - tenths, left.trade.minutes, left.trade.price_cents
            )
            - left.amount_cents,
            "reverses_id": left.trade.id,
            "cancellation_id": cancellation.id,
        }
        for left, tenths in parts
    ]
    _book(tx, rows)
    gone = {left.trade.id for left, tenths in parts if tenths == left.tenths}
    for request in tx.all(select(CancellationRequest).filter_by(decided_at=None)):
        if request.trade_id in gone:
            request.decided_at = tx.now
    source = min(left.trade.source for left, _tenths in parts)
    archive.record(tx, Organisation.MEMO, "trades.reversed", source, **cancellation.model_dump())
    reversed_.send(tx, cancellation=cancellation)
    for day in sorted({left.trade.delivery_day for left, _tenths in parts}):
        nominations.nominate(tx, day)
    return cancellation


def annul(tx: Transaction, source: str, reason: str) -> set[UUID]:
    """Reverse all that stands of a source. The answer is the members concerned."""
    standing = remainders(tx, col(Trade.source) == source)
    companies = {left.trade.company_id for left in standing}
    if standing:
        reverse(tx, [(left, left.tenths) for left in standing], reason)
    return companies
