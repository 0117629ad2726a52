"""A trader enters, changes and cancels orders, or MEMO does so in a member's name.

The commands of one request count whole or not at all. They are matched under their days' locks,
which tells whose limits they touch. Then those members are locked in order, the sender's standing
and limit are checked, and all is stored.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, bindparam
from sqlmodel import col, select

from app.core import intervals
from app.core.exact import to_cents, to_units
from app.core.i18n import _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Forbidden, NotFound, Refusal, refuse_any
from app.exchange.collateral import limits
from app.exchange.market.models import OrderType, Product
from app.exchange.membership import portfolio_access, portfolios, standing
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import OPERATE, TRADE
from app.intraday.book import books, queries
from app.intraday.book.journal import Journal
from app.intraday.book.stored_book import Row
from app.intraday.models import IN_BOOK, Order, Status
from app.intraday.orders import bodies, own
from app.intraday.orders.bodies import Cancel, Change, Command, NewOrder, Scope
from app.intraday.orders.safeguarding import Guard
from app.intraday.sessions import access, timetable
from app.intraday.sessions.timetable import Phase, Session
from app.runtime.transaction import Transaction


class Backlog(Refusal):
    """Waiting orders must trade before a new order or a change can be taken."""

    status = 503
    retry_after = 1


def require_intervals(session: Session, numbers: range) -> None:
    if numbers[-1] > len(session.intervals):
        message = intervals.no_such_interval(numbers[-1], session.intervals)
        which = "interval" if numbers.start > len(session.intervals) else "length"
        raise Refusal(message, rule=intervals.RULE, field=which)


def _require_open(journal: Journal, numbers: range) -> None:
    session = journal.session
    if session.has_backlog:  # an earlier command of the same request has caused it
        message = _("The commands before this one set off too many trades. Send it on its own.")
        raise Refusal(message)
    require_intervals(session, numbers)
    first = session.interval(numbers.start)
    match session.phase(first, journal.now):
        case Phase.COMING:
            message = _("Trading opens on %(time)s.", time=show_time(session.opens_at))
            raise Conflict(message, rule=timetable.RULE)
        case Phase.CLOSED:
            message = _(
                "Trading in %(interval)s ended on %(time)s.",
                interval=first.label,
                time=show_time(session.balancing_ends_at(first)),
            )
            raise Conflict(message, rule=timetable.RULE)
    if not session.paused.isdisjoint(numbers):
        message = _("MEMO has paused matching in this interval. Orders can only be cancelled.")
        raise Conflict(message, rule="OPS 15/pause")


def _terms(wanted: NewOrder, portfolio_id: UUID) -> Row:
    """The columns in which an order that is sent again must agree with the first."""
    return {
        "portfolio_id": portfolio_id,
        "interval": wanted.interval,
        "length": wanted.length,
        "buys": wanted.side == "buy",
        "type": wanted.order_type,
        "peak_tenths": (wanted.peak or 0) * 10,
        "step_cents": (wanted.step or 0) * 100,
        "balancing": wanted.balancing,
        "valid_until": wanted.valid_until,
        "entered_price_cents": wanted.price * 100,
        "entered_tenths": wanted.quantity * 10,
    }


class _Use(NamedTuple):
    product: Product
    portfolio_id: UUID
    type: OrderType


@dataclass
class _Request:
    """One member's commands on their way through the books."""

    tx: Transaction
    company_id: UUID
    journals: dict[date, Journal]
    rows: Sequence[int] | None
    # What is still to be checked, each with the place of the first command that needs it.
    uses: dict[_Use, int] = field(default_factory=dict)
    risks: dict[int, int] = field(default_factory=dict)
    references: dict[tuple[date, str | None], Row] = field(default_factory=dict)
    events: int = 0

    @contextmanager
    def at(self, place: int) -> Iterator[None]:
        """Have a refusal name the command."""
        try:
            yield
        except Refusal as refusal:
            if self.rows:
                row = self.rows[place]
                refusal.problems = [
                    replace(each, row=row, column=each.field, field=None)
                    for each in refusal.problems
                ]
            raise

    @cached_property
    def portfolio_ids(self) -> list[UUID]:
        """The member's portfolios, oldest first. Those closed to the sender's orders come last."""
        found = portfolios.of_member(self.tx, self.company_id)
        if not (found or portfolio_access.reads_all(self.tx)):
            raise Forbidden(portfolio_access.none_given())
        if not found:
            raise Forbidden(
                _("The company is not a member of the exchange."), rule="MKT 14/segments"
            )

        def is_shut(each: Portfolio) -> bool:
            return bool(each.closed_at) or not portfolio_access.may_trade(self.tx, each.id)

        return [each.id for each in sorted(found, key=is_shut)]

    @cached_property
    def guard(self) -> Guard:
        return Guard(self.tx, self.company_id)

    @property
    def risk(self) -> int:
        return sum(journal.risks[self.company_id] for journal in self.journals.values())

    def read_references(self, commands: Sequence[Command]) -> None:
        """Find the stored orders that have one of the commands' references."""
        orders = [each for each in commands if isinstance(each, NewOrder) and each.reference]
        for day, journal in self.journals.items():
            if names := [each.reference for each in orders if each.day == day]:
                found = journal.book.read(queries.REFERENCED, member=self.company_id, names=names)
                for row in (journal.book.rows[key] for key in found):
                    self.references[day, row["reference"]] = row

    def _note_use(self, place: int, row: Row, risk_before: int) -> None:
        product = bodies.product_of(row["length"])
        self.uses.setdefault(_Use(product, row["portfolio_id"], row["type"]), place)
        self.events += 1
        if self.risk > risk_before:
            self.risks[place] = self.risk

    def enter(self, place: int, wanted: NewOrder) -> Row:
        journal, risk = self.journals[wanted.day], self.risk
        session, portfolio_id = journal.session, wanted.portfolio_id or self.portfolio_ids[0]
        if portfolio_id not in self.portfolio_ids:
            message = _("The member has no such portfolio.")
            raise Refusal(message, rule="MKT 29/order", field="portfolio_id")
        portfolio_access.require_trade(self.tx, portfolio_id)
        terms = _terms(wanted, portfolio_id)
        if earlier := self.references.get((wanted.day, wanted.reference)):
            if any(earlier[name] != value for name, value in terms.items()):
                message = _("Another order for this day has this reference.")
                raise Conflict(message, rule="MKT 29/order", field="reference")
            return earlier
        _require_open(journal, wanted.numbers)
        refuse_any(bodies.problems(wanted, session.terms, journal.now))
        if wanted.balancing and not access.is_tso(self.tx, self.company_id):
            message = _("Only the TSO enters balancing orders.")
            raise Forbidden(message, rule="OPS 10/balancing-phase", field="balancing")
        whole = {name: int(terms[name]) for name in terms if name.endswith(("_cents", "_tenths"))}
        row = {
            **terms,
            **whole,
            "id": uuid4(),
            "day": wanted.day,
            "company_id": self.company_id,
            "reference": wanted.reference,
            "starts_at": session.interval(wanted.interval).starts_at,
            "minutes": session.terms.minutes,
            "entered_at": journal.now,
            "entered_by": self.tx.actor.name,
            "sender_id": self.tx.actor.id,
            "status": Status.OPEN,
            "price_cents": whole["entered_price_cents"],
            "tenths": whole["entered_tenths"],
            "expires_at": session.expiry(wanted.numbers, journal.now, wanted.valid_until),
            "withdrawn_at": None,
            **dict.fromkeys(("version", "shown_tenths", "traded_tenths", "reversed_tenths"), 0),
            "entry": 0,
        }
        self.guard.note(place, session, row)
        journal.enter(row, self.tx.actor.name)
        if wanted.reference:
            self.references[wanted.day, wanted.reference] = row
        self._note_use(place, row, risk)
        return row

    def change(self, place: int, wanted: Change, day: date) -> Row:
        journal, risk = self.journals[day], self.risk
        row = journal.book.rows[str(wanted.order_id)]
        if row["status"] is not Status.OPEN:
            message = _("The order is no longer open: %(status)s.", status=row["status"].label)
            raise Conflict(message, rule="OPS 15/priority")
        if wanted.version not in (None, row["version"]):
            message = _("The order has traded or changed meanwhile. Look at it again.")
            raise Conflict(message, rule="OPS 15/priority")
        _require_open(journal, range(row["interval"], row["interval"] + row["length"]))
        refuse_any(bodies.size_problems(wanted, journal.session.terms))
        price = row["price_cents"] if wanted.price is None else to_cents(wanted.price)
        tenths = row["tenths"] if wanted.quantity is None else to_units(wanted.quantity, 1)
        if (price, tenths) != (row["price_cents"], row["tenths"]):
            self.guard.note(place, journal.session, row, (tenths, price))
            journal.change(str(wanted.order_id), price, tenths, self.tx.actor.name)
            self._note_use(place, row, risk)
        return row

    def cancel(self, day: date, order_ids: Sequence[str]) -> None:
        journal = self.journals[day]
        if self.company_id != self.tx.actor.company_id:
            for key in journal.book.orders.keys() & order_ids:
                journal.book.rows[key]["withdrawn_at"] = journal.now
        journal.remove(order_ids, Status.CANCELLED, self.tx.actor.name)
        self.events += 1

    def _require_standing(self) -> None:
        tx, is_own = self.tx, self.company_id == self.tx.actor.company_id
        require = standing.require_may_order if is_own else standing.require_may_order_for
        if is_own and not self.uses:
            standing.require_trader(tx)
        for use, place in self.uses.items():
            with self.at(place):
                require(tx, use.product, use.portfolio_id, [use.type])

    def _require_limit(self) -> None:
        """Each order counts in full, whatever it would trade, so a refusal tells nothing hidden."""
        limit = limits.limit_of(self.tx, self.company_id)
        for place, cents in self.risks.items():
            with self.at(place):
                limits.require_free(self.tx, self.company_id, limit, cents, rule=books.LIMIT_RULE)

    def store(self, *, warns: bool = False) -> Mapping[int, Sequence[str]]:
        """Check and store all. With `warns`, give the warnings by their command's place."""
        books.lock_members(self.tx, self.journals.values(), self.company_id)
        self._require_standing()
        access.count_use(self.tx, self.events, only_cancels=not self.uses)
        self.guard.require_limits(self.at)
        if self.risks:
            self._require_limit()
        warnings = self.guard.warnings() if warns else {}
        books.store(self.tx, self.journals.values())
        return warnings


