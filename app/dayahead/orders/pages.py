"""The bidding page: the grid of curves, and the blocks."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import NamedTuple
from uuid import UUID

from flask import redirect, render_template, request, url_for

from app.auctions import pages as set_pages
from app.auctions import sets
from app.auctions.submitting import ChangedMeanwhile
from app.core.i18n import _
from app.core.market_time import DAY, show_day, show_weekday
from app.core.refusal import Problem, Refusal
from app.dayahead.auctions import finding
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import Auction, OrderSet, Phase
from app.dayahead.orders import (
    block_sheet,
    copying,
    order_files,
    order_sets,
    ordering,
    safeguarding,
)
from app.dayahead.orders.order_screen import OrderScreen, OtherDay, Source
from app.dayahead.orders.shapes import ShapeIn
from app.exchange.market.models import Product
from app.exchange.membership import portfolio_access, portfolios, standing
from app.exchange.permissions import TRADE
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.inputs import Input, M
from app.runtime.transaction import Transaction
from app.runtime.web import questions
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("dayahead_orders", "/day-ahead/orders", Organisation.MEMO)

ONE = "/<date:delivery_day>/<uuid:portfolio_id>"
MISTAKES_IN_SUMMARY = 3  # all are listed beside the grid


def _first_portfolio(tx: Transaction, auction: Auction) -> Reply:
    if own := portfolios.tradable(tx) or portfolios.open_of(tx, tx.actor.company):
        return redirect(f"{auction.orders_path}/{own[0].id}")
    if not portfolio_access.reads_all(tx):
        return list_page(tx, _("Day-ahead orders"), intro=portfolio_access.none_given())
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
    (orders, mistakes), (blocks, block_mistakes) = screen.read(), screen.read_blocks()
    if problems := [*mistakes, *block_mistakes]:
        refusal = Refusal(_("Nothing was sent. Correct what is marked, and submit again."))
        refusal.problems += [replace(each, field=None) for each in problems[:MISTAKES_IN_SUMMARY]]
        raise refusal
    if not (orders or blocks):
        raise Refusal(_("Enter at least one order. To take all orders back, choose Withdraw."))
    tx, auction, portfolio_id = screen.tx, screen.auction, screen.portfolio.id
    stood = order_sets.latest(tx, auction, portfolio_id)
    try:
        sent = ordering.replace(
            tx, auction.day, portfolio_id, orders, screen.based_on, blocks=blocks
        )
    except ChangedMeanwhile as refusal:
        screen.catch_up()
        refusal.problems.append(
            Problem(_("Compare with that version, and submit again to replace it."))
        )
        raise
    warnings = safeguarding.warnings(tx, auction, portfolio_id, orders, blocks, stood)
    questions.ask(warnings, sent.written)
    return done(f"{screen.path}/versions/{sent.version}")


def _versions_table(screen: OrderScreen) -> Table:
    def link(order_set: OrderSet) -> str:
        return f"{screen.path}/versions/{order_set.version}"

    versions = order_sets.own_versions(screen.tx, screen.auction.day, screen.portfolio.id)
    columns = Column(_("Orders"), "order_count"), Column(_("Most it can cost"), "exposure", "EUR")
    return set_pages.versions_table(versions, *columns, link=link)


class _Forms(NamedTuple):
    """The parts of the bidding page's one form, each with its own button."""

    sending: Form[Input]
    source: Form[Source]
    other_day: Form[OtherDay]
    shape: Form[ShapeIn]


def _use(tx: Transaction, form: Form[M], act: Callable[[M], None]) -> None:
    """Act on a part of the form, and empty that part unless it is refused."""
    form.submit(tx, act)
    form.values = form.values if form.problems else {}


