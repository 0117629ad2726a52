from datetime import date
from functools import partial

from flask import request, url_for

from app.core.exact import from_units
from app.core.i18n import _
from app.core.market_time import DAY, at
from app.exchange.membership import members, portfolio_access, portfolios
from app.exchange.membership.models import Portfolio
from app.exchange.membership.pages import not_a_member
from app.exchange.permissions import MEMO_STAFF, OPERATE, READ, READ_TOTALS
from app.exchange.steps import refusal, step
from app.exchange.trades import cancelling, nominations, reading
from app.exchange.trades.models import Cancellation, Nomination, Trade
from app.exchange.trades.reading import Selection
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("exchange_trades", "/exchange", Organisation.MEMO)

ONE = "/trades/<int:trade_id>"


def _path(trade_id: int) -> str:
    return url_for(".trade_page", trade_id=trade_id)


def _side(trade: Trade) -> str:
    if trade.reverses_id:
        return _("Reversal of %(number)s", number=trade.reverses_id)
    return _("Purchase") if trade.tenths > 0 else _("Sale")


def _tables(tx: Transaction, selection: Selection) -> tuple[Table, Table]:
    member = [] if tx.actor.is_participant else [Column(_("Member"), "company")]
    sums = [
        *member,
        Column(_("Portfolio"), "portfolio"),
        Column(_("Bought"), "bought_mwh", "MWh"),
        Column(_("Sold"), "sold_mwh", "MWh"),
        Column(_("Net to pay"), "amount", "EUR"),
    ]
    columns = [
        Column(_("Trade"), lambda row: str(row.trade.id), link=lambda row: _path(row.trade.id)),
        Column(_("Delivery from"), "trade.starts_at"),
        Column(_("Minutes"), "trade.minutes"),
        Column(_("Segment"), "trade.product.segment"),
        *member,
        Column(_("Portfolio"), "portfolio"),
        Column(_("Side"), lambda row: _side(row.trade)),
        Column(_("Power"), "trade.mw", "MW"),
        Column(_("Price"), "trade.price", "EUR/MWh"),
        Column(_("To pay"), "trade.amount", "EUR"),
    ]
    empty = _("Nothing was traded for this day.") if selection.day else _("There are none.")
    return (
        Table("totals", reading.totals(tx, selection), sums, _("By portfolio"), empty),
        Table("trades", reading.listing(tx, selection), columns, _("Trades"), empty),
    )


def _position_chart(tx: Transaction, day: date) -> Chart | None:
    minutes, positions = nominations.net_positions(tx, day, tx.actor.company)
    for tenths in positions.values():
        # The last value is repeated, to draw its step to the day's end.
        times = [*nominations.interval_starts(day, minutes), at(day + DAY)]
        points = {
            time: from_units(t, 1) for time, t in zip(times, [*tenths, tenths[-1]], strict=True)
        }
        series = Series(_("Bought less sold"), points, "steps")
        return Chart(_("Net position, all portfolios"), "MW", [series])
    return None


@pages.page("/trades", READ)
def trade_list(tx: Transaction) -> Reply:
    own = tx.actor.is_participant
    if own and not members.lookup(tx, tx.actor.company):
        return not_a_member(tx, _("Trades"))
    names = {str(each.id): each.name for each in portfolios.of_member(tx, tx.actor.company)}
    filters = Form(
        Selection, options={"portfolio_id": names}, without=() if own else ["portfolio_id"]
    )
    asked = filters.filter()
    if asked.first or asked.last:
        filters.values = {**filters.values, "day": None}
        tables = _tables(tx, asked.model_copy(update={"day": None}))
        return list_page(tx, _("Trades"), *tables, filters=filters)
    day = asked.day or reading.latest_day(tx) or tx.today
    filters.values = {"day": day, **filters.values}
    chart = _position_chart(tx, day) if own and tx.actor.may(READ_TOTALS) else None
    actions = [
        Action(label, url_for(".trade_list", day=other, portfolio_id=asked.portfolio_id))
        for label, other in ((_("Day before"), day - DAY), (_("Day after"), day + DAY))
    ]
    if tx.actor.may(READ_TOTALS) and nominations.visible(tx, day):
        actions.append(Action(_("Schedule (XML)"), url_for(".schedule", day=day)))
    return list_page(
        tx,
        _("Trades for %(day)s", day=day),
        *_tables(tx, asked.model_copy(update={"day": day})),
        actions=actions,
        filters=filters,
        chart=chart,
    )


