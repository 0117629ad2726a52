from datetime import date
from functools import partial

from flask import url_for

from app.core.i18n import _, current_language
from app.core.market_time import month_start, show_month, show_weekday
from app.exchange.market import announcing, calendar, products
from app.exchange.market.calendar import CalendarDay
from app.exchange.market.models import Measure, Product
from app.exchange.permissions import MEMO_STAFF, OPERATE
from app.exchange.steps import step
from app.participants.notices import wordings
from app.runtime import holidays
from app.runtime.access import ANYONE, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("exchange_market", "/exchange", Organisation.MEMO)


@pages.page("/products", ANYONE)
def product_list(tx: Transaction) -> Reply:
    operates = tx.actor.may(OPERATE)

    def lifting(measure: Measure) -> list[Action]:
        url = url_for(".lift", measure_id=measure.id)
        return [Action(_("Lift"), url, post=True)] if operates and not measure.lifted_at else []

    listed = Table(
        "products",
        Product,
        [
            Column(_("Product"), lambda product: product),
            Column(_("Segment"), "segment"),
            Column(_("Status"), partial(products.status, tx)),
        ],
    )
    measures = Table(
        "measures",
        products.listing(),
        [
            Column(_("Measure"), "kind"),
            Column(_("Concerns"), lambda measure: str(products.concerns(measure)) or None),
            Column(_("Reason"), "reason"),
            Column(_("Taken"), "taken_at"),
            Column(_("Lifted"), "lifted_at"),
        ],
        title=_("Measures"),
        empty=_("MEMO has never stopped a product or barred a type of order."),
        actions=lifting,
    )
    actions = [
        Action(_("Suspend products"), url_for(".stop"), style="danger"),
        Action(_("Bar order types"), url_for(".restrict")),
        Action(_("Declare a crisis"), url_for(".crisis"), style="danger"),
    ]
    return list_page(tx, _("Products"), listed, measures, actions=actions if operates else [])


@pages.form("/products/stop", OPERATE)
def stop(tx: Transaction) -> Reply:
    intro = _("All open orders in these products are cancelled at once, and do not come back.")
    act, told = partial(products.stop, tx), _("The members have been told.")
    return step(tx, _("Suspend products"), products.Stop, act, products.PATH, told, intro=intro)


@pages.form("/products/crisis", OPERATE)
def crisis(tx: Transaction) -> Reply:
    intro = _("All open orders of a suspended segment are cancelled at once.")
    act, told = partial(products.declare_crisis, tx), _("The members have been told.")
    return step(tx, _("Declare a crisis"), products.Crisis, act, products.PATH, told, intro=intro)


@pages.form("/products/restrict", OPERATE)
def restrict(tx: Transaction) -> Reply:
    title, intro = _("Bar order types"), _("For a general outage. Orders already in a book stay.")
    act, told = partial(products.restrict, tx), _("The members have been told.")
    return step(tx, title, products.Restriction, act, products.PATH, told, intro=intro)


@pages.action("/measures/<int:measure_id>/lift", OPERATE)
def lift(tx: Transaction, measure_id: int) -> Reply:
    products.lift(tx, measure_id)
    return done(products.PATH, _("The members have been told."))


@pages.page("/notices", ANYONE)
def notice_list(tx: Transaction) -> Reply:
    def subject(row: announcing.Published) -> str:
        subject, _body = wordings(row.notice, current_language())[-1]
        return subject

    def body(row: announcing.Published) -> str:
        _subject, body = wordings(row.notice, current_language())[-1]
        return body

    columns = [
        Column(_("Published"), "notice.at"),
        Column(_("Kind"), "details.kind"),
        Column(_("Subject"), subject),
        Column(_("Text"), body),
    ]
    table = Table("notices", announcing.listing(), columns, empty=_("There are none yet."))
    new = Action(_("Publish a notice"), url_for(".announce"), style="primary")
    return list_page(tx, _("Market notices"), table, actions=[new] if tx.actor.may(OPERATE) else [])


@pages.form("/notices/new", OPERATE)
def announce(tx: Transaction) -> Reply:
    act, told = partial(announcing.announce, tx), _("The members have been told.")
    return step(tx, _("Publish a notice"), announcing.NewNotice, act, announcing.PATH, told)


@pages.page("/calendar", ANYONE)
def calendar_page(tx: Transaction) -> Reply:
    filters, edits = Form(calendar.MonthFilter), tx.actor.may(MEMO_STAFF)
    month = filters.filter().month or tx.today
    names = holidays.local_names(month.year)

    def resuming(row: CalendarDay) -> list[Action]:
        resume = Action(_("Make it a working day"), url_for(".resume", day=row.day), post=True)
        return [resume] if edits and row.payments_stopped and row.day >= tx.today else []

    columns = [
        Column(_("Day"), "day"),
        Column(_("Weekday"), lambda row: show_weekday(row.day)),
        Column(_("Hours traded"), "hours"),
        Column(_("Working day for clearing"), "working"),
        Column(_("Next working day"), "next_working_day"),
        Column(_("Note"), lambda row: names.get(row.note, row.note)),
    ]
    actions = [
        Action(label, url_for(".calendar_page", month=f"{month_start(month, later):%Y-%m}"))
        for label, later in ((_("Month before"), -1), (_("Month after"), 1))
    ]
    if edits:
        actions.append(Action(_("Add a day without payments"), url_for(".stop_payments")))
    return list_page(
        tx,
        _("Trading and clearing calendar"),
        Table("calendar", calendar.month(tx, month), columns, show_month(month), actions=resuming),
        intro=_("Trading runs every day. A day on which no payment can be made is no working day."),
        actions=actions,
        filters=filters,
    )


@pages.form("/calendar/payment-stops", MEMO_STAFF)
def stop_payments(tx: Transaction) -> Reply:
    act, told = partial(calendar.stop_payments, tx), _("The members have been told.")
    return step(tx, _("Add a day without payments"), calendar.NewStop, act, calendar.PATH, told)


@pages.action("/calendar/payment-stops/<date:day>/remove", MEMO_STAFF)
def resume(tx: Transaction, day: date) -> Reply:
    calendar.resume_payments(tx, day)
    return done(f"{calendar.PATH}?month={day:%Y-%m}", _("The members have been told."))
