"""The monthly report to MEMO (MKT 10): its figures, for each segment apart."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple
from uuid import UUID

from pydantic import BaseModel, ConfigDict
from sqlalchemy import BigInteger, ColumnElement, and_, cast
from sqlmodel import col, func, select

from app.core.exact import from_cents, round_half_up
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, month_end, month_start
from app.core.refusal import NotFound
from app.exchange.market.models import Segment
from app.exchange.trades.models import Trade, energy
from app.runtime.jobs import daily
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.detection import examining
from app.surveillance.detection.models import Alert, AlertStatus
from app.surveillance.findings.models import Decision, Referral
from app.surveillance.investigation.models import Case, Sanction
from app.surveillance.models import Market
from app.surveillance.patterns import concentration
from app.surveillance.patterns.values import Pattern
from app.surveillance.permissions import ANALYSE, READ_REPORTS, SANCTION
from app.surveillance.reporting.models import MonthlyReport
from app.surveillance.whistleblowing.models import BreachReport

PATH = "/surveillance/monthly-reports"
LARGEST = 3


class Part(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Turnover(Part):
    day: date | None  # None for the whole month
    mwh: Decimal
    average_price: Decimal | None  # weighted by volume
    lowest_price: Decimal | None
    highest_price: Decimal | None


class Share(Part):
    member: str
    percent: Decimal


class Concentration(Part):
    members: int
    hhi: int | None
    largest: list[Share]
    largest_percent: Decimal | None


class AlertCounts(Part):
    pattern: Pattern
    raised: int
    dismissed: int
    in_cases: int
    waiting: int


class CaseCounts(Part):
    reports: int
    opened: int
    referrals: int
    closed: int
    open_at_end: int
    sanctions: int


class SegmentFigures(Part):
    segment: Segment
    total: Turnover
    days: list[Turnover]
    buyers: Concentration
    sellers: Concentration
    alerts: list[AlertCounts]
    cases: CaseCounts


class Figures(Part):
    month: date
    issued_at: datetime | None  # None while the month runs
    segments: list[SegmentFigures]


class _Dealt(NamedTuple):
    """What one member bought, or sold, for one day. Power is in tenths of a MW times minutes."""

    day: date
    member: UUID
    buys: bool
    power: int
    worth: int
    lowest: int
    highest: int


def _dealt(tx: Transaction, month: date, segment: Segment) -> list[_Dealt]:
    """Each member's purchases and sales by day, net of reversals.

    Each trade is summed with its reversals first, so that a cancelled one sets no price.
    """
    key = col(Trade.delivery_day), col(Trade.company_id)
    net = (
        select(*key, func.max(Trade.price_cents).label("cents"))
        .add_columns(func.sum(cast(Trade.tenths, BigInteger) * col(Trade.minutes)).label("power"))
        .where(
            col(Trade.delivery_day).between(month, month_end(month)),
            col(Trade.product).in_(segment.products),
        )
        .group_by(*key, func.coalesce(Trade.reverses_id, Trade.id))
        .subquery()
        .c
    )
    buys, power = (net.power > 0).label("buys"), func.abs(net.power)
    sums = func.sum(power), func.sum(power * net.cents), func.min(net.cents), func.max(net.cents)
    query = select(net.delivery_day, net.company_id, buys).add_columns(*sums).where(net.power != 0)
    rows = tx.rows(query.group_by(net.delivery_day, net.company_id, "buys"))
    return [_Dealt(day, who, bool(side), *map(int, rest)) for day, who, side, *rest in rows]


def _turnover(day: date | None, purchases: Sequence[_Dealt]) -> Turnover:
    power = sum(each.power for each in purchases)
    if not power:
        nothing = dict.fromkeys(("average_price", "lowest_price", "highest_price"))
        return Turnover(day=day, mwh=energy(0), **nothing)
    worth = sum(each.worth for each in purchases)
    return Turnover(
        day=day,
        mwh=energy(power),
        average_price=from_cents(round_half_up(Fraction(worth, power))),
        lowest_price=from_cents(min(each.lowest for each in purchases)),
        highest_price=from_cents(max(each.highest for each in purchases)),
    )


def _concentration(tx: Transaction, side: Iterable[_Dealt]) -> Concentration:
    volumes: Counter[UUID] = Counter()
    for each in side:
        volumes[each.member] += each.power
    names, total = confidential_notices.names_of(tx, volumes), volumes.total()
    largest = sorted(names, key=lambda member: -volumes[member])[:LARGEST]
    together = sum(volumes[member] for member in largest)
    return Concentration(
        members=len(volumes),
        hhi=concentration.hhi(volumes.values()),
        largest=[
            Share(member=names[member], percent=concentration.percent(volumes[member], total))
            for member in largest
        ],
        largest_percent=concentration.percent(together, total) if total else None,
    )


def _alerts(tx: Transaction, month: date, market: Market) -> list[AlertCounts]:
    of_month = Alert.market == market, col(Alert.day).between(month, month_end(month))
    counts = Counter(map(tuple, tx.rows(select(Alert.pattern, Alert.status).where(*of_month))))
    of_auction = Pattern.FAR_PRICE, Pattern.ALIKE_BIDS
    continuous = [pattern for pattern in Pattern if pattern is not Pattern.ALIKE_BIDS]
    return [
        AlertCounts(
            pattern=pattern,
            raised=sum(counts[pattern, status] for status in AlertStatus),
            dismissed=counts[pattern, AlertStatus.DISMISSED],
            in_cases=counts[pattern, AlertStatus.IN_CASE],
            waiting=counts[pattern, AlertStatus.NEW],
        )
        for pattern in (continuous if market is Market.INTRADAY else of_auction)
    ]


def _cases(tx: Transaction, month: date, market: Market) -> CaseCounts:
    start, end = at(month), at(month_start(month, 1))

    def within(time: Any) -> ColumnElement[bool]:
        return and_(time >= start, time < end)

    def count(table: type[Case | Referral | BreachReport], *conditions: Any) -> int:
        return tx.first(select(func.count()).where(table.market == market, *conditions)) or 0

    imposed = Decision.referral_id == Referral.id, Decision.sanction != Sanction.NONE
    still_open = col(Case.closed_at).is_(None) | (col(Case.closed_at) >= end)
    return CaseCounts(
        reports=count(BreachReport, within(BreachReport.received_at)),
        opened=count(Case, within(Case.opened_at)),
        referrals=count(Referral, within(Referral.referred_at)),
        closed=count(Case, within(Case.closed_at)),
        open_at_end=count(Case, Case.opened_at < end, still_open),
        sanctions=count(Referral, *imposed, within(Decision.decided_at)),
    )


def _segment(tx: Transaction, month: date, segment: Segment) -> SegmentFigures:
    dealt, market = _dealt(tx, month, segment), Market(segment.value)
    purchases = [each for each in dealt if each.buys]
    days = sorted({each.day for each in purchases})
    return SegmentFigures(
        segment=segment,
        total=_turnover(None, purchases),
        days=[_turnover(day, [each for each in purchases if each.day == day]) for day in days],
        buyers=_concentration(tx, purchases),
        sellers=_concentration(tx, (each for each in dealt if not each.buys)),
        alerts=_alerts(tx, month, market),
        cases=_cases(tx, month, market),
    )


def _worked_out(tx: Transaction, month: date, issued_at: datetime | None) -> Figures:
    segments = [_segment(tx, month, segment) for segment in Segment]
    return Figures(month=month, issued_at=issued_at, segments=segments)


def issued(tx: Transaction) -> Sequence[MonthlyReport]:
    tx.actor.require(READ_REPORTS)
    return tx.all(select(MonthlyReport).order_by(col(MonthlyReport.month).desc()))


def of_month(tx: Transaction, day: date) -> Figures:
    """A month's issued figures or, for analysts, the running month as far as it has come."""
    tx.actor.require(READ_REPORTS)
    month = month_start(day)
    if report := tx.session.get(MonthlyReport, month):
        return Figures.model_validate(report.figures)
    if month == month_start(tx.today) and tx.actor.may(ANALYSE):
        return _worked_out(tx, month, None)
    raise NotFound(_("No report has been issued for that month."))


def issue(tx: Transaction, month: date) -> None:
    if tx.session.get(MonthlyReport, month):
        return
    examining.examine_exchange(tx, month_end(month))  # in case that run is late
    figures = _worked_out(tx, month, tx.now).model_dump(mode="json")
    tx.add(MonthlyReport(month=month, issued_at=tx.now, figures=figures))
    confidential_notices.record(tx, "monthly-report-issued", f"{PATH}/{month}")
    subject = Text("The monthly surveillance report is ready")
    confidential_notices.tell_staff(tx, SANCTION | ANALYSE, subject, f"{PATH}/{month}")


def _on_the_first(tx: Transaction, today: date) -> None:
    if today.day == 1:
        issue(tx, month_start(today - DAY))


ISSUE = daily(
    "surveillance.monthly-report", N_("Issue the monthly report, if due"), ANALYSE, _on_the_first
)
