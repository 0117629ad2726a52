"""A day's merit order lists, with the providers' schedules."""

from datetime import date
from typing import NamedTuple

from flask import url_for

from app.balancing import documents
from app.balancing.auctions import scheduling
from app.balancing.dispatch import merit_order
from app.balancing.dispatch.pages import written
from app.balancing.engine.hours import Hours, show_clock
from app.balancing.page_layout import DayFilter, page
from app.balancing.permissions import EITHER_SIDE, WATCH
from app.balancing.registration.pages import schedules_table
from app.core.exact import from_cents
from app.core.i18n import _
from app.core.market_time import DAY
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("balancing_merit_order", "/balancing/merit-order-lists", Organisation.MEPSO)


class ListedOffer(NamedTuple):
    listed: merit_order.MeritOrder
    offer: merit_order.Offer


@pages.page("", WATCH)
def lists(tx: Transaction) -> Reply:
    def screen(row: ListedOffer) -> str:
        return url_for("balancing_dispatch.screen", hour=written(row.listed.hour))

    filters = Form(DayFilter)
    day = filters.filter().day or tx.today
    filters.values = filters.values or {"day": day}
    rows = [
        ListedOffer(each, o)
        for each in merit_order.of_day(tx, Hours.of_day(day))
        for o in each.offers
    ]
    columns = [
        Column(_("Time"), lambda row: show_clock(row.listed.hour, row.listed.end), link=screen),
        Column(_("Direction"), lambda row: row.listed.direction),
        Column(_("Rank"), lambda row: row.offer.bid.rank),
        Column(_("Provider"), lambda row: row.offer.company),
        Column(_("Unit"), lambda row: row.offer.bid.unit_name),
        Column(_("Quantity"), lambda row: row.offer.bid.mw, "MW"),
        Column(_("Bid price"), lambda row: from_cents(row.offer.bid.cents), "EUR/MWh"),
        Column(_("Price"), lambda row: row.offer.price, "EUR/MWh"),
        Column(_("Skipped"), lambda row: row.offer.absence and row.offer.absence.cause),
    ]
    actions = [
        Action(_("Day before"), url_for(".lists", day=day - DAY)),
        Action(_("Day after"), url_for(".lists", day=day + DAY)),
    ]
    if (auction := scheduling.of_day(tx, day)) and auction.cleared_at:
        actions.append(Action(_("Merit order (XML)"), url_for(".document", day=day)))
    return page(
        tx,
        _("Merit order lists for %(day)s", day=day),
        Table("lists", rows, columns, empty=_("No bids are listed for this day.")),
        schedules_table(tx, day),
        actions=actions,
        filters=filters,
    )


@pages.page("/<date:day>.xml", EITHER_SIDE)
def document(tx: Transaction, day: date) -> Reply:
    return send_file(tx, documents.merit_order_list(tx, day))