def _facts(tx: Transaction, trade: Trade) -> Facts:
    yield _("Member"), members.company(tx, members.find(tx, trade.company_id)).name
    yield _("Portfolio"), tx.get(Portfolio, trade.portfolio_id).name
    yield _("Product"), trade.product
    yield _("Auction or match"), trade.source
    yield _("Delivery from"), trade.starts_at
    yield _("Until"), trade.ends_at
    yield _("Side"), _side(trade)
    yield _("Power, MW"), trade.mw
    yield _("Price, EUR/MWh"), trade.price
    yield _("To pay, EUR"), trade.amount
    yield _("Made"), trade.at


@pages.page(ONE, READ)
def trade_page(tx: Transaction, trade_id: int) -> Reply:
    trade = reading.find(tx, trade_id)
    asked, facts = cancelling.request_for(tx, trade), list(_facts(tx, trade))
    actions = [Action(_("The day's trades"), url_for(".trade_list", day=trade.delivery_day))]
    stands = cancelling.stands(tx, trade)
    if not trade.reverses_id:
        facts.insert(0, (_("Status"), _("Binding") if stands else _("Cancelled")))
    if asked:
        facts.append((_("The member asks to cancel it"), asked.reason))
        facts += [(_("MEMO has refused"), asked.refusal)] if asked.refusal else []
    if stands:
        if (
            tx.actor.may(cancelling.ASK)
            and not asked
            and portfolio_access.may_trade(tx, trade.portfolio_id)
        ):
            actions.append(
                Action(_("Ask MEMO to cancel it"), f"{request.path}/cancellation-request")
            )
        if tx.actor.may(OPERATE) and asked and not asked.decided_at:
            actions.append(
                Action(_("Refuse the request"), f"{request.path}/cancellation-request/refuse")
            )
        if tx.actor.may(OPERATE):
            actions.append(Action(_("Cancel the trade"), f"{request.path}/cancel", style="danger"))
    columns = [
        Column(_("Time"), "at", seconds=True),
        Column(_("Power"), "mw", "MW"),
        Column(_("To pay"), "amount", "EUR"),
        Column(_("Reason"), lambda row: tx.get(Cancellation, row.cancellation_id).reason),
    ]
    reversals = cancelling.reversals(tx, trade)
    tables = [Table("reversals", reversals, columns, _("Taken back"))] if reversals else []
    title = _("Trade %(number)s", number=trade.id)
    return list_page(tx, title, *tables, facts=facts, actions=actions)


@pages.form(f"{ONE}/cancellation-request", cancelling.ASK)
def ask(tx: Transaction, trade_id: int) -> Reply:
    return step(
        tx,
        _("Ask MEMO to cancel the trade"),
        Reason,
        lambda given: cancelling.ask(tx, trade_id, given.reason),
        _path(trade_id),
        _("The request is with MEMO. Until it decides, the trade binds."),
        facts=list(_facts(tx, reading.find(tx, trade_id))),
    )


@pages.form(f"{ONE}/cancellation-request/refuse", OPERATE)
def refuse(tx: Transaction, trade_id: int) -> Reply:
    facts, act = (
        list(_facts(tx, reading.find(tx, trade_id))),
        partial(cancelling.refuse, tx, trade_id),
    )
    return refusal(tx, _("Refuse the request"), act, _path(trade_id), facts)


@pages.form(f"{ONE}/cancel", OPERATE)
def cancel(tx: Transaction, trade_id: int) -> Reply:
    return step(
        tx,
        _("Cancel the trade"),
        cancelling.Ruling,
        partial(cancelling.cancel, tx, trade_id),
        _path(trade_id),
        _("The trade is cancelled, and its parties have been told."),
        intro=_(
            "This is final. In an auction, the other side is cut by as much, in proportion. "
            "A block's trade is cancelled with all the block's other trades."
        ),
        facts=list(_facts(tx, reading.find(tx, trade_id))),
    )


@pages.page("/nominations", MEMO_STAFF)
def nomination_list(tx: Transaction) -> Reply:
    def actions(row: Nomination) -> list[Action]:
        return [Action("XML", url_for(".schedule", day=row.delivery_day, version=row.version))]

    columns = [
        Column(
            _("Delivery day"),
            "delivery_day",
            link=lambda row: url_for(".trade_list", day=row.delivery_day),
        ),
        Column(_("Version"), "version"),
        Column(_("Sent"), "at"),
        Column(_("Members"), lambda row: len(row.positions)),
    ]
    empty = _("Positions are nominated as soon as there are trades.")
    table = Table("nominations", nominations.listing(), columns, empty=empty, actions=actions)
    intro = _("Each version goes to the TSO and the market operator through the outgoing folder.")
    return list_page(tx, _("Net positions"), table, intro=intro)


@pages.page("/nominations/<date:day>/schedule.xml", READ_TOTALS)
def schedule(tx: Transaction, day: date) -> Reply:
    version = Form(nominations.Version).filter().version
    return send_file(tx, nominations.download(tx, day, version))
