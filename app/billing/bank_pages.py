"""The finance office's pages for statements and payments."""

from collections.abc import Iterator
from uuid import UUID

from flask import url_for

from app.billing import debts, manual_matching, operator_books, reports, reversals, statements
from app.billing.book_pages import journal_columns
from app.billing.manual_matching import Proposal, Settlement
from app.billing.models import Account, Invoice, Payment, Statement
from app.billing.pages import money
from app.billing.permissions import BOOKKEEPER
from app.core.exact import from_cents
from app.core.i18n import N_, Labelled, _
from app.core.refusal import NotFound
from app.runtime.access import Organisation
from app.runtime.inputs import Reason, parse
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("bank", "/books")


class Status(Labelled):
    WAITING = "waiting", N_("To clear"), "wait"
    CLEARED = "cleared", N_("Cleared"), "good"
    REVERSED = "reversed", N_("Reversed"), "plain"


def _status(payment: Payment) -> Status:
    if payment.reversed_by_id:
        return Status.REVERSED
    return Status.WAITING if payment.waiting else Status.CLEARED


def _payment_columns() -> list[Column]:
    return [
        Column(_("Day"), "day", link=lambda payment: payment.path),
        Column(_("Amount"), "amount"),
        Column(_("Currency"), "currency"),
        Column(_("Party"), "party"),
        Column(_("Reference"), "text"),
        Column(_("Status"), _status),
    ]


def _with_proposals(tx: Transaction, name: str, payments: Listing[Payment], title: str) -> Table:
    unsettled = debts.unsettled(tx, Invoice.books == operator_books.own_books(tx))

    def proposed(payment: Payment) -> str | None:
        found = (
            manual_matching.proposals(payment, payment.cents, unsettled) if payment.waiting else []
        )
        return f"{found[0].debt.invoice.number}: {found[0].ground.label}" if found else None

    return Table(
        name,
        payments,
        [*_payment_columns(), Column(_("Proposed match"), proposed)],
        title,
        _("There are none."),
        actions=lambda payment: [Action(_("Clear"), payment.path)] if payment.waiting else [],
    )


def _upload_action() -> Action:
    return Action(_("Upload a statement"), url_for("bank.upload"), style="primary")


@pages.page("/payments", BOOKKEEPER)
def payment_list(tx: Transaction) -> Reply:
    waiting = _with_proposals(
        tx, "waiting", manual_matching.listing(tx, waiting=True), _("To clear by hand")
    )
    cleared = Table(
        "cleared", manual_matching.listing(tx, waiting=False), _payment_columns(), _("Cleared")
    )
    cleared.empty = _("There are none.")
    intro = _(
        "A payment settles an invoice by itself only if number and amount both agree. One that "
        "you clear by hand still counts from the day of its credit."
    )
    return list_page(tx, _("Payments"), waiting, cleared, intro=intro, actions=[_upload_action()])


def _payment_facts(payment: Payment, left: int) -> Facts:
    yield _("Status"), _status(payment)
    yield _("Credited") if payment.cents > 0 else _("Debited"), payment.day
    yield _("Party"), payment.party
    yield _("Reference"), payment.text
    yield _("Bank's reference"), payment.bank_reference
    if payment.reversal:
        yield _("Marked as a reversal"), True
    if left:
        yield _("Left to clear"), money(left, payment.currency)


def _choices(tx: Transaction, payment: Payment, left: int) -> Iterator[Table]:
    def accept(proposal: Proposal) -> list[Action]:
        cents = min(abs(left), abs(proposal.debt.cents))
        url = url_for("bank.accept", payment_id=payment.id, invoice_id=proposal.debt.invoice.id)
        label = _("Settle %(amount)s", amount=money(cents, payment.currency))
        return [Action(label, url, post=True, style="primary")]

    def pair(original: Payment) -> list[Action]:
        url = url_for("bank.pair", payment_id=payment.id, original_id=original.id)
        return [Action(_("Take this one back"), url, post=True)]

    columns = [
        Column(_("Number"), "debt.invoice.number", link=lambda each: each.debt.invoice.path),
        Column(_("Company"), lambda each: each.debt.invoice.customer["name"]),
        Column(_("Due"), "debt.invoice.due_on"),
        Column(_("Open"), "debt.amount", payment.currency),
        Column(_("Why"), "ground"),
    ]
    found, empty = manual_matching.proposals_for(tx, payment), _("No open document is like it.")
    yield Table("proposals", found, columns, _("Proposed matches"), empty, accept)
    if left == payment.cents and (earlier := reversals.candidates(tx, payment)):
        title = _("Lines that it could reverse")
        yield Table("originals", earlier, _payment_columns(), title, actions=pair)