def _sender(tx: Transaction, on_behalf_of: UUID | None) -> UUID:
    tx.actor.require(OPERATE if on_behalf_of else TRADE)
    return on_behalf_of or tx.actor.company


_DAYS_OF = select(Order.id, col(Order.day), Order.company_id, Order.portfolio_id).where(
    col(Order.id).in_(bindparam("ids", expanding=True))
)


def _days_of(tx: Transaction, company_id: UUID, order_ids: set[UUID]) -> dict[UUID, date]:
    rows = tx.run(_DAYS_OF, ids=[*order_ids]) if order_ids else ()
    own_rows = [
        row
        for row in rows
        if row.company_id == company_id and portfolio_access.may_read(tx, row.portfolio_id)
    ]
    if len(own_rows) < len(order_ids):
        raise NotFound(_("The member has no such order."))
    for row in own_rows:
        portfolio_access.require_trade(tx, row.portfolio_id)
    return {row.id: row.day for row in own_rows}


def _yield_to_backlog(tx: Transaction, journals: Collection[Journal]) -> None:
    """Refuse to go ahead of waiting orders that can trade, but keep the trades they just made."""
    if any(journal.session.has_backlog for journal in journals):
        books.store(tx, journals)
        tx.commit()
        raise Backlog(_("Earlier orders are still being matched. Send this again in a moment."))


