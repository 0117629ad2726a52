"""The documents of a procurement, and a statement. Each is printed from rows that never change."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from app.balancing import bid_sets, contracts, procuring, proving, results, statements, steps, terms
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import Hours, show_clock
from app.balancing.engine.patterns import parse_direction, worded
from app.balancing.models import Auction, Procurement, Product, Stage, Step
from app.balancing.results import CapacityFigures
from app.balancing.rights import OVERSEE
from app.balancing.statements import Account
from app.core.exact import from_cents, show_number
from app.core.i18n import N_, _, pgettext, translate
from app.core.market_time import day_of, show_day, show_deadline, show_month, show_time
from app.core.refusal import NotFound
from app.formats.pdf import Pdf
from app.participants.models import Company
from app.runtime.files import Download
from app.runtime.transaction import Transaction

TITLES = {
    Stage.REQUESTED: N_("Request to approve a procurement"),
    Stage.REJECTED: N_("Decision to reject the request"),
    Stage.APPROVED: N_("Decision to start the procurement"),
    Stage.ANNOUNCED: N_("Announcement of the auction"),
    Stage.REPORTED: N_("Auction report"),
    Stage.AWARDED: N_("Decision on the award"),
    Stage.ANNULLED: N_("Decision to annul the procurement"),
}


def _shown(value: object) -> str:
    if isinstance(value, int | Decimal):
        return show_number(value)
    if isinstance(value, datetime):
        return show_time(value, seconds=True)
    return show_day(value) if isinstance(value, date) else "–" if value is None else str(value)


def _table(
    pdf: Pdf,
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    widths: Sequence[float] = (),
) -> None:
    """The first column is text, and the others are figures. `widths` are of the first ones."""
    widths, numeric = [*widths, *[1] * (len(headings) - len(widths))], range(1, len(headings))
    pdf.table(headings, (list(map(_shown, row)) for row in rows), widths=widths, numeric=numeric)


def _facts(pdf: Pdf, *pairs: tuple[str, object]) -> None:
    pdf.facts((label, _shown(value)) for label, value in pairs if value not in (None, ""))


def _annex(
    pdf: Pdf,
    title: str,
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    texts: Sequence[float],
) -> None:
    """Of a row for each hour and bid. `texts` are the widths of the columns before the figures."""
    figures, cells = range(len(texts), len(headings)), (list(map(_shown, row)) for row in rows)
    pdf.long_table(title, headings, cells, [*texts, *[1] * len(figures)], figures)


def _file(pdf: Pdf, name: str) -> Download:
    return Download(pdf.to_bytes(), f"{name.replace('/', '-')}.pdf", "application/pdf")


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
    _table(pdf, [_("Direction"), _("Greatest need, MW"), _("Need, MWh")], totals)


def _announcement(tx: Transaction, pdf: Pdf, procurement: Procurement) -> None:
    auction = tx.get(Auction, procurement.id)
    _facts(pdf, (_("Bidding opens"), auction.opens_at), (_("The gate closes"), auction.closes_at))
    _quantities(tx, pdf, procurement)
    asked_on = day_of(steps.taken(tx, procurement.id)[Stage.REQUESTED].at)
    pdf.heading(_("Groups of hours"))
    groups = terms.CAPACITY.in_force(tx, asked_on).products
    pdf.facts((worded(each.name), each.hours) for each in groups)
    pdf.paragraph(
        _(
            "Registered providers bid whole MW for each hour and direction, at a price in EUR/MW. "
            "The cheapest bids are taken up to the need, the earlier first at equal prices, and "
            "each is paid its own price."
        )
    )


def _outcome(tx: Transaction, pdf: Pdf, procurement: Procurement) -> None:
    hours = results.capacity_hours(procurement, proving.stored_result(tx, procurement.id))
    sums = [(direction.label, results.added_up(each)) for direction, each in hours.items()]
    pdf.heading(_("Result"))
    headings = [_("Direction"), _("Need, MWh"), _("Offered, MWh"), _("Procured, MWh")]
    headings += [_("Shortfall, MWh"), _("Highest price, EUR/MW"), _("Cost, EUR")]
    rows = [
        (label, s.need, s.offered, s.procured, s.shortfall, s.price, s.cost) for label, s in sums
    ]
    _table(pdf, headings, rows)
    cost = sum((each.cost or 0 for _label, each in sums), from_cents(0))
    _facts(
        pdf,
        (_("Cost, EUR"), cost),
        (_("Planned funds, EUR without VAT"), procurement.planned),
        (_("Left of the planned funds, EUR"), procurement.planned - cost),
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
    _table(pdf, headings, bidders, widths=(2, 1.5))


def _report(tx: Transaction, pdf: Pdf, procurement: Procurement) -> None:
    _outcome(tx, pdf, procurement)
    hours = results.capacity_hours(procurement, proving.stored_result(tx, procurement.id))

    def of_day(periods: range, direction: Direction) -> CapacityFigures:
        return results.added_up(hours[direction][periods[0] - 1 : periods[-1]])

    short = [
        (day, *shortfalls)
        for day, periods in Hours.of_month(procurement.month).days.items()
        if any(shortfalls := [of_day(periods, direction).shortfall for direction in Direction])
    ]
    if short:
        pdf.heading(_("Shortfall, MWh"))
        _table(pdf, [_("Day"), *(direction.label for direction in Direction)], short)


def _award(tx: Transaction, pdf: Pdf, procurement: Procurement) -> None:
    _outcome(tx, pdf, procurement)
    pdf.paragraph(
        _(
            "The accepted bids are chosen as the most favourable. A provider can appeal to the "
            "management board, with reasons, by hand or by post, until %(time)s.",
            time=show_deadline(procuring.appeal_due(tx, procurement.id, Stage.AWARDED) or tx.now),
        )
    )


_BODIES: dict[Stage, Callable[[Transaction, Pdf, Procurement], None]] = {
    Stage.ANNOUNCED: _announcement,
    Stage.REPORTED: _report,
    Stage.AWARDED: _award,
}


def _head(title: str, procurement: Procurement, at: datetime, *more: tuple[str, object]) -> Pdf:
    pdf = Pdf(title, procurement.id, at)
    _facts(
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
    planned = None if step.stage in _BODIES else procurement.planned
    pdf = _head(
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
        pdf.signatures(_("For MEPSO") if step.stage is Stage.REPORTED else step.by)
    return _file(pdf, f"{procurement.id}-{step.stage}")


def contract(tx: Transaction, contract_id: UUID) -> Download:
    found = contracts.find(tx, contract_id)
    procurement, company = (
        tx.get(Procurement, found.procurement_id),
        tx.get(Company, found.company_id),
    )
    awarded, hours = (
        steps.taken(tx, procurement.id)[Stage.AWARDED],
        Hours.of_month(procurement.month),
    )
    pdf = _head(
        _("Contract %(number)s for mFRR capacity and energy", number=found.number),
        procurement,
        awarded.at,
        (_("Buyer"), "MEPSO"),
        (_("Provider"), ", ".join(filter(None, [company.name, company.eic, company.address]))),
        (_("Capacity, MWh"), found.mwh),
        (_("Amount without VAT, EUR"), found.amount),
    )
    pdf.paragraph(
        _(
            "The provider holds the capacity below ready, offers that much energy from named units "
            "on the day before, and delivers what MEPSO activates. Capacity and energy are settled "
            "monthly, each at its bid price and within the price limits. Capacity that is not "
            "offered is not paid. The rules for procuring mFRR are part of this contract, and so "
            "are the accepted hourly bids in its annex."
        )
    )
    sold = sorted(found.sold_in(hours.periods), key=lambda b: (b.period, b.direction, b.cents))

    def of_direction(direction: Direction) -> tuple[object, ...]:
        own = [bid for bid in sold if bid.direction is direction]
        cents = sum(bid.mw * bid.cents for bid in own)
        return direction.label, sum(bid.mw for bid in own), from_cents(cents)

    headings = [_("Direction"), _("Capacity, MWh"), _("Amount, EUR")]
    _table(pdf, headings, map(of_direction, Direction))
    pdf.signatures(_("For MEPSO"), _("For the provider"))
    headings = [_("Time"), _("Direction"), "MW", _("Price, EUR"), _("Amount, EUR")]
    rows = (
        (hours.show(b.period), b.direction.label, b.mw, b.price, from_cents(b.mw * b.cents))
        for b in sold
    )
    _annex(pdf, _("Annex: the accepted bids, hour by hour"), headings, rows, (2, 1))
    return _file(pdf, f"contract-{found.number}")


def regulators_report(tx: Transaction, contract_id: UUID) -> Download:
    tx.actor.require(OVERSEE)
    found = contracts.find(tx, contract_id)
    if not found.signed_on:
        raise NotFound
    procurement = tx.get(Procurement, found.procurement_id)
    pdf = _head(
        _("Report to the regulator on a procurement of mFRR"),
        procurement,
        found.reported_at or tx.now,
        (_("Contract"), found.number),
        (_("Provider"), tx.get(Company, found.company_id).name),
        (_("Signed"), found.signed_on),
        (_("Capacity, MWh"), found.mwh),
        (_("Amount without VAT, EUR"), found.amount),
        (_("Reported"), found.reported_at),
    )
    pdf.heading(_("Procedure"))
    taken = steps.taken(tx, procurement.id).values()
    pdf.facts((translate(TITLES[step.stage]), f"{show_time(step.at)}, {step.by}") for step in taken)
    _outcome(tx, pdf, procurement)
    pdf.signatures(_("For MEPSO"))
    return _file(pdf, f"report-{found.number}")


def _hour_by_hour(pdf: Pdf, account: Account, product: Product) -> None:
    hours, rows = account.hours, []
    for line in (each for each in account.lines if each.product is product):
        start, end = line.times(hours)
        when = f"{show_day(day_of(start))} {show_clock(start, end)}"
        figures = line.sold_mw, line.mw, from_cents(line.price_cents), from_cents(line.cents)
        rows.append((when, line.direction.label, line.unit or None, *figures))
    headings = [_("Time"), _("Direction"), _("Unit"), _("Sold, MW"), _("Paid, MW")]
    if rows:
        _annex(pdf, product.label, [*headings, _("Price, EUR"), _("Amount, EUR")], rows, (2, 1, 3))


def statement(tx: Transaction, account: Account) -> Download:
    name = f"statement-{account.month:%Y-%m}-{account.company.eic}"
    title = _("mFRR statement for %(month)s", month=show_month(account.month))
    pdf = Pdf(title, name, account.settled_at or tx.now)
    _facts(
        pdf,
        (_("Provider"), account.company.name),
        (
            pgettext("statement", "Settled"),
            account.settled_at or _("Not yet: these figures are provisional."),
        ),
        (_("Balance without VAT, EUR"), account.balance),
    )
    pdf.paragraph(_("MEPSO pays a positive amount, and the provider a negative one."))
    headings = [_("Day"), _("Capacity, EUR"), _("Not offered, MWh"), _("Energy up, EUR")]
    rows = [
        (
            day,
            statements.total(lines, Product.CAPACITY),
            statements.unpaid_mwh(lines),
            *(statements.total(lines, Product.ENERGY, direction) for direction in Direction),
        )
        for day, lines in [*account.by_day().items(), (_("Total"), account.lines)]
    ]
    _table(pdf, [*headings, _("Energy down, EUR")], rows)
    for product in Product:
        _hour_by_hour(pdf, account, product)
    return _file(pdf, name)
