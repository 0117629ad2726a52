"""The public pages of the auctions. Signed in, one also sees what is one's own."""

from collections.abc import Iterator

from flask import Response, request, url_for

from app.auctions.pages import admission_notes
from app.capacity import borders
from app.capacity.auctions import calendar_feed, calendars, finding, own_result, results, tables
from app.capacity.auctions.market import MARKET
from app.capacity.borders import show_direction
from app.capacity.hooks import AuctionPanel
from app.capacity.models import Auction, CalendarEntry, Horizon, Venue
from app.capacity.offers import revising
from app.core.i18n import _, pgettext
from app.core.market_time import month_start, show_day, show_month
from app.runtime.access import ANYONE, AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.files import Download
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity", "/capacity", Organisation.MEPSO)


def _filters(tx: Transaction) -> Form[finding.Narrowing]:
    return Form(finding.Narrowing, options={"direction": borders.direction_options(tx)})


@pages.page("/auctions", ANYONE)
def auction_list(tx: Transaction) -> Reply:
    filters = _filters(tx)
    wanted = list(filters.filter().conditions())
    past = [
        Table(
            name,
            finding.listing(only, *wanted, coming=False),
            tables.auction_columns(tx),
            title,
            _("There are none."),
        )
        for name, only, title in (
            ("past", ~finding.is_hourly(), _("Past yearly, monthly and weekly auctions")),
            ("past-hourly", finding.is_hourly(), _("Past daily and intraday auctions")),
        )
    ]
    actions = [
        Action(_("Import a regional result"), url_for("capacity_regional.import_result")),
        Action(_("Announce an auction"), url_for("capacity_office.announce"), style="primary"),
    ]
    return list_page(
        tx,
        _("Capacity auctions"),
        tables.coming_table(tx, *wanted),
        *past,
        filters=filters,
        actions=actions if tx.actor.may(AUCTION_OFFICE) else [],
    )


def _actions(tx: Transaction, auction: Auction) -> Iterator[Action]:
    if tables.takes_bids(tx, auction):
        yield Action(pgettext("button", "Bid"), f"{auction.path}/bids", style="primary")
    elif tx.actor.may(PARTICIPANT) and auction.venue in (Venue.PORTAL, Venue.EMAIL):
        yield Action(_("Your bids and versions"), f"{auction.path}/bids")
    if tx.actor.may(AUCTION_OFFICE) and not auction.cleared_at and not auction.cancelled_at:
        yield Action(_("Postpone"), f"{auction.path}/postpone")
        yield Action(_("Cancel the auction"), f"{auction.path}/cancel", style="danger")
    if tx.actor.may(AUCTION_OFFICE) and auction.cleared_at and auction.venue is Venue.REGIONAL:
        yield Action(_("Annul the import"), f"{auction.path}/annul", style="danger")


def _hourly_prices(tx: Transaction, auction: Auction) -> Chart | None:
    if not auction.cleared_at or not auction.horizon.is_hourly:
        return None
    outcomes = results.published(tx, auction)
    points = {each.period.starts_at: each.result.price for each in outcomes}
    points[outcomes[-1].period.ends_at] = outcomes[-1].result.price
    return Chart(_("Price by the hour"), "EUR/MWh", [Series(_("Price"), points, "steps")])


@pages.page("/auctions/<auction_id>", ANYONE)
def auction(tx: Transaction, auction_id: str) -> Reply:
    found = tx.get(Auction, auction_id)
    periods = revising.current(tx, found)
    is_participant = tx.actor.may(PARTICIPANT)
    shown = tables.own_bids(tx, found, periods) if is_participant else []
    if found.cleared_at:
        shown += tables.result_tables(tx, found)
    if not found.cleared_at or any(period.workings or period.suspended for period in periods):
        shown.append(tables.periods_table(found, periods))
    if tx.actor.may(AUCTION_OFFICE) and found.venue is not Venue.TAKEN_OVER:
        shown.append(tables.office_table(tx, found, periods))
    folded: list[Table] = []
    if own := own_result.rows_of(tx, found) if is_participant else []:
        if found.horizon.is_hourly:  # where each of the others has a row an hour, or more
            shown, folded = [], shown
        shown.insert(0, own_result.table(found, own))
    more = [item for panel in tx.runtime.parts(AuctionPanel) for item in panel.contents(tx, found)]
    return render(
        tx,
        "capacity/auction.html",
        title=finding.title(found),
        auction=found,
        now=tx.now,
        notes=admission_notes(tx, MARKET, found) if is_participant else [],
        facts=own_result.totals(own) if own else [],
        folded=folded,
        prices=_hourly_prices(tx, found),
        tables=shown + [item for item in more if isinstance(item, Table)],
        charts=[item for item in more if isinstance(item, Chart)],
        actions=[*_actions(tx, found), *(item for item in more if isinstance(item, Action))],
    )


