"""The trading screen. Its forms work as pages, and answer its script with one line."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from uuid import UUID

from flask import Response, flash, render_template, request

from app.core.i18n import _
from app.core.refusal import Conflict, Refusal
from app.exchange.membership import portfolios
from app.exchange.permissions import READ, TRADE
from app.intraday.models import Order
from app.intraday.orders import ordering, own
from app.intraday.orders.bodies import Amendment, Cancel, Change, NewOrder, Scope
from app.intraday.orders.ordering import Outcome
from app.intraday.screen import answers, news, tickets
from app.intraday.screen.answers import Answer
from app.intraday.screen.news import Version
from app.intraday.screen.panels import Choice, Screen
from app.intraday.screen.tickets import Ticket
from app.intraday.sessions import access, timetable, urgency
from app.runtime.access import Organisation
from app.runtime.inputs import Input, M, parse
from app.runtime.transaction import Transaction
from app.runtime.web import questions
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, is_htmx, list_page, local_url, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action

pages = Pages("intraday_screen", timetable.PATH, Organisation.MEMO)


def _choice() -> Choice:
    given = {name: request.values[name] for name in Choice.model_fields if request.values.get(name)}
    try:
        return parse(Choice, given)
    except Refusal:
        return Choice()


def _drawn_at(current: Version, screen: Screen) -> Version:
    return current._replace(until=int(screen.holds_until.timestamp()))


def _submit(tx: Transaction, form: Form[M], act: Callable[[M], Answer]) -> Reply | None:
    """Act on a sent form and answer the script or the browser. None means: show the page."""

    def answer(wanted: M) -> Reply:
        message, tone = act(wanted)
        if is_htmx():
            return {"message": message, "tone": tone, "reference": tickets.new_reference()}
        return done(local_url(request.form.get("next"), timetable.PATH), message)

    reply = form.submit(tx, answer)
    if is_htmx() and (question := questions.of(form)):
        message = "\n".join([question.message, *question.warnings])
        return {"message": message, "tone": "bad", "meant": question.fingerprint}, form.status
    if reply is None and is_htmx() and form.problems:
        wrong = [problem.field for problem in form.problems if problem.field]
        message = "\n".join(text for _path, text in form.summary)
        refused: dict[str, object] = {"message": message, "tone": "bad", "fields": wrong}
        if "reference" in wrong:  # the ticket was edited after an answer was lost
            message = _(
                "The earlier ticket did arrive, so this one was not sent. Look at your orders."
            )
            refused |= {"message": message, "reference": tickets.new_reference()}
        return refused, form.status
    return reply


def _send(tx: Transaction, command: NewOrder | Change) -> Outcome:
    outcome = ordering.send_one(tx, command)
    questions.ask(outcome.warnings, command.model_dump())
    return outcome


def _ticket(tx: Transaction) -> Form[Ticket]:
    open_ones = portfolios.tradable(tx)
    values: dict[str, Any] = {
        "side": "buy",
        **request.args.to_dict(),
        "reference": tickets.new_reference(),
    }
    return Form(Ticket, values, {"portfolio_id": {str(p.id): p.name for p in open_ones}})


def _show(tx: Transaction, ticket: Form[Ticket]) -> Reply:
    choice = _choice()
    current, shown = news.current(tx, choice), Screen(tx, choice)
    return render(
        tx,
        "intraday/screen.html",
        screen=shown,
        drawn_at=_drawn_at(current, shown),
        ticket=ticket,
        question=questions.of(ticket),
        controls={control.path: control for control in ticket.controls},
        is_tso=tx.actor.is_participant and access.is_tso(tx, tx.actor.company),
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


@pages.poll("/panels", READ)
def panels(tx: Transaction) -> Reply:
    """Nothing if the screen is up to date, else the parts that have changed."""
    choice = _choice()
    current, shown = news.current(tx, choice), Screen(tx, choice)
    seen = Version.parse(request.args.get("version", ""))
    if seen and seen.mark == current.mark and tx.now.timestamp() < seen.until:
        if (drawn_at := current._replace(until=seen.until)) == seen:
            return Response(status=204)
        if new := news.since(tx, seen, current):
            return render_template("intraday/news.html", screen=shown, drawn_at=drawn_at, news=new)
    return render_template("intraday/live.html", screen=shown, drawn_at=_drawn_at(current, shown))


@pages.action("", TRADE)
def enter(tx: Transaction) -> Reply:
    def act(ticket: Ticket) -> Answer:
        return answers.of_entry(_send(tx, tickets.order_of(tx, ticket)))

    form = Form(Ticket)
    if reply := _submit(tx, form, act):
        return reply
    return _show(tx, replace(form, options=_ticket(tx).options))


def _as_it_stands(order: Order) -> dict[str, Any]:
    return {"quantity": order.mw, "price": order.price, "version": order.version}


@pages.form("/orders/<uuid:order_id>/change", TRADE)
def change(tx: Transaction, order_id: UUID) -> Reply:
    order = own.find(tx, order_id)
    form = Form(Amendment, _as_it_stands(order))
    if reply := _submit(tx, form, lambda wanted: answers.of_change(_send(tx, wanted.of(order_id)))):
        return reply
    if form.status == Conflict.status:  # or a second click would buy again what has traded
        form.values = _as_it_stands(order)
    return render(tx, "intraday/change.html", form=form, order=order)


@pages.action("/orders/<uuid:order_id>/cancel", TRADE, urgent=urgency.of_order)
def cancel(tx: Transaction, order_id: UUID) -> Reply:
    def act(_nothing: Input) -> Answer:
        return answers.of_cancellation(ordering.send_one(tx, Cancel(order_id=order_id)))

    form = Form(Input)
    return _submit(tx, form, act) or _refused(form)


@pages.action("/cancel-all", TRADE, urgent=urgency.of_form)
def cancel_all(tx: Transaction) -> Reply:
    def act(scope: Scope) -> Answer:
        return Answer(_("Orders cancelled: %(count)s.", count=ordering.cancel_all(tx, scope)))

    form = Form(Scope)
    return _submit(tx, form, act) or _refused(form)


def _refused(form: Form[Any]) -> Reply:
    flash(str(form.problems[0]), "bad")
    return done(timetable.PATH)
