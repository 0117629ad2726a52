"""Monthly statements, which a provider can check hour by hour."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple
from uuid import UUID

from flask import url_for
from pydantic import Field

from app.balancing.auctions.results import mwh_of
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import Hours, show_clock, show_hour
from app.balancing.models import Product, Settlement
from app.balancing.page_layout import DayPicker, Note, page
from app.balancing.payment import settling, statements
from app.balancing.payment.statement_pdf import of_account
from app.balancing.payment.statements import Account, Line
from app.balancing.permissions import ACCOUNTS, RUN
from app.balancing.procurement import contracts
from app.balancing.procurement.contract_pages import contracts_table
from app.core.exact import from_cents
from app.core.i18n import N_, _, pgettext
from app.core.market_time import day_of, show_month
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Month
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.navigation import may_open
from app.runtime.web.rendering import done
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("balancing_statements", "/balancing/statements", Organisation.MEPSO)

ONE = "/<date:month>/<uuid:provider_id>"
MONTHS_SHOWN = 3


class MonthFilter(Input):
    month: Month | None = Field(default=None, title=N_("Month"))


class DayOfMonth(NamedTuple):
    day: date
    lines: Sequence[Line]


def _sum_columns() -> list[Column]:
    """For rows that have `lines`."""
    up, down = Direction
    return [
        Column(_("Capacity"), lambda row: statements.total(row.lines, Product.CAPACITY), "EUR"),
        Column(_("Not offered"), lambda row: statements.unpaid_mwh(row.lines), "MWh"),
        Column(_("Energy up"), lambda row: statements.total(row.lines, Product.ENERGY, up), "EUR"),
        Column(
            _("Energy down"), lambda row: statements.total(row.lines, Product.ENERGY, down), "EUR"
        ),
        Column(_("Balance"), lambda row: from_cents(sum(line.cents for line in row.lines)), "EUR"),
    ]


def _unpriced(accounts: Sequence[Account]) -> list[Note]:
    if not (hours := sorted({hour for account in accounts for hour in account.unpriced})):
        return []
    text = _(
        "Settlement waits for the price limits of hours with energy: %(count)s, first %(hour)s.",
        count=len(hours),
        hour=show_hour(hours[0]),
    )
    return [("wait", text)]


@pages.page("", ACCOUNTS)
def statement_list(tx: Transaction) -> Reply:
    filters = Form(MonthFilter)
    asked, known = filters.filter().month, settling.months(tx)
    months = [asked] if asked else known[:MONTHS_SHOWN]
    accounts = [account for month in months for account in statements.of_month(tx, month)]
    columns = [
        Column(_("Month"), lambda row: show_month(row.month), link=lambda row: row.path),
        Column(_("Provider"), lambda row: row.company.name),
        *_sum_columns(),
        Column(pgettext("statement", "Settled"), lambda row: row.settled_at or _("Provisional")),
    ]
    title = _("Statements") if asked else _("The last three months")
    empty = _(
        "None yet. A statement begins with the first hour of sold capacity or activated energy."
    )
    tables = [Table("statements", accounts, columns, title, empty)]
    if tx.actor.may(contracts.READ):
        tables.append(contracts_table(tx, contracts.listing(tx)))
    actions = [
        Action(
            _("Settle %(month)s", month=show_month(month)), url_for(".settle", month=month), True
        )
        for month in months
        if tx.actor.may(RUN) and month in known[1:] and not tx.session.get(Settlement, month)
    ]
    return page(
        tx,
        _("Balancing statements"),
        *tables,
        intro=_("MEPSO pays a positive amount, and the provider a negative one."),
        actions=actions,
        notes=_unpriced(accounts),
        filters=filters,
    )


def _lines_table(hours: Hours, lines: Sequence[Line], product: Product, title: str) -> Table:
    is_energy = product is Product.ENERGY
    unit = "EUR/MWh" if is_energy else "EUR/MW"
    head = [
        Column(_("Day"), lambda line: day_of(hours.start_of(line.period))),
        Column(_("Time"), lambda line: show_clock(*line.times(hours))),
        Column(_("Direction"), "direction"),
    ]
    of_energy = [
        Column(_("Unit"), "unit"),
        Column(pgettext("activation", "Called"), "mw", "MW"),
        Column(_("Minutes"), lambda line: line.end - line.start),
        Column(_("Energy"), lambda line: mwh_of(line.mw_minutes), "MWh"),
        Column(_("Bid price"), lambda line: from_cents(line.bid_cents), unit),
    ]
    of_capacity = [Column(_("Sold"), "sold_mw", "MW"), Column(_("Offered and paid"), "mw", "MW")]
    tail = [
        Column(_("Price"), lambda line: from_cents(line.price_cents), unit),
        Column(_("Amount"), lambda line: from_cents(line.cents), "EUR"),
    ]
    own = [line for line in lines if line.product is product]
    columns = head + (of_energy if is_energy else of_capacity) + tail
    empty = _("None was activated in this month.") if is_energy else _("There is none on this day.")
    return Table(product.value, own, columns, title, empty)


@pages.page(ONE, ACCOUNTS)
def statement(tx: Transaction, month: date, provider_id: UUID) -> Reply:
    account = statements.find(tx, month, provider_id)
    picker, hours = DayPicker.of(tx, account.hours), account.hours
    energy = _lines_table(hours, account.lines, Product.ENERGY, _("Activated energy"))
    shown = picker.periods(Product.CAPACITY)
    of_day = [line for line in account.lines if line.period in shown]
    title = _("Capacity; the download has the whole month")
    capacity = _lines_table(hours, of_day, Product.CAPACITY, title)
    day = Column(_("Day"), "day", link=lambda row: f"?day={row.day}#days")
    rows = [DayOfMonth(*each) for each in account.by_day().items()]
    days = Table("days-of-month", rows, [day, *_sum_columns()], _("Day by day"))
    issued = settling.documents(tx, month, provider_id)
    actions = [Action(f"{each.kind.label} {each.number}", each.path) for each in issued]
    return page(
        tx,
        _("mFRR statement for %(month)s", month=show_month(month)),
        energy,
        days,
        intro=_("MEPSO pays a positive amount, and the provider a negative one."),
        facts=[
            (_("Provider"), account.company.name),
            (pgettext("statement", "Settled"), account.settled_at or _("Provisional")),
            *((f"{column.label}, {column.unit}", column.of(account)) for column in _sum_columns()),
        ],
        actions=[
            Action(_("Statement (PDF)"), f"{account.path}/statement.pdf"),
            *(
                Action(f"{each.label} (XLSX)", f"{account.path}?{each}-download=xlsx")
                for each in Product
            ),
            *(action for action in actions if may_open(tx.actor, action.url)),
        ],
        notes=_unpriced([account]),
        picker=picker,
        hourly=[capacity],
    )


@pages.page(f"{ONE}/statement.pdf", ACCOUNTS)
def statement_pdf(tx: Transaction, month: date, provider_id: UUID) -> Reply:
    return send_file(tx, of_account(tx, statements.find(tx, month, provider_id)))


@pages.action("/<date:month>/settle", RUN)
def settle(tx: Transaction, month: date) -> Reply:
    settling.settle(tx, month)
    return done(url_for(".statement_list"), _("This month is settled."))
