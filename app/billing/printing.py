"""A document as PDF, in English and Macedonian. It is made from the stored row alone."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from app.billing.drafts import items_of
from app.billing.models import Invoice, InvoiceKind
from app.core.countries import NORTH_MACEDONIA
from app.core.exact import from_cents, show_number
from app.core.i18n import ENGLISH, MACEDONIAN, speaking
from app.core.market_time import show_day
from app.core.stored_texts import retold, stored
from app.formats.pdf import Pdf
from app.runtime.files import Download
from app.runtime.long_work import progress
from app.runtime.transaction import Transaction

# An invoice is the same for every reader, so these are not translated on demand.
_TITLES = {
    InvoiceKind.INVOICE: "Invoice / Фактура",
    InvoiceKind.INTEREST: "Interest note / Каматна пресметка",
    InvoiceKind.CREDIT_NOTE: "Credit note / Книжно одобрение",
    InvoiceKind.SELF_BILLED: "Self-billed invoice / Самофактурирање",
    InvoiceKind.SELF_BILLED_CREDIT: "Self-billed credit note / Одобрение на самофактура",
    InvoiceKind.NET_DEBT: "Net obligation / Нето обврска",
    InvoiceKind.NET_CLAIM: "Net claim / Нето побарување",
}
_TAKEN_OVER = "Document taken over / Преземен документ"
_VAT_NUMBER = "VAT number / ЕДБ"


@dataclass(frozen=True)
class Annex:
    """A market prints its own details on the documents that are its own."""

    add: Callable[[Transaction, Pdf, Invoice], None]


def _shown(value: Decimal | None, unit: str = "") -> str:
    return "" if value is None else f"{show_number(value)} {unit}".strip()


def _in_both(text: str) -> str:
    with speaking(MACEDONIAN):
        return "\n".join(dict.fromkeys([text, retold(text)]))


def customers_language(invoice: Invoice) -> str:
    """An invoice is one document, so its figures are written its customer's way for all."""
    return MACEDONIAN if invoice.customer["country"] == NORTH_MACEDONIA else ENGLISH


def parties(
    pdf: Pdf,
    invoice: Invoice,
    headings: Sequence[str] = ("Supplier / Добавувач", "Customer / Купувач"),
) -> None:
    operator, customer = invoice.operator, invoice.customer
    ours = [
        operator["name"],
        operator["address"],
        f"{_VAT_NUMBER}: {operator['vat_number'] or '–'}",
    ]
    theirs = [
        customer["name"],
        customer["address"],
        customer["country"],
        f"{_VAT_NUMBER}: {customer['vat_number'] or '–'}",
        f"EIC: {customer['eic'] or '–'}",
    ]
    sides = (theirs, ours) if invoice.kind.is_self_billed else (ours, theirs)
    cells = ["\n".join(filter(None, side)) for side in sides]
    pdf.table(headings, [cells])


def _totals(invoice: Invoice) -> Iterator[tuple[str, str]]:
    if invoice.priced_in is not invoice.currency:
        yield "Sum / Износ", _shown(from_cents(invoice.priced_cents), invoice.priced_in)
    if invoice.rate:
        label = "Middle rate of the National Bank / Среден курс на Народната банка"
        yield label, f"1 EUR = {show_number(invoice.rate)} MKD"
    if not invoice.kind.is_net:
        percent = show_number(invoice.vat_percent.normalize())
        yield "Without VAT / Основица", _shown(invoice.net, invoice.currency)
        yield f"VAT / ДДВ {percent}%", _shown(invoice.vat, invoice.currency)
    yield "Total / Вкупно", _shown(invoice.total, invoice.currency)


def _payment(invoice: Invoice) -> Iterator[tuple[str, str]]:
    operator = invoice.operator
    yield "To pay / За плаќање", _shown(invoice.total, invoice.currency)
    yield "Due date / Рок на плаќање", show_day(invoice.due_on)
    yield "Reference / Повикување на број", invoice.number
    yield "Account / Сметка", invoice.pay_to or "–"
    yield "Bank / Банка", ", ".join(filter(None, [operator["bank"], operator["bic"]])) or "–"


def _print(pdf: Pdf, invoice: Invoice, about: Invoice | None) -> None:
    parties(pdf, invoice)
    facts = [
        (
            "Place and date / Место и датум",
            f"{invoice.operator['place']}, {show_day(invoice.issued_on)}",
        ),
        ("Subject / Предмет", _in_both(invoice.title)),
    ]
    if about:
        facts.append(("Concerns / Се однесува на", f"{about.number}, {show_day(about.issued_on)}"))
    if address := invoice.customer["invoice_address"]:
        facts.append(("Send to / Адреса за достава", address))
    pdf.facts(facts)
    items = items_of(invoice)
    pdf.table(
        [
            "Description / Опис",
            "Quantity / Количина",
            f"Price / Цена, {invoice.priced_in}",
            f"Amount / Износ, {invoice.priced_in}",
        ],
        [
            [retold(i.text), _shown(i.quantity, retold(i.unit)), _shown(i.price), _shown(i.amount)]
            for i in items
        ],
        widths=(5, 1.8, 1.5, 2),
        numeric=(1, 2, 3),
    )
    pdf.table(None, list(_totals(invoice)), widths=(3, 1.3), numeric=(1,))
    foreign = invoice.customer["country"] != NORTH_MACEDONIA
    if (
        foreign
        and not invoice.vat_basis_points
        and invoice.kind in (InvoiceKind.INVOICE, InvoiceKind.CREDIT_NOTE)
    ):
        pdf.paragraph(
            _in_both(stored("No VAT is charged: the customer settles it with its own tax office."))
        )
    if invoice.kind.sign > 0 and not invoice.netted:
        pdf.heading("Payment / Плаќање")
        pdf.facts(_payment(invoice))
        pdf.paragraph(
            _in_both(
                stored("Pay this exact amount, with the reference. Bank charges are the payer's.")
            )
        )
    if invoice.note:
        pdf.paragraph(_in_both(invoice.note))
    pdf.signatures(invoice.operator["signatory"] or "Signature / Потпис")


def pdf_of(tx: Transaction, invoices: Sequence[Invoice]) -> Download:
    """One document, or several to be printed together."""
    first = invoices[0]
    name = f"{first.books.name}-{first.number}" if len(invoices) == 1 else first.books.name
    name = name.replace("/", "_")  # an earlier system's number may have one
    titles = [
        f"{_TAKEN_OVER if invoice.taken_over else _TITLES[invoice.kind]} {invoice.number}"
        for invoice in invoices
    ]
    pdf = Pdf(titles[0], name, first.issued_at)
    for invoice, title in zip(progress.counted(invoices, len(invoices)), titles, strict=True):
        if invoice is not first:
            pdf.page(title)
        with speaking(customers_language(invoice)):
            _print(pdf, invoice, tx.get(Invoice, invoice.about_id) if invoice.about_id else None)
            for annex in tx.runtime.parts(Annex):
                annex.add(tx, pdf, invoice)
    return Download(pdf.to_bytes(), f"{name}-{first.issued_on}.pdf", "application/pdf")
