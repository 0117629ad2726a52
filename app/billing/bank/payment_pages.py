"""The finance office's pages for the lines of statements."""

from collections.abc import Iterator
from uuid import UUID

from flask import url_for

from app.billing import debts, destinations, manual_matching, operator_books, reports
from app.billing.bank import repeats, reversals
from app.billing.book_pages import journal_columns
from app.billing.manual_matching import Proposal, Settlement
from app.billing.models import Account, Invoice, Payment, Repeat
from app.billing.pages import money
from app.billing.permissions import BOOKKEEPER
from app.core.exact import from_cents
from app.core.i18n import N_, Labelled, _
from app.runtime.access import Organisation
from app.runtime.inputs import parse
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("payments", "/books")


class Status(Labelled):
    WAITING = "waiting", N_("To clear"), "wait"
    CLEARED = "cleared", N_("Cleared"), "good"
    REVERSED = "reversed", N_("Reversed"), "plain"


def _status(payment: Payment) -> Status | Repeat:
    if payment.repeat:
        return payment.repeat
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


def with_proposals(tx: Transaction, name: str, payments: Listing[Payment], title: str) -> Table:
    unsettled = debts.unsettled(tx, Invoice.books == operator_books.own_books(tx))

    def proposed(payment: Payment) -> str | None:
        is_clear = payment.waiting and not payment.repeat
        found = manual_matching.proposals(payment, payment.cents, unsettled) if is_clear else []
        return next((f"{best.debt.invoice.number}: {best.ground.label}" for best in found), None)

    return Table(
        name,
        payments,
        [*_payment_columns(), Column(_("Proposed match"), proposed)],
        title,
        _("There are none."),
        actions=lambda payment: [Action(_("Clear"), payment.path)] if payment.waiting else [],
    )


def upload_action() -> Action:
    return Action(_("Upload a statement"), url_for("bank.upload"), style="primary")


@pages.page("/payments", BOOKKEEPER)
def payment_list(tx: Transaction) -> Reply:
    waiting = with_proposals(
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
    return list_page(tx, _("Payments"), waiting, cleared, intro=intro, actions=[upload_action()])


def payment_facts(payment: Payment, left: int) -> Facts:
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
        url = url_for("payments.accept", payment_id=payment.id, invoice_id=proposal.debt.invoice.id)
        label = _("Settle %(amount)s", amount=money(cents, payment.currency))
        return [Action(label, url, post=True, style="primary")]

    def pair(original: Payment) -> list[Action]:
        url = url_for("payments.pair", payment_id=payment.id, original_id=original.id)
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


def _lookalikes(tx: Transaction, payment: Payment) -> Table:
    title, empty = _("That day's lines from other statements"), _("There are none.")
    return Table("lookalikes", repeats.lookalikes(tx, payment), _payment_columns(), title, empty)


def _corrections(tx: Transaction, payment: Payment, left: int) -> Iterator[Action]:
    def step(label: str, endpoint: str) -> Action:
        return Action(label, url_for(f"payment_corrections.{endpoint}", payment_id=payment.id))

    if any(leg.account is not Account.UNMATCHED for leg in reversals.standing_legs(tx, payment.id)):
        yield step(_("Move the payment"), "move")
        yield step(_("Undo the match"), "reopen")
    if payment.reversed_by_id:
        yield Action(_("The other line"), url_for(".payment", payment_id=payment.reversed_by_id))
        yield step(_("Undo the pairing"), "unpair")
    if left == payment.cents:
        yield step(_("It is booked already"), "strike")
    if payment.repeat:
        yield step(_("It is another payment"), "keep")


@pages.form("/payments/<uuid:payment_id>", BOOKKEEPER)
def payment(tx: Transaction, payment_id: UUID) -> Reply:
    shown = operator_books.kept(tx, Payment, payment_id)
    left = manual_matching.unmatched_cents(tx, shown)
    title = _("Payment of %(amount)s", amount=money(shown.cents, shown.currency))
    postings = reports.postings_of_payment(tx, payment_id)
    booked = Table("postings", postings, journal_columns(), _("Postings"))
    actions = [Action(_("Statement"), url_for("bank.statement", statement_id=shown.statement_id))]
    actions += _corrections(tx, shown, left)
    if shown.repeat:
        tables = _lookalikes(tx, shown), booked
        return list_page(tx, title, *tables, facts=payment_facts(shown, left), actions=actions)
    if not left:
        return list_page(tx, title, booked, facts=payment_facts(shown, left), actions=actions)
    actions.append(Action(_("Deposit, transfer or charge"), url_for(".put", payment_id=payment_id)))
    actions.append(Action(_("Outside the markets"), url_for(".set_aside", payment_id=payment_id)))
    return form_page(
        tx,
        title,
        Form(Settlement),
        _("Settle"),
        lambda given: _cleared(manual_matching.settle(tx, payment_id, given)),
        facts=payment_facts(shown, left),
        tables=[*_choices(tx, shown, left), booked],
        actions=actions,
    )


def _cleared(payment: Payment) -> Reply:
    if payment.waiting:
        return done(payment.path, _("That is booked. Some of the payment is left to clear."))
    return done(url_for("payments.payment_list"), _("The payment is cleared."))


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
        intro=_("For any other business on the same account."),
        back=operator_books.kept(tx, Payment, payment_id).path,
    )


@pages.form("/payments/<uuid:payment_id>/put", BOOKKEEPER)
def put(tx: Transaction, payment_id: UUID) -> Reply:
    shown = operator_books.kept(tx, Payment, payment_id)
    targets = {each.key: each.label for each in destinations.offers(tx, shown)}
    return form_page(
        tx,
        _("Deposit, transfer or charge"),
        Form(destinations.Placing, options={"target": targets}),
        _("Book"),
        lambda given: _cleared(destinations.put(tx, payment_id, given)),
        facts=payment_facts(shown, manual_matching.unmatched_cents(tx, shown)),
        back=shown.path,
    )
