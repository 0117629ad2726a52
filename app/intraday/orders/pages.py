"""Orders with their history, the day's trades, and the public statistics."""

from collections.abc import Iterator
from datetime import date
from uuid import UUID

from flask import url_for
from pydantic import Field
from sqlmodel import select

from app.core.exact import from_cents, from_units
from app.core.i18n import N_, _, pgettext
from app.core.intervals import intervals_of
from app.core.market_time import DAY
from app.exchange.membership import portfolio_access
from app.exchange.membership.models import Member, Portfolio
from app.exchange.permissions import MEMO_STAFF, OPERATE, READ, TRADE
from app.formats.dates import FIRST_YEAR, LAST_YEAR
from app.intraday import span_statistics
from app.intraday.book import market_data
from app.intraday.models import Match, Order, Status
from app.intraday.orders import order_forms, own
from app.intraday.sessions import access, timetable
from app.intraday.sessions.timetable import span_label
from app.participants.models import Company
from app.runtime.access import ANYONE, Organisation
from app.runtime.inputs import Day, Input
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("intraday", timetable.PATH, Organisation.MEMO)

_PRICE = "EUR/MWh"


class OneDay(Input):
    day: Day | None = Field(default=None, title=N_("Delivery day"))


def delivery(row: Order | Match) -> str:
    intervals = intervals_of(row.day, row.minutes)
    return span_label(intervals, row.interval, row.length if isinstance(row, Order) else 1)


def _company_names(tx: Transaction) -> dict[UUID, str]:
    return dict(tx.rows(select(Company.id, Company.name).join(Member).order_by(Company.name)))


def _may_change(tx: Transaction, order: Order) -> bool:
    is_trader = tx.actor.may(TRADE) and portfolio_access.may_trade(tx, order.portfolio_id)
    return is_trader and order.status is Status.OPEN


def _ways_out(tx: Transaction, order: Order) -> Iterator[Action]:
    if _may_change(tx, order):
        yield Action(pgettext("order", "Cancel"), f"{order.path}/cancel", post=True, style="danger")
    elif order.status is Status.OPEN and tx.actor.may(OPERATE):
        yield Action(_("Withdraw"), url_for("intraday_office.withdraw", order_id=order.id))


@pages.page("/orders", READ)
def orders(tx: Transaction) -> Reply:
    names = _company_names(tx) if tx.actor.may(MEMO_STAFF) else {}
    filters = Form(own.Selection, without=["portfolio_id", *([] if names else ["company_id"])])
    chosen = filters.filter()
    of_day = timetable.of_day(tx, chosen.day or tx.today).intervals
    filters.options = {
        "interval": {str(each.number): each.label for each in of_day},
        "company_id": {str(key): name for key, name in names.items()},
    }
    columns = [
        Column(_("Entered"), "entered_at", link=lambda order: order.path, seconds=True),
        Column(_("Delivery day"), "day"),
        Column(_("Interval"), delivery),
        Column(_("Side"), "side"),
        Column(_("Type"), "type"),
        Column(_("Price"), "price", _PRICE),
        Column(_("Rest"), "mw", "MW"),
        Column(pgettext("column", "Traded"), "traded_mwh", "MWh"),
        Column(_("Status"), "status"),
    ]
    if names:
        columns.insert(1, Column(_("Member"), lambda order: names[order.company_id]))
    table = Table(
        "orders",
        own.orders(tx, chosen),
        columns,
        empty=_("There are no such orders."),
        actions=lambda order: _ways_out(tx, order),
    )
    form = Action(_("Order form for e-mail"), url_for(".order_form"))
    screen = Action(_("Intraday trading"), timetable.PATH)
    return list_page(tx, _("Intraday orders"), table, filters=filters, actions=[screen, form])


