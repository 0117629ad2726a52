"""What only the Bulgarian rules have: returns, first-come capacity and the sanction of a breach."""

from flask import url_for

from app.capacity import borders
from app.capacity.borders import show_direction
from app.capacity.models import Rulebook
from app.capacity.rights import (
    breaches,
    first_come,
    first_come_arrivals,
    nominations,
    parties,
    profiles,
    returning,
    statements,
)
from app.capacity.rights.models import FirstComeRequest
from app.capacity.rights.pages import browsing
from app.capacity.rights.pages.calendar import positions_table
from app.capacity.rights.pages.sheets import Row, Sheet
from app.capacity.rights.parties import READ, TRADE
from app.capacity.rights.regimes import bulgarian_directions, regimes
from app.core.i18n import _, pgettext
from app.core.market_time import show_month, show_time
from app.participants.models import Company
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_bulgarian_rights", "/capacity", Organisation.MEPSO)


@pages.page("/returns", READ)
def returns(tx: Transaction) -> Reply:
    columns = [
        Column(_("Returned"), "returned.at"),
        Column(_("Holder"), "company.name"),
        Column("CAI", "lot.cai"),
        Column(_("From"), "returned.first_day"),
        Column(_("To"), "returned.last_day"),
        Column(_("Power"), "returned.mw", "MW"),
        Column(_("By"), "returned.entered_by"),
    ]
    new = Action(_("Return capacity"), url_for(".give_back"), style="primary")
    return list_page(
        tx,
        _("Returns"),
        Table("returns", returning.listing(tx), columns, "", _("Nothing has been returned.")),
        intro=_(
            "Under the Bulgarian rules, monthly capacity that will not be used in a week is "
            "returned by the Monday before. It is not refunded, and can go to the weekly auction."
        ),
        actions=[new] if tx.actor.may(TRADE) else [],
    )


@pages.form("/returns/new", TRADE)
def give_back(tx: Transaction) -> Reply:
    def act(given: returning.NewReturn) -> Reply:
        returning.give_back(tx, given)
        return done(returning.PATH, _("The capacity is returned."))

    week, by_direction = returning.first_open_week(tx), regimes(tx)
    found = [
        each
        for each in statements.coming_positions(tx, week)
        if returning.is_returnable(by_direction[each.lot.direction], each.lot)
    ]
    cai = Form(browsing.ChosenCai).filter().cai
    week = next((each.first_day for each in found if each.lot.cai == cai), week)
    cais = {each.lot.cai: each.lot.cai for each in found}
    empty = _("You hold no monthly capacity for a week whose returns are still open.")
    return form_page(
        tx,
        _("Return capacity"),
        Form(returning.NewReturn, {"cai": cai, "week": week}, options={"cai": cais}),
        _("Return without refund"),
        act,
        intro=_("This cannot be undone."),
        tables=[positions_table(tx, found, _("What can be returned"), empty)],
        back=returning.PATH,
    )


def _free_sheet(tx: Transaction, direction: str) -> Sheet:
    days = first_come.open_days(tx)
    rows = [
        Row(
            browsing.day_label(day),
            day,
            mw,
            note=_("until %(time)s", time=show_time(first_come.closes_at(tx, day))),
        )
        for day, mw in first_come.free(tx, direction, *days).items()
    ]
    return Sheet(direction, _("Free, %(name)s", name=show_direction(direction)), _("Day"), rows)


def _requested_hours(asked: FirstComeRequest) -> str:
    hours = [hour for hour, mw in enumerate(asked.mw, 1) if mw]
    return f"{hours[0]}–{hours[-1]}"


def _granted(asked: FirstComeRequest) -> int | str | None:
    if not asked.decided_at:
        return None
    return profiles.show_range(
        [mw for mw, wish in zip(asked.granted, asked.mw, strict=True) if wish]
    )


@pages.page("/first-come", READ)
def first_come_list(tx: Transaction) -> Reply:
    def use(row: first_come.RequestRow) -> str | None:
        own = row.asked.cai and tx.actor.is_participant
        return nominations.path(row.asked.direction, row.asked.day) if own else None

    def correct(row: first_come.RequestRow) -> list[Action]:
        link = first_come_arrivals.ARRIVAL.link(row.asked.id)
        may = row.asked.scan_id and tx.actor.may(AUCTION_OFFICE)
        return [Action(pgettext("button", "Correct"), link)] if may else []

    columns = [
        Column(_("Day"), "asked.day"),
        Column(_("Direction"), lambda row: show_direction(row.asked.direction)),
        Column(_("Participant"), "company.name"),
        Column(_("Arrived"), "asked.received_at", seconds=True),
        Column(
            _("On behalf"),
            lambda row: bool(row.asked.scan_id),
            link=lambda row: row.asked.scan_id and url_for(".scan", number=row.asked.id),
        ),
        Column(_("Hours"), lambda row: _requested_hours(row.asked)),
        Column(_("Requested"), lambda row: max(row.asked.mw), "MW"),
        Column(_("Granted"), lambda row: _granted(row.asked), "MW"),
        Column("CAI", "asked.cai", link=use),
    ]
    actions = []
    if tx.actor.may(TRADE):
        actions = [Action(_("Request capacity"), url_for(".ask"), style="primary")]
    elif tx.actor.may(AUCTION_OFFICE):
        actions = [Action(_("Enter a written request"), url_for(".enter"), style="primary")]
    requests = first_come.listing(tx)
    return render(
        tx,
        "capacity/rights/sheets.html",
        title=_("First come, first served"),
        intro=_(
            "Under the Bulgarian rules, what is still free a day ahead costs nothing. Requests are "
            "served in order of arrival when they close, and the last one is cut to fit."
        ),
        actions=actions,
        sheets=[_free_sheet(tx, direction) for direction in bulgarian_directions(tx)],
        tables=[
            Table("requests", requests, columns, _("Requests"), _("There are none yet."), correct)
        ],
    )


