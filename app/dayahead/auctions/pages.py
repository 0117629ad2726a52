"""The auctions and their results. Anyone may look; a member also sees its own part."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from flask import Response, request

from app.core.exact import to_cents, to_units
from app.core.i18n import _
from app.core.market_time import DAY, at
from app.dayahead.auctions import finding
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import Auction, Phase
from app.dayahead.orders import order_files, order_sets
from app.dayahead.results import drawing, explaining, matrix, own_tables, publishing
from app.dayahead.results.publishing import Price
from app.exchange.membership import members
from app.exchange.permissions import FUND, OPERATE, TRADE
from app.proofs import pages as proof_pages
from app.runtime.access import ANYONE, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Series
from app.runtime.web.rendering import is_htmx, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Countdown, Table

pages = Pages("dayahead", "/day-ahead", Organisation.MEMO)


def is_member(tx: Transaction) -> bool:
    return tx.actor.is_participant and members.lookup(tx, tx.actor.company) is not None


def _path(auction: Auction) -> str:
    return auction.path


def _interval_path(price: Price) -> str:
    return f"{price.auction.path}/intervals/{price.result.number}"


def coming_table(tx: Transaction, days: int = 2) -> Table:
    def time_left(auction: Auction) -> Countdown | None:
        return Countdown(auction.closes_at) if auction.phase(tx.now) is Phase.OPEN else None

    columns = [
        Column(_("Delivery day"), "day", link=_path),
        Column(_("Status"), lambda auction: auction.phase(tx.now)),
        Column(_("Closes"), "closes_at"),
        Column(_("Time left"), time_left),
        Column(
            _("Base"), lambda auction: auction.base if auction.is_published else None, "EUR/MWh"
        ),
    ]
    coming = finding.coming(tx, days)
    if is_member(tx):
        own = order_sets.own_counts(tx, coming)
        columns.append(Column(_("Your orders"), lambda a: own[a.id], link=lambda a: a.orders_path))
    return Table("day-ahead", coming, columns, _("Day-ahead auctions"))


def price_chart(prices: Sequence[Price]) -> Chart:
    priced = {p.interval.starts_at: p.result.price for p in prices if p.result.price is not None}
    if prices and (last := prices[-1].result.price) is not None:
        priced[prices[-1].interval.ends_at] = last
    # Steps would carry a price across an interval that has none.
    unbroken = all(price.interval.ends_at in priced for price in prices)
    shape = "steps" if unbroken else "points"
    return Chart(_("Prices"), "EUR/MWh", [Series(_("Price"), priced, shape)])


def _dated_chart(tx: Transaction, auction: Auction) -> Chart:
    title = _("Day-ahead prices for %(day)s", day=auction.day)
    if auction.outcome is Phase.FALLBACK:
        title = _("Fallback prices for %(day)s: no auction was held", day=auction.day)
    return replace(price_chart(publishing.of_auction(tx, auction)), title=title)


def latest_chart(tx: Transaction) -> Chart | None:
    latest = publishing.latest_before(tx, date.max)
    return _dated_chart(tx, latest) if latest else None


def _volume_chart(prices: Sequence[Price]) -> Chart:
    volumes = {p.interval.starts_at: p.result.volume for p in prices}
    volumes[prices[-1].interval.ends_at] = prices[-1].result.volume
    return Chart(_("Volumes"), "MW", [Series(_("Volume"), volumes, "steps")])


def _indices(auction: Auction) -> list[tuple[str, object]]:
    return [
        (_("Base, EUR/MWh"), auction.base),
        (_("Peak, EUR/MWh"), auction.peak),
        (_("Off-peak, EUR/MWh"), auction.off_peak),
        (_("Volume, MWh"), auction.volume_mwh),
    ]


@pages.page("", ANYONE)
def overview(tx: Transaction) -> Reply:
    latest = publishing.latest_before(tx, date.max)
    following = finding.next_to_close(tx)
    actions = [Action(_("Order form"), f"{following.path}/order-form.xlsx")]
    if latest:
        actions.insert(0, Action(_("Latest result"), latest.path))
    if is_member(tx):
        actions.insert(0, Action(_("Enter orders"), following.orders_path, style="primary"))
    return list_page(
        tx,
        _("Day-ahead auction"),
        coming_table(tx, following.terms.opens_days_before),
        facts=[(_("Latest result"), latest.day), *_indices(latest)] if latest else (),
        chart=_dated_chart(tx, latest) if latest else None,
        actions=actions,
    )


def _remark(price: Price) -> str:
    if price.is_fallback:
        return _("Fallback")
    if price.auction.taken_over:
        return Phase.TAKEN_OVER.label
    return _("Curtailed") if price.result.curtailed else ""


def price_columns() -> list[Column]:
    return [
        Column(_("Interval"), "interval.number"),
        Column(_("Time"), "interval.label", link=_interval_path),
        Column(_("Price"), "result.price", "EUR/MWh"),
        Column(_("Volume"), "result.volume", "MW"),
        Column(_("Remark"), _remark),
    ]


def _bidders_table(tx: Transaction, auction: Auction) -> Table:
    columns = [
        Column(_("Member"), "company"),
        Column(_("Portfolio"), "portfolio"),
        Column(_("Version"), "version"),
        Column(_("Received"), "received_at", seconds=True),
        Column(_("How"), "origin"),
        Column(_("Withdrawn"), "withdrawn"),
    ]
    bidders = order_sets.bidders(tx, auction)
    return Table("bidders", bidders, columns, _("Who has sent orders"), _("Nobody has."))


def _office_actions(tx: Transaction, auction: Auction) -> list[Action]:
    phase = auction.phase(tx.now)
    has_closed, is_ahead = phase not in (Phase.COMING, Phase.OPEN), tx.now < at(auction.day)
    offered = [
        (_("Enter orders for a member"), "on-behalf", phase is Phase.OPEN),
        (_("Move the times"), "times", not auction.outcome),
        (_("Reopen"), "reopen", has_closed and is_ahead),
        (_("Fall back"), "fall-back", not auction.is_published),
        (_("Annul"), "annul", phase is not Phase.ANNULLED and (is_ahead or not auction.outcome)),
    ]
    return [
        Action(label, f"{auction.path}/{step}", style="danger" if step == "annul" else "")
        for label, step, applies in offered
        if applies
    ]


def _actions(tx: Transaction, auction: Auction) -> list[Action]:
    actions = proof_pages.actions(tx, MARKET, auction.id)
    if is_member(tx):
        style = "primary" if auction.phase(tx.now) is Phase.OPEN else ""
        actions.insert(0, Action(_("Your orders"), auction.orders_path, style=style))
        if auction.outcome:
            actions.append(Action(_("Your trades"), f"/exchange/trades?day={auction.day}"))
        if auction.outcome and tx.actor.may((TRADE | FUND).for_whole_company()):
            actions.append(Action(_("Complain"), f"/complaints/new?about={auction.path}"))
    if auction.is_published and auction.base is not None:
        actions.append(Action(_("ENTSO-E XML"), f"{auction.path}/prices.xml"))
    if not auction.outcome:
        actions.append(Action(_("Order form"), f"{auction.path}/order-form.xlsx"))
    if auction.outcome is Phase.CLEARED and tx.actor.may(OPERATE):
        actions.append(Action(_("Coupling study"), f"/day-ahead/studies/new?day={auction.day}"))
    return actions + (_office_actions(tx, auction) if tx.actor.may(OPERATE) else [])


def _rounds_table(tx: Transaction, auction: Auction) -> Table:
    def proof(earlier: Auction) -> str | None:
        found = proof_pages.actions(tx, MARKET, earlier.id)
        return found[0].url if found else None

    columns = [
        Column(_("Auction"), "id", link=proof),
        Column(_("Annulled"), "decided_at"),
        Column(_("Reason"), "note"),
    ]
    rounds = [tx.get(Auction, finding.id_of(auction.day, n)) for n in range(1, auction.round)]
    return Table("rounds", rounds, columns, _("Earlier rounds, which are void"))


@pages.page("/<date:delivery_day>", ANYONE)
def auction_page(tx: Transaction, delivery_day: date) -> Reply:
    auction = finding.held(tx, delivery_day)
    tables: list[Table] = []
    folded: list[Table] = []
    charts, facts = [], []
    if auction.is_published:
        prices, facts = publishing.of_auction(tx, auction), _indices(auction)
        charts = [price_chart(prices), *([_volume_chart(prices)] if auction.volume_kwh else [])]
        market = Table("prices", prices, price_columns(), _("Prices and volumes"))
        own = matrix.of_auction(tx, auction)
        tables, folded = (own_tables.of(own), [market]) if own.totals else ([market], [])
        if own.totals:
            facts.append((_("You pay, net, EUR"), own.amount))
    search = publishing.block_search(tx, auction.id) if auction.is_published else None
    if tx.actor.may(OPERATE):
        tables.append(_bidders_table(tx, auction))
    if auction.round > 1:
        tables.append(_rounds_table(tx, auction))
    return render(
        tx,
        "dayahead/auction.html",
        title=finding.title(auction),
        auction=auction,
        now=tx.now,
        neighbours=[
            day
            for day in (delivery_day - DAY, delivery_day + DAY)
            if day > tx.today + DAY or finding.stored(tx, day)
        ],
        actions=_actions(tx, auction),
        facts=facts,
        gap=search.gap if search else None,
        charts=charts,
        tables=tables,
        folded=folded,
    )


@pages.page("/<date:delivery_day>/status", ANYONE)
def status(tx: Transaction, delivery_day: date) -> Reply:
    """Answer a page's poll. On a change it reloads or, if it is being typed in, is told."""
    auction, typing = finding.of_day(tx, delivery_day), "typing" in request.args
    if request.args.get("shown") == auction.state(tx.now):
        return Response(status=204)
    if not (typing and is_htmx()):
        return Response(status=204, headers={"HX-Refresh": "true"})
    return render(tx, "dayahead/status.html", auction=auction, now=tx.now, typing=True)


