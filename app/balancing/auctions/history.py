"""The public figures of mFRR for a span of days.

They are the hours of each auction's own result, with nothing added up: a total that held a
withheld hour would give it away to anyone who subtracts the rest.
"""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from sqlmodel import col, select

from app.balancing.auctions import results
from app.balancing.auctions.api import CapacityHourOut, EnergyHourOut, capacity_out, energy_out
from app.balancing.engine import replay
from app.balancing.engine.bids import Direction
from app.balancing.models import Auction, Product
from app.core.i18n import _
from app.core.market_time import day_of, month_start
from app.runtime.access import ANYONE, Organisation
from app.runtime.spans import AskedSpan, Span
from app.runtime.transaction import Transaction
from app.runtime.web import span_filter
from app.runtime.web.api import Api, Output
from app.runtime.web.charts import Chart, Series
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Column, Table

pages = Pages("balancing_history", "/balancing", Organisation.MEPSO)
api = Api("balancing_history", "/balancing", Organisation.MEPSO)


class ReserveStatisticsOut(Output):
    first: date
    last: date
    capacity: list[CapacityHourOut]
    energy: list[EnergyHourOut]


def _held(tx: Transaction, product: Product, first: date, last: date) -> Sequence[Auction]:
    query = select(Auction).filter_by(product=product, cancelled_at=None)
    within = query.where(col(Auction.first_day).between(first, last))
    return tx.all(within.order_by(col(Auction.first_day), col(Auction.id)))


def of_span(tx: Transaction, span: Span) -> ReserveStatisticsOut:
    capacity = [
        hour
        for auction in _held(tx, Product.CAPACITY, month_start(span.first), span.last)
        for hour in capacity_out(tx, auction)
        if span.first <= day_of(hour.starts_at) <= span.last
    ]
    energy = [
        hour
        for auction in _held(tx, Product.ENERGY, *span)
        if (result := results.visible(tx, auction))
        for hour in energy_out(tx, auction, result)
    ]
    capacity.sort(key=lambda hour: hour.starts_at)
    return ReserveStatisticsOut(**span._asdict(), capacity=capacity, energy=energy)


@api.on("GET", "/statistics", ANYONE)
def statistics(tx: Transaction, query: AskedSpan) -> ReserveStatisticsOut:
    """The hourly figures of mFRR capacity and energy for a span of delivery days.

    By default the week up to today, and at most 366 days. An hour and direction in which only one
    or two providers bid has only its need in `capacity`, and is left out of `energy`.
    """
    return of_span(tx, query.completed(tx.today))


def _prices(hours: list[EnergyHourOut], direction: Direction) -> dict[datetime, Decimal]:
    own = (hour for hour in hours if hour.direction is direction)
    return {hour.starts_at: hour.average_price for hour in own if hour.average_price is not None}


@pages.page("/statistics", ANYONE)
def history(tx: Transaction) -> Reply:
    filters, span = span_filter.chosen(tx.today)
    if span is None:
        return list_page(tx, _("Balancing statistics"), filters=filters)
    found, empty = of_span(tx, span), _("No result is published.")
    hour = [Column(_("Starts"), "starts_at"), Column(_("Direction"), "direction")]
    capacity = [
        Column(_("Need"), "need_mw", "MW"),
        Column(_("Offered"), "offered_mw", "MW"),
        Column(_("Procured"), "procured_mw", "MW"),
        Column(_("Average price"), "average_price", "EUR/MW"),
        Column(_("Highest price"), "price", "EUR/MW"),
        Column(_("Cost"), "cost", "EUR"),
    ]
    energy = [
        Column(_("Offered"), "offered_mw", "MW"),
        Column(_("Activated"), "activated_mwh", "MWh"),
        Column(_("Average price"), "average_price", "EUR/MWh"),
        Column(_("Last price called"), "marginal_price", "EUR/MWh"),
    ]
    series = [Series(way.label, _prices(found.energy, way), "points") for way in Direction]
    return list_page(
        tx,
        _("Balancing statistics"),
        Table("energy", found.energy, hour + energy, _("Energy"), empty),
        Table("capacity", found.capacity, hour + capacity, _("Capacity"), empty),
        intro=replay.withheld_note(),
        filters=filters,
        chart=Chart(_("Average price"), "EUR/MWh", series),
    )