def _taken(tx: Transaction, asked: FirstComeRequest) -> Reply:
    time = show_time(max(first_come.closes_at(tx, asked.day), tx.now))
    return done(first_come.PATH, _("The request is taken. It is served on %(time)s.", time=time))


@pages.form("/first-come/new", TRADE)
def ask(tx: Transaction) -> Reply:
    values, options = {"day": first_come.open_days(tx)[0]}, {"direction": bulgarian_directions(tx)}
    return form_page(
        tx,
        _("Request free capacity"),
        Form(first_come.NewRequest, values, options),
        _("Request"),
        lambda given: _taken(tx, first_come.request(tx, given)),
        intro=_("Without hours, the request is for the whole day."),
        back=first_come.PATH,
    )


@pages.form("/first-come/written", AUCTION_OFFICE)
def enter(tx: Transaction) -> Reply:
    options = {
        "direction": bulgarian_directions(tx),
        "participant": parties.options(parties.admitted(tx)),
    }
    return form_page(
        tx,
        _("Enter a written first-come request"),
        Form(first_come.WrittenFirstCome, options=options),
        _("Enter"),
        lambda given: _taken(tx, first_come.enter(tx, given)),
        back=first_come.PATH,
    )


@pages.page("/first-come/<int:number>/scan", READ)
def scan(tx: Transaction, number: int) -> Reply:
    return send_file(tx, first_come.scan(tx, number))


@pages.page("/breaches", READ)
def breach_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Decided"), "breach.decided_at"),
        Column(_("Participant"), "company.name"),
        Column(_("Border"), "breach.border"),
        Column(_("Month withdrawn"), lambda row: show_month(row.breach.month)),
        Column(_("Suspended for"), lambda row: show_month(row.breach.barred_month)),
        Column(_("Reason"), "breach.reason"),
        Column(_("Lifted"), "lifted_at"),
    ]

    def lift(row: breaches.BreachRow) -> list[Action]:
        may = tx.actor.may(AUCTION_OFFICE) and not row.lifted_at
        return [Action(_("Lift"), url_for(".lift", number=row.breach.id))] if may else []

    new = Action(_("Sanction a breach"), url_for(".sanction"), style="danger")
    return list_page(
        tx,
        _("Breaches of the scheduling rules"),
        Table("breaches", breaches.listing(tx), columns, "", _("There are none."), lift),
        actions=[new] if tx.actor.may(AUCTION_OFFICE) else [],
    )


@pages.form("/breaches/new", AUCTION_OFFICE)
def sanction(tx: Transaction) -> Reply:
    def act(given: breaches.NewBreach) -> Reply:
        breaches.sanction(tx, given)
        return done(breaches.PATH, _("The sanction is in force, and the participant is told."))

    codes = {b.code: b.code for b in borders.all_borders(tx) if b.rulebook is Rulebook.BG}
    options = {"border": codes, "participant": parties.options(parties.admitted(tx))}
    intro = _(
        "From the next full hour to the month's end, the participant's nominations on all borders "
        "become zero and its capacity on this border is withdrawn. It is suspended from the next "
        "monthly auction. Lifting the sanction gives back only what is still ahead and free."
    )
    form, title = Form(breaches.NewBreach, options=options), _("Sanction a breach")
    return form_page(tx, title, form, _("Sanction"), act, intro=intro, back=breaches.PATH)


@pages.form("/breaches/<int:number>/lift", AUCTION_OFFICE)
def lift(tx: Transaction, number: int) -> Reply:
    def act(given: Reason) -> Reply:
        breaches.lift(tx, number, given.reason, previewing.confirmed())
        return done(breaches.PATH, _("The sanction is lifted, and the participant is told."))

    breach = breaches.find(tx, number)
    columns = [
        Column(_("Day"), "day"),
        Column("CAI", "lot.cai"),
        Column(_("Power"), lambda move: profiles.show_range(move.mw), "MW"),
    ]
    back, empty = breaches.coming_back(tx, breach), _("No capacity changes hands.")
    return form_page(
        tx,
        _("Lift the sanction"),
        previewing.form_for(Reason, breaches.effect(back)),
        _("Lift the sanction"),
        act,
        intro=_(
            "The suspension ends. Capacity comes back for the hours ahead unless it has been "
            "offered to others, and nominations that have not passed their cut-off are put back."
        ),
        facts=[
            (_("Participant"), tx.get(Company, breach.company_id).name),
            (_("Suspended for"), show_month(breach.barred_month)),
            (_("Reason"), breach.reason),
        ],
        tables=[Table("back", back, columns, _("What comes back"), empty)],
        back=breaches.PATH,
    )
