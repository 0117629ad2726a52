"""What is still free a day ahead goes to those who asked first, free of charge (BG 4).

Requests are served when they close and not as they come, because a written one that the office
enters late keeps the place that its arrival gave it.
"""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, func, select

from app.capacity.borders import show_direction
from app.capacity.models import Horizon
from app.capacity.offers import calculation
from app.capacity.registration import eligibility
from app.capacity.rights import deadlines, moving, nominations, parties, profiles
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.models import FirstComeRequest, Lot, MovementKind, Source
from app.capacity.rights.moving import Move
from app.capacity.rights.parties import READ, TRADE
from app.capacity.rights.profiles import Profile
from app.capacity.rights.regimes import regime_of
from app.capacity.rights.rules import BG_RIGHTS
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, show_time
from app.core.refusal import Conflict, Forbidden, NotFound, Problem, Refusal
from app.participants import documents
from app.participants.event_kinds import EventKind
from app.participants.models import Company, Document
from app.runtime import archive, arrivals
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import StoredFile, Upload
from app.runtime.holidays import working_days
from app.runtime.inputs import Day, Eic, Input, Instant, Line, Whole
from app.runtime.jobs import Job
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "BG 4/first-come"
PATH = "/capacity/first-come"

DAYS_AHEAD = 14
MAX_REQUESTS = 20  # of one company, direction and day


class NewRequest(Input):
    direction: Line = Field(title=N_("Direction"))
    day: Day = Field(title=N_("Day"))
    mw: Whole = Field(ge=1, le=10_000, title="MW")
    first_hour: Whole | None = Field(
        default=None, ge=1, title=N_("First hour"), description=N_("Hour 1 begins at midnight.")
    )
    last_hour: Whole | None = Field(default=None, ge=1, title=N_("Last hour"))


class WrittenFirstCome(NewRequest):
    participant: Eic = Field(title=N_("Participant"))
    received_at: Instant = Field(title=N_("Arrived on"))
    scan: Upload = Field(title=N_("Scan of the request"))


class RequestRow(NamedTuple):
    asked: FirstComeRequest
    company: Company


def require_offered(tx: Transaction, direction: str) -> None:
    if not regime_of(tx, direction).is_bulgarian:
        message = _("Only the Bulgarian rules give capacity out first come, first served.")
        raise Refusal(message, rule=RULE, field="direction")


def opens_at(day: date) -> datetime:
    return at(day - DAYS_AHEAD * DAY)


def closes_at(tx: Transaction, day: date) -> datetime:
    return deadlines.first_come_closes(BG_RIGHTS.in_force(tx), working_days(tx), day)


def open_days(tx: Transaction) -> tuple[date, date]:
    """The first and the last of the days whose requests close next."""
    first = tx.today + DAY
    while tx.now >= (closes := closes_at(tx, first)):
        first += DAY
    last = first
    while closes_at(tx, last + DAY) == closes:
        last += DAY
    return first, last


def free(tx: Transaction, direction: str, first: date, last: date) -> dict[date, Profile]:
    """What a weekly auction could offer. What holders did not nominate is left to daily ones."""
    found = calculation.stretches(tx, direction, Horizon.WEEKLY, at(first), at(last + DAY))
    return {
        day: profiles.total(day, (profiles.within(day, s.start, s.end, s.offer_mw) for s in found))
        for day in profiles.days_between(first, last)
    }


def _wanted(given: NewRequest) -> list[int]:
    hours = profiles.hours_of(given.day)
    first, last = given.first_hour or 1, given.last_hour or hours
    if not first <= last <= hours:
        message = _("Give hours from 1 to %(hours)s, the first one first.", hours=hours)
        raise Refusal(message, rule=RULE, field="last_hour")
    return [given.mw if first <= hour <= last else 0 for hour in range(1, hours + 1)]


def lock(tx: Transaction, *, shared: bool) -> None:
    tx.lock(Lock.CALENDAR, "capacity", shared=shared)


def _take(
    tx: Transaction, company_id: UUID, given: NewRequest, received_at: datetime
) -> FirstComeRequest:
    direction, day = given.direction, given.day
    require_offered(tx, direction)
    if day > tx.today + DAYS_AHEAD * DAY:
        message = _("Requests are taken up to %(days)s days ahead.", days=DAYS_AHEAD)
        raise Refusal(message, field="day")
    if received_at >= (closes := closes_at(tx, day)):
        message = _("Requests for that day closed on %(time)s.", time=show_time(closes))
        raise Conflict(message, rule=RULE, field="day")
    if tx.now >= CutOffs(tx).last(Source.FIRST_COME, day):
        raise Conflict(_("Nominations for %(day)s have closed.", day=day), rule=RULE, field="day")
    if problem := eligibility.against_first_come(tx, company_id, direction, day):
        raise Forbidden(problem)
    own = select(func.count(col(FirstComeRequest.id)))
    earlier = tx.first(own.filter_by(company_id=company_id, direction=direction, day=day)) or 0
    if earlier >= MAX_REQUESTS:
        raise Conflict(_("A company has at most %(limit)s requests a day.", limit=MAX_REQUESTS))
    SERVE.schedule(tx, f"{direction} {day}", max(closes, tx.now))
    archive.record(tx, Organisation.MEPSO, "first-come.requested", PATH, company_id, day=day)
    return FirstComeRequest(
        company_id=company_id,
        direction=direction,
        day=day,
        mw=_wanted(given),
        received_at=received_at,
        entered_by=tx.actor.name,
    )


