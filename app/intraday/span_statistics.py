"""The public statistics of a span of days: each day's own figures, and their sum (MKT 31)."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from flask import url_for

from app.core.i18n import _
from app.core.intervals import Interval
from app.core.market_time import at
from app.intraday.book import market_data
from app.intraday.book.market_data import Statistics
from app.intraday.outputs import FiguresOut, IntervalFiguresOut, StatisticsOut
from app.intraday.sessions import timetable
from app.runtime.access import ANYONE, Organisation
from app.runtime.spans import AskedSpan
from app.runtime.transaction import Transaction
from app.runtime.web import span_filter
from app.runtime.web.api import Api
from app.runtime.web.charts import Chart, Series
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Column, Table

pages = Pages("intraday_history", timetable.PATH, Organisation.MEMO)
api = Api("intraday_history", "/intraday", Organisation.MEMO)

_PRICE = "EUR/MWh"


class IntervalFigures(NamedTuple):
    day: date
    interval: Interval
    statistics: Statistics


class DayFigures(NamedTuple):
    day: date
    intervals: list[IntervalFigures]
    statistics: Statistics


class SpanStatisticsOut(FiguresOut):
    first: date
    last: date
    days: list[StatisticsOut]


def of_day(tx: Transaction, day: date) -> DayFigures:
    traded = market_data.statistics(tx, day)
    intervals = [
        IntervalFigures(day, each, traded.get(each.number, Statistics()))
        for each in timetable.of_day(tx, day).intervals
    ]
    return DayFigures(day, intervals, market_data.total([*traded.values()]))


def day_out(found: DayFigures) -> StatisticsOut:
    intervals = [
        IntervalFiguresOut.of(figures, interval=interval.number, starts_at=interval.starts_at)
        for _day, interval, figures in found.intervals
    ]
    return StatisticsOut.of(found.statistics, day=found.day, intervals=intervals)


def figure_columns() -> Iterator[Column]:
    yield Column(_("Trades"), "statistics.trades")
    yield Column(_("Volume"), "statistics.volume_mwh", "MWh")
    yield Column(_("Weighted price"), "statistics.weighted_price", _PRICE)
    yield Column(_("Lowest"), "statistics.low", _PRICE)
    yield Column(_("Highest"), "statistics.high", _PRICE)


def facts(whole: Statistics) -> list[tuple[str, object]]:
    return [
        (_("Trades"), whole.trades),
        (_("Bought and sold, MWh"), whole.volume_mwh),
        (_("Weighted price, EUR/MWh"), whole.weighted_price),
    ]


@api.on("GET", "/statistics", ANYONE)
def statistics(tx: Transaction, query: AskedSpan) -> SpanStatisticsOut:
    """Volume and weighted price of a span of delivery days, of each day and of each interval.

    By default the week up to today, and at most 366 days. Cancelled trades are left out.
    """
    span = query.completed(tx.today)
    days = [of_day(tx, day) for day in span.days]
    whole = market_data.total([each.statistics for each in days])
    return SpanStatisticsOut.of(whole, **span._asdict(), days=[*map(day_out, days)])


@pages.page("/history", ANYONE)
def history(tx: Transaction) -> Reply:
    filters, span = span_filter.chosen(tx.today)
    if span is None:
        return list_page(tx, _("Intraday history"), filters=filters)
    days = [of_day(tx, day) for day in span.days]
    traded = [each for day in days for each in day.intervals if each.statistics.trades]
    day = Column(
        _("Delivery day"), "day", link=lambda row: url_for("intraday.statistics", day=row.day)
    )
    by_interval = [day, Column(_("Interval"), "interval.label"), *figure_columns()]
    prices = {at(d.day): price for d in days if (price := d.statistics.weighted_price) is not None}
    return list_page(
        tx,
        _("Intraday history"),
        Table("days", days, [day, *figure_columns()], _("By day")),
        Table("intervals", traded, by_interval, _("By interval"), _("Nothing has traded.")),
        facts=facts(market_data.total([each.statistics for each in days])),
        filters=filters,
        chart=Chart(_("Weighted price"), _PRICE, [Series(_("Weighted price"), prices)]),
    )
