"""Contract annexes: sent to each winner under the Bulgarian rules, and returned signed."""

from collections.abc import Iterable
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.billing import operator_books
from app.billing.permissions import PAYER
from app.billing.terms import ISSUERS
from app.capacity.auctions import finding
from app.capacity.auctions.bids.bidding import BID
from app.capacity.models import Auction
from app.capacity.payment import arrears, invoicing
from app.capacity.payment.models import Annex, Promise
from app.capacity.payment.terms import scheme_of
from app.core.exact import from_cents, show_number
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, HOUR, at, day_of, month_start, show_time
from app.core.refusal import Conflict, NotFound, Refusal
from app.formats.pdf import Pdf
from app.participants import documents, notices
from app.participants.models import Company, Document
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.files import Download, FileInput, StoredFile
from app.runtime.holidays import working_days
from app.runtime.inputs import Instant
from app.runtime.listing import Listing
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

SIGNER = BID | PAYER
READER = PARTICIPANT | AUCTION_OFFICE

sent = Signal()  # with the transaction, and `annex`


class SignedScan(FileInput):
    received_at: Instant | None = Field(
        default=None,
        title=N_("Arrived on"),
        description=N_("For the office only: when the scan reached it by e-mail."),
    )


def _tell(tx: Transaction, annex: Annex, subject: Text, *paragraphs: Text) -> None:
    message = notices.Message(Organisation.MEPSO, subject, paragraphs, annex.path)
    notices.send(tx, annex.company_id, message, mail_to=SIGNER)


def _deadline(annex: Annex) -> Text:
    return Text(
        "Return a scan of it, signed and sealed, before %(due)s. Otherwise you lose the capacity "
        "and are suspended from later auctions.",
        due=show_time(annex.due_at),
    )


def send(tx: Transaction, auction: Auction, winners: Iterable[UUID]) -> None:
    due_at = auction.annex_due_at or at(auction.first_day)
    if due_at <= tx.now:  # the result itself is late, and nobody could have signed
        due_at = at(working_days(tx).add(tx.today, 1) + DAY)
    for company_id in sorted(winners):
        annex = Annex(
            auction_id=auction.id,
            company_id=company_id,
            border=auction.border,
            scheme=scheme_of(auction),
            month=month_start(auction.first_day),
            sent_at=tx.now,
            due_at=due_at,
        )
        subject = Text("Your contract annex for %(auction)s", auction=auction.id)
        _tell(tx, tx.add(annex), subject, _deadline(annex))
        sent.send(tx, annex=annex)
    arrears.watch(tx, [due_at])


def find(tx: Transaction, annex_id: UUID) -> Annex:
    tx.actor.require(READER)
    annex = tx.get(Annex, annex_id)
    if not tx.actor.may(AUCTION_OFFICE) and annex.company_id != tx.actor.company:
        raise NotFound
    return annex


def listing(tx: Transaction) -> Listing[tuple[Annex, Company]]:
    tx.actor.require(READER)
    query = select(Annex, Company).join(Company)
    if not tx.actor.may(AUCTION_OFFICE):
        query = query.where(Annex.company_id == tx.actor.company)
    searched = [col(Annex.auction_id), col(Company.name)]
    return Listing(query, [col(Annex.due_at), col(Annex.id)], True, searched, lambda *row: row)


def hand_in(tx: Transaction, annex_id: UUID, given: SignedScan) -> Annex:
    """By the winner or, with its time of arrival, by the office."""
    tx.actor.require(SIGNER | AUCTION_OFFICE)
    operator_books.lock(tx, Organisation.MEPSO)
    annex = find(tx, annex_id)
    arrived = given.received_at or tx.now
    if given.received_at and not tx.actor.may(AUCTION_OFFICE):
        raise Refusal(_("Only the office records a time of arrival."), field="received_at")
    if not annex.sent_at <= arrived <= tx.now:
        raise Refusal(
            _("It arrived after it was sent, and not in the future."), field="received_at"
        )
    if annex.returned_at:
        raise Conflict(_("The signed annex is already in."), rule=annex.rule)
    if arrived >= annex.due_at:
        message = _("The signed annex was due before %(due)s.", due=show_time(annex.due_at))
        raise Conflict(message, rule=annex.rule)
    annex.scan_id = documents.keep(tx, annex.company_id, given.file).id
    annex.returned_at, annex.rejection = arrived, None
    archive.record(
        tx, Organisation.MEPSO, "annex.returned", annex.path, annex.company_id, at=arrived
    )
    arrears.review(tx, annex.company_id)
    return annex


def reject(tx: Transaction, annex_id: UUID, reason: str) -> Annex:
    """The scan is not a signed and sealed annex, so none has been returned."""
    tx.actor.require(AUCTION_OFFICE)
    operator_books.lock(tx, Organisation.MEPSO)
    annex = find(tx, annex_id)
    if not annex.returned_at:
        raise Conflict(_("No scan has been returned."), rule=annex.rule)
    annex.returned_at, annex.rejection = None, reason
    archive.record(
        tx, Organisation.MEPSO, "annex.rejected", annex.path, annex.company_id, reason=reason
    )
    subject = Text("Your annex for %(auction)s is not accepted", auction=annex.auction_id)
    again = [] if annex.missed(tx.now) else [_deadline(annex)]
    _tell(tx, annex, subject, Text("Reason: %(reason)s", reason=reason), *again)
    arrears.review(tx, annex.company_id)
    return annex


def scan_of(tx: Transaction, annex: Annex) -> StoredFile:
    if annex.scan_id is None:
        raise NotFound(_("No scan has been returned."))
    return tx.get(Document, annex.scan_id).file


def pdf_of(tx: Transaction, annex: Annex) -> Download:
    company, auction = tx.get(Company, annex.company_id), tx.get(Auction, annex.auction_id)
    issuer = ISSUERS[Organisation.MEPSO].in_force(tx, day_of(annex.sent_at))
    own = select(Promise).filter_by(auction_id=auction.id, company_id=company.id)
    pdf = Pdf(_("Annex to the contract for cross-border capacity"), auction.id, annex.sent_at)
    pdf.facts(
        [
            (_("Operator"), issuer.name or Organisation.MEPSO.label),
            (_("Participant"), f"{company.name}, EIC {company.eic}"),
            (_("Auction"), f"{auction.id}: {finding.title(auction)}"),
            (_("To be returned before"), show_time(annex.due_at)),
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
