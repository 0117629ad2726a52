"""Opening the books of some days for a change, and storing it with its trades and exposures.

Every change takes its locks in one order: the segment's shared, the days', then the members'.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import bindparam
from sqlmodel import SQLModel, func, select

from app.core.i18n import N_
from app.core.stored_texts import stored
from app.exchange.collateral import limits
from app.exchange.market.models import Product
from app.exchange.permissions import OPERATE
from app.exchange.trades import nominations, recording
from app.exchange.trades.recording import Fill
from app.intraday.book.journal import Journal
from app.intraday.book.stored_book import ORDERS
from app.intraday.models import IN_BOOK, Order, TradingSession, match_name
from app.intraday.sessions import timetable
from app.intraday.sessions.timetable import Session
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

LIMIT_RULE = "CLR 10/limit"

_STATE = (
    *("status", "version", "price_cents", "rank", "tenths", "shown_tenths", "traded_tenths"),
    *("entry", "expires_at"),
)
_ALTER = ORDERS.update().where(ORDERS.c.id == bindparam("key"))


def exposure_source(day: date) -> str:
    return f"intraday/{day}"


def read(tx: Transaction, days: Iterable[date]) -> dict[date, Journal]:
    """For one who holds the locks."""
    journals = {day: Journal(tx, timetable.of_day(tx, day), tx.now) for day in sorted(set(days))}
    for journal in journals.values():
        journal.expire_due()
    return journals


def take(tx: Transaction, days: Collection[date]) -> dict[date, Journal]:
    timetable.lock(tx, days)
    return read(tx, days)


@contextmanager
def changing(tx: Transaction, day: date) -> Iterator[Journal]:
    journal = take(tx, [day])[day]
    yield journal
    store(tx, [journal])


def lock_members(tx: Transaction, journals: Iterable[Journal], *others: UUID) -> None:
    recording.lock_members(tx, {*others, *(key for each in journals for key in each.members)})


def store(tx: Transaction, journals: Collection[Journal]) -> None:
    lock_members(tx, journals)
    _reserve(tx, journals)
    for journal in journals:
        _write(tx, journal)
        _book_trades(tx, journal)


def _reserve(tx: Transaction, journals: Iterable[Journal]) -> None:
    """What is freed comes first, since a batch may spend it."""
    changes = [
        (cents, journal.session.day, *whose)
        for journal in journals
        for whose, cents in journal.exposures.items()
        if cents
    ]
    for cents, day, company_id, portfolio_id in sorted(changes):
        source = exposure_source(day)
        total = limits.reserved(tx, source, portfolio_id) + cents
        title = stored("Intraday orders for %(day)s", day=day)
        link = f"{timetable.PATH}/orders?day={day}"
        limits.reserve(
            tx, company_id, source, portfolio_id, total, title=title, link=link, rule=LIMIT_RULE
        )


def _due_at(session: Session) -> datetime | None:
    return min(filter(None, (session.expires_at, session.nominate_at)), default=None)


def _write_session(tx: Transaction, session: Session) -> None:
    values: dict[str, Any] = {
        "settings": session.terms.model_dump(mode="json"),
        "opens_at": session.opens_at,
        "paused": sorted(session.paused),
        "sequence": session.sequence,
        "expires_at": session.expires_at,
        "nominate_at": session.nominate_at,
    }
    row = tx.session.get(TradingSession, session.day) or TradingSession(day=session.day, **values)
    tx.add(row.sqlmodel_update(values))


def _write(tx: Transaction, journal: Journal) -> None:
    session = replace(journal.session, sequence=journal.sequence)
    expired = session.expires_at is not None and session.expires_at <= journal.now
    if session == journal.before and not expired:
        return
    if not journal.before.sequence:
        _write_session(tx, session)  # the other rows refer to it
    connection = tx.session.connection()
    if journal.altered:
        rows = journal.altered.values()
        connection.execute(_ALTER, [{"key": r["id"]} | {n: r[n] for n in _STATE} for r in rows])
    for table, added in (
        ("intraday_order", list(journal.entered.values())),
        ("intraday_event", journal.events),
        ("intraday_order_step", journal.steps),
        ("intraday_match", journal.matches),
    ):
        if added:
            connection.execute(SQLModel.metadata.tables[table].insert(), added)
    if expired:
        earliest = select(func.min(Order.expires_at)).where(IN_BOOK, Order.day == session.day)
        session = replace(session, expires_at=tx.first(earliest))
    _write_session(tx, session)
    if (due_at := _due_at(session)) and due_at != _due_at(journal.before):
        EXPIRE.schedule(tx, session.day, due_at)
    if journal.events:
        span = [journal.before.sequence + 1, journal.sequence]
        archive.record(tx, Organisation.MEMO, "intraday.events", session.day, sequences=span)


def _book_trades(tx: Transaction, journal: Journal) -> None:
    trades = []
    for match in journal.matches:
        buy, sell = (journal.book.rows[str(match[f"{side}_order_id"])] for side in ("buy", "sell"))
        fills = [
            Fill(
                order["company_id"],
                order["portfolio_id"],
                match["starts_at"],
                match["minutes"],
                sign * match["tenths"],
                match["price_cents"],
                str(order["id"]),
            )
            for order, sign in ((buy, 1), (sell, -1))
        ]
        product = Product.INTRADAY_BLOCK if match["between_blocks"] else Product.INTRADAY
        trades.append((product, match_name(match["day"], match["sequence"]), fills))
    if trades:
        recording.record_all(tx, trades)


def _expire_and_nominate(tx: Transaction, key: str) -> None:
    """Trades are nominated when their interval's phase ends, which spares each order that work."""
    with changing(tx, date.fromisoformat(key)) as journal:
        session = journal.session
        if nominates := bool(session.nominate_at and session.nominate_at <= journal.now):
            journal.session = replace(session, nominate_at=None)
    if nominates:
        nominations.nominate(tx, session.day)


EXPIRE = Job(
    "intraday.expire",
    N_("Expire intraday orders and nominate trades"),
    OPERATE,
    _expire_and_nominate,
)