@pages.page("/<date:delivery_day>/intervals/<int:number>", ANYONE)
def interval_page(tx: Transaction, delivery_day: date, number: int) -> Reply:
    price = publishing.of_interval(tx, delivery_day, number)
    auction, levels = price.auction, publishing.curves(tx, price)
    limits, cents = auction.terms.limits, price.result.price_cents
    sides = {
        side: [(to_cents(level.price), to_units(getattr(level, side), 1)) for level in levels]
        for side in ("demand", "supply")
    }
    own = [o for o in explaining.own_outcomes(tx, auction) if o.interval.number == number]
    columns = [
        Column(_("Price"), "price", "EUR/MWh"),
        Column(_("Demand"), "demand", "MW"),
        Column(_("Supply"), "supply", "MW"),
    ]
    withheld = _("Too few members bid for the curves to be anonymous, so none are published.")
    if has_blocks := bool(publishing.block_search(tx, auction.id)):
        withheld = _("No curves are published: too few members have curves or accepted blocks.")
    steps = [(_("Earlier"), number - 1), (_("Later"), number + 1)]
    return render(
        tx,
        "dayahead/interval.html",
        title=_(
            "Day-ahead result for %(day)s, %(interval)s",
            day=delivery_day,
            interval=price.interval.label,
        ),
        price=price,
        explanation=explaining.of_price(price, has_curves=bool(levels), has_blocks=has_blocks),
        plot=drawing.plot(sides, limits, cents) if levels else None,
        own=[(outcome, drawing.of_order(outcome.curve, limits, cents)) for outcome in own],
        table=Table("curves", levels, columns, _("Aggregated curves"), withheld),
        actions=[
            *(
                Action(label, f"{auction.path}/intervals/{n}")
                for label, n in steps
                if 1 <= n <= len(auction.intervals)
            ),
            Action(_("The whole day"), auction.path),
        ],
    )


@pages.page("/<date:delivery_day>/prices.xml", ANYONE)
def price_document(tx: Transaction, delivery_day: date) -> Reply:
    return send_file(tx, publishing.price_document(tx, delivery_day))


@pages.page("/<date:delivery_day>/order-form.xlsx", ANYONE)
def order_form(tx: Transaction, delivery_day: date) -> Reply:
    return send_file(tx, order_files.write(finding.of_day(tx, delivery_day), {}, "xlsx"))
