"""Booking a bank's statements. A file is booked whole or not at all."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time
from itertools import groupby, islice
from typing import Any, NamedTuple
from uuid import uuid4

from pydantic import Field
from sqlmodel import col, select

from app.billing import ledger, matching, opening, operator_books
from app.billing.bank import overlaps, reversals
from app.billing.ledger import JournalEntry, Leg
from app.billing.matching import Arrival, Matcher
from app.billing.models import USUAL_ACCOUNT, Account, Currency, Payment, Repeat, Statement
from app.billing.permissions import BOOKKEEPER
from app.billing.terms import ISSUERS
from app.core.i18n import N_, _
from app.core.market_time import DAY, at, day_of
from app.core.refusal import Problem, Refusal, quoted
from app.core.stored_texts import stored
from app.formats.bank.reading import read_statements
from app.formats.bank.statement import BankLine, BankStatement
from app.runtime import archive, files
from app.runtime.access import Organisation
from app.runtime.files import Download, FileInput, StoredFile
from app.runtime.listing import Listing
from app.runtime.long_work import progress
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

UNNAMED_ACCOUNT = "other"  # a table names none
BANK_CLOSES = time(18)  # a statement made earlier may lack some of that day's lines
_STORED = ("day", "cents", "text", "party", "bank_reference", "reversal")

# Sent with the transaction, which holds the books' lock, and `books`: whenever the covered days
# or the waiting lines may have changed.
booked = Signal()


class StatementFile(FileInput):
    currency: Currency | None = Field(
        default=None, title=N_("Currency"), description=N_("Only for a table that names none.")
    )
    other_account: bool = Field(
        default=False, title=N_("It is for another account of ours than the one on invoices")
    )


@dataclass(frozen=True, slots=True)
class Imported:
    statements: Sequence[Statement]
    waiting: int

    @property
    def new_lines(self) -> int:
        return sum(statement.new_lines for statement in self.statements)

    @property
    def known_lines(self) -> int:
        return sum(statement.lines for statement in self.statements) - self.new_lines


class _NewLine(NamedTuple):
    place: int
    line: BankLine
    doubtful: bool  # it may be booked already


def _domestic(account: str) -> str:
    """Without spaces, and without the country and check digits of an IBAN."""
    compact = re.sub(r"[\W_]", "", account.upper())
    return compact[4:] if re.match(r"[A-Z]{2}\d\d.{11}", compact) else compact


def _header(
    tx: Transaction, books: Organisation, read: BankStatement, name: str, other_account: bool
) -> Statement:
    def refused(message: str) -> Refusal:
        return Refusal(Problem(message, file=name, row=read.row))

    if read.currency not in tuple(Currency):
        raise refused(
            _("The books are in EUR and MKD, not %(other)s.", other=quoted(read.currency))
        )
    currency = Currency(read.currency)
    if not (read.lines or read.closed_on):
        raise refused(_("A statement without lines needs the date of its closing balance."))
    days = [line.day for line in read.lines] or [read.closed_on or tx.today]
    if max(days) > tx.today:
        raise refused(_("A line is booked on %(day)s, which is still to come.", day=max(days)))
    if (closed_on := opening.closed_on(tx, books)) and read.lines and min(days) <= closed_on:
        raise refused(
            _(
                "The opening balances hold all lines up to %(day)s. "
                "Load a statement that begins after that day.",
                day=closed_on,
            )
        )
    made_at = min(read.made_at or tx.now, tx.now)
    last_day = max(*days, min(read.closed_on or date.min, day_of(made_at)))
    usual = ISSUERS[books].in_force(tx).account(currency)
    account = _domestic(read.account)
    is_usual = _domestic(usual) in account if usual and account else not other_account
    if not is_usual and not other_account:
        raise refused(
            _(
                "This statement is for %(account)s, but your %(currency)s account is %(usual)s.",
                account=quoted(read.account),
                currency=currency,
                usual=usual,
            )
        )
    return Statement(
        books=books,
        name=name,
        file_format=read.file_format,
        storage_key=None,
        bank_account=USUAL_ACCOUNT if is_usual else account or UNNAMED_ACCOUNT,
        currency=currency,
        first_day=min(*days, read.opened_on or date.max),
        last_day=last_day,
        starts_midday=read.starts_midday,
        ends_midday=read.ends_midday or made_at < at(last_day, BANK_CLOSES),
        opening_cents=read.opening_cents,
        closing_cents=read.closing_cents,
        lines=len(read.lines),
        new_lines=0,
        imported_at=tx.now,
        imported_by=tx.actor.name,
    )


def _came_on_its_last_day(tx: Transaction, header: Statement, content: bytes) -> bool:
    """Whether this very file came before that day was over, and so cannot show all of it."""
    alike = header.model_dump(include={"books", "currency", "last_day", "closing_cents", "lines"})
    earlier = select(col(Statement.storage_key)).filter_by(**alike)
    keys = tx.all(earlier.where(Statement.imported_at < at(header.last_day + DAY)))
    return any(tx.runtime.storage.get(key) == content for key in keys if key)


class _Booking:
    """One import, which remembers what it has moved so as to announce it once."""

    def __init__(self, tx: Transaction, books: Organisation, lines: int) -> None:
        self.tx, self.books = tx, books
        self.lines, self.stored = lines, 0
        self.matcher = Matcher(tx, books)
        self.moved: list[Leg] = []

    def _entries(self, line: BankLine, arrival: Arrival) -> Iterator[JournalEntry]:
        legs = [
            Leg(Account.BANK, line.cents, payment_id=arrival.id),
            Leg(Account.UNMATCHED, -line.cents, payment_id=arrival.id),
        ]
        text = stored("Bank: %(text)s", text=f"{line.party} {line.text}"[:114])
        yield JournalEntry(f"bank/{arrival.id}", line.day, arrival.currency, text, legs)
        if charge := arrival.cents - line.cents:
            leg = Leg(Account.BANK_CHARGES, charge, payment_id=arrival.id)
            yield matching.settlement(arrival, f"charge/{arrival.id}", stored("Bank charge"), leg)

    def _store(self, statement: Statement, lines: Sequence[_NewLine]) -> list[Arrival]:
        """Returns the lines that are not in doubt."""
        shared = statement.model_dump(include={"books", "bank_account", "currency"})
        rows: list[dict[str, Any]] = []
        entries: list[JournalEntry] = []
        arrivals = []
        for place, line, doubtful in lines:
            cents = line.cents if doubtful else line.cents + line.charge_cents
            described = line.text, line.party, line.bank_reference
            arrival = Arrival(uuid4(), line.day, shared["currency"], cents, *described)
            entries += self._entries(line, arrival)
            match = None if line.reversal or doubtful else self.matcher.match(arrival)
            if match:
                entries.append(match)
                self.moved += match.legs
            if not doubtful:
                arrivals.append(arrival)
            rows.append(
                shared
                | {name: getattr(line, name) for name in _STORED}
                | {"id": arrival.id, "statement_id": statement.id, "place": place}
                | {"waiting": not match, "repeat": Repeat.POSSIBLE if doubtful else None}
            )
        self.tx.insert(Payment, rows)
        ledger.post_new(self.tx, self.books, entries)
        self.stored += len(lines)
        progress.report(self.stored, self.lines)
        return arrivals

    def _reverse(self, arrivals: Sequence[Arrival]) -> None:
        for arrival in arrivals:
            reversal = self.tx.get(Payment, arrival.id)
            if original := reversals.original_of(self.tx, reversal):
                legs = reversals.reverse(self.tx, original, reversal)
                self.moved += legs
                self.matcher.reopened(legs)

    def book(self, statement: Statement, lines: Sequence[BankLine]) -> None:
        places, doubtful = overlaps.new_lines(self.tx, statement, lines)
        statement.new_lines = len(places)
        self.tx.add(statement)
        new = (_NewLine(place, lines[place], place in doubtful) for place in places)
        # In the order of time, since a reversal opens an invoice for the payment after it.
        ordered = sorted(new, key=lambda each: each.line.day)
        for reversing, run in groupby(ordered, key=lambda each: each.line.reversal):
            for batch in _batches(run):
                arrivals = self._store(statement, batch)
                if reversing:
                    self._reverse(arrivals)


def _batches(lines: Iterator[_NewLine]) -> Iterator[list[_NewLine]]:
    while batch := list(islice(lines, ledger.BATCH)):
        yield batch


def book(
    tx: Transaction,
    read: Sequence[BankStatement],
    name: str,
    *,
    content: bytes | None = None,
    other_account: bool = False,
) -> Imported:
    books = operator_books.own_books(tx)
    operator_books.lock(tx, books)
    headers = [_header(tx, books, each, name, other_account) for each in read]
    if content:
        latest = max(header.last_day for header in headers)
        for header in (each for each in headers if each.last_day == latest):
            header.ends_midday |= _came_on_its_last_day(tx, header, content)
    kept = Download(content, name, "application/octet-stream") if content else None
    storage_key = files.store(tx, "statements", kept).key if kept else None
    booking = _Booking(tx, books, sum(header.lines for header in headers))
    lines = {header.id: each.lines for header, each in zip(headers, read, strict=True)}
    for header in sorted(headers, key=lambda each: each.first_day):
        header.storage_key = storage_key
        booking.book(header, lines[header.id])
    new_lines = sum(header.new_lines for header in headers)
    archive.record(tx, books, "statement.imported", headers[0].path, file=name, lines=new_lines)
    matching.announce(tx, booking.moved)
    booked.send(tx, books=books)
    own = col(Payment.statement_id).in_([header.id for header in headers])
    return Imported(headers, len(tx.all(select(Payment.place).where(own, col(Payment.waiting)))))


def load(tx: Transaction, given: StatementFile) -> Imported:
    tx.actor.require(BOOKKEEPER)
    content = given.file.read(tx)
    read = read_statements(content, given.file.name, given.currency)
    return book(tx, read, given.file.name, content=content, other_account=given.other_account)


def listing(tx: Transaction) -> Listing[Statement]:
    query = select(Statement).filter_by(books=operator_books.own_books(tx))
    order = [col(Statement.last_day), col(Statement.imported_at), col(Statement.id)]
    return Listing(query, order, True, [col(Statement.name)])


def file_of(statement: Statement) -> StoredFile | None:
    key = statement.storage_key
    name = f"bank-statement-{statement.last_day}-{statement.name}"
    return StoredFile(key, name, "application/octet-stream") if key else None
