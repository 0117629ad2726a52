"""What an alert rests on: a time line, and the book at a chosen point of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.core.exact import from_cents, from_units
from app.core.i18n import N_, _
from app.core.refusal import NotFound
from app.exchange.market.models import OrderType
from app.runtime.inputs import Day, Input, Instant, Line, Whole
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.detection.models import Alert
from app.surveillance.markets import auctions, order_log
from app.surveillance.markets.order_log import Logged
from app.surveillance.models import Market
from app.surveillance.patterns.values import Act, Pattern
from app.surveillance.permissions import ANALYSE

AROUND = timedelta(minutes=5)
MAX_STEPS = 300
MAX_BOOK_ROWS = 400


class Point(Input):
    moment: Whole | None = Field(
        default=None, ge=0, description=N_("Intraday: the book just before this step's moment.")
    )
    period: Line | None = Field(default=None, title=N_("Period"))


class BookWanted(Input):
    day: Day | None = Field(default=None, title=N_("Delivery day"))
    interval: Whole | None = Field(
        default=None,
        ge=1,
        le=100,
        title=N_("Interval"),
        description=N_("By default that in which something last happened."),
    )
    time: Instant | None = Field(default=None, title=N_("As it stood at"))


@dataclass(frozen=True, slots=True)
class Step:
    at: datetime
    what: str
    flagged: bool  # part of the pattern, and not only of its surroundings
    member: str | None = None
    moment: int | None = None
    order: int | None = None
    buys: bool | None = None
    price: Decimal | None = None
    mw: Decimal | None = None
    counterparty: str | None = None


@dataclass(frozen=True, slots=True)
class BookRow:
    member: str
    price: Decimal
    mw: Decimal
    flagged: bool
    order: int | None = None
    buys: bool | None = None
    hidden_mw: Decimal | None = None
    type: OrderType | None = None
    intervals: int | None = None


@dataclass(frozen=True)
class PastBook:
    day: date
    interval: int
    time: datetime
    orders: Sequence[BookRow]


@dataclass(frozen=True)
class Evidence:
    steps: Sequence[Step]
    book: Sequence[BookRow]
    book_at: datetime
    moment: int | None = None
    period: str | None = None
    periods: dict[str, str] = field(default_factory=dict)
    trades: Sequence[Step] = ()  # everyone's, in an intraday interval
    outcome: auctions.Outcome | None = None
    left_out: int = 0  # steps


def _book(
    tx: Transaction, day: date, interval: int, moment: int, flagged: Sequence[int] = ()
) -> list[BookRow]:
    """The rows of a book to show: of a very deep one, the orders nearest to the market."""
    resting = order_log.book_before(tx, day, interval, moment)
    spread = sum(not each.buys for each in resting)
    resting = resting[max(spread - MAX_BOOK_ROWS // 2, 0) : spread + MAX_BOOK_ROWS // 2]
    names = confidential_notices.names_of(tx, {each.member for each in resting})
    return [
        BookRow(
            names[each.member],
            from_cents(each.price),
            from_units(each.shown, 1),
            each.order in flagged,
            each.order,
            each.buys,
            from_units(each.hidden, 1) if each.hidden else None,
            each.type,
            each.length,
        )
        for each in resting
    ]


def book(tx: Transaction, wanted: BookWanted) -> PastBook:
    tx.actor.require(ANALYSE)
    day, time = wanted.day or tx.today, wanted.time or tx.now
    interval = wanted.interval or order_log.latest_interval(tx, day, time)
    rows = _book(tx, day, interval, order_log.moment_after(tx, day, time))
    return PastBook(day, interval, time, rows)


def _of_interval(tx: Transaction, alert: Alert, moment: int | None) -> Evidence:
    interval, flagged, members = int(alert.place), set(alert.orders), alert.member_ids
    log = list(order_log.events(tx, alert.day, interval))
    owners: dict[int | None, UUID] = {each.event.order: each.event.member for each in log}
    names = confidential_notices.names_of(tx, set(owners.values()))

    def step(logged: Logged) -> Step:
        event = logged.event
        other = owners.get(event.other) if event.act is Act.TRADED else None
        return Step(
            event.at,
            event.act.label,
            event.order in flagged,
            names[event.member],
            logged.moment,
            event.order,
            event.buys,
            from_cents(event.price),
            from_units(event.quantity, 1),
            names[other] if other else None,
        )

    first, last = alert.began_at - AROUND, alert.at + AROUND
    near = [e for e in log if e.event.member in members and first <= e.event.at <= last]
    own = [each for each in near if each.event.order in flagged]
    shown = (near if len(near) <= MAX_STEPS else own)[:MAX_STEPS]
    decisive = (each for each in own if each.event.act in (Act.TRADED, Act.SELF_TRADE))
    chosen = next((each for each in log if each.moment == moment), None) or next(decisive, own[0])
    if moment is not None and chosen.moment != moment:
        raise NotFound(_("Nothing happened in this interval at that moment."))
    return Evidence(
        [step(each) for each in shown],
        _book(tx, alert.day, interval, chosen.moment, alert.orders),
        chosen.event.at,
        moment=chosen.moment,
        trades=[step(each) for each in log if each.event.act is Act.TRADED and each.event.buys],
        left_out=len(near) - len(shown),
    )


def _of_auction(tx: Transaction, alert: Alert, period: str | None) -> Evidence:
    opened, members = auctions.opened(tx, alert.market, alert.place), alert.member_ids
    period = period or alert.periods[0]
    if period not in opened.periods:
        raise NotFound(_("The auction has no such period."))
    names = confidential_notices.names_of(tx, {*members, *opened.sheets})
    steps = [
        Step(
            each.received_at,
            _("Version %(version)s, sent by %(name)s", version=each.version, name=each.entered_by),
            True,
            names[each.company_id],
        )
        for each in sorted(opened.submissions, key=lambda each: each.received_at)
        if each.company_id in members
    ]
    bids = sorted(
        (price, names[member], tenths, member in members)
        for member, sheet in opened.sheets.items()
        for price, tenths in sheet.get(period, ())
        if tenths
    )
    whole = len(bids) <= MAX_BOOK_ROWS
    rows = [
        BookRow(name, from_cents(p), from_units(q, 1), own)
        for p, name, q, own in bids
        if whole or own
    ]
    is_price = alert.pattern is Pattern.FAR_PRICE
    return Evidence(
        [*steps[-MAX_STEPS:], Step(opened.closed_at, _("The gate closes"), False)],
        rows[::-1] if alert.market is Market.CAPACITY else rows,
        opened.closed_at,
        period=period,
        periods=dict(opened.periods),
        outcome=auctions.day_ahead_outcome(tx, alert.place) if is_price else None,
        left_out=max(len(steps) - MAX_STEPS, 0),
    )


def of(tx: Transaction, alert: Alert, point: Point | None = None) -> Evidence:
    """An alert's time line and book: by default before its first trade, or in its first period."""
    point = point or Point()
    if alert.market is Market.INTRADAY:
        return _of_interval(tx, alert, point.moment)
    return _of_auction(tx, alert, point.period)
