from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from flask import Response, request, url_for

from app.core.i18n import _
from app.dayahead.auctions import finding
from app.dayahead.models import Auction, StudyStatus
from app.dayahead.results import publishing
from app.dayahead.studies import studying
from app.dayahead.studies.studying import HOME, CouplingResult, NewCouplingStudy
from app.exchange.permissions import OPERATE
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("dayahead_studies", "/day-ahead/studies", Organisation.MEMO)


def _intro() -> str:
    return _(
        "A study clears a published day again, with the neighbours' curves and links to them. "
        "It binds nobody, and shows no member's order."
    )


@pages.page("", OPERATE)
def study_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Title"), "title", link=lambda study: study.path),
        Column(_("Delivery day"), lambda study: finding.day_of_id(study.auction_id)),
        Column(_("Status"), "status"),
        Column(_("Started"), "created_at"),
        Column(_("By"), "created_by"),
    ]
    table = Table("studies", studying.listing(tx), columns, empty=_("There is no study yet."))
    new = Action(_("New study"), url_for(".new_study"), style="primary")
    return list_page(tx, _("Coupling studies"), table, intro=_intro(), actions=[new])


@pages.form("/new", OPERATE)
def new_study(tx: Transaction) -> Reply:
    latest = publishing.latest_before(tx, date.max)
    form = Form(NewCouplingStudy, {"day": request.args.get("day") or (latest and latest.day)})

    def start(new: NewCouplingStudy) -> Reply:
        return done(studying.start(tx, new).path)

    back = url_for(".study_list")
    return form_page(tx, _("New study"), form, _("Start"), start, intro=_intro(), back=back)


def _chart(
    title: str, unit: str, auction: Auction, values: Iterable[tuple[str, int, Decimal | None]]
) -> Chart:
    """A series for each label, summed by interval."""
    series = defaultdict[str, dict[datetime, Decimal]](dict)
    for label, number, value in values:
        if value is not None:
            start = auction.intervals[number - 1].starts_at
            series[label][start] = series[label].get(start, Decimal()) + value
    last, drawn = auction.intervals[-1], []
    for label, points in series.items():
        if len(points) == len(auction.intervals):
            drawn.append(Series(label, {**points, last.ends_at: points[last.starts_at]}, "steps"))
        else:  # steps would carry a value across an interval that has none
            drawn.append(Series(label, points, "points"))
    return Chart(title, unit, drawn)


def _charts(auction: Auction, result: CouplingResult) -> list[Chart]:
    alone = _("%(zone)s alone", zone=HOME)
    prices = [
        *((each.zone, each.period, each.coupled) for each in result.prices),
        *((alone, each.period, each.apart) for each in result.prices if each.zone == HOME),
    ]
    flows = []
    for each in result.flows:
        source, target = sorted((each.source, each.target), key=lambda zone: (zone != HOME, zone))
        mw = each.mw if source == each.source else -each.mw
        flows.append((f"{source} → {target}", each.period, mw))
    income = _("Congestion income")
    incomes = ((income, each.period, each.congestion_income) for each in result.flows)
    return [
        _chart(_("Prices"), "EUR/MWh", auction, prices),
        _chart(_("Flows"), "MW", auction, flows),
        _chart(income, "EUR", auction, incomes),
    ]


def _tables(auction: Auction, result: CouplingResult) -> list[Table]:
    when = [
        Column(_("Interval"), "period"),
        Column(_("Time"), lambda row: auction.intervals[row.period - 1].label),
    ]
    prices = [
        Column(_("Zone"), "zone"),
        Column(_("Price alone"), "apart", "EUR/MWh"),
        Column(_("Price coupled"), "coupled", "EUR/MWh"),
        Column(_("Net export"), "net_export", "MW"),
    ]
    flows = [
        Column(_("Direction"), lambda flow: f"{flow.source} → {flow.target}"),
        Column(_("Capacity"), "capacity", "MW"),
        Column(_("Flow"), "mw", "MW"),
        Column(_("Congestion income"), "congestion_income", "EUR"),
    ]
    return [
        Table("study-prices", result.prices, when + prices, _("Prices")),
        Table("study-flows", result.flows, when + flows, _("Flows")),
    ]


@pages.page("/<uuid:study_id>", OPERATE)
def one_study(tx: Transaction, study_id: UUID) -> Reply:
    study = studying.find(tx, study_id)
    auction, result = tx.get(Auction, study.auction_id), studying.result_of(study)
    facts: list[tuple[str, object]] = [
        (_("Delivery day"), auction.day),
        (_("Status"), study.status),
    ]
    if result:
        facts.append((_("Welfare gained, EUR"), result.welfare_gained))
        facts.append((_("Of it congestion income, EUR"), result.congestion_income))
    return render(
        tx,
        "dayahead/study.html",
        title=study.title,
        intro=_intro(),
        study=study,
        is_pending=study.status in (StudyStatus.WAITING, StudyStatus.RUNNING),
        gap=result.gap if result else None,
        facts=facts,
        actions=[Action(_("The auction"), auction.path)],
        charts=_charts(auction, result) if result else [],
        tables=_tables(auction, result) if result else [],
    )


@pages.page("/<uuid:study_id>/status", OPERATE)
def status(tx: Transaction, study_id: UUID) -> Reply:
    """Answer the page's poll, and have it reloaded once the status has changed."""
    is_same = studying.find(tx, study_id).status == request.args.get("shown")
    return Response(status=204, headers={} if is_same else {"HX-Refresh": "true"})