@pages.page("/orders/<uuid:order_id>", READ)
def order(tx: Transaction, order_id: UUID) -> Reply:
    found = own.find(tx, order_id)
    steps = Table(
        "steps",
        own.steps(tx, found),
        [
            Column(_("Time"), "at", seconds=True),
            Column(_("Event"), "sequence"),
            Column(_("What happened"), "kind"),
            Column(_("By"), "by"),
            Column(_("Order's price"), lambda step: from_cents(step.price_cents), _PRICE),
            Column(_("Not traded"), lambda step: from_units(step.tenths, 1), "MW"),
            Column(_("Shown"), lambda step: from_units(step.shown_tenths, 1), "MW"),
        ],
        _("History"),
    )
    trades = Table(
        "confirmations",
        own.trades_of(tx, found),
        [
            Column(_("Trade"), lambda each: str(each.number), link=lambda each: each.path),
            Column(_("Time"), "match.at", seconds=True),
            Column(_("Interval"), lambda each: delivery(each.match)),
            Column(_("Price"), "match.price", _PRICE),
            Column(_("Quantity"), "match.mw", "MW"),
            Column(_("Counterparty"), "counterparty"),
            Column(_("Cancelled"), "match.cancelled_at"),
        ],
        _("Trades"),
        _("It has not traded."),
    )
    facts = [
        (_("Status"), found.status),
        (_("Member"), tx.get(Company, found.company_id).name),
        (_("Portfolio"), tx.get(Portfolio, found.portfolio_id).name),
        (_("Delivery day"), found.day),
        (_("Interval"), delivery(found)),
        (_("Side"), found.side),
        (_("Type"), found.type),
        (_("Price, EUR/MWh"), found.price),
        (_("Not traded, MW"), found.mw),
        (_("Traded, MWh"), found.traded_mwh),
        (_("Expires"), found.expires_at),
        (_("Your reference"), found.reference),
    ]
    if found.peak_tenths:
        facts.append((_("Peak, MW"), from_units(found.peak_tenths, 1)))
        facts.append((_("Price step, EUR/MWh"), from_cents(found.step_cents)))
    screen = url_for("intraday_screen.screen", day=found.day, interval=found.interval)
    actions = [*_ways_out(tx, found), Action(_("Intraday trading"), screen)]
    if _may_change(tx, found):
        actions.insert(0, Action(pgettext("button", "Change"), f"{found.path}/change"))
    return list_page(tx, _("Intraday order"), steps, trades, facts=facts, actions=actions)


@pages.page("/order-form.xlsx", ANYONE)
def order_form(tx: Transaction) -> Reply:
    return send_file(tx, order_forms.blank())


def _other_days(day: date) -> Iterator[Action]:
    for label, other in ((_("Day before"), day - DAY), (_("Day after"), day + DAY)):
        if FIRST_YEAR <= other.year <= LAST_YEAR:
            yield Action(label, url_for(".statistics", day=other))


def _all_trades(tx: Transaction, day: date) -> Table:
    columns = [
        Column(_("Event"), "sequence"),
        Column(_("Time"), "at", seconds=True),
        Column(_("Interval"), delivery),
        Column(_("Price"), "price", _PRICE),
        Column(_("Quantity"), "mw", "MW"),
        Column(_("Between blocks"), "between_blocks"),
        Column(_("Cancelled"), "cancelled_at"),
    ]
    return Table("trades", market_data.trades(day), columns, _("Trades"), _("Nothing has traded."))


@pages.page("/statistics", ANYONE)
def statistics(tx: Transaction) -> Reply:
    filters = Form(OneDay)
    day = filters.filter().day or tx.today
    filters.values = filters.values or {"day": day}
    found = span_statistics.of_day(tx, day)
    columns = [
        Column(_("Interval"), "interval.label"),
        *span_statistics.figure_columns(),
        Column(_("Last"), "statistics.last", _PRICE),
    ]
    table = Table("statistics", found.intervals, columns, _("By interval"))
    prices = {
        interval.starts_at: figures.weighted_price
        for _day, interval, figures in found.intervals
        if figures.weighted_price is not None
    }
    return list_page(
        tx,
        _("Intraday statistics"),
        table,
        *([_all_trades(tx, day)] if access.sees_book(tx) else []),
        facts=span_statistics.facts(found.statistics),
        actions=[*_other_days(day), Action(_("Several days"), url_for("intraday_history.history"))],
        filters=filters,
        chart=Chart(_("Weighted price"), _PRICE, [Series(_("Weighted price"), prices, "points")]),
    )


def home_table(tx: Transaction) -> Table:
    columns = [
        Column(_("Delivery day"), "day"),
        Column(_("Interval"), delivery, link=lambda order: order.path),
        Column(_("Side"), "side"),
        Column(_("Price"), "price", _PRICE),
        Column(_("Quantity"), "mw", "MW"),
    ]
    listing = own.orders(tx, own.Selection(status=Status.OPEN))
    return Table("intraday", listing, columns, _("Open intraday orders"), _("You have none."))
