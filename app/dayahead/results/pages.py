"""Published prices over time."""

from datetime import timedelta
from operator import attrgetter

from flask import url_for

from app.core.i18n import _
from app.core.market_time import at
from app.dayahead.auctions.pages import price_chart, price_columns
from app.dayahead.results import publishing
from app.dayahead.results.publishing import Days
from app.runtime.access import ANYONE, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("dayahead_history", "/day-ahead", Organisation.MEMO)

CHART_DAYS, CHART_INTERVALS = 400, 3100


@pages.page("/history", ANYONE)
def history(tx: Transaction) -> Reply:
    filters = Form(Days)
    days = filters.filter()
    shown = publishing.indices(days).slice(tx, CHART_DAYS).items
    series = [
        Series(label, {at(a.day): index for a in shown if (index := getattr(a, name)) is not None})
        for label, name in ((_("Base"), "base"), (_("Peak"), "peak"))
    ]
    columns = [
        Column(_("Delivery day"), "day", link=attrgetter("path")),
        Column(_("Base"), "base", "EUR/MWh"),
        Column(_("Peak"), "peak", "EUR/MWh"),
        Column(_("Off-peak"), "off_peak", "EUR/MWh"),
        Column(_("Volume"), "volume_mwh", "MWh"),
        Column(_("Status"), "outcome"),
    ]
    by_interval = url_for(".price_history", **days.model_dump(exclude_none=True))
    return list_page(
        tx,
        _("Day-ahead prices"),
        Table("indices", publishing.indices(days), columns, empty=_("No result is published.")),
        filters=filters,
        chart=Chart(_("Indices"), "EUR/MWh", series),
        actions=[Action(_("By interval"), by_interval)],
    )


@pages.page("/history/intervals", ANYONE)
def price_history(tx: Transaction) -> Reply:
    filters = Form(Days)
    days = filters.filter()
    if not days.first:
        days = Days(first=(days.last or tx.today) - timedelta(days=6), last=days.last)
        filters.values = {**filters.values, "first": days.first}
    columns = [Column(_("Starts"), "interval.starts_at"), *price_columns()]
    listing = publishing.prices(days)
    return list_page(
        tx,
        _("Day-ahead prices by interval"),
        Table("prices", listing, columns, empty=_("No result is published.")),
        filters=filters,
        chart=price_chart(listing.slice(tx, CHART_INTERVALS).items),
    )