@pages.page("/auctions/<auction_id>/status", ANYONE)
def status(tx: Transaction, auction_id: str) -> Reply:
    """Polled by an open page, which says what it shows."""
    found = tx.get(Auction, auction_id)
    current = f"{found.phase(tx.now)} {found.closes_at.isoformat()}"
    if request.args.get("shown") == current + (" provisional" if found.provisional else ""):
        return Response(status=204)
    if "typing" not in request.args:
        return Response(status=204, headers={"HX-Refresh": "true"})
    return render(tx, "capacity/status.html", auction=found, now=tx.now, typing=True)


def _price_chart(tx: Transaction, wanted: finding.Narrowing, horizon: Horizon) -> Chart:
    one_horizon = wanted.model_copy(update={"horizon": horizon})
    found = results.prices(tx, *one_horizon.conditions())
    shape = "steps" if horizon.is_hourly else "line"
    series = [Series(show_direction(name), found[name], shape) for name in sorted(found)]
    title = _("%(horizon)s auction prices, by start of delivery", horizon=horizon.label)
    return Chart(title, "EUR/MWh", series)


def _kinds(wanted: finding.Narrowing) -> Iterator[tuple[str, str, bool]]:
    """Hours would bury the bands, so each has its table: its name, its title, whether hourly."""
    if not wanted.horizon or not wanted.horizon.is_hourly:
        yield "results", _("Yearly, monthly and weekly"), False
    if not wanted.horizon or wanted.horizon.is_hourly:
        yield "hourly-results", _("Daily and intraday"), True


@pages.page("/results", ANYONE)
def result_list(tx: Transaction) -> Reply:
    filters = _filters(tx)
    wanted = filters.filter()
    shown = [
        Table(
            name,
            results.history(finding.is_hourly() == hourly, *wanted.conditions()),
            [*tables.listed_columns(hourly), *tables.result_columns(hourly)],
            title,
            _("There is no such result yet."),
        )
        for name, title, hourly in _kinds(wanted)
    ]
    horizons = [wanted.horizon] if wanted.horizon else [Horizon.MONTHLY, Horizon.DAILY]
    return render(
        tx,
        "capacity/results.html",
        title=_("Results of capacity auctions"),
        filters=filters,
        charts=[_price_chart(tx, wanted, horizon) for horizon in horizons],
        tables=shown,
    )


@pages.page("/own-results", PARTICIPANT)
def own_results(tx: Transaction) -> Reply:
    filters = _filters(tx)
    wanted = filters.filter()
    shown = (
        Table(
            f"own-{name}",
            results.own(tx, None, finding.is_hourly() == hourly, *wanted.conditions()),
            [*tables.listed_columns(hourly), *tables.own_columns(hourly)],
            title,
            _("Your company has not taken part in such an auction yet."),
        )
        for name, title, hourly in _kinds(wanted)
    )
    return list_page(tx, _("Your results"), *shown, filters=filters)


def _calendar_table(tx: Transaction, border: borders.Border, year: int) -> Table:
    entries = calendars.of_year(tx, year, border.code)

    def period(entry: CalendarEntry) -> str:
        return show_day(entry.month) if entry.horizon is Horizon.WEEKLY else show_month(entry.month)

    def hours(entry: CalendarEntry) -> str | None:
        return f"{entry.opens:%H:%M}–{entry.closes:%H:%M}" if entry.opens else None

    columns = [
        Column(_("Product"), "horizon"),
        Column(_("Period"), period),
        Column(_("Offer published"), "offer_published"),
        Column(_("Bid day"), "bid_day"),
        *([Column(_("Unusual hours"), hours)] if any(map(hours, entries)) else []),
        Column(_("Results"), "results"),
        *([Column(_("Annex due"), "annex")] if any(entry.annex for entry in entries) else []),
        Column(_("Invoice"), "invoice"),
        Column(_("Due"), "due"),
    ]
    empty = _("The calendar for this year is not published yet.")
    return Table(f"calendar-{border.code}", entries, columns, f"MK – {border.code}", empty)


@pages.page("/calendar", ANYONE)
def calendar(tx: Transaction) -> Reply:
    filters = Form(calendars.Narrowing, options={"border": borders.auctioned_options(tx)})
    wanted = filters.filter()
    year = wanted.year or month_start(tx.today, 1).year
    shown = [b for b in borders.all_borders(tx) if b.horizons and wanted.border in (None, b.code)]
    feed = url_for(".feed", border=shown[0].code if len(shown) == 1 else None)
    actions = [Action(_("iCalendar feed"), feed)]
    if tx.actor.may(AUCTION_OFFICE):
        load = url_for("capacity_office.load_calendar", border=wanted.border)
        actions.append(Action(_("Load a calendar"), load, style="primary"))
    return list_page(
        tx,
        _("Auction calendar %(year)s", year=year),
        *(_calendar_table(tx, border, year) for border in shown),
        intro=_(
            "To keep these dates in your own calendar, subscribe to %(url)s",
            url=tx.config.url + feed,
        ),
        filters=filters,
        actions=actions,
    )


@pages.page("/calendar.ics", ANYONE)
def feed(tx: Transaction) -> Reply:
    content = calendar_feed.feed(tx, request.args.get("border"))
    return send_file(tx, Download(content, "capacity-auctions.ics", "text/calendar"))
