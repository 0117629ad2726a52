from collections.abc import Sequence
from datetime import date
from typing import Any

from flask import request, url_for

from app.capacity import borders
from app.capacity.auctions import announcing, calendars, finding, products, timetable
from app.capacity.borders import Mode
from app.capacity.models import Auction, Horizon
from app.capacity.offers import calculation
from app.capacity.offers.enquiry import Enquiry
from app.capacity.offers.tables import stretches_table
from app.core.i18n import _
from app.core.market_time import DAY, at, month_end, show_time
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Confirmable, Form
from app.runtime.web.rendering import Facts, done, form_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Table

pages = Pages("capacity_office", "/capacity", Organisation.MEPSO)


class AnnouncementForm(Confirmable, products.Announcement):
    pass


class PostponementForm(Confirmable, announcing.Postponement):
    pass


def _last_day(horizon: Horizon, first: date) -> date:
    if horizon is Horizon.YEARLY:
        return first.replace(month=12, day=31)
    if horizon is Horizon.WEEKLY:
        return min(first + (6 - first.weekday()) * DAY, month_end(first))
    return first if horizon.is_hourly else month_end(first)


def _proposal(tx: Transaction, wanted: Enquiry) -> tuple[dict[str, Any], Facts, Sequence[Table]]:
    """For the auction that a work list's link means: a period for each ATC, and the gate."""
    direction, horizon, first = wanted.completed(tx)[0], wanted.horizon, wanted.first_day
    values: dict[str, Any] = {"direction": direction, "horizon": horizon, "add_unsold": True}
    if not first:
        return values, [], []
    start, end = at(first), at(_last_day(horizon, first) + DAY)
    found = calculation.stretches(tx, direction, horizon, start, end)
    values["periods"] = [{"start": a, "end": b} for a, b in calculation.bands(found)]
    if gate := timetable.usual_gate(tx, borders.border_of(tx, direction), horizon, start):
        values["opens_at"], values["closes_at"] = gate
    unsold = calculation.unsold_yearly_mw(tx, direction, start, end)
    facts = (
        [(_("Unsold in the yearly auction or taken away, MW"), unsold)]
        if horizon is Horizon.MONTHLY
        else []
    )
    return values, facts, [stretches_table(found)]


@pages.form("/announce", AUCTION_OFFICE)
def announce(tx: Transaction) -> Reply:
    def act(given: AnnouncementForm) -> Reply:
        product = given.direction, given.horizon, given.starts_at, given.ends_at
        others = ", ".join(finding.overlapping(tx, *product))
        question = _("This overlaps %(others)s. Confirm that it is one more.", others=others)
        form.ask(given, question if others else None)
        return done(announcing.announce(tx, given).path, _("The auction is announced."))

    values, facts, tables = _proposal(tx, Form(Enquiry).filter())
    options = {"direction": borders.direction_options(tx, Mode.JOINT, Mode.HALF)}
    form = Form(AnnouncementForm, values, options, without=["confirmed"])
    title, back = _("Announce an auction"), url_for("capacity.auction_list")
    typed = request.form
    days = [day for name, day in typed.items() if name.endswith((".start", ".end")) and day]
    ntc = Action(
        _("Record an NTC"),
        url_for(
            "capacity_offers.agree",
            direction=typed.get("direction") or values["direction"],
            first_day=min(days, default=request.args.get("first_day")),
            last_day=max(days, default=None),
        ),
    )
    return form_page(
        tx, title, form, _("Announce"), act, facts=facts, tables=tables, back=back, actions=[ntc]
    )


@pages.form("/auctions/<auction_id>/postpone", AUCTION_OFFICE)
def postpone(tx: Transaction, auction_id: str) -> Reply:
    auction = tx.get(Auction, auction_id)

    def act(given: PostponementForm) -> Reply:
        question = _(
            "The gate would close earlier than %(time)s. Confirm that.",
            time=show_time(auction.closes_at),
        )
        form.ask(given, question if given.closes_at < auction.closes_at else None)
        announcing.postpone(tx, auction_id, given)
        return done(auction.path, _("The new times are published, and all participants are told."))

    form = Form(PostponementForm, auction.model_dump(), without=["confirmed"])
    title, intro = _("Postpone %(auction)s", auction=auction_id), finding.title(auction)
    return form_page(tx, title, form, _("Postpone"), act, intro=intro, back=auction.path)


@pages.form("/auctions/<auction_id>/cancel", AUCTION_OFFICE)
def cancel(tx: Transaction, auction_id: str) -> Reply:
    back = tx.get(Auction, auction_id).path

    def act(given: Reason) -> Reply:
        announcing.cancel(tx, auction_id, given.reason)
        return done(back, _("The auction is cancelled, and all participants are told."))

    title, intro = (
        _("Cancel %(auction)s", auction=auction_id),
        _("All its bids become void. This cannot be undone."),
    )
    return form_page(tx, title, Form(Reason), _("Cancel the auction"), act, intro=intro, back=back)


@pages.form("/calendar/load", AUCTION_OFFICE)
def load_calendar(tx: Transaction) -> Reply:
    def act(given: calendars.CalendarFile) -> Reply:
        entries = calendars.load(tx, borders.find(tx, given.border), given.file)
        url = url_for("capacity.calendar", year=entries[0].month.year, border=given.border)
        return done(url, _("Entries loaded: %(count)s.", count=len(entries)))

    intro = _(
        "A CSV file or spreadsheet with the columns product (yearly, monthly or weekly), "
        "period (the month, or a week's first day), offer_published, bid_day, results, invoice "
        "and due; and, if wanted, annex, opens and closes. Its periods replace their earlier "
        "entries."
    )
    form = Form(
        calendars.CalendarFile,
        {"border": request.args.get("border") or "RS"},
        {"border": borders.auctioned_options(tx)},
    )
    back = url_for("capacity.calendar")
    return form_page(tx, _("Load a calendar"), form, _("Load"), act, intro=intro, back=back)
