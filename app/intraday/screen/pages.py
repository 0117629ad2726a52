"""The trading screen. Its forms work as pages, and answer its script with one line."""

from collections.abc import Callable
from secrets import token_hex
from typing import Any
from uuid import UUID

from flask import Response, flash, render_template, request

from app.core.i18n import _
from app.core.refusal import Conflict, Refusal
from app.exchange.membership import portfolios
from app.exchange.permissions import READ, TRADE
from app.intraday.models import Order
from app.intraday.orders import ordering, own
from app.intraday.orders.bodies import Amendment, NewOrder, Scope
from app.intraday.screen import answers
from app.intraday.screen.panels import MOST_ROWS, Screen
from app.intraday.sessions import access, timetable, urgency
from app.runtime.access import Organisation
from app.runtime.inputs import Day, Input, M, Whole, parse
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, is_htmx, list_page, local_url, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action

pages = Pages("intraday_screen", timetable.PATH, Organisation.MEMO)


class Choice(Input):
    day: Day | None = None
    interval: Whole | None = None


def _screen(tx: Transaction) -> Screen:
    given = {name: request.values[name] for name in Choice.model_fields if request.values.get(name)}
    try:
        chosen = parse(Choice, given)
    except Refusal:
        chosen = Choice()
    return Screen(tx, chosen.day, chosen.interval)


def _submit(tx: Transaction, form: Form[M], act: Callable[[M], tuple[str, str]]) -> Reply | None:
    """`act` gives a message and its tone. None means that the page is to be shown."""

    def answer(wanted: M) -> Reply:
        message, tone = act(wanted)
        if is_htmx():
            return {"message": message, "tone": tone, "reference": _reference()}
        return done(local_url(request.form.get("next"), timetable.PATH), message)

    reply = form.submit(tx, answer)
    if reply is None and is_htmx() and form.problems:
        wrong = [problem.field for problem in form.problems if problem.field]
        message = "\n".join(text for _path, text in form.summary)
        refused: dict[str, object] = {"message": message, "tone": "bad", "fields": wrong}
        if "reference" in wrong:  # the ticket was edited after an answer was lost
            message = _(
                "The earlier ticket did arrive, so this one was not sent. Look at your orders."
            )
            refused |= {"message": message, "reference": _reference()}
        return refused, form.status
    return reply


def _reference() -> str:
    """Each ticket has its own, so that one sent twice is entered once."""
    return f"screen-{token_hex(6)}"


def _ticket(tx: Transaction) -> Form[NewOrder]:
    open_ones = portfolios.open_of(tx, tx.actor.company)
    values: dict[str, Any] = {"side": "buy", **request.args.to_dict(), "reference": _reference()}
    return Form(NewOrder, values, {"portfolio_id": {str(p.id): p.name for p in open_ones}})


def _show(tx: Transaction, ticket: Form[NewOrder]) -> Reply:
    return render(
        tx,
        "intraday/screen.html",
        screen=_screen(tx),
        ticket=ticket,
        controls={control.path: control for control in ticket.controls},
        is_tso=tx.actor.is_participant and access.is_tso(tx, tx.actor.company),
        most_rows=MOST_ROWS,
    )


@pages.page("", READ)
def screen(tx: Transaction) -> Reply:
    if access.sees_book(tx):
        return _show(tx, _ticket(tx))
    actions = [Action(_("Intraday statistics"), f"{timetable.PATH}/statistics")]
    if tx.actor.is_participant:
        actions.append(Action(_("Membership"), "/exchange/membership", style="primary"))
    intro = _("Only members of the intraday segment see its book.")
    return list_page(tx, _("Intraday trading"), intro=intro, actions=actions)


@pages.page("/panels", READ)
def panels(tx: Transaction) -> Reply:
    access.require_book(tx)
    shown = _screen(tx)
    if request.args.get("version") == shown.version:
        return Response(status=204)
    return render_template("intraday/live.html", screen=shown, most_rows=MOST_ROWS)


@pages.action("", TRADE)
def enter(tx: Transaction) -> Reply:
    access.require_book(tx)
    form = _ticket(tx)
    return _submit(
        tx, form, lambda wanted: answers.of_order(tx, ordering.enter(tx, wanted))
    ) or _show(tx, form)


def _as_it_stands(order: Order) -> dict[str, Any]:
    return {"quantity": order.mw, "price": order.price, "version": order.version}


@pages.form("/orders/<uuid:order_id>/change", TRADE)
def change(tx: Transaction, order_id: UUID) -> Reply:
    order = own.find(tx, order_id)
    form = Form(Amendment, _as_it_stands(order))
    if reply := _submit(
        tx, form, lambda wanted: answers.of_order(tx, ordering.change(tx, order_id, wanted))
    ):
        return reply
    if form.status == Conflict.status:  # or a second click would buy again what has traded
        form.values = _as_it_stands(order)
    return render(tx, "intraday/change.html", form=form, order=order)


@pages.action("/orders/<uuid:order_id>/cancel", TRADE, urgent=urgency.of_order)
def cancel(tx: Transaction, order_id: UUID) -> Reply:
    form = Form(Input)
    return _submit(
        tx, form, lambda _nothing: answers.of_order(tx, ordering.cancel(tx, order_id))
    ) or _refused(form)


@pages.action("/cancel-all", TRADE, urgent=urgency.of_form)
def cancel_all(tx: Transaction) -> Reply:
    def act(scope: Scope) -> tuple[str, str]:
        return _("Orders cancelled: %(count)s.", count=ordering.cancel_all(tx, scope)), "good"

    form = Form(Scope)
    return _submit(tx, form, act) or _refused(form)


def _refused(form: Form[Any]) -> Reply:
    flash(str(form.problems[0]), "bad")
    return done(timetable.PATH)
