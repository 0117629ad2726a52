"""The nightly runs. Each looks through the day that has just ended, with that day's thresholds."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

from app.core.i18n import N_, Text
from app.core.market_time import DAY, HOUR
from app.runtime.inputs import Input
from app.runtime.jobs import daily
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.detection import thresholds
from app.surveillance.detection.models import Alert, Examination
from app.surveillance.detection.thresholds import ExchangeThresholds, Likeness
from app.surveillance.markets import auctions, order_log
from app.surveillance.models import Market
from app.surveillance.patterns import intraday
from app.surveillance.patterns.auctions import alike_bids, far_auction_prices
from app.surveillance.patterns.values import Event, Finding
from app.surveillance.permissions import ANALYSE, MONITOR, watchers_of

PATH = "/surveillance/alerts"


@dataclass
class _Run:
    tx: Transaction
    market: Market
    day: date
    records: int = 0
    alerts: list[Alert] = field(default_factory=list)

    def alert(
        self, finding: Finding, place: object, at: datetime, starts_at: datetime | None = None
    ) -> None:
        names = confidential_notices.names_of(self.tx, finding.members)
        alert = Alert(
            market=self.market,
            pattern=finding.pattern,
            day=self.day,
            place=str(place),
            starts_at=starts_at,
            began_at=finding.began_at or at,
            at=finding.ended_at or at,
            members=[str(member) for member in names],
            names="; ".join(names.values()),
            figures=dict(finding.figures),
            orders=sorted(finding.orders),
            periods=list(finding.periods),
        )
        self.alerts.append(alert)


def _intraday(run: _Run, limits: ExchangeThresholds) -> None:
    """Examine a delivery day, which holds each order's whole life even across a midnight."""
    by_interval: dict[int, list[Event]] = defaultdict(list)
    for interval, _moment, event in order_log.events(run.tx, run.day):
        by_interval[interval].append(event)
    if not by_interval:
        return
    starts = order_log.interval_starts(run.tx, run.day)
    prices = auctions.day_ahead_prices(run.tx, run.day)
    auctioned = sorted(prices)
    for interval, events in sorted(by_interval.items()):
        start = starts[interval]
        before = bisect_right(auctioned, start)  # the two segments' intervals may differ
        is_priced = before and start - auctioned[before - 1] < HOUR
        reference = prices[auctioned[before - 1]] if is_priced else None
        run.records += len(events)
        for finding in intraday.examine(events, reference, limits.intraday):
            run.alert(finding, interval, start, start)


def _auctions(run: _Run, likeness: Likeness, far: thresholds.Distance | None = None) -> None:
    for auction_id in auctions.cleared_on(run.tx, run.market, run.day):
        book = auctions.opened(run.tx, run.market, auction_id)
        run.records += book.bids
        findings = list(alike_bids(book.sheets, likeness.limits))
        if far:
            result = auctions.day_ahead_outcome(run.tx, auction_id)
            findings += far_auction_prices(
                result.prices, result.earlier, result.positions, far.limits
            )
        for finding in findings:
            run.alert(finding, auction_id, book.closed_at)


def _examine(
    tx: Transaction, day: date, limits: Input, ways: Mapping[Market, Callable[[_Run], None]]
) -> None:
    alerted = None
    for market, look in ways.items():
        if not tx.session.get(Examination, (day, market)):
            look(run := _Run(tx, market, day))
            tx.session.add_all(run.alerts)
            counts = {"records": run.records, "alerts": len(run.alerts)}
            used = limits.model_dump(mode="json")
            tx.add(Examination(day=day, market=market, at=tx.now, thresholds=used, **counts))
            alerted = market if run.alerts else alerted
    if alerted:
        confidential_notices.tell_staff(
            tx, watchers_of(alerted), Text("There are new alerts"), PATH
        )


def examine_exchange(tx: Transaction, day: date) -> None:
    limits = thresholds.EXCHANGE.in_force(tx, day)
    ways: dict[Market, Callable[[_Run], None]] = {
        Market.DAY_AHEAD: lambda run: _auctions(run, limits.day_ahead_bids, limits.day_ahead_price),
        Market.INTRADAY: lambda run: _intraday(run, limits),
    }
    _examine(tx, day, limits, ways)


def examine_auctions(tx: Transaction, day: date) -> None:
    limits = thresholds.AUCTIONS.in_force(tx, day)
    ways: dict[Market, Callable[[_Run], None]] = {
        Market.CAPACITY: lambda run: _auctions(run, limits.capacity_bids),
        Market.MFRR: lambda run: _auctions(run, limits.mfrr_bids),
    }
    _examine(tx, day, limits, ways)


EXCHANGE = daily(
    "surveillance.examine-exchange",
    N_("Examine the exchange's day"),
    ANALYSE,
    lambda tx, today: examine_exchange(tx, today - DAY),
)
AUCTIONS = daily(
    "surveillance.examine-auctions",
    N_("Examine the day's auctions"),
    MONITOR,
    lambda tx, today: examine_auctions(tx, today - DAY),
)
