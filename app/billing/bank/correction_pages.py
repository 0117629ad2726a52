"""The pages on which the finance office puts a wrongly booked line right."""

from collections.abc import Callable, Sequence
from uuid import UUID

from flask import url_for

from app.billing import manual_matching, operator_books
from app.billing.bank import moving, repeats, reversals
from app.billing.bank.payment_pages import payment_facts
from app.billing.models import Invoice, Payment
from app.billing.pages import money
from app.billing.permissions import BOOKKEEPER
from app.core.i18n import _
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("payment_corrections", "/books")


def _changes(changes: Sequence[moving.Change], currency: str) -> Table:
    columns = [
        Column(_("Document or account"), "place"),
        Column(_("Gets"), "moved", currency),
        Column(_("Open before"), "before", currency),
        Column(_("Open afterwards"), "after", currency),
        Column(_("What follows"), "consequence"),
    ]
    return Table("changes", changes, columns, _("What changes"), downloadable=False)


def _facts(tx: Transaction, payment: Payment) -> Facts:
    yield _("Amount"), money(payment.cents, payment.currency)
    yield from payment_facts(payment, 0)
    legs = reversals.standing_legs(tx, payment.id)
    if numbers := [tx.get(Invoice, leg.invoice_id).number for leg in legs if leg.invoice_id]:
        yield _("Matched with"), ", ".join(numbers)


@pages.form("/payments/<uuid:payment_id>/move", BOOKKEEPER)
def move(tx: Transaction, payment_id: UUID) -> Reply:
    payment = operator_books.kept(tx, Payment, payment_id)
    title, form, back = _("Move the payment"), Form(moving.Move), payment.path

    def act(given: moving.Move) -> Reply:
        if not (changes := moving.changes_by(tx, payment_id, given)):
            return done(back, _("The payment is there already. Nothing has changed."))
        shown = [_changes(changes, payment.currency)]
        if asking := previewing.ask_first(tx, title, form, changes, shown, back):
            return asking
        moving.move(tx, payment_id, given, previewing.confirmed())
        return done(back, _("The payment is moved."))

    button = _("Show what changes")
    return form_page(tx, title, form, button, act, facts=_facts(tx, payment), back=back)


def _step(
    tx: Transaction,
    payment_id: UUID,
    use_case: Callable[[Transaction, UUID, str], object],
    *,
    title: str,
    intro: str,
    button: str,
    outcome: str,
    actions: Sequence[Action] = (),
) -> Reply:
    """The page of a correction that needs only a reason."""
    payment = operator_books.kept(tx, Payment, payment_id)
    form, facts, back = Form(Reason), _facts(tx, payment), payment.path

    def act(given: Reason) -> Reply:
        use_case(tx, payment_id, given.reason)
        return done(back, outcome)

    return form_page(
        tx, title, form, button, act, intro=intro, facts=facts, back=back, actions=actions
    )


@pages.form("/payments/<uuid:payment_id>/strike", BOOKKEEPER)
def strike(tx: Transaction, payment_id: UUID) -> Reply:
    intro = _("The bank moved this money once, and another line shows it. This one stops counting.")
    return _step(
        tx,
        payment_id,
        repeats.strike,
        title=_("It is booked already"),
        intro=intro,
        button=_("Strike out"),
        outcome=_("The line is struck out."),
    )


@pages.form("/payments/<uuid:payment_id>/keep", BOOKKEEPER)
def keep(tx: Transaction, payment_id: UUID) -> Reply:
    return _step(
        tx,
        payment_id,
        repeats.keep,
        title=_("It is another payment"),
        intro=_("It settles a document at once if number and amount agree."),
        button=_("Book"),
        outcome=_("The line counts as a payment of its own."),
    )


@pages.form("/payments/<uuid:payment_id>/reopen", BOOKKEEPER)
def reopen(tx: Transaction, payment_id: UUID) -> Reply:
    intro = (
        _("What it settled is open again at once, and counts against the member's limit.")
        if operator_books.own_books(tx) is Organisation.MEMO
        else _(
            "What it settled is open again at once. Capacity that it paid for stays while the "
            "line waits, and is withdrawn if you book the line elsewhere."
        )
    )
    return _step(
        tx,
        payment_id,
        manual_matching.reopen,
        title=_("Undo the match"),
        intro=intro,
        button=_("Undo"),
        outcome=_("The match is undone."),
        actions=[Action(_("Move the payment instead"), url_for(".move", payment_id=payment_id))],
    )


@pages.form("/payments/<uuid:payment_id>/unpair", BOOKKEEPER)
def unpair(tx: Transaction, payment_id: UUID) -> Reply:
    return _step(
        tx,
        payment_id,
        manual_matching.unpair,
        title=_("Undo the pairing"),
        intro=_("The earlier line settles again what it had settled, and the later one waits."),
        button=_("Undo"),
        outcome=_("The pairing is undone."),
    )
