"""The finance office's pages for documents, the journal and rates."""

from collections.abc import Sequence
from dataclasses import replace
from uuid import UUID

from flask import url_for
from sqlmodel import col, select

from app.billing import (
    checking,
    corrections,
    debts,
    delivery,
    interest,
    invoices,
    long_jobs,
    national_bank,
    operator_books,
    printing,
    rates,
    remedies,
    reports,
)
from app.billing.models import Currency, Invoice
from app.billing.pages import document_columns, issued_tables, money
from app.billing.permissions import BOOKKEEPER
from app.core.exact import from_cents
from app.core.i18n import _
from app.core.stored_texts import retold
from app.participants.models import Company
from app.runtime.access import Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web import deferring, previewing
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("books", "/books")


def _open_table(tx: Transaction, issued: reports.Days) -> Table:
    listing, title = reports.documents(tx, issued, unsettled=True), _("Not settled")
    return Table("open", listing, document_columns(tx), title, _("Everything is settled."))


def company_table(tx: Transaction, company_id: UUID) -> Table:
    unsettled = debts.unsettled(tx, reports.visible(tx), Invoice.company_id == company_id)
    return Table("debts", unsettled, document_columns(tx), _("Open invoices"), _("There are none."))


@pages.page("/invoices", BOOKKEEPER)
def invoice_list(tx: Transaction) -> Reply:
    filters = Form(reports.IssueDays)
    issued = filters.filter()
    tables = [_open_table(tx, issued), *issued_tables(tx, "all", issued)]
    actions = [
        Action(_("Write an invoice"), url_for(".charge")),
        Action(_("Originals to post"), url_for(".original_list")),
    ]
    if held := invoices.held_back(tx, operator_books.own_books(tx)):
        columns = [
            Column(_("Company"), lambda row: tx.get(Company, row.draft.company_id).name),
            Column(_("For"), "draft.title"),
            Column(_("Since"), "held.since"),
            Column(_("Why"), "held.reason"),
        ]
        tables.insert(0, Table("held", held, columns, _("Held back")))
    if held and rates.on(tx, tx.today) is None:
        actions.insert(0, Action(_("Enter the rate"), url_for(".rate_list"), style="primary"))
    return list_page(tx, _("Invoices"), *tables, actions=actions, filters=filters)


@pages.form("/invoices/new", BOOKKEEPER)
def charge(tx: Transaction) -> Reply:
    def act(given: corrections.Charge) -> Reply:
        return done(corrections.charge(tx, given).path, _("The invoice is issued and sent."))

    admitted = select(Company).where(col(Company.eic).is_not(None)).order_by(col(Company.name))
    options = {"company_id": {str(each.id): each.name for each in tx.all(admitted)}}
    intro = _(
        "For what no auction bills by itself, such as the costs of ending a contract. "
        "Once issued it never changes: only a credit note corrects it."
    )
    usual = Currency.MKD if operator_books.own_books(tx) is Organisation.MEMO else Currency.EUR
    form, back = Form(corrections.Charge, {"currency": usual}, options), url_for(".invoice_list")
    return form_page(tx, _("Write an invoice"), form, _("Issue"), act, intro=intro, back=back)


