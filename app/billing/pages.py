"""Pages that a participant and the operator both read: what is due, and each document."""

from collections.abc import Iterator
from uuid import UUID

from flask import url_for
from sqlmodel import select

from app.billing import debts, operator_books, printing, reports, tax_identifiers
from app.billing.debts import Debt
from app.billing.drafts import items_of
from app.billing.models import Currency, Dispatch, InterestWaiver, Invoice, InvoiceKind
from app.billing.permissions import BOOKKEEPER, EITHER_SIDE, PAYER
from app.billing.posting_dates import POSTING
from app.billing.terms import ISSUERS
from app.core.exact import from_cents, show_number
from app.core.i18n import _
from app.core.stored_texts import retold
from app.runtime.access import PARTICIPANT
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("finance", "/finance")


def money(cents: int, currency: Currency) -> str:
    return f"{show_number(from_cents(cents))} {currency}"


def number_column(label: str = "") -> Column:
    return Column(label or _("Number"), "invoice.number", link=lambda debt: debt.invoice.path)


def document_columns(tx: Transaction) -> list[Column]:
    return [
        number_column(),
        Column(_("From"), "invoice.books")
        if tx.actor.is_participant
        else Column(_("Company"), lambda debt: debt.invoice.customer["name"]),
        Column(_("For"), "invoice.title"),
        Column(_("Issued"), "invoice.issued_on"),
        Column(_("Due"), "invoice.due_on"),
        Column(_("Total"), lambda debt: debt.invoice.kind.sign * debt.invoice.total),
        Column(_("Open"), "amount"),
        Column(_("Currency"), "invoice.currency"),
        Column(_("Status"), lambda debt: debt.standing(tx.today)),
    ]


def issued_tables(tx: Transaction, name: str, issued: reports.Days) -> list[Table]:
    """Invoices, and apart from them any nettings, so that neither list counts an amount twice."""
    columns, title = document_columns(tx), _("All invoices and credit notes")
    invoices = reports.documents(tx, issued, nettings=False)
    nettings = reports.documents(tx, issued, nettings=True)
    tables = [Table(name, invoices, columns, title, _("There are none."))]
    if nettings.slice(tx, 1).items:
        tables.append(Table("nettings", nettings, columns, _("Net obligations and claims")))
    return tables


def _account(tx: Transaction, invoice: Invoice) -> str | None:
    """The account on the invoice or, if that names none, the operator's present one."""
    return invoice.pay_to or ISSUERS[invoice.books].in_force(tx).account(invoice.currency)


def _sums(tx: Transaction, unsettled: list[Debt]) -> Facts:
    for currency in Currency:
        own = [debt for debt in unsettled if debt.invoice.currency is currency]
        sums = {
            _("To pay"): sum(d.cents for d in own if d.cents > 0),
            _("Of that overdue"): sum(
                d.cents for d in own if d.cents > 0 and d.invoice.due_on < tx.today
            ),
            _("Owed to you"): -sum(d.cents for d in own if d.cents < 0),
        }
        yield from ((label, money(cents, currency)) for label, cents in sums.items() if cents)


@pages.page("", PARTICIPANT)
def overview(tx: Transaction) -> Reply:
    filters, unsettled = Form(reports.IssueDays), debts.unsettled(tx, reports.visible(tx))
    threats = reports.consequences(tx, unsettled)
    due = Table(
        "due",
        [debt for debt in unsettled if debt.cents > 0],
        [
            number_column(_("Reference")),
            Column(_("For"), "invoice.title"),
            Column(_("Amount"), "amount"),
            Column(_("Currency"), "invoice.currency"),
            Column(_("Due"), "invoice.due_on"),
            Column(_("Status"), lambda debt: debt.standing(tx.today)),
            Column(
                _("Pay to"), lambda d: f"{d.invoice.books.label} {_account(tx, d.invoice) or ''}"
            ),
            Column(_("If it is not paid"), lambda debt: threats.get(debt.invoice.id)),
        ],
        title=_("To pay"),
        empty=_("Nothing is due."),
    )
    everything = issued_tables(tx, "invoices", filters.filter())
    intro = _(
        "Pay each invoice with a transfer of its own: the exact amount, with its number as the "
        "reference. It counts on the day on which it is credited. Only the exchange's trades "
        "are netted."
    )
    title, sums = _("Invoices and payments"), _sums(tx, unsettled)
    return list_page(tx, title, due, *everything, intro=intro, facts=sums, filters=filters)


def _facts(tx: Transaction, debt: Debt) -> Facts:
    invoice, currency = debt.invoice, debt.invoice.currency
    yield _("Status"), debt.standing(tx.today)
    yield _("From"), invoice.operator["name"]
    yield _("To"), invoice.customer["name"]
    yield _("Issued"), invoice.issued_on
    yield _("Due"), invoice.due_on
    if invoice.priced_in is not currency:
        yield _("Sum"), money(invoice.priced_cents, invoice.priced_in)
    if invoice.rate:
        yield _("Middle rate"), invoice.rate
    if not invoice.kind.is_net:
        yield _("Without VAT"), money(invoice.net_cents, currency)
        percent = f"{invoice.vat_percent.normalize():f}"
        yield _("VAT, %(percent)s%%", percent=percent), money(invoice.vat_cents, currency)
    yield _("Total"), money(invoice.total_cents, currency)
    if debt.cents:
        yield (
            _("To pay") if debt.cents > 0 else _("To be paid out"),
            money(abs(debt.cents), currency),
        )
    if debt.cents > 0:
        yield _("Reference"), invoice.number
        yield _("Account"), _account(tx, invoice)
    if identifier := tax_identifiers.of(tx, invoice):
        yield _("Identifier in e-Faktura"), identifier
    if dispatch := tx.session.get(Dispatch, invoice.id):
        yield _("Original posted"), dispatch.posted_on or _("Not yet")
        if dispatch.tracking:
            yield _("Postal receipt"), dispatch.tracking
    if waiver := tx.session.get(InterestWaiver, invoice.id):
        yield _("Interest waived"), waiver.reason


