"""HUPX prices and the limits that follow: public to read, and the office's to enter."""

from datetime import date
from decimal import Decimal
from typing import Any

from flask import flash, url_for

from app.balancing.engine.hours import Hours, show_clock
from app.balancing.page_layout import DayFilter, DayPicker, page
from app.balancing.permissions import RUN
from app.balancing.prices import entering, hupx
from app.balancing.terms import SUPPLIER_PRICE
from app.core.exact import with_two_decimals
from app.core.i18n import _
from app.core.market_time import DAY, day_of, show_day
from app.runtime import files
from app.runtime.access import ANYONE, Organisation
from app.runtime.files import FileInput, Upload
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.charts import Chart, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("balancing_prices", "/balancing/price-limits", Organisation.MEPSO)


@pages.page("", ANYONE)
def prices(tx: Transaction) -> Reply:
    filters = Form(DayFilter)
    day = filters.filter().day or tx.today + DAY
    filters.values = filters.values or {"day": day}
    limits, hours = hupx.limits_of(tx, day), Hours.of_day(day)
    shown = {"hupx": "HUPX", "cap_up": _("Price up to"), "floor_down": _("Price down to")}

    def known(name: str) -> dict[int, Decimal]:
        found = ((period, each.in_euros()[name]) for period, each in limits.items())
        return {period: price for period, price in found if price is not None}

    values = {label: known(name) for name, label in shown.items()}
    columns = DayPicker(hours, day).columns("prices", lambda period: period)
    columns += [Column(label, each.get, "EUR/MWh") for label, each in values.items()]
    series = [
        Series(label, {hours.start_of(n): price for n, price in each.items()}, "steps")
        for label, each in values.items()
    ]
    notes, supplier = [], SUPPLIER_PRICE.in_force(tx, day).price
    if missing := [period for period in limits if period not in values["HUPX"]]:
        facts = {"count": len(missing), "hour": hours.show(missing[0])}
        notes.append(("wait", _("Hours without a price: %(count)s, first %(hour)s.", **facts)))
    if supplier is None:
        notes.append(("wait", _("The universal supplier's price is not entered for this day.")))
    else:
        supplier = with_two_decimals(supplier)
    actions = [
        Action(_("Day before"), url_for(".prices", day=day - DAY)),
        Action(_("Day after"), url_for(".prices", day=day + DAY)),
    ]
    if tx.actor.may(RUN):
        actions += [
            Action(_("The universal supplier's price"), f"/office/settings/{SUPPLIER_PRICE.key}"),
            Action(_("Enter by hand"), url_for(".enter", day=day)),
            Action(_("Load a file"), url_for(".load"), style="primary"),
        ]
    return page(
        tx,
        _("Price limits for mFRR energy"),
        hourly=[Table("prices", hours.periods, columns, show_day(day))],
        intro=_("Upward bids have a highest price, and downward bids a lowest. Both follow HUPX."),
        facts=[(_("The universal supplier's price, EUR/MWh"), supplier)],
        actions=actions,
        notes=notes,
        filters=filters,
        chart=Chart(_("HUPX and the limits"), "EUR/MWh", series),
    )


def _repriced_table(made: entering.Plan) -> Table:
    columns = [
        Column(_("Day"), lambda each: day_of(each.starts_at)),
        Column(_("Time"), lambda each: show_clock(each.starts_at, each.ends_at)),
        Column(_("Provider"), "company"),
        Column(_("Unit"), "unit"),
        Column(_("Quantity"), "mw", "MW"),
        Column(_("Price before"), "old_price", "EUR/MWh"),
        Column(_("Price after"), "new_price", "EUR/MWh"),
        Column(_("Change of the provider's balance"), "difference", "EUR"),
    ]
    return Table("repriced", made.repriced, columns, _("Activated energy"), downloadable=False)


def _store_or_ask(
    tx: Transaction, form: Form[Any], given: entering.Prices, file: Upload | None = None
) -> Reply:
    """Store the prices, unless they reprice energy in a way that the office has not been shown."""
    made = entering.plan(tx, given)
    if made.needs_a_look:
        hidden = {}
        if file:
            kept, form.without = files.set_aside(tx, file), ["file"]
            hidden = {"file.ticket": kept.ticket or "", "file.name": kept.name}
        note = _(
            "Nothing is stored yet. This correction changes the price of energy that has been "
            "activated. If you confirm it, the providers are told."
        )
        title, back = _("Correct HUPX prices"), url_for(".prices", day=made.last_day)
        effect, shown = made.repriced, [_repriced_table(made)]
        if asking := previewing.ask_first(tx, title, form, effect, shown, back, note, hidden):
            return asking
    made = entering.store(tx, given, made.preview)
    flash(entering.in_words(made), "bad" if made.missing_hours or made.settled else "good")
    return done(url_for(".prices", day=made.last_day))


@pages.form("/load", RUN)
def load(tx: Transaction) -> Reply:
    intro = _(
        "Day-ahead prices of Hungary (BZN|HU) from ENTSO-E's Transparency Platform: its CSV export "
        "or its XML document. Quarter-hours are averaged to the hour."
    )
    form = Form(FileInput)
    return form_page(
        tx,
        _("Load HUPX prices"),
        form,
        _("Load"),
        lambda given: _store_or_ask(tx, form, entering.from_file(tx, given.file), given.file),
        intro=intro,
        back=url_for(".prices"),
    )


@pages.form("/<date:day>", RUN)
def enter(tx: Transaction, day: date) -> Reply:
    rows = [
        {"hour": period, "price": each.in_euros()["hupx"]}
        for period, each in hupx.limits_of(tx, day).items()
    ]
    form = Form(entering.DayPrices, {"prices": rows}, spare_rows=0)
    return form_page(
        tx,
        _("HUPX prices for %(day)s", day=day),
        form,
        _("Save"),
        lambda given: _store_or_ask(tx, form, entering.typed(tx, day, given)),
        intro=_(
            "Type the prices, or paste a column into the first. An empty cell changes nothing."
        ),
        back=url_for(".prices", day=day),
    )