@pages.form("/invoices/<uuid:invoice_id>/credit", BOOKKEEPER)
def credit(tx: Transaction, invoice_id: UUID) -> Reply:
    invoice = operator_books.kept(tx, Invoice, invoice_id)

    def act(given: corrections.Credit) -> Reply:
        note = corrections.credit(tx, invoice_id, given, previewing.confirmed())
        return done(note.path, _("The credit note is issued and sent."))

    left = invoices.uncredited(tx, invoice).priced
    choices = remedies.choices(tx, invoice)
    form = replace(
        previewing.form_for(corrections.Credit, choices),
        values={"amount": from_cents(left)},
        options={"remedy": {each.remedy.value: each.remedy.label for each in choices}},
        without=[] if choices else ["remedy"],
    )
    facts = [
        (_("Company"), invoice.customer["name"]),
        (_("For"), retold(invoice.title)),
        (_("Not yet credited"), money(left, invoice.priced_in)),
    ]
    columns = [
        Column(_("If all of it is credited"), "remedy.label"),
        Column(_("What follows"), "effect"),
    ]
    explained = Table("choices", choices, columns, _("What changes"), downloadable=False)
    return form_page(
        tx,
        _("Credit note on %(number)s", number=invoice.number),
        form,
        _("Issue"),
        act,
        intro=_("It cancels what is open, as a payment would. Anything more is to be paid out."),
        facts=facts,
        back=invoice.path,
        tables=[explained] if choices else [],
    )


@pages.form("/invoices/<uuid:invoice_id>/waive", BOOKKEEPER)
def waive(tx: Transaction, invoice_id: UUID) -> Reply:
    invoice = operator_books.kept(tx, Invoice, invoice_id)

    def act(given: Reason) -> Reply:
        return done(interest.waive(tx, invoice_id, given.reason).path, _("The interest is waived."))

    title = _("Waive the interest on %(number)s", number=invoice.number)
    intro = _("None is charged from now on, and what was charged is credited.")
    return form_page(tx, title, Form(Reason), _("Waive"), act, intro=intro, back=invoice.path)


def _originals_table(waiting: Sequence[Invoice]) -> Table:
    columns = [
        Column(_("Number"), "number", link=lambda invoice: invoice.path),
        Column(_("Issued"), "issued_on"),
        Column(_("Company"), lambda invoice: invoice.customer["name"]),
        Column(
            _("Address"), lambda each: each.customer["invoice_address"] or each.customer["address"]
        ),
    ]
    return Table("originals", waiting, columns, empty=_("Every original is posted."))


def _posting_form(tx: Transaction, posted: Sequence[Invoice], back: str) -> Reply:
    def act(given: delivery.Posted) -> Reply:
        delivery.record_posted(tx, posted, given)
        return done(back, _("Originals recorded as posted: %(count)s.", count=len(posted)))

    title, form = _("Record as posted"), Form(delivery.Posted, {"posted_on": tx.today})
    return form_page(tx, title, form, title, act, tables=[_originals_table(posted)], back=back)


@pages.form("/invoices/<uuid:invoice_id>/posted", BOOKKEEPER)
def posted(tx: Transaction, invoice_id: UUID) -> Reply:
    invoice = operator_books.kept(tx, Invoice, invoice_id)
    return _posting_form(tx, [invoice], invoice.path)


@pages.page("/originals", BOOKKEEPER)
def original_list(tx: Transaction) -> Reply:
    actions = []
    if waiting := delivery.to_post(tx):
        last = waiting[-1].id
        actions = [
            Action(_("Record as posted"), url_for(".originals_posted", invoice_id=last)),
            Action(_("Print them"), url_for(".originals_pdf", invoice_id=last), style="primary"),
        ]
    intro = _("Print them, send them by registered post, and record that.") if waiting else ""
    table = _originals_table(waiting)
    return list_page(tx, _("Originals to post"), table, intro=intro, actions=actions)


@pages.page("/originals/up-to/<uuid:invoice_id>/pdf", BOOKKEEPER)
def originals_pdf(tx: Transaction, invoice_id: UUID) -> Reply:
    originals = long_jobs.originals_up_to(tx, invoice_id)
    if len(originals) > long_jobs.ORIGINALS_AT_ONCE:
        return deferring.to_page(tx, long_jobs.PRINT, long_jobs.PrintRun(up_to=invoice_id))
    return send_file(tx, printing.pdf_of(tx, originals))


@pages.form("/originals/up-to/<uuid:invoice_id>/posted", BOOKKEEPER)
def originals_posted(tx: Transaction, invoice_id: UUID) -> Reply:
    return _posting_form(tx, long_jobs.originals_up_to(tx, invoice_id), url_for(".original_list"))