class Sent(NamedTuple):
    orders: list[Row]  # that of each command, as it stands after all of them
    events: int  # how many of the commands were no repetition
    journals: dict[date, Journal]
    warnings: Mapping[int, Sequence[str]]  # by the command's place


class Outcome(NamedTuple):
    """What one command has done to its order."""

    order: Order
    matches: list[Row]
    acted: bool  # false if the order had been entered already, or had left the book
    warnings: Sequence[str]


def _carry_out(
    tx: Transaction,
    commands: Sequence[Command],
    on_behalf_of: UUID | None,
    rows: Sequence[int] | None,
    *,
    warns: bool = False,
) -> Sent:
    company_id = _sender(tx, on_behalf_of)
    named = _days_of(tx, company_id, {c.order_id for c in commands if not isinstance(c, NewOrder)})
    days = {*named.values(), *(each.day for each in commands if isinstance(each, NewOrder))}
    request = _Request(tx, company_id, books.take(tx, days), rows)
    if not all(isinstance(each, Cancel) for each in commands):
        _yield_to_backlog(tx, request.journals.values())
    request.read_references(commands)
    for day, journal in request.journals.items():
        journal.book.read_named(key for key in named if named[key] == day)
    orders = []
    for place, command in enumerate(commands):
        risk = request.risk
        with request.at(place):
            if isinstance(command, NewOrder):
                orders.append(request.enter(place, command))
            elif isinstance(command, Change):
                orders.append(request.change(place, command, named[command.order_id]))
            else:
                key, day = str(command.order_id), named[command.order_id]
                request.cancel(day, [key])
                orders.append(request.journals[day].book.rows[key])
        request.guard.note_risk(place, orders[-1]["portfolio_id"], request.risk - risk)
    warnings = request.store(warns=warns)
    return Sent(orders, request.events, request.journals, warnings)


