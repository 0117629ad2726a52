"""What MEMO does to trading: halts, pauses and other times."""

from dataclasses import replace
from datetime import date

from pydantic import Field

from app.core import intervals
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, show_time
from app.core.refusal import Conflict, Refusal
from app.exchange.market import announcing, products
from app.exchange.market.models import Measure, MeasureKind, NoticeKind, Segment
from app.exchange.market.products import Justified
from app.exchange.permissions import OPERATE
from app.intraday.book import books
from app.intraday.book.journal import Journal
from app.intraday.models import IN_BOOK, Status
from app.intraday.orders.bodies import MAX_INTERVALS
from app.intraday.sessions import timetable
from app.intraday.sessions.timetable import Session
from app.intraday.terms import Closing
from app.participants.event_kinds import EventKind
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Instant, Paragraphs, Whole
from app.runtime.transaction import Transaction

PAUSE, HOURS = "OPS 15/pause", "MKT 27/hours"


class Halt(Justified):
    resumption: Paragraphs = Field(title=N_("How trading will resume"))


class Pause(Justified):
    first: Whole = Field(ge=1, le=MAX_INTERVALS, title=N_("First interval"))
    last: Whole = Field(ge=1, le=MAX_INTERVALS, title=N_("Last interval"))


class _Opening(Input):
    opens_at: Instant = Field(title=N_("Trading opens"))


class Times(Justified, Closing, _Opening):
    pass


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
    """End the halt. A product that was suspended for a reason of its own stays suspended."""
    tx.actor.require(OPERATE)
    if not (measures := halts(tx) or suspensions(tx)):
        raise Conflict(_("Intraday trading is not halted."), rule="OPS 17/halt")
    for measure in measures:
        products.lift(tx, measure.id)


def _tell(
    tx: Transaction, event: EventKind, action: str, day: date, subject: Text, *paragraphs: Text
) -> None:
    archive.record(tx, Organisation.MEMO, action, day)
    announcing.publish(
        tx, event.of(day), subject, *paragraphs, link=timetable.PATH, kind=NoticeKind.MEASURE
    )


def _require_current(tx: Transaction, day: date) -> None:
    """Refuse other days than today and tomorrow: a measure would fix a later day's terms."""
    tx.actor.require(OPERATE)
    if day < tx.today:
        raise Conflict(_("This delivery day is over."), rule=timetable.RULE)
    if day > tx.today + DAY:
        message = _("Only today and tomorrow have a session. For a later day, change the terms.")
        raise Conflict(message, rule=timetable.RULE)


def pause(tx: Transaction, day: date, wanted: Pause) -> None:
    _require_current(tx, day)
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
        EventKind.INTRADAY_PAUSED,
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
    _tell(
        tx,
        EventKind.INTRADAY_RESUMED,
        "intraday.unpaused",
        day,
        Text("Intraday matching resumes for %(day)s", day=day),
    )


def _retime_orders(journal: Journal, new: Session) -> None:
    """Cancel the orders whose present phase the new times end, and give the rest new expiries."""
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
        journal.orders[key] = rows[key]


def retime(tx: Transaction, day: date, wanted: Times) -> None:
    """Move a session's opening and closing. An opening at the day's end cancels the session."""
    _require_current(tx, day)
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
        EventKind.INTRADAY_RETIMED,
        "intraday.retimed",
        day,
        subject,
        times,
        Text("Reason: %(reason)s", reason=wanted.reason),
    )