def journal_columns() -> list[Column]:
    return [
        Column(_("Entry"), "posting.entry"),
        Column(_("Day"), "posting.day"),
        Column(_("Account"), "posting.account"),
        Column(_("Debit"), "debit"),
        Column(_("Credit"), "credit"),
        Column(_("Currency"), "posting.currency"),
        Column(_("Company"), "company"),
        Column(_("EIC"), "eic"),
        Column(
            _("Document"),
            "document",
            link=lambda row: row.document and f"/finance/invoices/{row.posting.invoice_id}",
        ),
        Column(_("Text"), "posting.text"),
    ]


@pages.page("/journal", BOOKKEEPER)
def journal(tx: Transaction) -> Reply:
    filters = Form(reports.Days)
    days = filters.filter()
    columns = [
        Column(_("Account"), "account"),
        Column(_("Currency"), "currency"),
        Column(_("Debit balance"), lambda row: row.balance if row.balance >= 0 else None),
        Column(_("Credit balance"), lambda row: -row.balance if row.balance < 0 else None),
    ]
    empty = _("Nothing is booked.")
    return list_page(
        tx,
        _("Ledger"),
        Table("balances", reports.balances(tx, days), columns, _("Balances"), empty),
        Table("journal", reports.journal(tx, days), journal_columns(), _("Journal"), empty),
        intro=_("Download the journal of any span of days for your accounting system."),
        filters=filters,
        actions=[Action(_("Check the books"), url_for(".check"))],
    )


@pages.page("/check", BOOKKEEPER)
def check(tx: Transaction) -> Reply:
    found = checking.faults(tx, operator_books.own_books(tx))
    table = Table("faults", found, [Column(_("Fault"), str)], empty=_("The books balance."))
    intro = _(
        "Each entry adds up to zero, numbers have no gap, every document and payment is booked "
        "with its amount, and the booked lines lead to the bank's last balance."
    )
    return list_page(tx, _("Check of the books"), table, intro=intro)


@pages.form("/rates", BOOKKEEPER)
def rate_list(tx: Transaction) -> Reply:
    def act(given: rates.NewRate) -> Reply:
        rates.enter(tx, {given.day: given.rate})
        return done(url_for(".rate_list"), _("The rate is entered."))

    columns = [
        Column(_("Day"), "day"),
        Column(_("Middle rate"), "rate", "MKD/EUR"),
        Column(_("Source"), "source"),
        Column(_("Entered"), "entered_at"),
    ]
    actions = [Action(_("Import a file"), url_for(".load_rates"))]
    if national_bank.is_connected(tx):
        actions.append(Action(_("Ask the national bank"), url_for(".fetch_rates"), post=True))
    return form_page(
        tx,
        _("Middle rates"),
        Form(rates.NewRate, {"day": tx.today}),
        _("Enter"),
        act,
        intro=_("A day's rate replaces its earlier one. Issued invoices keep theirs."),
        facts=[(_("Today"), rates.on(tx, tx.today) or _("Not known"))],
        tables=[Table("rates", rates.listing(), columns, empty=_("No rate is known."))],
        actions=actions,
    )


def _entered(count: int) -> Reply:
    return done(url_for("books.rate_list"), _("New or changed rates: %(count)s.", count=count))


@pages.form("/rates/import", BOOKKEEPER)
def load_rates(tx: Transaction) -> Reply:
    return form_page(
        tx,
        _("Import middle rates"),
        Form(FileInput),
        _("Import"),
        lambda given: _entered(rates.load(tx, given.file)),
        intro=_("A CSV file or spreadsheet with the columns day and rate."),
        back=url_for(".rate_list"),
    )


@pages.action("/rates/fetch", BOOKKEEPER)
def fetch_rates(tx: Transaction) -> Reply:
    return _entered(national_bank.fetch(tx))
