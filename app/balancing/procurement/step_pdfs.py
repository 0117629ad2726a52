"""The document of each step of a procurement."""

from collections.abc import Callable
from datetime import datetime

from app.balancing import pdf_layout, terms
from app.balancing.auctions import market, results
from app.balancing.auctions.bids import bid_sets
from app.balancing.auctions.results import CapacityFigures
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import Hours
from app.balancing.engine.patterns import parse_direction, worded
from app.balancing.models import Auction, Procurement, Stage, Step
from app.balancing.permissions import OVERSEE
from app.balancing.procurement import procuring, steps
from app.core.exact import from_cents
from app.core.i18n import N_, _, translate
from app.core.market_time import day_of, show_deadline, show_month, show_time
from app.core.refusal import NotFound
from app.formats.pdf import Pdf
from app.runtime.files import Download
from app.runtime.transaction import Transaction

TITLES = {
    Stage.REQUESTED: N_("Request to approve a procurement"),
    Stage.REJECTED: N_("Decision to reject the request"),
    Stage.APPROVED: N_("Decision to start the procurement"),
    Stage.ANNOUNCED: N_("Announcement of the auction"),
    Stage.CLEARED: N_("Auction report"),
    Stage.AWARDED: N_("Decision on the award"),
    Stage.ANNULLED: N_("Decision to annul the procurement"),
}


def _quantities(_tx: Transaction, pdf: Pdf, procurement: Procurement) -> None:
    pdf.heading(_("Quantities"))
    rows = [
        [
            worded(row["days"] or "all"),
            worded(row["hours"]),
            parse_direction(row["direction"]).label,
            row["mw"],
        ]
        for row in procurement.patterns
    ]
    pdf.table([_("Days"), _("Hours"), _("Direction"), "MW"], rows, numeric=[3])
    needs = [(each.label, procurement.needs[each]) for each in Direction]
    totals = [(label, max(mw), sum(mw)) for label, mw in needs]
    pdf_layout.table(pdf, [_("Direction"), _("Greatest need, MW"), _("Need, MWh")], totals)


def _announcement(tx: Transaction, pdf: Pdf, procurement: Procurement) -> None:
    auction = tx.get(Auction, procurement.id)
    pdf_layout.facts(
        pdf, (_("Bidding opens"), auction.opens_at), (_("The gate closes"), auction.closes_at)
    )
    _quantities(tx, pdf, procurement)
    asked_on = day_of(steps.taken(tx, procurement.id)[Stage.REQUESTED].at)
    pdf.heading(_("Groups of hours"))
    groups = terms.CAPACITY.in_force(tx, asked_on).hour_groups
    pdf.facts((worded(each.name), each.hours) for each in groups)
    pdf.paragraph(
        _(
            "Registered providers bid whole MW for each hour and direction, at a price in EUR/MW. "
            "The cheapest bids are taken up to the need, the earlier first at equal prices, and "
            "each is paid its own price."
        )
    )


def outcome(tx: Transaction, pdf: Pdf, procurement: Procurement) -> None:
    hours = results.capacity_hours(procurement, market.whole_result(tx, procurement.id))
    sums = [(direction.label, results.added_up(each)) for direction, each in hours.items()]
    pdf.heading(_("Result"))
    headings = [_("Direction"), _("Need, MWh"), _("Offered, MWh"), _("Procured, MWh")]
    headings += [_("Shortfall, MWh"), _("Highest price, EUR/MW"), _("Cost, EUR")]
    rows = [
        (label, s.need, s.offered, s.procured, s.shortfall, s.price, s.cost) for label, s in sums
    ]
    pdf_layout.table(pdf, headings, rows)
    cost = sum((each.cost or 0 for _label, each in sums), from_cents(0))
    pdf_layout.facts(
        pdf,
        (_("Cost, EUR"), cost),
        (_("Planned funds, EUR without VAT"), procurement.planned_funds),
        (_("Left of the planned funds, EUR"), procurement.planned_funds - cost),
    )
    pdf.heading(_("Bidders, in order of submission"))
    bidders = [
        (who.name, each.received_at, each.count, got.mwh, from_cents(got.cents))
        for each, who, got in bid_sets.opened(tx, tx.get(Auction, procurement.id))
    ]
    headings = [
        _("Provider"),
        _("Received"),
        _("Hourly bids"),
        _("Accepted, MWh"),
        _("Amount, EUR"),
    ]
    pdf_layout.table(pdf, headings, bidders, widths=(2, 1.5))


def _report(tx: Transaction, pdf: Pdf, procurement: Procurement) -> None:
    outcome(tx, pdf, procurement)
    hours = results.capacity_hours(procurement, market.whole_result(tx, procurement.id))

    def of_day(periods: range, direction: Direction) -> CapacityFigures:
        return results.added_up(hours[direction][periods[0] - 1 : periods[-1]])

    short = [
        (day, *shortfalls)
        for day, periods in Hours.of_month(procurement.month).days.items()
        if any(shortfalls := [of_day(periods, direction).shortfall for direction in Direction])
    ]
    if short:
        pdf.heading(_("Shortfall, MWh"))
        pdf_layout.table(pdf, [_("Day"), *(direction.label for direction in Direction)], short)


def _award(tx: Transaction, pdf: Pdf, procurement: Procurement) -> None:
    outcome(tx, pdf, procurement)
    pdf.paragraph(
        _(
            "The accepted bids are chosen as the most favourable. A provider can appeal to the "
            "management board, with reasons, by hand or by post, until %(time)s.",
            time=show_deadline(procuring.appeal_due(tx, procurement.id, Stage.AWARDED) or tx.now),
        )
    )


_BODIES: dict[Stage, Callable[[Transaction, Pdf, Procurement], None]] = {
    Stage.ANNOUNCED: _announcement,
    Stage.CLEARED: _report,
    Stage.AWARDED: _award,
}


def head(title: str, procurement: Procurement, at: datetime, *more: tuple[str, object]) -> Pdf:
    pdf = Pdf(title, procurement.id, at)
    pdf_layout.facts(
        pdf,
        (_("Procurement"), procurement.id),
        (_("Subject of the procurement"), procurement.subject),
        (_("Month of delivery"), show_month(procurement.month)),
        *more,
    )
    return pdf


def _step(tx: Transaction, procurement_id: str, stage: str) -> Step:
    if stage != Stage.ANNOUNCED and not tx.actor.may(OVERSEE):
        raise NotFound
    for step in steps.taken(tx, procurement_id).values():
        if step.stage == stage:
            return step
    raise NotFound


def of_step(tx: Transaction, procurement_id: str, stage: str) -> Download:
    """The announcement is public. It alone does not name the planned funds."""
    step, procurement = _step(tx, procurement_id, stage), tx.get(Procurement, procurement_id)
    planned = None if step.stage in _BODIES else procurement.planned_funds
    pdf = head(
        translate(TITLES[step.stage]),
        procurement,
        step.at,
        (_("Planned funds, EUR without VAT"), planned),
        (_("Date"), show_time(step.at)),
    )
    _BODIES.get(step.stage, _quantities)(tx, pdf, procurement)
    if step.note:
        pdf.heading(_("Reasons"))
        pdf.paragraph(step.note)
    if step.stage is not Stage.ANNOUNCED:
        pdf.signatures(_("For MEPSO") if step.stage is Stage.CLEARED else step.by)
    return pdf_layout.file(pdf, f"{procurement.id}-{step.stage}")
