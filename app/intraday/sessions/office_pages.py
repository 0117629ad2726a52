"""MEMO's desk for intraday trading."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from uuid import UUID

from flask import url_for
from sqlmodel import col, select

from app.core.i18n import _
from app.exchange.market import products
from app.exchange.market.models import Segment
from app.exchange.membership import portfolios
from app.exchange.membership.mailed_orders import Mail
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import OPERATE
from app.intraday.book import history
from app.intraday.models import ApiUse
from app.intraday.orders import on_behalf, own
from app.intraday.orders.pages import delivery
from app.intraday.sessions import access, operating, timetable
from app.intraday.sessions.timetable import Session
from app.participants.models import Company
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table
from app.runtime.work import Task

PATH = f"{timetable.PATH}/office"
pages = Pages("intraday_office", PATH, Organisation.MEMO)

DAY = "/days/<date:day>"


def _session_actions(session: Session) -> Iterator[Action]:
    yield Action(_("Change times"), url_for(".retime", day=session.day))
    yield Action(_("Pause matching"), url_for(".pause", day=session.day))
    yield Action(_("Replay"), url_for(".replay", day=session.day))


def _paused(session: Session) -> str:
    runs = groupby(session.intervals, lambda each: each.number in session.paused)
    spans = ([*run] for is_paused, run in runs if is_paused)
    return ", ".join(session.label(span[0].number, len(span)) for span in spans)


def _pauses(current: Sequence[Session]) -> Iterator[Table]:
    def resume(session: Session) -> Iterator[Action]:
        yield Action(_("Resume matching"), url_for(".unpause", day=session.day), True, "primary")

    if paused := [each for each in current if each.paused]:
        columns = [Column(_("Delivery day"), "day"), Column(_("Intervals"), _paused)]
        yield Table("pauses", paused, columns, _("Paused intervals"), actions=resume)


def _use(tx: Transaction) -> Table:
    query = select(Company.id, Company.name, ApiUse.events).join_from(
        ApiUse, Company, col(ApiUse.company_id) == Company.id
    )
    rows = tx.rows(query.where(ApiUse.day == tx.today).order_by(col(ApiUse.events).desc()))
    most = access.ACCESS.in_force(tx).daily_events
    columns = [
        Column(_("Member"), "name", link=lambda row: f"/exchange/members/{row.id}"),
        Column(_("Order events"), "events"),
        Column(_("Fair use"), lambda _row: most),
    ]
    return Table("use", rows, columns, _("API use today"), _("No program has sent an order."))


@pages.page("", OPERATE)
def desk(tx: Transaction) -> Reply:
    current = timetable.current(tx)
    days = Table(
        "sessions",
        current,
        [
            Column(_("Delivery day"), "day"),
            Column(_("Trading opens"), "opens_at"),
            Column(_("Closes before delivery"), "terms.closes_minutes", _("min")),
            Column(_("Events"), "sequence"),
        ],
        _("Sessions"),
        actions=_session_actions,
    )
    actions = [
        Action(_("Act for a member"), url_for(".act_on_behalf")),
        Action(_("Suspend a product"), f"{products.PATH}/stop"),
        Action(_("Cancel a trade"), f"/exchange/trades?day={tx.today}"),
    ]
    if operating.suspensions(tx):
        actions.append(Action(_("Resume trading"), url_for(".resume"), True, "primary"))
    if not operating.halts(tx):
        actions.append(Action(_("Halt trading"), url_for(".halt"), style="danger"))
    facts = [(each.label, products.status(tx, each)) for each in Segment.INTRADAY.products]
    tables = *_pauses(current), days, _use(tx)
    return list_page(tx, _("Intraday desk"), *tables, facts=facts, actions=actions)


@pages.form("/halt", OPERATE)
def halt(tx: Transaction) -> Reply:
    def act(wanted: operating.Halt) -> Reply:
        operating.halt(tx, wanted)
        return done(PATH, _("Trading is halted, and members are told."))

    intro = _("All open orders are cancelled, and none come back.")
    title = _("Halt trading")
    return form_page(tx, title, Form(operating.Halt), title, act, intro=intro, back=PATH)


@pages.action("/resume", OPERATE)
def resume(tx: Transaction) -> Reply:
    operating.resume(tx)
    return done(PATH, _("Members are told."))


@pages.form(f"{DAY}/pause", OPERATE)
def pause(tx: Transaction, day: date) -> Reply:
    def act(wanted: operating.Pause) -> Reply:
        operating.pause(tx, day, wanted)
        return done(PATH, _("Members are told."))

    labels = {str(each.number): each.label for each in timetable.of_day(tx, day).intervals}
    form = Form(
        operating.Pause, {"first": 1, "last": len(labels)}, {"first": labels, "last": labels}
    )
    intro = _("Orders stay in the book and can be cancelled. No new ones are taken.")
    title, facts = _("Pause matching"), [(_("Delivery day"), day)]
    return form_page(tx, title, form, title, act, intro=intro, facts=facts, back=PATH)


@pages.action(f"{DAY}/unpause", OPERATE)
def unpause(tx: Transaction, day: date) -> Reply:
    operating.unpause(tx, day)
    return done(PATH, _("Members are told."))


@pages.form(f"{DAY}/times", OPERATE)
def retime(tx: Transaction, day: date) -> Reply:
    def act(wanted: operating.Times) -> Reply:
        operating.retime(tx, day, wanted)
        return done(PATH, _("Members are told."))

    session = timetable.of_day(tx, day)
    form = Form(operating.Times, dict(session.terms) | {"opens_at": session.opens_at})
    intro = _("Orders are cancelled where this changes an interval's present phase.")
    title, facts = _("Change times"), [(_("Delivery day"), day)]
    return form_page(tx, title, form, title, act, intro=intro, facts=facts, back=PATH)


@pages.page(f"{DAY}/replay", OPERATE)
def replay(tx: Transaction, day: date) -> Reply:
    found = history.replay(tx, day)
    facts = [
        (_("Delivery day"), day),
        (_("Events"), found.events),
        (_("Numbered without a gap"), found.gapless),
        (_("Trades"), found.trades),
        (_("The same trades"), found.same_trades),
    ]
    intro = _("The day's events were given to an empty book, and its trades compared.")
    back = Action(_("Intraday desk"), PATH)
    return list_page(tx, _("Replay"), intro=intro, facts=facts, actions=[back])


@pages.form("/on-behalf", OPERATE)
def act_on_behalf(tx: Transaction) -> Reply:
    def act(mail: Mail) -> Reply:
        count = on_behalf.act(tx, mail)
        message = _("Orders entered or withdrawn: %(count)s. The member is told.", count=count)
        member = tx.get(Portfolio, mail.portfolio_id).company_id
        return done(url_for("intraday.orders", company_id=member), message)

    choices = {"portfolio_id": portfolios.choices(tx)}
    form = Form(Mail, options=choices)
    blank = Action(_("Order form for e-mail"), url_for("intraday.order_form"))
    intro = _("For a member with a technical fault. Its gate and its trading limit hold as usual.")
    title = _("Act for a member")
    return form_page(tx, title, form, _("Send"), act, intro=intro, back=PATH, actions=[blank])


@pages.form("/orders/<uuid:order_id>/withdraw", OPERATE)
def withdraw(tx: Transaction, order_id: UUID) -> Reply:
    order = own.find(tx, order_id)

    def act(why: Reason) -> Reply:
        return done(on_behalf.withdraw(tx, order_id, why).path, _("The member is told."))

    facts = [
        (_("Member"), tx.get(Company, order.company_id).name),
        (_("Delivery day"), order.day),
        (_("Interval"), delivery(order)),
        (_("Side"), order.side),
        (_("Quantity, MW"), order.mw),
        (_("Price, EUR/MWh"), order.price),
    ]
    title = _("Withdraw a member's order")
    return form_page(tx, title, Form(Reason), _("Withdraw"), act, facts=facts, back=order.path)


def tasks(tx: Transaction) -> Iterator[Task]:
    if operating.halts(tx):
        yield Task(_("Intraday trading is halted"), PATH, rule="OPS 17/halt")
    for session in (each for each in timetable.current(tx) if each.paused):
        title = _("Intraday matching is paused for %(day)s", day=session.day)
        yield Task(title, PATH, rule=operating.PAUSE)
