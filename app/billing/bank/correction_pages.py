"""The pages on which the finance office puts a wrongly booked line right."""

from uuid import UUID

from flask import url_for

from app.billing import manual_matching, operator_books
from app.billing.bank import moving, repeats
from app.billing.models import Payment
from app.billing.permissions import BOOKKEEPER
from app.core.i18n import _
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Confirmable, Form
from app.runtime.web.rendering import done, form_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action

pages = Pages("payment_corrections", "/books")


class _ConfirmedMove(Confirmable, moving.Move):
    pass


def _in_words(change: moving.Change) -> str:
    if change.before is None:
        return _("%(place)s changes by %(amount)s.", place=change.place, amount=change.moved)
    said = _(
        "%(place)s: open %(before)s before, and %(after)s afterwards.",
        place=change.place,
        before=change.before,
        after=change.after,
    )
    return f"{said} {change.consequence or ''}".strip()


@pages.form("/payments/<uuid:payment_id>/move", BOOKKEEPER)
def move(tx: Transaction, payment_id: UUID) -> Reply:
    back = operator_books.kept(tx, Payment, payment_id).path
    form = Form(_ConfirmedMove, without=["confirmed"])

    def act(given: _ConfirmedMove) -> Reply:
        if not (changes := moving.preview(tx, payment_id, given)):
            return done(back, _("The payment is there already. Nothing has changed."))
        form.ask(given, " ".join(map(_in_words, changes)))
        moving.move(tx, payment_id, given)
        return done(back, _("The payment is moved."))

    intro = _("You will see what changes before it is booked.")
    return form_page(tx, _("Move the payment"), form, _("Move"), act, intro=intro, back=back)


@pages.form("/payments/<uuid:payment_id>/strike", BOOKKEEPER)
def strike(tx: Transaction, payment_id: UUID) -> Reply:
    back = operator_books.kept(tx, Payment, payment_id).path

    def act(given: Reason) -> Reply:
        repeats.strike(tx, payment_id, given.reason)
        return done(back, _("The line is struck out."))

    title = _("It is booked already")
    intro = _("The bank moved this money once, and another line shows it. This one stops counting.")
    return form_page(tx, title, Form(Reason), _("Strike out"), act, intro=intro, back=back)


@pages.form("/payments/<uuid:payment_id>/keep", BOOKKEEPER)
def keep(tx: Transaction, payment_id: UUID) -> Reply:
    back = operator_books.kept(tx, Payment, payment_id).path

    def act(given: Reason) -> Reply:
        repeats.keep(tx, payment_id, given.reason)
        return done(back, _("The line counts as a payment of its own."))

    title = _("It is another payment")
    intro = _("It settles a document at once if number and amount agree.")
    return form_page(tx, title, Form(Reason), _("Book"), act, intro=intro, back=back)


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
    return form_page(
        tx,
        _("Undo the match"),
        Form(Reason),
        _("Undo"),
        act,
        intro=intro,
        back=back,
        actions=[Action(_("Move the payment instead"), url_for(".move", payment_id=payment_id))],
    )


@pages.form("/payments/<uuid:payment_id>/unpair", BOOKKEEPER)
def unpair(tx: Transaction, payment_id: UUID) -> Reply:
    back = operator_books.kept(tx, Payment, payment_id).path

    def act(given: Reason) -> Reply:
        manual_matching.unpair(tx, payment_id, given.reason)
        return done(back, _("The pairing is undone."))

    title = _("Undo the pairing")
    intro = _("The earlier line settles again what it had settled, and the later one waits.")
    return form_page(tx, title, Form(Reason), _("Undo"), act, intro=intro, back=back)
