"""A balance responsible party's own schedule, compared with MEMO's nomination (MKT 23).

MEMO's figure prevails, so a party's schedule changes no position and goes nowhere else.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.core.exact import from_units
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at
from app.core.refusal import Conflict, Forbidden
from app.exchange import notifying
from app.exchange.membership.models import ChangeReport, Member
from app.exchange.membership.procedure import PROCEDURE
from app.exchange.permissions import MEMO_STAFF, OPERATE, READ_TOTALS, TRADE
from app.exchange.trades import schedule_input
from app.exchange.trades.models import Nomination, PartySchedule
from app.exchange.trades.schedule_input import RULE, SentSchedule
from app.formats.entsoe.series import QUARTER_HOUR
from app.participants import notices
from app.participants.applications.models import Application, Status
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.jobs import Job
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

PATH = "/exchange/party-schedules"
SEND = TRADE.for_whole_company()  # its answer tells the whole position

_KW_A_TENTH = 100


class Difference(NamedTuple):
    """A stretch of time through which both figures stay the same. A purchase is positive."""

    party: str
    member: str  # its EIC
    starts_at: datetime
    ends_at: datetime
    party_mw: Decimal
    memo_mw: Decimal

    @property
    def difference_mw(self) -> Decimal:
        return self.party_mw - self.memo_mw


class Comparison(NamedTuple):
    schedule: PartySchedule
    party: str
    differences: Sequence[Difference]


def path(day: date) -> str:
    return f"{PATH}?day={day}"


def members_of(tx: Transaction, party: Company, day: date) -> set[str]:
    """The EICs of the members for which a company answers on a day, perhaps itself too.

    A member that named it only after that day is left out, since its trades are confidential.
    """
    end = at(day + DAY)
    moved = select(ChangeReport.company_id).where(
        col(ChangeReport.refusal).is_(None),
        col(ChangeReport.balance_party).is_not(None),
        col(ChangeReport.decided_at) >= end,
    )
    admitted = select(Application.company_id).where(
        Application.procedure == PROCEDURE.key,
        col(Application.status).in_([Status.CONFIRMED, Status.ENDED]),
        col(Application.decided_at) >= end,
    )
    group = select(col(Company.eic)).join(Member).where(Member.balance_party == party.eic)
    then = group.where(col(Company.id).not_in(moved), col(Company.id).not_in(admitted))
    return {eic for eic in tx.all(then) if eic} if party.eic else set()


def _memos_kw(nomination: Nomination | None, eic: str, quarters: int) -> list[int]:
    if nomination is None or eic not in nomination.positions:
        return [0] * quarters
    repeats = nomination.minutes // 15
    return [tenths * _KW_A_TENTH for tenths in nomination.positions[eic] for _n in range(repeats)]


def _mw(kw: int) -> Decimal:
    """With one decimal, like a trade, unless it needs three."""
    tenths, rest = divmod(kw, _KW_A_TENTH)
    return from_units(kw, 3) if rest else from_units(tenths, 1)


def _differences(
    schedule: PartySchedule, party: str, members: set[str], nomination: Nomination | None
) -> Iterator[Difference]:
    zeros = [0] * schedule_input.quarters(schedule.delivery_day)
    for eic in sorted(members):
        own, start = schedule.positions.get(eic, zeros), at(schedule.delivery_day)
        pairs = zip(own, _memos_kw(nomination, eic, len(own)), strict=True)
        for (party_kw, memo_kw), alike in groupby(pairs):
            end = start + len(list(alike)) * QUARTER_HOUR
            if party_kw != memo_kw:
                yield Difference(party, eic, start, end, _mw(party_kw), _mw(memo_kw))
            start = end


def _nomination(tx: Transaction, day: date, version: int | None = None) -> Nomination | None:
    query = select(Nomination).filter_by(delivery_day=day).order_by(col(Nomination.version).desc())
    return tx.first(query if version is None else query.filter_by(version=version))


def _standing(tx: Transaction, day: date, company_id: UUID | None = None) -> list[PartySchedule]:
    """Each party's latest version."""
    query = select(PartySchedule).filter_by(delivery_day=day).order_by(col(PartySchedule.version))
    found = tx.all(query.filter_by(company_id=company_id) if company_id else query)
    return list({each.company_id: each for each in found}.values())


