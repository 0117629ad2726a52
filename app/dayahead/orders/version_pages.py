"""Each version of a portfolio's orders, with its receipt, and withdrawing the one that stands."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from flask import request, url_for

from app.auctions import pages as set_pages
from app.core.i18n import _
from app.core.intervals import Interval
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import Auction, OrderSet
from app.dayahead.orders import block_files, block_sheet, order_files, order_sets, ordering
from app.dayahead.orders.pages import ONE
from app.dayahead.orders.sheets import Sheet
from app.exchange.membership import portfolios
from app.exchange.permissions import TRADE
from app.formats.numbers import write_number
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.rendering import done, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("dayahead_versions", "/day-ahead/orders", Organisation.MEMO)

VERSION = f"{ONE}/versions/<int:version>"


@pages.form(f"{ONE}/withdraw/<int:version>", TRADE)
def withdraw(tx: Transaction, delivery_day: date, portfolio_id: UUID, version: int) -> Reply:
    standing_set = order_sets.own_version(tx, delivery_day, portfolio_id, version)
    path = url_for("dayahead_orders.grid", delivery_day=delivery_day, portfolio_id=portfolio_id)

    def act() -> Reply:
        withdrawal = ordering.withdraw(tx, delivery_day, portfolio_id, version)
        return done(f"{path}/versions/{withdrawal.version}")

    facts = _facts(tx, standing_set)
    return set_pages.withdrawal_page(tx, standing_set.auction_id, act, path, facts=facts)


def _facts(tx: Transaction, order_set: OrderSet) -> list[tuple[str, object]]:
    return [
        (_("Delivery day"), tx.get(Auction, order_set.auction_id).day),
        (_("Auction"), order_set.auction_id),
        (_("Portfolio"), portfolios.own(tx, order_set.portfolio_id).name),
        *set_pages.facts_of(order_set),
        (_("Orders"), order_set.order_count),
        (_("Most it can cost, EUR"), order_set.exposure),
    ]


class _Line(NamedTuple):
    interval: Interval
    order: Sequence[str]  # its points as one text, or its MW under each of the grid's prices


def _orders_table(auction: Auction, order_set: OrderSet) -> Table:
    orders, empty = order_set.orders, _("No orders.")
    if not order_files.fits_grid(orders):
        lines = [_Line(auction.intervals[int(n) - 1], text) for n, text in order_set.texts.items()]
        columns = [Column(_("Points, as price:quantity"), "order")]
    else:
        sheet = Sheet.of(orders)
        lines = [_Line(auction.intervals[n - 1], row) for n, row in sheet.rows.items()]
        columns = [_price_column(price, place) for place, price in enumerate(sheet.prices)]
    labels = [Column(_("Interval"), "interval.number"), Column(_("Time"), "interval.label")]
    return Table("orders", lines, labels + columns, _("MW at each price in EUR/MWh"), empty)


def _blocks_table(auction: Auction, order_set: OrderSet) -> Table:
    units = {"price": "EUR/MWh", "quantity": "MW"}
    columns = [Column(label, n, units.get(n, "")) for n, label in block_sheet.headings().items()]
    rows = block_files.rows_of(order_set.blocks, auction.intervals)
    return Table("blocks", rows, columns, _("Blocks"))


def _price_column(price: str, place: int) -> Column:
    heading = write_number(Decimal(price))
    return Column(heading, lambda line: Decimal(mw) if (mw := line.order[place]) else None)


@pages.page(VERSION, PARTICIPANT)
def one_version(tx: Transaction, delivery_day: date, portfolio_id: UUID, version: int) -> Reply:
    order_set = order_sets.own_version(tx, delivery_day, portfolio_id, version)
    auction = tx.get(Auction, order_set.auction_id)
    path = f"{auction.orders_path}/{portfolio_id}"
    actions = [
        Action(_("Save the signed receipt"), f"{request.path}/receipt.json", style="primary"),
        Action(_("Open in the grid"), f"{path}?from={version}"),
        Action(_("The auction"), auction.path),
    ]
    if order_set.texts:
        actions.insert(1, Action(_("Download"), f"{request.path}/orders.xlsx"))
    if order_set.file_key:
        actions.append(Action(_("The form that was e-mailed"), f"{request.path}/form"))
    title, intro = set_pages.standing_of(tx, MARKET, auction, order_set)
    tables = [_blocks_table(auction, order_set)] if order_set.blocks else []
    if order_set.texts or not tables:
        tables.append(_orders_table(auction, order_set))
    return list_page(tx, title, *tables, intro=intro, facts=_facts(tx, order_set), actions=actions)


@pages.page(f"{VERSION}/receipt.json", PARTICIPANT)
def receipt(tx: Transaction, delivery_day: date, portfolio_id: UUID, version: int) -> Reply:
    order_set = order_sets.own_version(tx, delivery_day, portfolio_id, version)
    return send_file(tx, set_pages.receipt_file(tx, MARKET, order_set))


@pages.page(f"{VERSION}/orders.xlsx", PARTICIPANT)
def download(tx: Transaction, delivery_day: date, portfolio_id: UUID, version: int) -> Reply:
    order_set = order_sets.own_version(tx, delivery_day, portfolio_id, version)
    auction = tx.get(Auction, order_set.auction_id)
    return send_file(tx, order_files.write(auction, order_set.orders, "xlsx"))


@pages.page(f"{VERSION}/form", PARTICIPANT)
def mailed_form(tx: Transaction, delivery_day: date, portfolio_id: UUID, version: int) -> Reply:
    return send_file(tx, order_sets.mailed_form(tx, delivery_day, portfolio_id, version))
