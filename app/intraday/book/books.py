"""Opening the books of some days for a change, and storing it with its trades and exposures.

Every change takes its locks in one order: the segment's shared, the days', then the members'.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from operator import itemgetter
from uuid import UUID

from sqlmodel import SQLModel, col, func, select

from app.core.i18n import N_, Text
from app.core.stored_texts import stored
from app.exchange import notifying
from app.exchange.collateral import limits
from app.exchange.market.models import Product
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import OPERATE
from app.exchange.trades import nominations, recording
from app.exchange.trades.recording import Fill
from app.intraday.book import outages, stored_book, writing
from app.intraday.book.journal import Journal
from app.intraday.book.stored_book import Budget, Row
from app.intraday.models import IN_BOOK, Event, Match, Order, OrderStep, TradingSession, match_name
from app.intraday.sessions import timetable
from app.intraday.sessions.timetable import Session
from app.participants.event_kinds import EventKind
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.jobs import Job
from app.runtime.locks import Lock
from app.runtime.scheduler import Chore
from app.runtime.transaction import Runtime, Transaction

LIMIT_RULE = "CLR 10/limit"

MOST_SLICES = 10  # of one day's backlog in a round of the scheduler


def exposure_source(day: date) -> str:
    return f"intraday/{day}"


def read(tx: Transaction, days: Iterable[date]) -> dict[date, Journal]:
    """Open the days' books and bring them up to date. The caller holds their locks."""
    budget = Budget.full()
    journals = {day: Journal(tx, timetable.of_day(tx, day), budget) for day in sorted(set(days))}
    for journal in journals.values():
        journal.catch_up()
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
    tx.lock_all(Lock.COMPANY, {*others, *(key for each in journals for key in each.members)})


def store(tx: Transaction, journals: Collection[Journal]) -> None:
    """Write the journals' orders, trades and exposures, and tell of orders that MEMO removed."""
    lock_members(tx, journals)
    limits.shift(tx, [shift for journal in journals for shift in _shifts(journal)])
    for journal in journals:
        _write(tx, journal)
        _book_trades(tx, journal)
        _tell_of_too_large(tx, journal)
        _tell_of_silence(tx, journal)
    outages.announce(tx, journals)


def _shifts(journal: Journal) -> Iterator[limits.Shift]:
    day = journal.session.day
    title = stored("Intraday orders for %(day)s", day=day)
    link = f"{timetable.PATH}/orders?day={day}"
    for (company_id, portfolio_id), cents in journal.exposures.items():
        yield limits.Shift(company_id, portfolio_id, exposure_source(day), cents, title, link)


def _tell_of_too_large(tx: Transaction, journal: Journal) -> None:
    for row in journal.too_large:
        subject = Text("A waiting intraday order is cancelled")
        why = Text(
            "It could be filled only by more than %(most)s trades at once, so none was made. "
            "Enter it again in smaller parts.",
            most=stored_book.MAX_TRADES,
        )
        notifying.tell(
            tx,
            row["company_id"],
            f"{timetable.PATH}/orders/{row['id']}",
            EventKind.INTRADAY_ORDER_CANCELLED.of(row["id"]),
            subject,
            why,
            portfolio_id=row["portfolio_id"],
        )


def _tell_of_silence(tx: Transaction, journal: Journal) -> None:
    day = journal.session.day
    whose = itemgetter("company_id", "portfolio_id", "sender_id", "entered_by")
    counts = Counter(map(whose, journal.silenced))
    for (company_id, portfolio_id, sender_id, name), count in counts.items():
        subject = Text("%(name)s fell silent, so its intraday orders are cancelled", name=name)
        why = Text(
            "Orders cancelled in portfolio %(portfolio)s for %(day)s: %(count)s. None has traded "
            "since the heartbeat was due. The program can enter orders after its next heartbeat.",
            portfolio=tx.get(Portfolio, portfolio_id).name,
            day=day,
            count=count,
        )
        link = f"{timetable.PATH}/orders?day={day}&status=cancelled"
        about = EventKind.INTRADAY_PROGRAM_SILENT.of(sender_id)
        notifying.tell(tx, company_id, link, about, subject, why, portfolio_id=portfolio_id)


def _due_at(session: Session) -> datetime | None:
    return min(filter(None, (session.expires_at, session.nominate_at)), default=None)


def _write(tx: Transaction, journal: Journal) -> None:
    session = replace(journal.session, sequence=journal.sequence)
    expired = session.expires_at is not None and session.expires_at <= journal.now
    if session == journal.before and not expired:
        return
    rows: dict[type[SQLModel], list[Row]] = {
        TradingSession: [session.as_row()],
        Order: [*journal.orders.values()],
        Event: journal.events,
        OrderStep: journal.steps,
        Match: journal.matches,
    }
    writing.write(tx, rows)
    if expired:
        earliest = select(func.min(Order.expires_at)).where(IN_BOOK, Order.day == session.day)
        session = replace(session, expires_at=tx.first(earliest))
        writing.write(tx, {TradingSession: [session.as_row()]})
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


def _catch_up(runtime: Runtime) -> None:
    """Clear a book after an outage or a silence, and work off its backlog, if no request does.

    Each slice is a transaction of its own, so that others get their turn in between.
    """
    with runtime.transaction(reading=True) as tx:
        days = [
            each.day
            for each in timetable.current(tx)
            if each.has_backlog or each.down_since or each.has_silent
        ]
        days = [*tx.all(select(col(Order.day)).where(IN_BOOK, col(Order.day).in_(days)).distinct())]
    for day in days:
        for _slice in range(MOST_SLICES):
            with runtime.transaction() as tx, changing(tx, day) as journal:
                if not journal.session.has_backlog:
                    break


CATCH_UP = Chore(_catch_up)
