"""The trader's pages: the grid, and each version with its receipt."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from flask import redirect, render_template, request, url_for

from app.auctions import pages as set_pages
from app.auctions import sets
from app.auctions.submitting import ChangedMeanwhile
from app.core.i18n import _
from app.core.intervals import Interval
from app.core.market_time import DAY, show_day, show_weekday
from app.core.refusal import Problem, Refusal
from app.dayahead.auctions import finding
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import Auction, OrderSet, Phase
from app.dayahead.orders import copying, order_files, order_sets, ordering
from app.dayahead.orders.order_screen import OrderScreen, OtherDay, Source
from app.dayahead.orders.sheets import Sheet
from app.exchange.market.models import Product
from app.exchange.membership import portfolios, standing
from app.exchange.permissions import TRADE
from app.formats.numbers import write_number
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("dayahead_orders", "/day-ahead/orders", Organisation.MEMO)

ONE = "/<date:delivery_day>/<uuid:portfolio_id>"
VERSION = f"{ONE}/versions/<int:version>"
MISTAKES_IN_SUMMARY = 3  # all are listed beside the grid


def _first_portfolio(tx: Transaction, auction: Auction) -> Reply:
    if own := portfolios.open_of(tx, tx.actor.company):
        return redirect(f"{auction.orders_path}/{own[0].id}")
    intro = _("Only members of the exchange can send orders.")
    join = Action(_("Apply for membership"), url_for("applications.overview"), style="primary")
    return list_page(tx, _("Day-ahead orders"), intro=intro, actions=[join])


@pages.page("", PARTICIPANT)
def next_orders(tx: Transaction) -> Reply:
    return _first_portfolio(tx, finding.next_to_close(tx))


@pages.page("/<date:delivery_day>", PARTICIPANT)
def orders_of_day(tx: Transaction, delivery_day: date) -> Reply:
    return _first_portfolio(tx, finding.held(tx, delivery_day))


def _send(screen: OrderScreen) -> Reply:
    if screen.refitted:
        message = _(
            "Nothing was sent: this day now has intervals of %(minutes)s minutes. "
            "Check your orders, and submit again.",
            minutes=screen.auction.terms.minutes,
        )
        raise Refusal(message, rule="MKT 5/interval")
    orders, problems = screen.read()
    if problems:
        refusal = Refusal(_("Nothing was sent. Correct what is marked, and submit again."))
        refusal.problems += [replace(each, field=None) for each in problems[:MISTAKES_IN_SUMMARY]]
        raise refusal
    if not orders:
        raise Refusal(_("Enter at least one order. To take all orders back, choose Withdraw."))
    try:
        sent = ordering.replace(
            screen.tx, screen.auction.day, screen.portfolio.id, orders, screen.based_on
        )
    except ChangedMeanwhile as refusal:
        screen.catch_up()
        refusal.problems.append(
            Problem(_("Compare with that version, and submit again to replace it."))
        )
        raise
    return done(f"{screen.path}/versions/{sent.version}")


def _versions_table(screen: OrderScreen) -> Table:
    def link(order_set: OrderSet) -> str:
        return f"{screen.path}/versions/{order_set.version}"

    versions = order_sets.own_versions(screen.tx, screen.auction.day, screen.portfolio.id)
    columns = Column(_("Orders"), "order_count"), Column(_("Most it can cost"), "exposure", "EUR")
    return set_pages.versions_table(versions, *columns, link=link)


@pages.form(ONE, PARTICIPANT)
def grid(tx: Transaction, delivery_day: date, portfolio_id: UUID) -> Reply:
    screen = OrderScreen(tx, delivery_day, portfolio_id)
    auction, sending, source = screen.auction, Form(Input), Form(Source)
    days = [day for day in copying.days_with_orders(tx, portfolio_id) if day != delivery_day]
    nearest = next((day for day in days if day < delivery_day), None)
    options = {"copy_day": {str(day): f"{show_day(day)} {show_weekday(day)}" for day in days}}
    other_day = Form(OtherDay, {"copy_day": nearest}, options)
    if request.method == "POST":
        tx.actor.require(TRADE)
        screen.take_typed()
        match request.form.get("do"):
            case "load":
                source.submit(tx, screen.load)
                source.values = source.values if source.problems else {}
            case "copy":
                other_day.submit(tx, screen.copy)
            case "submit" if answer := sending.submit(tx, lambda _nothing: _send(screen)):
                return answer
    latest = order_sets.latest(tx, auction, portfolio_id)
    if request.method != "POST":
        wanted = request.args.get("from", 0, type=int)
        last = sets.latest(tx, OrderSet, portfolio_id, *MARKET.rounds(auction))
        screen.loaded = bool(last and 0 < wanted <= last.version) and not (
            latest and latest.version == wanted
        )
        start = (
            order_sets.own_version(tx, delivery_day, portfolio_id, wanted)
            if screen.loaded
            else latest
        )
        screen.fill(start.orders if start else {})
        screen.catch_up()
    is_open = auction.phase(tx.now) is Phase.OPEN
    return render(
        tx,
        "dayahead/orders.html",
        title=_("Orders for %(day)s", day=f"{show_day(delivery_day)} {show_weekday(delivery_day)}"),
        auction=auction,
        now=tx.now,
        screen=screen,
        review=screen.review(),
        latest=latest,
        sending=sending,
        source=source,
        other_day=other_day,
        has_other_days=bool(days),
        neighbours=[day for day in (delivery_day - DAY, delivery_day + DAY) if day > tx.today],
        portfolios=portfolios.open_of(tx, tx.actor.company),
        obstacles=[
            *(standing.obstacles(tx, Product.DAY_AHEAD) if tx.actor.may(TRADE) else []),
            *set_pages.admission_notes(tx, MARKET, auction, portfolio_id),
        ],
        editable=tx.actor.may(TRADE) and (is_open or request.method == "POST"),
        may_withdraw=is_open and latest and latest.order_count,
        max_columns=order_files.MAX_SHOWN_COLUMNS,
        versions=_versions_table(screen),
    )


@pages.query(f"{ONE}/review", TRADE)
def review(tx: Transaction, delivery_day: date, portfolio_id: UUID) -> Reply:
    screen = OrderScreen(tx, delivery_day, portfolio_id)
    screen.take_typed()
    return render_template("dayahead/review.html", auction=screen.auction, review=screen.review())


@pages.form(f"{ONE}/withdraw/<int:version>", TRADE)
def withdraw(tx: Transaction, delivery_day: date, portfolio_id: UUID, version: int) -> Reply:
    standing_set = order_sets.own_version(tx, delivery_day, portfolio_id, version)
    path = url_for(".grid", delivery_day=delivery_day, portfolio_id=portfolio_id)

    def act() -> Reply:
        withdrawal = ordering.replace(tx, delivery_day, portfolio_id, {}, version)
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
    if order_set.order_count:
        actions.insert(1, Action(_("Download"), f"{request.path}/orders.xlsx"))
    if order_set.file_key:
        actions.append(Action(_("The form that was e-mailed"), f"{request.path}/form"))
    title, intro = set_pages.standing_of(tx, MARKET, auction, order_set)
    table = _orders_table(auction, order_set)
    return list_page(tx, title, table, intro=intro, facts=_facts(tx, order_set), actions=actions)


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
