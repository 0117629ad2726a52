"""A contract, and its report to the regulator."""

from uuid import UUID

from app.balancing import pdf_layout
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import Hours
from app.balancing.models import Procurement, Stage
from app.balancing.permissions import OVERSEE
from app.balancing.procurement import contracts, steps
from app.balancing.procurement.step_pdfs import TITLES, head, outcome
from app.core.exact import from_cents
from app.core.i18n import _, translate
from app.core.market_time import show_time
from app.core.refusal import NotFound
from app.participants.models import Company
from app.runtime.files import Download
from app.runtime.transaction import Transaction


def of_contract(tx: Transaction, contract_id: UUID) -> Download:
    found = contracts.find(tx, contract_id)
    procurement, company = (
        tx.get(Procurement, found.procurement_id),
        tx.get(Company, found.company_id),
    )
    awarded, hours = (
        steps.taken(tx, procurement.id)[Stage.AWARDED],
        Hours.of_month(procurement.month),
    )
    pdf = head(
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
    pdf_layout.table(pdf, headings, map(of_direction, Direction))
    pdf.signatures(_("For MEPSO"), _("For the provider"))
    headings = [_("Time"), _("Direction"), "MW", _("Price, EUR"), _("Amount, EUR")]
    rows = (
        (hours.show(b.period), b.direction.label, b.mw, b.price, from_cents(b.mw * b.cents))
        for b in sold
    )
    pdf_layout.annex(pdf, _("Annex: the accepted bids, hour by hour"), headings, rows, (2, 1))
    return pdf_layout.file(pdf, f"contract-{found.number}")


def regulators_report(tx: Transaction, contract_id: UUID) -> Download:
    tx.actor.require(OVERSEE)
    found = contracts.find(tx, contract_id)
    if not found.signed_on:
        raise NotFound
    procurement = tx.get(Procurement, found.procurement_id)
    pdf = head(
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
    outcome(tx, pdf, procurement)
    pdf.signatures(_("For MEPSO"))
    return pdf_layout.file(pdf, f"report-{found.number}")