def _actions(tx: Transaction, invoice: Invoice) -> Iterator[Action]:
    yield Action(_("PDF"), url_for("finance.pdf", invoice_id=invoice.id), style="primary")
    if invoice.details_path:
        yield Action(_("Details"), invoice.details_path)
    if not tx.actor.may(BOOKKEEPER):
        if tx.actor.may(PAYER):
            yield Action(_("Complain"), f"/complaints/new?about={invoice.path}")
        return
    if invoice.kind is InvoiceKind.INVOICE and not invoice.netted:
        yield Action(_("Credit note"), url_for("books.credit", invoice_id=invoice.id))
    bears_interest = (
        invoice.kind in (InvoiceKind.INVOICE, InvoiceKind.NET_DEBT) and not invoice.netted
    )
    if bears_interest and not tx.session.get(InterestWaiver, invoice.id):
        yield Action(_("Waive interest"), url_for("books.waive", invoice_id=invoice.id))
    if (dispatch := tx.session.get(Dispatch, invoice.id)) and dispatch.posted_on:
        yield Action(_("Correct the posting"), POSTING.link(invoice.id))
    elif dispatch:
        yield Action(_("Record posting"), url_for("books.posted", invoice_id=invoice.id))
    if not invoice.kind.is_net:
        yield Action(_("e-Faktura"), url_for("finance.tax_identifier", invoice_id=invoice.id))


@pages.page("/invoices/<uuid:invoice_id>", EITHER_SIDE)
def invoice(tx: Transaction, invoice_id: UUID) -> Reply:
    shown = reports.document(tx, invoice_id)
    debt, staff = debts.of(tx, shown), tx.actor.may(BOOKKEEPER)
    lines = Table(
        "lines",
        items_of(shown),
        [
            Column(_("Description"), "text"),
            Column(_("Quantity"), "quantity"),
            Column(_("Unit"), lambda item: item.unit if item.quantity else None),
            Column(_("Price"), "price", shown.priced_in),
            Column(_("Amount"), "amount", shown.priced_in),
        ],
        title=_("Lines"),
    )
    movements = Table(
        "movements",
        reports.movements(tx, shown),
        [
            Column(_("Counts from"), "day"),
            Column(
                _("What"),
                "text",
                link=lambda p: (
                    f"/books/payments/{p.payment_id}" if staff and p.payment_id else None
                ),
            ),
            Column(_("Amount"), lambda posting: from_cents(posting.cents), shown.currency),
            Column(_("Booked"), "posted_at"),
        ],
        title=_("Movements"),
    )
    linked = select(Invoice).where((Invoice.about_id == shown.id) | (Invoice.id == shown.about_id))
    related = [debts.of(tx, each) for each in tx.all(linked)]
    tables = [lines, movements]
    if related:
        tables.append(Table("related", related, document_columns(tx), title=_("Related documents")))
    threat = reports.consequences(tx, [debt]).get(shown.id, "")
    return list_page(
        tx,
        f"{shown.kind.label} {shown.number}",
        *tables,
        intro=f"{retold(shown.title)}. {threat}",
        facts=_facts(tx, debt),
        actions=_actions(tx, shown),
    )


@pages.page("/invoices/<uuid:invoice_id>/pdf", EITHER_SIDE)
def pdf(tx: Transaction, invoice_id: UUID) -> Reply:
    return send_file(tx, printing.pdf_of(tx, [reports.document(tx, invoice_id)]))


@pages.form("/invoices/<uuid:invoice_id>/e-faktura", BOOKKEEPER)
def tax_identifier(tx: Transaction, invoice_id: UUID) -> Reply:
    shown = operator_books.kept(tx, Invoice, invoice_id)
    recorded, history = tax_identifiers.of(tx, shown), tax_identifiers.history(tx, [invoice_id])

    def act(given: tax_identifiers.NewTaxIdentifier) -> Reply:
        return done(tax_identifiers.record(tx, invoice_id, given).path, _("That is recorded."))

    columns = [
        Column(_("Identifier in e-Faktura"), "identifier"),
        Column(_("Recorded"), "recorded_at"),
        Column(_("By"), "recorded_by"),
        Column(_("Reason"), "reason"),
    ]
    unasked = [] if recorded else ["reason"]
    return form_page(
        tx,
        _("%(number)s in e-Faktura", number=shown.number),
        Form(tax_identifiers.NewTaxIdentifier, {"identifier": recorded}, without=unasked),
        _("Record"),
        act,
        intro=_("The portal sends nothing to the tax office. Enter the document there first."),
        tables=[Table("identifiers", history, columns, _("History"))] if history else [],
        back=shown.path,
    )
