from uuid import UUID

from pydantic import Field

from app.billing import (
    checking,
    corrections,
    debts,
    delivery,
    interest,
    invoices,
    national_bank,
    operator_books,
    printing,
    rates,
    remedies,
    reports,
    tax_identifiers,
)
from app.billing.models import Invoice
from app.billing.outputs import (
    BalanceOut,
    CheckOut,
    CountOut,
    HeldOut,
    InvoiceOut,
    PostingOut,
    RateOut,
    invoice_out,
    posting_out,
)
from app.billing.permissions import BOOKKEEPER, EITHER_SIDE
from app.runtime.access import SIGNED_IN
from app.runtime.files import FileInput
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import PdfFile
from app.runtime.previews import Previewed, fingerprint
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, paged
from app.runtime.web.previewing import PreviewedItems

api = Api("billing")

INVOICE = "/invoices/<uuid:invoice_id>"


class InvoiceQuery(Paging, reports.IssueDays):
    unsettled: bool = Field(default=False, description="Only those with something open.")
    nettings: bool | None = Field(
        default=None,
        description="Only, or without, net obligations and claims, which repeat their invoices.",
    )


class JournalQuery(Paging, reports.Days):
    pass


class PreviewedCredit(Previewed, corrections.Credit):
    pass


class RemedyOut(Output):
    remedy: remedies.Remedy
    effect: str


def _invoice(tx: Transaction, invoice: Invoice) -> InvoiceOut:
    debt = debts.of(tx, invoice)
    threat = reports.consequences(tx, [debt]).get(invoice.id)
    return invoice_out(debt, tx.today, threat, tax_identifiers.of(tx, invoice))


@api.on("GET", "/invoices", EITHER_SIDE)
def invoice_list(tx: Transaction, query: InvoiceQuery) -> Items[InvoiceOut]:
    """Your company's invoices and credit notes or, for staff, those of your books.

    The latest day of issue comes first.
    """
    listing = reports.documents(tx, query, unsettled=query.unsettled, nettings=query.nettings)
    found = listing.slice(tx, query.limit, query.cursor, query.search)
    threats = reports.consequences(tx, found.items)
    named = tax_identifiers.of_invoices(tx, [debt.invoice.id for debt in found.items])
    items = [
        invoice_out(debt, tx.today, threats.get(debt.invoice.id), named.get(debt.invoice.id))
        for debt in found.items
    ]
    return Items(items=items, next_cursor=found.next_cursor)


@api.on("GET", INVOICE, EITHER_SIDE)
def invoice(tx: Transaction, invoice_id: UUID) -> InvoiceOut:
    """One invoice or other billing document, with what is open and what follows if it is unpaid."""
    return _invoice(tx, reports.document(tx, invoice_id))


@api.on("GET", f"{INVOICE}/pdf", EITHER_SIDE)
def pdf(tx: Transaction, invoice_id: UUID) -> PdfFile:
    """The document as PDF."""
    return printing.pdf_of(tx, [reports.document(tx, invoice_id)])


@api.on("POST", "/invoices", BOOKKEEPER, 201)
def charge(tx: Transaction, body: corrections.Charge) -> InvoiceOut:
    """Write an invoice by hand."""
    return _invoice(tx, corrections.charge(tx, body))


@api.on("GET", f"{INVOICE}/remedies", BOOKKEEPER)
def remedy_list(tx: Transaction, invoice_id: UUID) -> PreviewedItems[RemedyOut]:
    """What each `remedy` of a full credit note would do. Empty if there is nothing to choose."""
    choices = remedies.choices(tx, operator_books.kept(tx, Invoice, invoice_id))
    return PreviewedItems(items=list(map(RemedyOut.of, choices)), preview=fingerprint(choices))


@api.on("POST", f"{INVOICE}/credit-notes", BOOKKEEPER, 201)
def credit(tx: Transaction, invoice_id: UUID, body: PreviewedCredit) -> InvoiceOut:
    """Correct an invoice with a credit note."""
    return _invoice(tx, corrections.credit(tx, invoice_id, body, body.preview))


@api.on("POST", f"{INVOICE}/waive-interest", BOOKKEEPER)
def waive(tx: Transaction, invoice_id: UUID, body: Reason) -> InvoiceOut:
    """Waive the interest on an invoice."""
    return _invoice(tx, interest.waive(tx, invoice_id, body.reason))


@api.on("POST", f"{INVOICE}/posted", BOOKKEEPER)
def posted(tx: Transaction, invoice_id: UUID, body: delivery.Posted) -> None:
    """Record that the original went by registered post.

    Another day or receipt than the recorded one gets 409: correct `invoice-posting` with a reason.
    """
    delivery.record_posted(tx, [operator_books.kept(tx, Invoice, invoice_id)], body)


@api.on("PUT", f"{INVOICE}/e-faktura", BOOKKEEPER)
def record_tax_identifier(
    tx: Transaction, invoice_id: UUID, body: tax_identifiers.NewTaxIdentifier
) -> InvoiceOut:
    """Record, or correct, the identifier that the tax office's e-Faktura has given a document."""
    return _invoice(tx, tax_identifiers.record(tx, invoice_id, body))


@api.on("GET", "/books/originals", BOOKKEEPER)
def originals(tx: Transaction) -> Items[InvoiceOut]:
    """The oldest documents whose originals are still to be posted."""
    return Items(items=[_invoice(tx, each) for each in delivery.to_post(tx)])


@api.on("GET", "/books/held-invoices", BOOKKEEPER)
def held(tx: Transaction) -> Items[HeldOut]:
    """Documents that are held back, and why."""
    waiting = invoices.held_back(tx, operator_books.own_books(tx))
    return Items(items=[HeldOut.of(d, since=row.since, reason=row.reason) for row, d in waiting])


@api.on("GET", "/books/journal", BOOKKEEPER)
def journal(tx: Transaction, query: JournalQuery) -> Items[PostingOut]:
    """The postings of your books, latest first."""
    return paged(tx, reports.journal(tx, query), query, posting_out)


@api.on("GET", "/books/balances", BOOKKEEPER)
def balances(tx: Transaction, query: reports.Days) -> Items[BalanceOut]:
    """Each account's balance, at the end of the day `last` if that is given."""
    return Items(items=[BalanceOut.of(each) for each in reports.balances(tx, query)])


@api.on("GET", "/books/check", BOOKKEEPER)
def check(tx: Transaction) -> CheckOut:
    """Run the nightly check of the books now."""
    return CheckOut(faults=checking.faults(tx, operator_books.own_books(tx)))


@api.on("GET", "/middle-rates", SIGNED_IN)
def rate_list(tx: Transaction, query: Paging) -> Items[RateOut]:
    """Middle rates in MKD for 1 EUR, latest first.

    Each day has one rate: a corrected rate replaces the earlier one.
    """
    return paged(tx, rates.listing(), query, RateOut.of)


@api.on("POST", "/middle-rates", BOOKKEEPER)
def enter_rate(tx: Transaction, body: rates.NewRate) -> CountOut:
    """Enter a day's middle rate."""
    return CountOut(changed=rates.enter(tx, {body.day: body.rate}))


@api.on("POST", "/middle-rates/import", BOOKKEEPER)
def load_rates(tx: Transaction, body: FileInput) -> CountOut:
    """Import a table with the columns `day` and `rate`."""
    return CountOut(changed=rates.load(tx, body.file))


@api.on("POST", "/middle-rates/fetch", BOOKKEEPER)
def fetch_rates(tx: Transaction) -> CountOut:
    """Ask the national bank for the missing rates now."""
    return CountOut(changed=national_bank.fetch(tx))
