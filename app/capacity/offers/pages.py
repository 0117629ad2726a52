from collections.abc import Callable, Sequence

from flask import url_for

from app.capacity import borders
from app.capacity.borders import show_direction
from app.capacity.offers import agreements, enquiry, revising
from app.capacity.offers.calculation import Stretch
from app.capacity.offers.enquiry import Enquiry
from app.capacity.offers.tables import stretches_table
from app.core.i18n import _
from app.core.market_time import DAY
from app.core.refusal import Refusal
from app.runtime.access import ANYONE, AUCTION_OFFICE, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_offers", "/capacity/available", Organisation.MEPSO)


def _chart(found: Sequence[Stretch]) -> Chart:
    def steps(label: str, mw: Callable[[Stretch], int]) -> Series:
        ends = {stretch.end: mw(stretch) for stretch in found}
        return Series(label, ends | {stretch.start: mw(stretch) for stretch in found}, "steps")

    series = [
        steps(_("Agreed NTC"), lambda each: each.workings.ntc_mw if each.workings else 0),
        steps(_("Free to offer"), lambda each: each.offer_mw),
    ]
    return Chart(_("Capacity"), "MW", series if len(found) > 1 else [])


def _agreements_table(tx: Transaction) -> Table:
    office = tx.actor.may(AUCTION_OFFICE)
    columns = [
        Column(_("Direction"), lambda each: show_direction(each.direction)),
        Column(_("From"), "first_day"),
        Column(_("To"), "last_day"),
        Column("TTC", "ttc_mw", "MW", link=lambda each: each.study if office else None),
        Column("TRM", "trm_mw", "MW"),
        Column(_("MEPSO's NTC"), "own_ntc_mw", "MW"),
        Column(_("Neighbour's NTC"), "neighbour_ntc_mw", "MW"),
        Column(_("Agreed NTC"), "ntc_mw", "MW"),
        Column(_("Allocated elsewhere"), "elsewhere_mw", "MW"),
        Column(_("Recorded"), "recorded_at"),
        Column(_("Note"), "note"),
    ]
    title = _("Agreed NTC, latest first")
    return Table("ntc", agreements.history(), columns, title, _("None is agreed yet."))


def _borders_table(tx: Transaction) -> Table:
    columns = [
        Column(_("Border"), lambda border: f"MK – {border.code}"),
        Column(_("TSO"), "tso"),
        Column(_("Allocation"), "mode"),
        Column(_("Rulebook"), "rulebook"),
        Column(_("Daily auctions"), "daily"),
        Column(_("Intraday auctions"), "intraday"),
        Column(_("Area EIC"), "area_eic"),
        Column(_("TSO EIC"), "tso_eic"),
    ]
    return Table("borders", borders.all_borders(tx), columns, _("Borders"))


@pages.page("", ANYONE)
def available(tx: Transaction) -> Reply:
    filters = Form(Enquiry, options={"direction": borders.direction_options(tx)})
    asked = filters.filter()
    completed = zip(("direction", "first_day", "last_day"), asked.completed(tx), strict=True)
    filters.values = {**dict(completed), **filters.values}
    try:
        found = enquiry.answer(tx, asked)
    except Refusal as refusal:
        filters.show(refusal)
        found = []
    actions = [
        Action(
            _("Tomorrow, by the hour"),
            url_for(".available", direction=asked.direction, horizon="daily"),
        )
    ]
    if tx.actor.may(AUCTION_OFFICE):
        actions += [
            Action(_("Change the borders"), f"/office/settings/{borders.BORDERS.key}"),
            Action(
                _("Record an NTC"), url_for(".agree", direction=asked.direction), style="primary"
            ),
        ]
    return list_page(
        tx,
        _("Available capacity"),
        *([stretches_table(found)] if found else []),
        _borders_table(tx),
        _agreements_table(tx),
        intro=_(
            "What a new auction could offer now: the agreed NTC, less what is already allocated "
            "(AAC), is the ATC. Each auction's page shows the figures that its own offer came from."
        ),
        actions=actions,
        filters=filters,
        chart=_chart(found),
    )


@pages.form("/agree", AUCTION_OFFICE)
def agree(tx: Transaction) -> Reply:
    def act(given: agreements.NewAgreement) -> Reply:
        agreement, lowered = revising.agree(tx, given)
        shown = min(given.last_day, given.first_day + (enquiry.MAX_DAYS - 1) * DAY)
        url = url_for(
            ".available", direction=given.direction, first_day=given.first_day, last_day=shown
        )
        said = [_("The agreed NTC is %(mw)s MW.", mw=agreement.ntc_mw)]
        if lowered:
            names = ", ".join(auction.id for auction in lowered)
            said.append(_("It lowers the offer of %(auctions)s. Bidders are told.", auctions=names))
        return done(url, " ".join(said))

    direction, first, last = Form(Enquiry).filter().completed(tx)
    form = Form(
        agreements.NewAgreement,
        {"direction": direction, "first_day": first, "last_day": last},
        options={"direction": borders.direction_options(tx)},
    )
    intro = _(
        "It replaces earlier values on its days. Announced offers that no longer fit are lowered "
        "at once, and do not rise again. Capacity that is already sold falls only by a curtailment."
    )
    back = url_for(".available")
    return form_page(tx, _("Record an NTC"), form, _("Record"), act, intro=intro, back=back)
