"""Invented traders keep the intraday book alive, around the day-ahead price.

They act in the scheduler's rounds, which a jump of the clock does not make up for.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, time
from decimal import Decimal
from math import sin
from typing import NamedTuple

from sqlmodel import col, select

from app.core.exact import from_cents, from_units
from app.core.i18n import N_
from app.core.market_time import DAY
from app.core.refusal import NotFound, Refusal
from app.dayahead.results import publishing
from app.demo import cast, members, switches
from app.demo.cast import Firm, playing
from app.demo.scenes import Scene, is_past
from app.exchange.membership.models import Member
from app.exchange.permissions import OPERATE
from app.exchange.trades import recording
from app.intraday.models import IN_BOOK, Order, Side
from app.intraday.orders import ordering
from app.intraday.orders.bodies import Cancel, Command, IntradayOrderType, NewOrder
from app.intraday.sessions import timetable
from app.intraday.sessions.access import ACCESS, Access
from app.intraday.sessions.timetable import Phase, Session
from app.participants.models import Company
from app.runtime.jobs import daily
from app.runtime.scheduler import Chore
from app.runtime.transaction import Runtime, Transaction

MAKERS = (cast.RIVALS[1], cast.RIVALS[3], cast.RIVALS[5])
TAKERS = {Side.BUY: cast.RIVALS[0], Side.SELL: cast.RIVALS[4]}
TSO = Firm("balancing-desk", "Invented TSO Desk", "MK", "Skopje", "Petar Jovanov")
HISTORY = 3 * DAY
SECONDS_BETWEEN_MOVES = 2
USUAL_CENTS = 9_500  # where no auction gives a price


class Slot(NamedTuple):
    day: date
    number: int
    cents: int  # what the invented traders think it is worth now


def _slots(
    tx: Transaction, open_sessions: Iterable[Session], phase: Phase = Phase.CONTINUOUS
) -> Iterator[Slot]:
    seconds = tx.now.timestamp()
    for session in open_sessions:
        if not (numbers := session.in_phase(phase, tx.now)):
            continue
        prices: dict[object, Decimal | None] = {}
        with suppress(NotFound):
            cleared = publishing.of_auction(tx, publishing.published(tx, session.day))
            prices = {each.interval.starts_at: each.result.price for each in cleared}
        for n in numbers:
            price = prices.get(session.interval(n).starts_at)
            drift = 1 + 0.03 * sin(seconds / 1500 + n) + 0.01 * sin(seconds / 130 + 2 * n)
            if n not in session.paused:
                yield Slot(
                    session.day, n, round(max(int((price or 0) * 100) or USUAL_CENTS, 500) * drift)
                )


def _order(slot: Slot, side: Side, away: float, tenths: int, **more: object) -> NewOrder:
    """`away` is the share of the price by which it stays on its own side."""
    cents = round(slot.cents * (1 - away if side is Side.BUY else 1 + away))
    terms = {"day": slot.day, "interval": slot.number, "side": side, **more}
    return NewOrder.model_validate(
        terms | {"price": from_cents(cents), "quantity": from_units(tenths, 1)}
    )


def _send(tx: Transaction, firm: Firm, commands: Sequence[Command]) -> None:
    """A visitor may have halted trading, suspended the member or removed its trader."""
    try:
        with playing(tx, firm.email):
            if commands:
                ordering.send(tx, commands)
        tx.commit()  # the next trader takes its locks afresh
    except (Refusal, LookupError):
        tx.rollback()


def _pair(slot: Slot, dice: random.Random) -> list[NewOrder]:
    return [_order(slot, s, dice.uniform(0.004, 0.03), dice.randint(4, 30) * 5) for s in Side]


def _quote(tx: Transaction, firm: Firm, slots: Sequence[Slot], dice: random.Random) -> None:
    """Anew where a side is gone, and in one more interval."""
    with playing(tx, firm.email):
        resting = tx.all(
            select(Order).where(IN_BOOK).filter_by(company_id=tx.actor.company, length=1)
        )
    sides = {(order.day, order.interval, order.buys) for order in resting}
    stale = {_near(slots, dice)} | {
        slot
        for slot in slots
        if not all((slot.day, slot.number, buys) in sides for buys in (True, False))
    }
    places = {(slot.day, slot.number) for slot in stale}
    old = [Cancel(order_id=o.id) for o in resting if (o.day, o.interval) in places]
    _send(tx, firm, [*old, *(order for slot in sorted(stale) for order in _pair(slot, dice))])


def _balance(tx: Transaction) -> None:
    """The TSO needs power in odd intervals and has too much in even ones, once in each."""
    for slot in list(_slots(tx, timetable.current(tx), Phase.BALANCING)):
        reference = f"balancing-{slot.number}"
        sent = select(Order.id).join(Company, col(Company.id) == Order.company_id)
        its = Company.eic == TSO.eic, Order.day == slot.day, Order.reference == reference
        if not tx.first(sent.where(*its)):
            side = Side.of(slot.number % 2 == 1)
            _send(tx, TSO, [_order(slot, side, -0.05, 150, balancing=True, reference=reference)])


def _near(slots: Sequence[Slot], dice: random.Random) -> Slot:
    """Most trading is in the intervals that close soon."""
    return slots[int(len(slots) * dice.random() ** 3)]


def _take(slot: Slot, side: Side, dice: random.Random) -> NewOrder:
    return _order(slot, side, -0.03, dice.randint(3, 40), type=IntradayOrderType.IOC)


def move(tx: Transaction) -> None:
    """One maker renews some prices, and perhaps someone trades."""
    dice = random.Random(tx.now.isoformat())
    _balance(tx)
    if slots := list(_slots(tx, timetable.current(tx))):
        with suppress(LookupError):
            _quote(tx, dice.choice(MAKERS), slots, dice)
        if dice.random() < 0.4:
            side = dice.choice(list(Side))
            _send(tx, TAKERS[side], [_take(_near(slots, dice), side, dice)])


def _move_now_and_then(runtime: Runtime) -> None:
    with runtime.transaction(reading=True) as tx:
        is_time = not is_past(tx) and tx.real_now.second % SECONDS_BETWEEN_MOVES == 0
        is_time = is_time and switches.current(tx).traders
    if is_time:
        with runtime.transaction() as tx:
            move(tx)


def _trade_for_tomorrow(tx: Transaction, today: date) -> None:
    """The past's trades: a maker's prices, all taken at once, so that nothing is left to expire."""
    if not is_past(tx) or not tx.real_now - HISTORY < tx.now < tx.real_now:
        return
    dice, day = random.Random(str(today)), today + DAY
    slots = _slots(tx, [timetable.of_day(tx, day)])
    side = Side.of(today.toordinal() % 2 == 0)
    offers = [_order(s, Side.of(side is Side.SELL), 0.01, dice.randint(20, 200)) for s in slots]
    takes = [
        each.model_copy(update={"side": side, "type": IntradayOrderType.IOC}) for each in offers
    ]
    # A job is one transaction, so it takes the locks of both requests first.
    timetable.lock(tx, [day])
    recording.lock_members(tx, tx.all(select(Member.company_id)))
    for firm, orders in ((dice.choice(MAKERS), offers), (TAKERS[side], takes)):
        with playing(tx, firm.email):
            if orders:
                ordering.send(tx, orders)


def _admit_tso(tx: Transaction) -> None:
    members.admit(tx, TSO, members.found(tx, TSO))
    with playing(tx, members.OPERATOR_EMAIL):
        ACCESS.change(tx, tx.today, Access(tso_eic=TSO.eic))
    tx.commit()


def _finish(tx: Transaction) -> None:
    """A full book, some trades, and something of the visitor's own."""
    _admit_tso(tx)
    _balance(tx)
    dice, slots = random.Random(0), list(_slots(tx, timetable.current(tx)))
    if not slots:
        return
    for firm in MAKERS:
        orders = [order for slot in (*slots, *slots[:2]) for order in _pair(slot, dice)]
        _send(tx, firm, orders)
    for side in (*Side, *Side):
        busy = [slots[0]] * 3 + [_near(slots, dice) for _trade in range(2)]
        _send(tx, TAKERS[side], [_take(slot, side, dice) for slot in busy])
    later = slots[min(2, len(slots) - 1)]
    iceberg = _order(later, Side.SELL, 0.035, 400, type=IntradayOrderType.ICEBERG, peak=5)
    _send(tx, cast.RIVALS[2], [iceberg])
    _send(tx, cast.RIVALS[2], [_order(later, Side.BUY, 0.15, 100, length=3)])
    resting = _order(slots[0], Side.BUY, 0.05, 50)
    _send(tx, cast.OWN, [_take(slots[0], Side.BUY, dice), _take(later, Side.SELL, dice), resting])


FULL_BOOK = Scene(finish=_finish)

PARTS = (
    FULL_BOOK,
    Chore(_move_now_and_then),
    daily(
        "demo.intraday",
        N_("Invented members trade intraday"),
        OPERATE,
        _trade_for_tomorrow,
        time(18, 30),
    ),
)
