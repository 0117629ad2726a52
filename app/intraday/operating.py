"""What MEMO does to trading: halts, pauses, other times, and orders in a member's name."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from uuid import UUID

from pydantic import Field

from app.core import intervals
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, show_time
from app.core.refusal import Conflict, Refusal
from app.intraday import books, order_forms, ordering, own, sessions
from app.intraday.bodies import MAX_BATCH, MAX_INTERVALS, Cancel, NewOrder, Scope
from app.intraday.journal import Journal
from app.intraday.models import IN_BOOK, Order, Status
from app.intraday.sessions import Session
from app.intraday.terms import Closing
from app.runtime import archive, files
from app.runtime.access import Organisation
from app.runtime.files import Download, Upload
from app.runtime.inputs import Input, Instant, Paragraphs, Reason, Whole
from app.runtime.transaction import Transaction
from app.settlement import wording
from app.settlement.market import announcing, products
from app.settlement.market.models import Measure, MeasureKind, NoticeKind, Segment
from app.settlement.market.products import Justified
from app.settlement.membership.models import Portfolio
from app.settlement.rights import OPERATE

ON_BEHALF, PAUSE, HOURS = "OPS 17/on-behalf", "OPS 15/pause", "MKT 27/hours"


class Halt(Justified):
    resumption: Paragraphs = Field(title=N_("How trading will resume"))


class Pause(Justified):
    first: Whole = Field(ge=1, le=MAX_INTERVALS, title=N_("First interval"))
    last: Whole = Field(ge=1, le=MAX_INTERVALS, title=N_("Last interval"))


class _Opening(Input):
    opens_at: Instant = Field(title=N_("Trading opens"))


class Times(Justified, Closing, _Opening):
    pass


class Request(Input):
    """A member's e-mail."""

    portfolio_id: UUID = Field(title=N_("Member and portfolio"))
    requested_at: Instant = Field(title=N_("The member's e-mail arrived"))
    file: Upload | None = Field(
        default=None, title=N_("Its order form"), description=N_("XLS, XLSX, ODS or CSV.")
    )
    withdraw: bool = Field(default=False, title=N_("It asks to withdraw the portfolio's orders"))


class RequestWithOrders(Request):
    orders: list[NewOrder] = Field(default=[], max_length=MAX_BATCH)


def suspensions(tx: Transaction) -> list[Measure]:
    """The suspensions that concern this segment alone."""
    return [
        each
        for each in products.in_force(tx)
        if each.kind is MeasureKind.SUSPENSION
        and set(each.products) <= {*Segment.INTRADAY.products}
    ]


def halts(tx: Transaction) -> list[Measure]:
    return [each for each in suspensions(tx) if {*each.products} == {*Segment.INTRADAY.products}]


def halt(tx: Transaction, wanted: Halt) -> None:
    reason = f"{wanted.reason}\n{wanted.resumption}"
    products.stop(
        tx, products.Stop.model_construct(products=Segment.INTRADAY.products, reason=reason)
    )


def resume(tx: Transaction) -> None:
    """A product that was suspended for a reason of its own outlasts a halt."""
    tx.actor.require(OPERATE)
    if not (measures := halts(tx) or suspensions(tx)):
        raise Conflict(_("Intraday trading is not halted."), rule="OPS 17/halt")
    for measure in measures:
        products.lift(tx, measure.id)


def _tell(tx: Transaction, action: str, day: date, subject: Text, *paragraphs: Text) -> None:
    archive.record(tx, Organisation.MEMO, action, day)
    announcing.publish(tx, subject, *paragraphs, link=sessions.PATH, kind=NoticeKind.MEASURE)


def _require_unfinished(tx: Transaction, day: date) -> None:
    tx.actor.require(OPERATE)
    if day < tx.today:
        raise Conflict(_("This delivery day is over."), rule=sessions.RULE)


def pause(tx: Transaction, day: date, wanted: Pause) -> None:
    _require_unfinished(tx, day)
    with books.changing(tx, day) as journal:
        session, numbers = journal.session, range(wanted.first, wanted.last + 1)
        if not numbers:
            raise Refusal(_("It must end after it starts."), rule=PAUSE, field="last")
        if wanted.last > len(session.intervals):
            message = intervals.no_such_interval(wanted.last, session.intervals)
            raise Refusal(message, rule=intervals.RULE, field="last")
        journal.go_on_as(replace(session, paused=session.paused.union(numbers)))
    span = session.label(wanted.first, len(numbers))
    subject = Text("Intraday matching is paused for %(day)s, %(span)s", day=day, span=span)
    effect = Text("Orders stay in the book and can be cancelled. No new ones are taken.")
    _tell(
        tx,
        "intraday.paused",
        day,
        subject,
        Text("Reason: %(reason)s", reason=wanted.reason),
        effect,
    )


