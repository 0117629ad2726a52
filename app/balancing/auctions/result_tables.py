"""The tables and charts of an auction's needs and results."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from app.balancing.auctions import results
from app.balancing.auctions.bids import bid_sets
from app.balancing.engine.bids import Direction
from app.balancing.models import Auction, Procurement
from app.balancing.page_layout import DayPicker
from app.core.exact import from_cents
from app.core.i18n import _
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Series
from app.runtime.web.tables import Column, Table


class _Line(NamedTuple):
    direction: Direction
    figures: results.CapacityFigures
    period: int = 0  # none in a line for the whole month


def _capacity_columns(unit: str, cleared: bool) -> list[Column]:
    def figure(label: str, name: str, its_unit: str) -> Column:
        return Column(label, f"figures.{name}", its_unit)

    need = [Column(_("Direction"), "direction"), figure(_("Need"), "need", unit)]
    outcome = [
        figure(_("Offered"), "offered", unit),
        figure(_("Procured"), "procured", unit),
        figure(_("Shortfall"), "shortfall", unit),
        figure(_("Average price"), "average_price", "EUR/MW"),
        figure(_("Highest price"), "price", "EUR/MW"),
        figure(_("Cost"), "cost", "EUR"),
    ]
    return need + outcome if cleared else need


def capacity_tables(
    tx: Transaction, procurement: Procurement, picker: DayPicker
) -> tuple[Table, Table, Chart]:
    """The month's totals, its hours, and their chart."""
    auction = tx.session.get(Auction, procurement.id)
    result = results.visible(tx, auction) if auction else None
    figures, hours = results.capacity_hours(procurement, result), picker.hours
    sums = [_Line(direction, results.added_up(each)) for direction, each in figures.items()]
    rows = [
        _Line(way, figures[way][n - 1], n) for way in Direction for n in picker.periods("hours")
    ]
    columns = picker.columns("hours", lambda row: row.period) + _capacity_columns(
        "MW", bool(result)
    )
    drawn = {
        direction.label: {
            hours.start_of(n): value
            for n, hour in enumerate(each, 1)
            if (value := hour.price if result else hour.need) is not None
        }
        for direction, each in figures.items()
    }
    series = [Series(label, points, "steps") for label, points in drawn.items()]
    return (
        Table("month", sums, _capacity_columns("MWh", bool(result)), _("The month")),
        Table("hours", rows, columns, _("Hour by hour; the download has the whole month")),
        Chart(_("Highest price"), "EUR/MW", series) if result else Chart(_("Need"), "MW", series),
    )


def _offers(rows: Iterable[results.EnergyFigures], direction: Direction) -> dict[datetime, int]:
    own = (row for row in rows if row.direction is direction)
    return {row.starts_at: row.offered_mw for row in own if row.offered_mw is not None}


def energy_tables(
    tx: Transaction, auction: Auction, picker: DayPicker
) -> tuple[list[Table], Chart | None]:
    if not (result := results.visible(tx, auction)):
        return [], None
    rows = sorted(
        results.energy_hours(tx, auction, result), key=lambda r: r.direction is Direction.DOWN
    )
    columns = [
        *picker.columns("hours", lambda row: row.period),
        Column(_("Direction"), "direction"),
        Column(_("Offered"), "offered_mw", "MW"),
        Column(_("Activated"), "activated_mwh", "MWh"),
        Column(_("Average price"), "average_price", "EUR/MWh"),
        Column(_("Last price called"), "marginal_price", "EUR/MWh"),
    ]
    series = [
        Series(way.label, offers, "steps") for way in Direction if (offers := _offers(rows, way))
    ]
    chart = Chart(_("Offered"), "MW", series) if series else None
    return [Table("hours", rows, columns, _("Hour by hour"))], chart


def bidders_table(tx: Transaction, auction: Auction) -> Table:
    columns = [
        Column(_("Provider"), "company.name"),
        Column(_("Received"), "bid_set.received_at", seconds=True),
        Column(_("Version"), "bid_set.version"),
        Column(_("How"), "bid_set.origin"),
    ]
    if auction.cleared_at:
        label = _("Accepted") if auction.is_capacity else _("Offered")
        columns.append(Column(label, lambda row: row.outcome and row.outcome.mwh, "MWh"))
    if auction.cleared_at and auction.is_capacity:
        amount = Column(_("Amount"), lambda r: r.outcome and from_cents(r.outcome.cents), "EUR")
        columns.append(amount)
    rows = bid_sets.bidders(tx, auction.id)
    return Table("bidders", rows, columns, _("Who has bid"), _("Nobody yet."))
