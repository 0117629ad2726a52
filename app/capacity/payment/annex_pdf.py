"""The contract annex as a document to sign."""

from sqlmodel import col, select

from app.billing.terms import ISSUERS
from app.capacity.auctions import finding
from app.capacity.models import Auction
from app.capacity.payment import invoicing
from app.capacity.payment.models import Annex, Promise
from app.core.exact import from_cents, show_number
from app.core.i18n import _
from app.core.market_time import HOUR, day_of
from app.formats.pdf import Pdf
from app.participants.models import Company
from app.runtime.access import Organisation
from app.runtime.files import Download
from app.runtime.transaction import Transaction


def pdf_of(tx: Transaction, annex: Annex) -> Download:
    company, auction = tx.get(Company, annex.company_id), tx.get(Auction, annex.auction_id)
    issuer = ISSUERS[Organisation.MEPSO].in_force(tx, day_of(annex.drawn_up_at))
    own = select(Promise).filter_by(auction_id=auction.id, company_id=company.id)
    pdf = Pdf(_("Annex to the contract for cross-border capacity"), auction.id, annex.drawn_up_at)
    pdf.facts(
        [
            (_("Operator"), issuer.name or Organisation.MEPSO.label),
            (_("Participant"), f"{company.name}, EIC {company.eic}"),
            (_("Auction"), f"{auction.id}: {finding.title(auction)}"),
        ]
    )
    rows = [
        [
            _(
                "%(first)s to %(last)s",
                first=day_of(each.starts_at),
                last=day_of(each.ends_at - HOUR),
            ),
            each.cai,
            str(each.mw),
            str(each.hours),
            show_number(each.price),
            show_number(from_cents(invoicing.fee_cents([each]))),
        ]
        for each in tx.all(own.order_by(col(Promise.starts_at)))
    ]
    headings = [_("Period"), "CAI", "MW", _("Hours"), "EUR/MWh", _("Fee without VAT, EUR")]
    pdf.table(headings, rows, widths=(3, 3, 1, 1, 1.4, 2), numeric=(2, 3, 4, 5))
    pdf.paragraph(
        _(
            "The participant takes this capacity on the terms of the yearly contract and the "
            "auction rules. The fee is due whether or not the capacity is used. "
            "Four originals follow."
        )
    )
    pdf.signatures(
        _("For MEPSO: %(name)s", name=issuer.signatory or ""),
        _("For the participant, with its seal"),
    )
    return Download(pdf.to_bytes(), f"annex-{auction.id}.pdf", "application/pdf")
