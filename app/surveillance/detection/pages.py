"""Alerts and their evidence."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from statistics import median_low
from uuid import UUID

from flask import request, url_for

from app.core.exact import from_cents
from app.core.i18n import _
from app.core.market_time import show_time
from app.runtime.inputs import Reason, parse
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Number, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table
from app.surveillance.detection import alerts, evidence, thresholds
from app.surveillance.detection.evidence import BookRow, Evidence, Step
from app.surveillance.detection.models import Alert, AlertStatus
from app.surveillance.investigation.models import Case
from app.surveillance.markets import auctions, order_log
from app.surveillance.models import Market
from app.surveillance.patterns.values import Pattern
from app.surveillance.permissions import ANALYSE, WATCH, markets_of
from app.surveillance.routes import discreet

pages = discreet(Pages, "alerts")

ONE = "/alerts/<uuid:alert_id>"
CHART_AROUND = timedelta(hours=1)

Points = dict[Number, Number]


def market_options(tx: Transaction) -> dict[str, str]:
    return {market.value: market.label for market in markets_of(tx.actor)}


def alert_table(
    rows: Iterable[Alert] | Listing[Alert], title: str = "", *, linked: bool = True
) -> Table:
    columns = [
        Column(_("Alert"), "reference", link=lambda alert: alert.path if linked else None),
        Column(_("Time"), "at"),
        Column(_("Pattern"), "pattern"),
        Column(_("Market"), "market"),
        Column(_("Where"), alerts.place_of),
        Column(_("Companies"), "names"),
        Column(_("Status"), "status") if linked else Column(_("Measured"), alerts.summary),
    ]
    return Table("alerts", rows, columns, title, _("The nightly runs have raised no alert."))


@pages.page("/alerts", WATCH)
def alert_list(tx: Transaction) -> Reply:
    filters = Form(alerts.AlertFilter, options={"market": market_options(tx)})
    setting = thresholds.EXCHANGE if tx.actor.may(ANALYSE) else thresholds.AUCTIONS
    table = alert_table(alerts.listing(tx, filters.filter()))
    if filters.values:
        table.empty = _("Nothing matches the filter.")
    return list_page(
        tx,
        _("Alerts"),
        table,
        intro=_("An alert is a pattern that the nightly run has found. It is no finding of guilt."),
        filters=filters,
        actions=[Action(_("Thresholds"), url_for("office.setting", setting_key=setting.key))],
    )


@pages.page("/examinations", WATCH)
def examination_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Day"), "day"),
        Column(_("Market"), "market"),
        Column(_("Examined"), "at"),
        Column(_("Order events or bids"), "records"),
        Column(
            _("Alerts"),
            "alerts",
            link=lambda run: run.alerts and url_for(".alert_list", day=run.day, market=run.market),
        ),
    ]
    table = Table("runs", alerts.examinations(tx), columns, empty=_("No day is examined yet."))
    return list_page(tx, _("Nightly runs"), table)


def _side(row: Step | BookRow) -> str | None:
    return None if row.buys is None else _("Buy") if row.buys else _("Sell")


def _book_table(rows: Sequence[BookRow], title: str, *, intraday: bool) -> Table:
    price = Column(_("Price"), "price", "EUR/MWh")
    columns = [Column(_("Company"), "member"), price, Column(_("Quantity"), "mw", "MW")]
    if intraday:
        columns = [
            Column(_("Side"), _side),
            *columns,
            Column(_("Hidden"), "hidden_mw", "MW"),
            Column(_("Type"), "type"),
            Column(_("Intervals"), "intervals"),
            Column(_("Order"), lambda row: str(row.order)),
        ]
    return Table("book", rows, columns, title, _("The book was empty."))


def _time_line(alert: Alert, found: Evidence) -> Table:
    def at_moment(step: Step) -> str | None:
        return f"{alert.path}?moment={step.moment}#evidence" if step.moment else None

    columns = [
        Column(_("Time"), "at", link=at_moment, seconds=True),
        Column(_("Company"), "member"),
        Column(_("Event"), "what"),
    ]
    if alert.market is Market.INTRADAY:
        columns += [
            Column(_("Order"), lambda step: str(step.order)),
            Column(_("Side"), _side),
            Column(_("Price"), "price", "EUR/MWh"),
            Column(_("Quantity"), "mw", "MW"),
            Column(_("With"), "counterparty"),
        ]
    return Table("time-line", found.steps, columns, _("Time line"))


def _chart(alert: Alert, found: Evidence) -> Chart | None:
    if outcome := found.outcome:
        prices: Points = {int(n): from_cents(cents) for n, cents in outcome.prices.items()}
        before: Points = {
            int(n): from_cents(median_low(c)) for n, c in outcome.earlier.items() if c
        }
        series = [Series(_("This day"), prices), Series(_("Median of the week before"), before)]
        return Chart(_("Prices"), "EUR/MWh", series, _("Interval"))
    if alert.market is not Market.INTRADAY:
        return None
    first, last = alert.began_at - CHART_AROUND, alert.at + CHART_AROUND
    own = [step for step in found.steps if step.flagged and step.price is not None]
    trades = {each.at: each.price or 0 for each in found.trades if first <= each.at <= last}
    series = [
        Series(_("All trades"), trades, "steps"),
        Series(_("The pattern's purchases"), {s.at: s.price or 0 for s in own if s.buys}, "points"),
        Series(_("The pattern's sales"), {s.at: s.price or 0 for s in own if not s.buys}, "points"),
    ]
    if alert.pattern is Pattern.FAR_PRICE:
        level = dict.fromkeys(
            [*trades, *(s.at for s in own)], from_cents(alert.figures["reference"])
        )
        series.append(Series(_("Reference price"), level))
    return Chart(_("Prices"), "EUR/MWh", series, from_zero=False)


def facts_of(alert: Alert) -> Facts:
    yield _("Companies"), alert.names
    yield _("Market"), alert.market
    yield _("Where"), alerts.place_of(alert)
    yield _("Status"), alert.status
    if alert.handled_at:
        yield _("By"), alert.handled_by
    if alert.reason:
        yield _("Reason"), alert.reason


def _actions(tx: Transaction, alert: Alert) -> Iterator[Action]:
    if alert.case_id:
        yield Action(_("Open its case"), tx.get(Case, alert.case_id).path)
    else:
        yield Action(_("Put it in a case"), f"{alert.path}/case", style="primary")
    if alert.status is AlertStatus.NEW:
        yield Action(_("Dismiss"), f"{alert.path}/dismiss")
    if alert.market is not Market.INTRADAY:
        yield Action(_("The auction's result"), auctions.path_of(tx, alert.market, alert.place))


@pages.page(ONE, WATCH)
def alert(tx: Transaction, alert_id: UUID) -> Reply:
    shown = alerts.find(tx, alert_id)
    asked = {name: text for name in ("moment", "period") if (text := request.args.get(name))}
    found = evidence.of(tx, shown, parse(evidence.Point, asked))
    if found.period:
        title = _("All bids at the gate: %(period)s", period=found.periods[found.period])
    else:
        title = _("The book just before %(time)s", time=show_time(found.book_at, seconds=True))
    return render(
        tx,
        "surveillance/alert.html",
        title=f"{shown.reference}: {shown.pattern.label}",
        alert=shown,
        summary=alerts.summary(shown),
        facts=facts_of(shown),
        actions=list(_actions(tx, shown)),
        evidence=found,
        chart=_chart(shown, found),
        time_line=_time_line(shown, found),
        book=_book_table(found.book, title, intraday=not found.period),
        related=alert_table(alerts.related(tx, shown), _("Other alerts on these companies")),
    )


@pages.form(f"{ONE}/dismiss", WATCH)
def dismiss(tx: Transaction, alert_id: UUID) -> Reply:
    shown = alerts.find(tx, alert_id)

    def act(sent: Reason) -> Reply:
        alerts.dismiss(tx, alert_id, sent.reason)
        return done(url_for(".alert_list", status="new"), _("The alert is dismissed."))

    intro, facts = alerts.summary(shown), list(facts_of(shown))
    title, form = _("Dismiss the alert"), Form(Reason)
    return form_page(tx, title, form, _("Dismiss"), act, intro=intro, facts=facts, back=shown.path)


@pages.page("/order-book", ANALYSE)
def book(tx: Transaction) -> Reply:
    filters = Form(evidence.BookWanted)
    found = evidence.book(tx, filters.filter())
    labels = {str(each.number): each.label for each in order_log.intervals(tx, found.day)}
    filters.options = {"interval": labels}
    filters.values = {"day": found.day, "interval": found.interval, **filters.values}
    title = _(
        "Delivery on %(day)s, %(interval)s, as it stood at %(time)s",
        day=found.day,
        interval=labels.get(str(found.interval), found.interval),
        time=show_time(found.time, seconds=True),
    )
    table = _book_table(found.orders, title, intraday=True)
    intro = _("The intraday book of one interval at any time, with its owners.")
    return list_page(tx, _("Past order books"), table, intro=intro, filters=filters)
