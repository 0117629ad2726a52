"""What instructions do to one day's book, as the rows that will record it.

Matching comes first and writing last, since only the matching tells which members to lock.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any
from uuid import UUID

from sqlmodel import select

from app.exchange.market.models import OrderType
from app.intraday.book import stored_book
from app.intraday.book.queries import ORDERS
from app.intraday.book.stored_book import Budget, Row, StoredBook, for_engine
from app.intraday.engine import instructions
from app.intraday.engine.instructions import Instruction
from app.intraday.engine.orders import Allowance, Cause, Order, Removal, Trade
from app.intraday.models import IN_BOOK, EventKind, Heartbeat, Status, StepKind
from app.intraday.sessions.timetable import Phase, Session
from app.runtime.transaction import Transaction

_TENTH_MINUTES_IN_MWH = 600
_BLANK = dict.fromkeys(
    "entry interval length buys all_or_none price_cents tenths order_id instruction".split()  # noqa: SIM905
)


def most_cost(row: Mapping[str, Any]) -> int:
    """The most that an order can make its member pay, in cents.

    Each trade is rounded, and at worst each tenth of a MW in each interval is a trade of its own.
    """
    if row["status"] is not Status.OPEN:
        return 0
    paid = max(row["price_cents"] * (1 if row["buys"] else -1), 0)
    of_a_tenth: int = -(-paid * row["minutes"] // _TENTH_MINUTES_IN_MWH)
    return of_a_tenth * int(row["tenths"] * row["length"])


class Journal:
    """Gives instructions to a day's stored book, and gathers the rows that record them.

    Its time stands still, so the order of events is also their order in time.
    """

    def __init__(self, tx: Transaction, session: Session, budget: Budget) -> None:
        self.before = self.session = session
        self.now, self.sequence = tx.now, session.sequence
        self.book = StoredBook(tx, session.day, session.terms.limits, budget)
        self.events: list[Row] = []
        self.steps: list[Row] = []
        self.matches: list[Row] = []
        self.orders: dict[Hashable, Row] = {}  # those that are new or altered
        self.lost_in_outage: Counter[tuple[UUID, UUID]] = Counter()  # by member and portfolio
        self.silenced: list[Row] = []  # orders whose program's heartbeat was overdue
        self.too_large: list[Row] = []  # waiting orders that needed too many trades
        self.exposures: Counter[tuple[UUID, UUID]] = Counter()  # changes, by member and portfolio
        # By member, the same before matching: what a trade takes from an order is still owed.
        self.risks: Counter[UUID] = Counter()
        self._budget = budget
        if session.has_backlog:
            self.book.wake_all()

    @property
    def members(self) -> set[UUID]:
        return {step["company_id"] for step in self.steps}

    def catch_up(self) -> None:
        """Do what has fallen due, so that no order depends on the scheduler being in time."""
        if self.session.down_since:
            self.remove(self.book.read_where(IN_BOOK), Status.STOPPED)
            stopped = (step for step in self.steps if step["kind"] is StepKind.STOPPED)
            rows = (self.orders[str(step["order_id"])] for step in stopped)
            self.lost_in_outage.update((row["company_id"], row["portfolio_id"]) for row in rows)
        elif self.session.has_silent:
            self.remove(self.overdue(), Status.CANCELLED)
        elif self.session.expires_at and self.session.expires_at <= self.now:
            self.remove(self.overdue(), Status.EXPIRED)
        if self.session.has_backlog:
            self._follow(instructions.remove(()), StepKind.EXPIRED, None)

    def overdue(self) -> set[str]:
        """The orders that have expired or whose program is silent, which the caller removes.

        They must go in one instruction, since one order's going can let a waiting one trade.
        """
        expired = self.book.read_where(IN_BOOK, ORDERS.c.expires_at <= self.now)
        if not self.session.has_silent:
            return set(expired)
        lapsed = select(Heartbeat.credential_id).where(Heartbeat.lapses_at <= self.now)
        silent = {*self.book.read_where(IN_BOOK, ORDERS.c.sender_id.in_(lapsed))} - {*expired}
        self.silenced += [self.book.rows[key] for key in sorted(silent) if key in self.book.orders]
        return {*expired, *silent}

    def enter(self, row: Row, by: str) -> None:
        order = for_engine(row)
        self.book.rows[order.id] = self.orders[order.id] = row
        self.risks[row["company_id"]] += most_cost(row)
        self.exposures[row["company_id"], row["portfolio_id"]] += most_cost(row)
        self._follow(instructions.enter(order), StepKind.ENTERED, by)
        row["sequence"] = self.sequence
        self.expect_expiry(row)

    def change(self, order_id: str, price_cents: int, tenths: int, by: str) -> None:
        row = self.book.rows[order_id]
        wanted = row | {"price_cents": price_cents, "tenths": tenths}
        self.risks[row["company_id"]] += most_cost(wanted) - most_cost(row)
        self._follow(instructions.change(order_id, price_cents, tenths), StepKind.CHANGED, by)

    def remove(self, order_ids: Iterable[str], status: Status, by: str | None = None) -> None:
        """Remove orders all at once. Those that have left the book stay as they are."""
        rows = (self.book.rows[key] for key in order_ids if key in self.book.orders)
        # In the order of their public names, so that the events' order tells nothing more.
        if going := sorted(rows, key=lambda row: row["entry"]):
            for row in going:
                self.risks[row["company_id"]] -= most_cost(row)
            self._follow(instructions.remove(str(row["id"]) for row in going), StepKind(status), by)

    def go_on_as(self, session: Session) -> None:
        """Let other times or pauses hold from now on."""
        if self.session.paused - session.paused:  # a paused block may reach into any interval
            self.book.wake_all()
        self.session = session
        self.announce(EventKind.SESSION)
        self._follow(instructions.remove(()), StepKind.EXPIRED, None)

    def expect_expiry(self, row: Row) -> None:
        earliest = self.session.expires_at
        if row["status"] is Status.OPEN and (not earliest or row["expires_at"] < earliest):
            self.session = replace(self.session, expires_at=row["expires_at"])

    def announce(self, kind: EventKind, **facts: object) -> int:
        self.sequence += 1
        place = {"day": self.session.day, "sequence": self.sequence, "at": self.now}
        self.events.append(_BLANK | place | {"kind": kind} | facts)
        return self.sequence

    def _follow(self, instruction: Instruction, kind: StepKind, by: str | None) -> None:
        book, first = self.book, len(self.events)
        balancing = self.session.in_phase(Phase.BALANCING, self.now)
        allowance = Allowance(stored_book.MAX_TRADES, self._budget.waiting)
        instruction = instructions.amid(instruction, balancing, self.session.paused, allowance)
        named = dict.fromkeys(instruction["orders"])
        instructions.follow(book, instruction)
        self._budget.waiting = (book.allowance or allowance).left
        self.session = replace(self.session, has_backlog=book.has_backlog)

        traded: Counter[Order] = Counter()
        for trade in book.trades:
            self._note_trade(trade)
            traded.update({trade.buy: trade.quantity, trade.sell: trade.quantity})
        removals = {removal.order: removal for removal in reversed(book.removals)}
        touched = dict.fromkeys([*(book.known[key] for key in named), *traded, *removals])
        self._show(touched)
        if len(self.events) == first and named:
            self.announce(EventKind.UNSEEN)
        if len(self.events) > first:
            self.events[first]["instruction"] = instruction
        for order in touched:
            told, who = kind if order.id in named else None, by
            if told and book.rows[order.id]["expires_at"] <= self.now:
                told, who = StepKind.EXPIRED, None  # it only went along with another's orders
            self._note_order(order, instruction, told, who, traded[order], removals.get(order))
        book.forget_instruction()

    def _note_trade(self, trade: Trade) -> None:
        interval = self.session.interval(trade.interval)
        buy, sell = self.book.rows[trade.buy.id], self.book.rows[trade.sell.id]
        facts = {"interval": trade.interval, "price_cents": trade.price, "tenths": trade.quantity}
        sequence = self.announce(EventKind.TRADED, buys=trade.buyer_took, **facts)
        self.matches.append(
            {
                "day": self.session.day,
                "sequence": sequence,
                "at": self.now,
                "starts_at": interval.starts_at,
                "minutes": interval.minutes,
                "buy_order_id": buy["id"],
                "sell_order_id": sell["id"],
                "buyer_id": buy["company_id"],
                "seller_id": sell["company_id"],
                "buyer_took": trade.buyer_took,
                "between_blocks": min(buy["length"], sell["length"]) > 1,
                **facts,
            }
        )
        due = self.session.phase_ends_at(interval, self.now)
        self.session = replace(self.session, nominate_at=min(self.session.nominate_at or due, due))

    def _show(self, touched: Iterable[Order]) -> None:
        """Announce what changed in the visible book. A next peak looks like any new order."""
        book = self.book
        shown = sorted(touched, key=lambda order: book.rows[order.id]["entry"])
        for order in (order for order in shown if book.rows[order.id]["shown_tenths"]):
            row = book.rows[order.id]
            if order.id not in book.orders or order in book.placed:
                self._show_entry(EventKind.REMOVED, row, row["price_cents"], 0)
            elif order.shown != row["shown_tenths"]:
                self._show_entry(EventKind.REDUCED, row, order.price, order.shown)
        for order in sorted(book.placed, key=book.placed.__getitem__):
            if order.id in book.orders:
                book.rows[order.id]["entry"] = self.sequence + 1
                self._show_entry(EventKind.PLACED, book.rows[order.id], order.price, order.shown)

    def _show_entry(self, kind: EventKind, row: Row, price_cents: int, tenths: int) -> None:
        self.announce(
            kind,
            **{name: row[name] for name in ("entry", "interval", "length", "buys")},
            all_or_none=row["type"] is OrderType.AON,
            price_cents=price_cents,
            tenths=tenths,
            order_id=row["id"],
        )

    def _note_order(
        self,
        order: Order,
        instruction: Instruction,
        kind: StepKind | None,
        by: str | None,
        traded: int,
        removal: Removal | None,
    ) -> None:
        row = self.book.rows[order.id]
        cost = most_cost(row)
        shown = order.shown if order.id in self.book.orders else 0
        if kind in (StepKind.ENTERED, StepKind.CHANGED):
            asked = instruction.get("terms", instruction)
            stands = 0 if traded or removal else shown
            self._step(row, kind, by, asked["price"], asked["quantity"], stands)
        if traded:
            self._step(row, StepKind.TRADED, None, order.price, order.quantity, shown)
        status = Status.OPEN if shown else Status.FILLED
        if removal:
            # The engine knows one cause for all that it is told to remove.
            told = kind and removal.cause is Cause.EXPIRED
            if removal.cause is Cause.TOO_MANY_TRADES:
                status = Status.STOPPED
                self.too_large.append(row)
            else:
                status = Status(str(kind) if told else removal.cause.value)
            own = UUID(str(removal.own_order.id)) if removal.own_order else None
            ending = StepKind(status), by if told else None
            self._step(row, *ending, order.price, order.quantity, 0, own)
        if status is Status.STOPPED:
            row["withdrawn_at"] = self.now
        row.update(
            status=status,
            price_cents=order.price,
            rank=order.rank,
            tenths=order.quantity,
            shown_tenths=shown,
            traded_tenths=row["traded_tenths"] + traded,
        )
        self.exposures[row["company_id"], row["portfolio_id"]] += most_cost(row) - cost
        self.orders[order.id] = row

    def _step(
        self,
        row: Row,
        kind: StepKind,
        by: str | None,
        price_cents: int,
        tenths: int,
        shown_tenths: int,
        own_order_id: UUID | None = None,
    ) -> None:
        row["version"] += 1
        self.steps.append(
            {
                **{name: row[name] for name in ("version", "company_id", "day")},
                "order_id": row["id"],
                "sequence": self.sequence,
                "at": self.now,
                "by": by,
                "kind": kind,
                "price_cents": price_cents,
                "tenths": tenths,
                "shown_tenths": shown_tenths,
                "own_order_id": own_order_id,
            }
        )