@pages.form("/payments/<uuid:payment_id>", BOOKKEEPER)
def payment(tx: Transaction, payment_id: UUID) -> Reply:
    shown = operator_books.kept(tx, Payment, payment_id)
    left = manual_matching.unmatched_cents(tx, shown)
    title = _("Payment of %(amount)s", amount=money(shown.cents, shown.currency))
    postings = reports.postings_of_payment(tx, payment_id)
    booked = Table("postings", postings, journal_columns(), _("Postings"))
    actions = [Action(_("Statement"), url_for(".statement", statement_id=shown.statement_id))]
    if any(leg.account is not Account.UNMATCHED for leg in reversals.standing_legs(tx, payment_id)):
        actions.append(Action(_("Undo the match"), url_for(".reopen", payment_id=payment_id)))
    if shown.reversed_by_id:
        actions.append(Action(_("The other line"), f"/books/payments/{shown.reversed_by_id}"))
        actions.append(Action(_("Undo the pairing"), url_for(".unpair", payment_id=payment_id)))
    if not left:
        return list_page(tx, title, booked, facts=_payment_facts(shown, left), actions=actions)
    actions.append(Action(_("Outside the markets"), url_for(".set_aside", payment_id=payment_id)))
    return form_page(
        tx,
        title,
        Form(Settlement),
        _("Settle"),
        lambda given: _cleared(manual_matching.settle(tx, payment_id, given)),
        facts=_payment_facts(shown, left),
        tables=[*_choices(tx, shown, left), booked],
        actions=actions,
    )


def _cleared(payment: Payment) -> Reply:
    if payment.waiting:
        return done(payment.path, _("That is booked. Some of the payment is left to clear."))
    return done(url_for("bank.payment_list"), _("The payment is cleared."))


@pages.action("/payments/<uuid:payment_id>/settle/<uuid:invoice_id>", BOOKKEEPER)
def accept(tx: Transaction, payment_id: UUID, invoice_id: UUID) -> Reply:
    left = manual_matching.unmatched_cents(
        tx, operator_books.kept(tx, Payment, payment_id, locked=True)
    )
    debt = debts.of(tx, operator_books.kept(tx, Invoice, invoice_id))
    if debt.cents * left <= 0:
        return done(f"/books/payments/{payment_id}", _("That has been settled meanwhile."))
    amount = from_cents(min(abs(left), abs(debt.cents)))
    given = parse(Settlement, {"number": debt.invoice.number, "amount": amount})
    return _cleared(manual_matching.settle(tx, payment_id, given))


@pages.action("/payments/<uuid:payment_id>/pair/<uuid:original_id>", BOOKKEEPER)
def pair(tx: Transaction, payment_id: UUID, original_id: UUID) -> Reply:
    return _cleared(manual_matching.pair(tx, payment_id, original_id))


@pages.form("/payments/<uuid:payment_id>/set-aside", BOOKKEEPER)
def set_aside(tx: Transaction, payment_id: UUID) -> Reply:
    exchange = operator_books.own_books(tx) is Organisation.MEMO
    return form_page(
        tx,
        _("Book it outside the markets"),
        Form(manual_matching.Aside, without=[] if exchange else ["purpose"]),
        _("Book"),
        lambda given: _cleared(manual_matching.set_aside(tx, payment_id, given)),
        intro=_("For a bank's charge, or any other business on the same account."),
        back=operator_books.kept(tx, Payment, payment_id).path,
    )