def _compared(tx: Transaction, schedule: PartySchedule, memos: Nomination | None) -> Comparison:
    """A member that has gone to another party is left out, since its trades are confidential."""
    party = tx.get(Company, schedule.company_id)
    members = members_of(tx, party, schedule.delivery_day)
    found = _differences(schedule, party.name, members, memos)
    return Comparison(schedule, party.name, list(found))


def comparisons(tx: Transaction, day: date) -> list[Comparison]:
    """A party's own schedule against MEMO's latest figures or, for MEMO's staff, every party's."""
    tx.actor.require(READ_TOTALS)
    schedules = _standing(tx, day, None if tx.actor.may(MEMO_STAFF) else tx.actor.company)
    memos = _nomination(tx, day)
    return sorted((_compared(tx, each, memos) for each in schedules), key=lambda each: each.party)


def _tell_both(tx: Transaction, found: Comparison) -> None:
    day = found.schedule.delivery_day
    subject = Text(
        "The schedule of %(party)s for %(day)s differs from MEMO's", party=found.party, day=day
    )
    prevails = Text("MEMO's figures prevail. The portal shows each difference.")
    about = EventKind.EXCHANGE_SCHEDULE_DIFFERS.of(day)
    notifying.tell(tx, found.schedule.company_id, path(day), about, subject, prevails, mail_to=SEND)
    message = notices.Message(Organisation.MEMO, about, subject, [prevails], path(day))
    notices.tell_staff(tx, message, OPERATE)


def send(tx: Transaction, day: date, sent: SentSchedule) -> Comparison:
    """Keep a new version of the party's schedule, unless it is the same as the last."""
    tx.actor.require(SEND)
    party = tx.get(Company, tx.actor.company)
    if not tx.today - DAY <= day <= tx.today + DAY:
        message = _("A schedule is for yesterday, today or tomorrow.")
        raise Conflict(message, rule=RULE, field="day")
    if not (members := members_of(tx, party, day)):
        raise Forbidden(_("Your company is balance responsible for no member."), rule=RULE)
    positions = schedule_input.read(tx, sent, day, party.eic or "", members)
    tx.lock(Lock.POSITIONS, day)
    memos, last = _nomination(tx, day), next(iter(_standing(tx, day, party.id)), None)
    if last and last.positions == positions:
        return _compared(tx, last, memos)
    schedule = PartySchedule(
        company_id=party.id,
        delivery_day=day,
        version=last.version + 1 if last else 1,
        at=tx.now,
        sent_by=tx.actor.name,
        positions=positions,
    )
    archive.record(tx, Organisation.MEMO, "schedule.sent", path(day), version=schedule.version)
    found = _compared(tx, tx.add(schedule), memos)
    if memos and found.differences and not (last and _compared(tx, last, memos).differences):
        _tell_both(tx, found)
    return found


def _compare_anew(tx: Transaction, key: str) -> None:
    """Tell of the schedules that differ from this version of MEMO's, and did not from the last."""
    written, version = key.split()
    day = date.fromisoformat(written)
    before, after = _nomination(tx, day, int(version) - 1), _nomination(tx, day, int(version))
    for schedule in _standing(tx, day):
        found = _compared(tx, schedule, after)
        is_news = after and schedule.at <= after.at and found.differences
        if is_news and not (before and _compared(tx, schedule, before).differences):
            _tell_both(tx, found)


COMPARE = Job("exchange.compare-schedules", N_("Compare schedules"), OPERATE, _compare_anew)


def follow(tx: Transaction, nomination: Nomination) -> None:
    """Compare the day's schedules with MEMO's new version in a job, so that no trade waits."""
    if tx.first(select(PartySchedule.id).filter_by(delivery_day=nomination.delivery_day)):
        COMPARE.schedule(tx, f"{nomination.delivery_day} {nomination.version}", tx.now)
