from typing import Any

from flask import url_for

from app.capacity import announcing, auctions, borders, calendars
from app.capacity.borders import border_of, show_direction
from app.capacity.models import Auction, Horizon
from app.capacity.offers import calculation
from app.core.i18n import _
from app.core.market_time import DAY, at, month_end
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Input, Line, Month, Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page
from app.runtime.web.routing import Pages, Reply

pages = Pages("capacity_office", "/capacity", Organisation.MEPSO)


class FromCalendar(Input):
    """Which of the calendar's auctions the work list's link means."""

    direction: Line = "MK-RS"
    horizon: Horizon = Horizon.MONTHLY
    month: Month | None = None


def _proposal(tx: Transaction, wanted: FromCalendar) -> tuple[dict[str, Any], Facts]:
    values: dict[str, Any] = {
        "direction": wanted.direction,
        "horizon": wanted.horizon,
        "add_unsold": True,
    }
    border, first = border_of(tx, wanted.direction), wanted.month
    entry = calendars.entry_for(tx, border.code, wanted.horizon, first) if first else None
    if not first or not entry:
        return values, []
    last = first.replace(month=12, day=31) if wanted.horizon is Horizon.YEARLY else month_end(first)
    rules = border.rules(tx, entry.bid_day)
    values["periods"] = [{"start": first, "end": last}]
    values["opens_at"], values["closes_at"] = (
        at(entry.bid_day, rules.opens),
        at(entry.bid_day, rules.closes),
    )
    unsold = calculation.unsold_yearly_mw(tx, wanted.direction, at(first), at(last + DAY))
    return values, [(_("Unsold in the yearly auction, MW"), unsold)]


@pages.form("/announce", AUCTION_OFFICE)
def announce(tx: Transaction) -> Reply:
    def act(announcement: announcing.Announcement) -> Reply:
        auction = announcing.announce(tx, announcement)
        return done(auction.path, _("The auction is announced, and all participants are told."))

    values, facts = _proposal(tx, Form(FromCalendar).filter())
    directions = {direction: show_direction(direction) for direction in borders.directions(tx)}
    form = Form(announcing.Announcement, values, options={"direction": directions})
    back = url_for("capacity.auction_list")
    return form_page(tx, _("Announce an auction"), form, _("Announce"), act, facts=facts, back=back)


@pages.form("/auctions/<auction_id>/postpone", AUCTION_OFFICE)
def postpone(tx: Transaction, auction_id: str) -> Reply:
    auction = tx.get(Auction, auction_id)

    def act(postponement: announcing.Postponement) -> Reply:
        announcing.postpone(tx, auction_id, postponement)
        return done(auction.path, _("The new times are published, and all participants are told."))

    form = Form(announcing.Postponement, auction.model_dump())
    title, intro = _("Postpone %(auction)s", auction=auction_id), auctions.title(auction)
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
    def act(given: FileInput) -> Reply:
        entries = calendars.load(tx, borders.find(tx, "RS"), given.file)
        url = url_for("capacity.calendar", year=entries[0].month.year)
        return done(url, _("Entries loaded: %(count)s.", count=len(entries)))

    intro = _(
        "A CSV file or spreadsheet with the columns product (yearly or monthly), "
        "period (the month), offer_published, bid_day, results, invoice and due. "
        "Its months replace their earlier entries."
    )
    back = url_for("capacity.calendar")
    return form_page(
        tx, _("Load a calendar"), Form(FileInput), _("Load"), act, intro=intro, back=back
    )