@pages.form("/payments/<uuid:payment_id>/reopen", BOOKKEEPER)
def reopen(tx: Transaction, payment_id: UUID) -> Reply:
    back = operator_books.kept(tx, Payment, payment_id).path

    def act(given: Reason) -> Reply:
        manual_matching.reopen(tx, payment_id, given.reason)
        return done(back, _("The match is undone."))

    intro = (
        _("What it settled is open again at once, and counts against the member's limit.")
        if operator_books.own_books(tx) is Organisation.MEMO
        else _("What it settled is open again at once, and capacity that it paid for is withdrawn.")
    )
    return form_page(tx, _("Undo the match"), Form(Reason), _("Undo"), act, intro=intro, back=back)


@pages.form("/payments/<uuid:payment_id>/unpair", BOOKKEEPER)
def unpair(tx: Transaction, payment_id: UUID) -> Reply:
    back = operator_books.kept(tx, Payment, payment_id).path

    def act(given: Reason) -> Reply:
        manual_matching.unpair(tx, payment_id, given.reason)
        return done(back, _("The pairing is undone."))

    title = _("Undo the pairing")
    intro = _("The earlier line settles again what it had settled, and the later one waits.")
    return form_page(tx, title, Form(Reason), _("Undo"), act, intro=intro, back=back)


@pages.page("/statements", BOOKKEEPER)
def statement_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("File"), "name", link=lambda each: each.path),
        Column(_("From"), "first_day"),
        Column(_("To"), "last_day"),
        Column(_("Currency"), "currency"),
        Column(_("Opening"), "opening"),
        Column(_("Closing"), "closing"),
        Column(_("Lines"), "lines"),
        Column(_("New lines"), "new_lines"),
        Column(_("Imported"), "imported_at"),
    ]
    table = Table("statements", statements.listing(tx), columns, empty=_("None is imported yet."))
    return list_page(tx, _("Bank statements"), table, actions=[_upload_action()])


@pages.form("/statements/new", BOOKKEEPER)
def upload(tx: Transaction) -> Reply:
    def act(given: statements.StatementFile) -> Reply:
        imported = statements.load(tx, given)
        message = _(
            "New lines: %(new)s, of which %(waiting)s to clear by hand. Booked before: %(known)s.",
            new=imported.new_lines,
            waiting=imported.waiting,
            known=imported.known_lines,
        )
        first, *more = imported.statements
        return done(url_for(".payment_list") if more else first.path, message)

    intro = _(
        "MT940, camt.053, a ZIP archive of those, or a table with the columns date, reference and "
        "amount (or credit and debit). Lines that are booked already are passed over."
    )
    form, back = Form(statements.StatementFile), url_for(".statement_list")
    return form_page(tx, _("Upload a statement"), form, _("Import"), act, intro=intro, back=back)


@pages.page("/statements/<uuid:statement_id>", BOOKKEEPER)
def statement(tx: Transaction, statement_id: UUID) -> Reply:
    shown = operator_books.kept(tx, Statement, statement_id)
    lines = manual_matching.listing(tx, statement_id=statement_id)
    facts = [
        (_("Format"), shown.file_format),
        *([(_("Account"), shown.bank_account)] if shown.bank_account else []),
        (_("Currency"), shown.currency),
        (_("Opening"), shown.opening),
        (_("Closing"), shown.closing),
        (_("Lines booked before"), shown.lines - shown.new_lines),
        (_("Imported"), shown.imported_at),
        (_("By"), shown.imported_by),
    ]
    original = Action(_("The file"), url_for(".statement_file", statement_id=statement_id))
    table = _with_proposals(tx, "lines", lines, _("New lines"))
    return list_page(
        tx, shown.name, table, facts=facts, actions=[original] * bool(shown.storage_key)
    )


@pages.page("/statements/<uuid:statement_id>/file", BOOKKEEPER)
def statement_file(tx: Transaction, statement_id: UUID) -> Reply:
    if file := statements.file_of(operator_books.kept(tx, Statement, statement_id)):
        return send_file(tx, file)
    raise NotFound
