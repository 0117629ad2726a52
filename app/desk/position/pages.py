"""The position page, and the form that takes a pasted forecast."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple
from uuid import UUID

from flask import request, url_for
from pydantic import Field

from app.core.exact import from_units, show_number
from app.core.i18n import N_, _
from app.core.intervals import intervals_of
from app.core.market_time import DAY, show_time
from app.core.refusal import Refusal
from app.desk.position import forecasts, netting
from app.desk.position.models import Forecast
from app.desk.position.netting import Line, Position
from app.exchange.membership import portfolio_access, portfolios
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import TRADE
from app.intraday.models import Side
from app.intraday.sessions import access
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.inputs import Day, Input, Pasted, parse
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table, Unbroken

pages = Pages("position", "/position", Organisation.MEMO)

Names = Mapping[UUID | None, str]


class Choice(Input):
    day: Day | None = Field(default=None, title=N_("Delivery day"))
    portfolio_id: UUID | None = Field(default=None, title=N_("Portfolio"))


class Paste(Input):
    mw: Pasted = Field(
        default="",
        title=N_("Forecast, MW"),
        description=N_(
            "Output less consumption, with any activated mFRR: one value a line for each hour or "
            "quarter-hour, with or without its interval. An empty box removes the forecast."
        ),
    )


class Share(NamedTuple):
    portfolio: Portfolio
    lines: Sequence[Line]


def _url(day: date, portfolio_id: UUID | None) -> str:
    return url_for("position.position", day=day, portfolio_id=portfolio_id)


def _mwh(lines: Sequence[Line], mw: Callable[[Line], Decimal | None]) -> Decimal:
    energy = sum((mw(line) or 0) * line.interval.minutes for line in lines)
    return round(Decimal(energy) / 60, 3)


def _left_open(lines: Sequence[Line], side: Side) -> Decimal | None:
    sign = 1 if side is Side.SELL else -1
    if any(line.open is None for line in lines):
        return None
    return _mwh(lines, lambda line: max(sign * (line.open or Decimal(0)), Decimal(0)))


def _tickets(
    tx: Transaction, found: Position, lines: Sequence[Line], portfolio_id: UUID | None
) -> dict[int, Action]:
    """By a line's number, the link to a filled-in ticket, while its interval takes orders."""
    usable = [each.id for each in portfolios.tradable(tx)]
    usable = [key for key in usable if portfolio_id in (None, key)]
    if not (usable and tx.actor.may(TRADE) and access.sees_book(tx)):
        return {}
    session, links = found.session, {}
    needs = {
        key: netting.closing_orders(session, found.lines(key))
        for key in usable
        if key in found.forecasts
    }

    def most_open(number: int, mw: Decimal) -> UUID:
        """The portfolio with most to trade on the same side, or else the first."""
        sizes = {key: own[number].mw * mw for key, own in needs.items() if number in own}
        return max(usable, key=lambda key: sizes.get(key, 0))

    for number, (interval, mw) in netting.closing_orders(session, lines).items():
        if session.phase(interval, tx.now).takes_orders:
            url = url_for(
                "intraday_screen.screen",
                day=session.day,
                interval=interval.number,
                side=Side.of(mw > 0).value,
                quantity=abs(mw),
                portfolio_id=most_open(number, mw),
            )
            size = show_number(abs(mw))
            label = _("Buy %(mw)s MW", mw=size) if mw > 0 else _("Sell %(mw)s MW", mw=size)
            links[number] = Action(label, url)
    return links


def _intervals_table(
    tx: Transaction, found: Position, lines: Sequence[Line], portfolio_id: UUID | None
) -> Table:
    off_exchange = {_("Imports"): "imports", _("Exports"): "exports", "mFRR": "balancing"}
    expected = {_("Forecast"): "forecast", _("Still open"): "open"}
    shown = {
        _("Day-ahead"): "day_ahead",
        _("Intraday"): "intraday",
        **({} if portfolio_id or not portfolio_access.reads_all(tx) else off_exchange),
        _("Net"): "net",
        **(expected if found.forecasts_for(portfolio_id) else {}),
    }
    columns = [
        Column(_("Interval"), lambda line: Unbroken(line.interval.label)),
        *(Column(label, name, "MW") for label, name in shown.items()),
    ]
    tickets = _tickets(tx, found, lines, portfolio_id)

    def actions(line: Line) -> list[Action]:
        return [ticket] if (ticket := tickets.get(line.interval.number)) else []

    name = f"position-{found.session.day}"
    return Table(name, lines, columns, _("Intervals"), actions=actions if tickets else None)


def _portfolios_table(found: Position, own: Sequence[Portfolio]) -> Table:
    day, used = found.session.day, {flow.portfolio_id for flow in found.traded}
    shares = [Share(p, found.lines(p.id)) for p in own if p.id in used or not p.closed_at]

    def energy(label: str, name: str) -> Column:
        return Column(label, lambda share: _mwh(share.lines, attrgetter(name)), "MWh")

    columns = [
        Column(_("Portfolio"), "portfolio.name", link=lambda share: _url(day, share.portfolio.id)),
        energy(_("Day-ahead"), "day_ahead"),
        energy(_("Intraday"), "intraday"),
        energy(_("Net"), "net"),
        Column(_("Still to buy"), lambda share: _left_open(share.lines, Side.BUY), "MWh"),
        Column(_("Still to sell"), lambda share: _left_open(share.lines, Side.SELL), "MWh"),
    ]
    return Table(f"portfolios-{day}", shares, columns, _("By portfolio"))