def request(tx: Transaction, given: NewRequest) -> FirstComeRequest:
    tx.actor.require(TRADE)
    lock(tx, shared=True)
    return tx.add(_take(tx, tx.actor.company, given, tx.now))


def enter(tx: Transaction, given: WrittenFirstCome) -> FirstComeRequest:
    """Enter a written request. If the others are served already, it gets what they left."""
    tx.actor.require(AUCTION_OFFICE)
    lock(tx, shared=True)
    arrivals.require_possible(tx, given.received_at, since=None)
    company = parties.with_eic(tx, given.participant, "participant")
    taken = _take(tx, company.id, given, given.received_at)
    arrivals.require_possible(tx, given.received_at, since=opens_at(given.day))
    taken.scan_id = documents.keep(tx, company.id, given.scan, "scan").id
    return tx.add(taken)


def _decide(tx: Transaction, asked: FirstComeRequest, mw: Profile) -> Text:
    """Record what a request gets, and give the subject of its notice."""
    asked.decided_at, asked.granted = tx.now, list(mw)
    archive.record(tx, Organisation.MEPSO, "first-come.served", PATH, asked.company_id, mwh=sum(mw))
    return Text(
        "Your first-come request for %(direction)s on %(day)s",
        direction=show_direction(asked.direction),
        day=asked.day,
    )


def refuse(tx: Transaction, asked: FirstComeRequest, problem: Problem) -> None:
    subject = _decide(tx, asked, profiles.band(asked.day, 0))
    outcome = Text("It gets nothing, since your company did not qualify when requests were served.")
    why = Text("Reason: %(reason)s", reason=str(problem))
    parties.tell(
        tx,
        asked.company_id,
        PATH,
        EventKind.CAPACITY_FIRST_COME_REFUSED.of(asked.id),
        subject,
        outcome,
        why,
    )


def _grant(tx: Transaction, asked: FirstComeRequest, mw: Profile) -> None:
    subject, direction, day = _decide(tx, asked, mw), asked.direction, asked.day
    if not any(mw):
        parties.tell(
            tx,
            asked.company_id,
            PATH,
            EventKind.CAPACITY_FIRST_COME_REFUSED.of(asked.id),
            subject,
            Text("Nothing was left for it."),
        )
        return
    asked.cai = f"{direction.replace('-', '')}-F-{day:%Y%m%d}-{asked.id}"
    lot = Lot(cai=asked.cai, direction=direction, source=Source.FIRST_COME, allocated_at=tx.now)
    # At a price of 0 it is curtailed before anything that was bid for (BG 18).
    moving.record(
        tx, MovementKind.ALLOCATED, PATH, [Move(tx.add(lot), day, None, asked.company_id, {0: mw})]
    )
    outcome = Text(
        "You have %(mw)s MW under %(cai)s, free of charge. Nominate them before %(time)s.",
        mw=profiles.show_range([got for got, wish in zip(mw, asked.mw, strict=True) if wish]),
        cai=asked.cai,
        time=show_time(CutOffs(tx).last(Source.FIRST_COME, day)),
    )
    parties.tell(
        tx,
        asked.company_id,
        nominations.path(direction, day),
        EventKind.CAPACITY_FIRST_COME_GRANTED.of(asked.id),
        subject,
        outcome,
    )


def _serve(tx: Transaction, key: str) -> None:
    direction, written = key.split()
    day = date.fromisoformat(written)
    lock(tx, shared=False)
    moving.lock(tx, direction)
    if tx.now < (closes := closes_at(tx, day)):  # a setting or a holiday has changed
        SERVE.schedule(tx, key, closes)
        return
    query = select(FirstComeRequest).filter_by(direction=direction, day=day, decided_at=None)
    waiting: Sequence[FirstComeRequest] = tx.all(
        query.order_by(col(FirstComeRequest.received_at), col(FirstComeRequest.id))
    )
    left = free(tx, direction, day, day)[day]
    for asked in waiting:
        if problem := eligibility.against_first_come(tx, asked.company_id, direction, day):
            refuse(tx, asked, problem)
            continue
        mw = profiles.lower(left, asked.mw)
        left = profiles.minus(left, mw)
        _grant(tx, asked, mw)


SERVE = Job("capacity.first-come", N_("Serve first-come requests"), AUCTION_OFFICE, _serve)


def listing(tx: Transaction) -> Listing[RequestRow]:
    tx.actor.require(READ)
    query = select(FirstComeRequest, Company).join(Company)
    if not tx.actor.may(AUCTION_OFFICE):
        query = query.where(FirstComeRequest.company_id == tx.actor.company)
    order = [col(FirstComeRequest.day), col(FirstComeRequest.received_at), col(FirstComeRequest.id)]
    searched = [col(FirstComeRequest.direction), col(Company.name)]
    return Listing(query, order, True, searched, RequestRow)


def scan(tx: Transaction, number: int) -> StoredFile:
    asked = tx.get(FirstComeRequest, number)
    may_see = asked.company_id == tx.actor.company_id or tx.actor.may(AUCTION_OFFICE)
    if not may_see or not asked.scan_id:
        raise NotFound
    return tx.get(Document, asked.scan_id).file_about(f"first-come-request-{number}")