def send(
    tx: Transaction,
    commands: Sequence[Command],
    *,
    on_behalf_of: UUID | None = None,
    rows: Sequence[int] | None = None,
) -> list[Order]:
    """Carry out the commands, and give each one's order as it then stands.

    A refusal names the command by its number in `rows`.
    """
    return [Order(**row) for row in _carry_out(tx, commands, on_behalf_of, rows).orders]


def enter_for(tx: Transaction, company_id: UUID, orders: Mapping[int, NewOrder]) -> int:
    """Enter orders, given by their rows, in a member's name. Count those that were new."""
    return _carry_out(tx, [*orders.values()], company_id, [*orders]).events


def send_warned(
    tx: Transaction, commands: Sequence[Command], rows: Sequence[int]
) -> list[tuple[Order, Sequence[str]]]:
    """As `send`, with what is unusual in each command."""
    sent = _carry_out(tx, commands, None, rows, warns=True)
    return [(Order(**row), sent.warnings.get(n, ())) for n, row in enumerate(sent.orders)]


def send_one(tx: Transaction, command: Command) -> Outcome:
    sent = _carry_out(tx, [command], None, None, warns=True)
    (row,) = sent.orders
    journal = sent.journals[row["day"]]
    own_side = "buy_order_id" if row["buys"] else "sell_order_id"
    matches = [match for match in journal.matches if match[own_side] == row["id"]]
    return Outcome(
        Order(**row), matches, str(row["id"]) in journal.orders, sent.warnings.get(0, ())
    )


def enter(tx: Transaction, wanted: NewOrder) -> Order:
    return send_one(tx, wanted).order


def cancel(tx: Transaction, order_id: UUID) -> Order:
    """Cancel an order. One that has left the book stays as it is."""
    return send_one(tx, Cancel(order_id=order_id)).order


def cancel_all(
    tx: Transaction, scope: Scope, *more: ColumnElement[bool], on_behalf_of: UUID | None = None
) -> int:
    """Cancel the open orders in a scope that also meet `more`, and count them."""
    company_id = _sender(tx, on_behalf_of)
    if scope.portfolio_id:
        portfolio_access.require_trade(tx, scope.portfolio_id)
    tradable = portfolio_access.tradable(tx, Order.portfolio_id)
    chosen = IN_BOOK, *own.conditions(company_id, scope), tradable, *more
    days = tx.all(select(col(Order.day)).where(*chosen).distinct())
    request, count = _Request(tx, company_id, books.take(tx, days), None), 0
    for day, journal in request.journals.items():
        order_ids = [key for key in journal.book.read_where(*chosen) if key in journal.book.orders]
        request.cancel(day, order_ids)
        count += len(order_ids)
    request.store()
    return count