def unpause(tx: Transaction, day: date) -> None:
    tx.actor.require(OPERATE)
    with books.changing(tx, day) as journal:
        if not journal.session.paused:
            raise Conflict(_("Nothing is paused on this day."), rule=PAUSE)
        journal.go_on_as(replace(journal.session, paused=frozenset()))
    _tell(tx, "intraday.unpaused", day, Text("Intraday matching resumes for %(day)s", day=day))


def _retime_orders(journal: Journal, new: Session) -> None:
    """An order was entered for one phase. If that is cut short, the order goes."""
    old, now = journal.session, journal.now
    moved = {e.number for e in old.intervals if old.phase(e, now) is not new.phase(e, now)}
    rows = {key: journal.book.rows[key] for key in journal.book.read_where(IN_BOOK)}
    spans = {key: range(r["interval"], r["interval"] + r["length"]) for key, r in rows.items()}
    journal.remove((key for key in rows if moved.intersection(spans[key])), Status.STOPPED)
    # What is not nominated yet goes out at once, since its time may now have passed.
    nominate_at = now if journal.session.nominate_at else None
    journal.go_on_as(replace(new, expires_at=now, nominate_at=nominate_at))
    for key in rows.keys() & journal.book.orders.keys():
        rows[key]["expires_at"] = new.expiry(spans[key], now, rows[key]["valid_until"])
        journal.altered[key] = rows[key]


def retime(tx: Transaction, day: date, wanted: Times) -> None:
    """An opening at the day's end cancels its session."""
    _require_unfinished(tx, day)
    if not at(day - DAY) <= wanted.opens_at <= at(day + DAY):
        message = _("Trading opens on the delivery day or on the day before.")
        raise Refusal(message, rule=HOURS, field="opens_at")
    closing = wanted.model_dump(include=set(Closing.model_fields))
    with books.changing(tx, day) as journal:
        terms = journal.session.terms.model_copy(update=closing)
        _retime_orders(journal, replace(journal.session, terms=terms, opens_at=wanted.opens_at))
    times = Text(
        "Trading opens on %(opens)s and closes %(closes)s minutes before delivery. The balancing "
        "phase ends %(ends)s minutes before. Orders are cancelled where this changes the phase.",
        opens=show_time(wanted.opens_at),
        closes=wanted.closes_minutes,
        ends=wanted.balancing_minutes,
    )
    subject = Text("New times of intraday trading for %(day)s", day=day)
    _tell(
        tx,
        "intraday.retimed",
        day,
        subject,
        times,
        Text("Reason: %(reason)s", reason=wanted.reason),
    )


def _tell_member(tx: Transaction, company_id: UUID, link: str, text: Text) -> None:
    wording.tell(tx, company_id, link, Text("MEMO has changed your intraday orders"), text)


def act_on_behalf(tx: Transaction, request: Request, typed: Sequence[NewOrder] = ()) -> int:
    """How many orders were entered or withdrawn. Every rule holds as for the member itself."""
    tx.actor.require(OPERATE)
    if [request.withdraw, bool(request.file), bool(typed)].count(True) != 1:
        raise Refusal(_("Either give the order form, or withdraw."), rule=ON_BEHALF, field="file")
    if request.requested_at > tx.now:
        raise Refusal(_("That time is still to come."), rule=ON_BEHALF, field="requested_at")
    portfolio = tx.get(Portfolio, request.portfolio_id)
    company_id, own_portfolio = portfolio.company_id, {"portfolio_id": portfolio.id}
    orders = {n: order.model_copy(update=own_portfolio) for n, order in enumerate(typed, 1)}
    kept = {}
    if request.file:
        orders = order_forms.read(tx, request.file, portfolio.id)
        form = Download(request.file.read(tx), request.file.name, "application/octet-stream")
        kept = {"file_key": files.store(tx, "order-forms", form).key, "file_name": form.name}
    if orders:
        count = len(ordering.send(tx, [*orders.values()], on_behalf_of=company_id, rows=[*orders]))
    else:
        count = ordering.cancel_all(tx, Scope(portfolio_id=portfolio.id), on_behalf_of=company_id)
    wording.record(tx, company_id, "intraday.on_behalf", asked=request.requested_at, **kept)
    text = Text(
        "Portfolio %(name)s, your e-mail of %(time)s. Please check the result.",
        name=portfolio.name,
        time=show_time(request.requested_at),
    )
    _tell_member(tx, company_id, f"{sessions.PATH}/orders", text)
    return count


def withdraw(tx: Transaction, order_id: UUID, why: Reason) -> Order:
    """One order, at its member's request or to correct an error."""
    tx.actor.require(OPERATE)
    order = own.find(tx, order_id)
    if order.status is not Status.OPEN:
        message = _("The order is no longer open: %(status)s.", status=order.status.label)
        raise Conflict(message, rule=ON_BEHALF)
    ordering.send(tx, [Cancel(order_id=order_id)], on_behalf_of=order.company_id)
    wording.record(tx, order.company_id, "intraday.withdrawn", order=order_id, reason=why.reason)
    _tell_member(tx, order.company_id, order.path, Text("Reason: %(reason)s", reason=why.reason))
    return own.fresh(tx, [order_id])[0]
