"""Many orders pasted from a spreadsheet: shown as they were read, then sent all or none."""

import re
from dataclasses import replace
from typing import Annotated, NamedTuple
from uuid import UUID

from flask import request, url_for
from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, _
from app.core.refusal import Conflict, Refusal
from app.exchange.membership import portfolios
from app.exchange.permissions import TRADE
from app.intraday.models import Order, Status
from app.intraday.orders import order_forms, ordering
from app.intraday.orders.bodies import NewOrder
from app.intraday.screen import tickets
from app.intraday.sessions import access, timetable
from app.runtime.access import Organisation
from app.runtime.inputs import Day, Input, Line, Pasted
from app.runtime.transaction import Transaction
from app.runtime.web import questions
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, render
from app.runtime.web.routing import Pages, Reply

pages = Pages("intraday_basket", timetable.PATH, Organisation.MEMO)

_USUAL_COLUMNS = "interval", "side", "quantity", "price", "type", "length"


class Basket(Input):
    day: Day = Field(title=N_("Delivery day"), description=N_("For rows that name no day."))
    portfolio_id: UUID = Field(title=N_("Portfolio"))
    rows: Pasted = Field(
        title=N_("Orders"),
        description=N_(
            "One order a line: interval, buy or sell, MW, EUR/MWh. "
            "With headings, every column of the order form is read."
        ),
    )
    reference: Annotated[Line, Field(max_length=40)]  # so that a basket is entered once


class Shown(NamedTuple):
    row: int
    order: NewOrder
    interval: str


def _headings_for(text: str) -> str:
    """The usual columns' headings if the paste has none, as a digit in its first line shows."""
    first = text.lstrip().partition("\n")[0]
    if not re.search("[0-9]", first):
        return ""
    delimiter = next((each for each in "\t;" if each in first), ",")
    return delimiter.join(_USUAL_COLUMNS[: first.count(delimiter) + 1]) + "\n"


def _read(tx: Transaction, basket: Basket) -> dict[int, NewOrder]:
    """The orders by their line in the paste, which added headings do not shift."""
    headings, portfolio = _headings_for(basket.rows), portfolios.own(tx, basket.portfolio_id)
    added = headings.count("\n")
    try:
        orders = order_forms.read(tx, headings + basket.rows, "", portfolio, basket.day)
    except Refusal as refusal:
        refusal.problems = [replace(p, row=p.row and p.row - added) for p in refusal.problems]
        raise
    return {row - added: order for row, order in orders.items()}


def _orders(tx: Transaction, basket: Basket) -> dict[int, NewOrder]:
    orders = _read(tx, basket)
    return {
        row: order.model_copy(update={"reference": order.reference or f"{basket.reference}-{row}"})
        for row, order in orders.items()
    }


def _was_entered(tx: Transaction, reference: str) -> bool:
    """Back leads to a basket whose reference is used, so that its rows would enter nothing."""
    own = select(Order.id).where(Order.company_id == tx.actor.company, Order.day >= tx.today)
    of_basket = col(Order.reference).startswith(f"{reference}-", autoescape=True)
    return tx.first(own.where(of_basket)) is not None


def _shown(tx: Transaction, orders: dict[int, NewOrder]) -> list[Shown]:
    sessions = {day: timetable.of_day(tx, day) for day in {each.day for each in orders.values()}}
    for order in orders.values():
        ordering.require_intervals(sessions[order.day], order.numbers)
    return [
        Shown(row, order, sessions[order.day].label(order.interval, order.length))
        for row, order in orders.items()
    ]


@pages.form("/basket", TRADE)
def basket(tx: Transaction) -> Reply:
    access.require_book(tx)
    options = {str(each.id): each.name for each in portfolios.tradable(tx)}
    first = {"day": tx.today, "portfolio_id": next(iter(options), None), **request.args.to_dict()}
    form = Form(Basket, first | {"reference": tickets.new_reference()}, {"portfolio_id": options})
    shown: list[Shown] = []

    def act(wanted: Basket) -> Reply | None:
        step = request.form.get("step")
        if step == "change":
            return None
        if _was_entered(tx, wanted.reference):
            message = _(
                "This basket has already been entered, so nothing was sent. Look at your orders. "
                "If you send it again, all of its rows become new orders."
            )
            raise Conflict(message)
        orders = _orders(tx, wanted)
        if step != "send" and not questions.is_answered():
            shown.extend(_shown(tx, orders))
            return None
        warned = ordering.send_warned(tx, [*orders.values()], [*orders])
        if warnings := [each for _order, its in warned for each in its]:
            shown.extend(_shown(tx, orders))
            questions.ask(warnings, [order.model_dump() for order in orders.values()])
        sent = [order for order, _warnings in warned]
        message = _(
            "Orders entered: %(count)s. Filled: %(filled)s. In the book: %(open)s.",
            count=len(sent),
            filled=sum(each.status is Status.FILLED for each in sent),
            open=sum(each.status is Status.OPEN for each in sent),
        )
        return done(url_for("intraday.orders"), message)

    if reply := form.submit(tx, act):
        return reply
    if form.status == Conflict.status and _was_entered(tx, form.values["reference"]):
        form.values = {**form.values, "reference": tickets.new_reference()}
    is_asked = bool(questions.of(form))
    return render(tx, "intraday/basket.html", form=form, shown=shown, is_asked=is_asked)