def _chart(lines: Sequence[Line]) -> Chart:
    def steps(label: str, name: str) -> Series:
        points = {line.interval.starts_at: getattr(line, name) for line in lines}
        points[lines[-1].interval.ends_at] = getattr(lines[-1], name)  # draws the last step
        return Series(label, points, "steps")

    series = [steps(_("Net"), "net")]
    if lines[0].forecast is not None:
        series += [steps(_("Forecast"), "forecast"), steps(_("Still open"), "open")]
    return Chart(_("Your position"), "MW", series)


def _facts(
    found: Position, lines: Sequence[Line], portfolio_id: UUID | None, names: Names
) -> Facts:
    yield f"{_('Net')}, MWh", _mwh(lines, attrgetter("net"))
    if expected := found.forecasts_for(portfolio_id):
        yield f"{_('Still to buy')}, MWh", _left_open(lines, Side.BUY)
        yield f"{_('Still to sell')}, MWh", _left_open(lines, Side.SELL)
        latest = max(expected, key=attrgetter("entered_at"))
        yield _("Forecast for"), ", ".join(names[each.portfolio_id] for each in expected)
        yield _("Forecast entered"), f"{show_time(latest.entered_at)}, {latest.entered_by}"
    elif found.forecasts and not portfolio_id:
        lacking = sorted(names[key] for key in found.without_forecast)
        yield _("Traded, but without a forecast"), ", ".join(lacking)


def _names(tx: Transaction, own: Sequence[Portfolio]) -> Names:
    together = _("Whole company") if portfolio_access.reads_all(tx) else _("Your portfolios")
    return {None: together, **{each.id: each.name for each in own}}


def _actions(tx: Transaction, day: date, portfolio_id: UUID | None) -> Iterator[Action]:
    yield Action(_("Day before"), _url(day - DAY, portfolio_id))
    yield Action(_("Day after"), _url(day + DAY, portfolio_id))
    if tx.actor.may(TRADE) and portfolio_access.may_trade(tx, portfolio_id):
        url = url_for(".forecast", day=day, portfolio_id=portfolio_id)
        yield Action(_("Paste a forecast"), url, style="primary")


@pages.page("", PARTICIPANT)
def position(tx: Transaction) -> Reply:
    own = portfolios.of_member(tx, tx.actor.company)
    options = {"portfolio_id": {str(each.id): each.name for each in own}}
    filters = Form(Choice, options=options, without=() if own else ["portfolio_id"])
    chosen = filters.filter()
    day, portfolio_id, names = chosen.day or tx.today, chosen.portfolio_id, _names(tx, own)
    if len(own) == 1 and not portfolio_access.reads_all(tx):
        portfolio_id = portfolio_id or own[0].id
    filters.values = {"day": day, "portfolio_id": portfolio_id, **filters.values}
    found = netting.of_day(tx, day, portfolio_id)
    lines = found.lines(portfolio_id)
    tables = [_intervals_table(tx, found, lines, portfolio_id)]
    if len(own) > 1 and not portfolio_id:
        tables.insert(0, _portfolios_table(found, own))
    return list_page(
        tx,
        _("Position for %(day)s: %(name)s", day=day, name=names[portfolio_id]),
        *tables,
        intro=_(
            "Purchases, imports and downward mFRR are positive. Borders and mFRR count for the "
            "company, and for no portfolio. Orders that have not traded do not count."
        ),
        facts=_facts(found, lines, portfolio_id, names),
        actions=_actions(tx, day, portfolio_id),
        filters=filters,
        chart=_chart(lines),
    )


def _as_pasted(kept: Forecast) -> str:
    # With four decimals where it has three, since 1.234 alone could be read as a thousand.
    texts = (f"{from_units(kw, 3).normalize():f}{'0' if kw % 10 else ''}" for kw in kept.kw)
    rows = zip(intervals_of(kept.day, kept.minutes), texts, strict=True)
    return "\n".join(f"{interval.label}\t{text}" for interval, text in rows)


@pages.form("/<date:day>/forecast", TRADE)
def forecast(tx: Transaction, day: date) -> Reply:
    portfolio_id = parse(forecasts.Scope, request.args.to_dict()).portfolio_id
    names = _names(tx, [portfolios.own(tx, portfolio_id)] if portfolio_id else [])
    kept, back = forecasts.of_day(tx, day).get(portfolio_id), _url(day, portfolio_id)

    def act(given: Paste) -> Reply:
        if not given.mw.strip():
            forecasts.remove(tx, day, portfolio_id)
            return done(back, _("The forecast is removed."))
        try:
            mw = forecasts.read(given.mw, day)
        except Refusal as refusal:
            refusal.problems = [replace(each, field="mw") for each in refusal.problems]
            raise
        forecasts.keep(tx, day, portfolio_id, mw)
        return done(back, _("The forecast is saved."))

    title = _("Forecast for %(day)s: %(name)s", day=day, name=names[portfolio_id])
    form = Form(Paste, {"mw": _as_pasted(kept) if kept else ""})
    return form_page(tx, title, form, _("Show what is open"), act, back=back)