def _act(screen: OrderScreen, forms: _Forms) -> Reply | None:
    """Do what the pressed button asks. Orders are sent only if the page shows all of them."""
    tx, (sending, source, other_day, shape) = screen.tx, forms
    tx.actor.require(TRADE)
    screen.take_typed()
    has_shape = shape.typed().keys() - {"shape"}
    # `source.typed()` would use the file up.
    has_source = request.files.get("file") or any(
        request.form.get(name, "").strip() for name in ("text", "file.ticket")
    )
    match "submit" if questions.is_answered() else request.form.get("do"):
        case "load":
            _use(tx, source, screen.load)
        case "copy":
            other_day.submit(tx, screen.copy)
        case "shape":
            _use(tx, shape, screen.add_shape)
        case "submit" if has_source or has_shape:
            if has_source:
                _use(tx, source, screen.load)
            if has_shape:
                _use(tx, shape, screen.add_shape)
            message = _(
                "Nothing was sent, since a file, paste or shape was not among the orders yet. "
                "Check them, and submit again."
            )
            sending.show(Refusal(message))
        case "submit":
            return sending.submit(tx, lambda _nothing: _send(screen))
    return None


def _open(screen: OrderScreen, latest: OrderSet | None) -> None:
    """Show the standing orders, or the earlier version that the address names."""
    tx, auction, portfolio_id = screen.tx, screen.auction, screen.portfolio.id
    wanted, start = request.args.get("from", 0, type=int), latest
    last = sets.latest(tx, OrderSet, portfolio_id, *MARKET.rounds(auction))
    if last and 0 < wanted <= last.version and not (latest and latest.version == wanted):
        start, screen.loaded = order_sets.own_version(tx, auction.day, portfolio_id, wanted), True
    screen.fill(start.orders if start else {})
    screen.fill_blocks(start.blocks if start else [])
    screen.catch_up()


@pages.form(ONE, PARTICIPANT)
def grid(tx: Transaction, delivery_day: date, portfolio_id: UUID) -> Reply:
    screen = OrderScreen(tx, delivery_day, portfolio_id)
    days = [day for day in copying.days_with_orders(tx, portfolio_id) if day != delivery_day]
    nearest = next((day for day in days if day < delivery_day), None)
    options = {"copy_day": {str(day): f"{show_day(day)} {show_weekday(day)}" for day in days}}
    auction, other_day = screen.auction, Form(OtherDay, {"copy_day": nearest}, options)
    forms = _Forms(Form(Input), Form(Source), other_day, Form(ShapeIn))
    if request.method == "POST" and (answer := _act(screen, forms)):
        return answer
    latest = order_sets.latest(tx, auction, portfolio_id)
    if request.method != "POST":
        _open(screen, latest)
    is_open = auction.phase(tx.now) is Phase.OPEN
    may_trade = portfolio_access.may_trade(tx, portfolio_id)
    return render(
        tx,
        "dayahead/orders.html",
        title=_("Orders for %(day)s", day=f"{show_day(delivery_day)} {show_weekday(delivery_day)}"),
        auction=auction,
        now=tx.now,
        screen=screen,
        review=screen.review(),
        latest=latest,
        **forms._asdict(),
        block_headings=block_sheet.headings(),
        has_other_days=bool(days),
        neighbours=[day for day in (delivery_day - DAY, delivery_day + DAY) if day > tx.today],
        portfolios=portfolios.open_of(tx, tx.actor.company),
        obstacles=[
            *([] if may_trade else [portfolio_access.read_only()]),
            *(standing.obstacles(tx, Product.DAY_AHEAD) if tx.actor.may(TRADE) else []),
            *set_pages.admission_notes(tx, MARKET, auction, portfolio_id),
        ],
        editable=may_trade and tx.actor.may(TRADE) and (is_open or request.method == "POST"),
        may_withdraw=may_trade and is_open and latest and latest.order_count,
        max_columns=order_files.MAX_SHOWN_COLUMNS,
        versions=_versions_table(screen),
    )


@pages.query(f"{ONE}/review", TRADE)
def review(tx: Transaction, delivery_day: date, portfolio_id: UUID) -> Reply:
    screen = OrderScreen(tx, delivery_day, portfolio_id)
    screen.take_typed()
    return render_template("dayahead/review.html", auction=screen.auction, review=screen.review())
