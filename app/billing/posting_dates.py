"""Correcting the day on which an invoice's original was posted, or its postal receipt."""

from pydantic import Field

from app.billing import delivery, operator_books
from app.billing.models import Dispatch, Invoice
from app.billing.permissions import BOOKKEEPER
from app.core.i18n import N_, Text, _
from app.core.refusal import NotFound
from app.participants.corrections.correcting import Correctable, Fact, Plan, uuid_of
from app.runtime.inputs import Day, Input, Line
from app.runtime.transaction import Transaction


class Posted(Input):
    posted_on: Day | None = Field(
        default=None, title=N_("Posted on"), description=N_("Empty it if it was not posted.")
    )
    tracking: Line | None = Field(default=None, title=N_("Number of the postal receipt"))


def _find(tx: Transaction, subject: str) -> Fact:
    invoice = operator_books.kept(tx, Invoice, uuid_of(subject))
    dispatch = tx.get(Dispatch, invoice.id)
    if not dispatch.posted_on:
        raise NotFound
    title = Text("the posting of %(number)s", number=invoice.number)
    values = dispatch.model_dump(include=set(Posted.model_fields))
    return Fact(title, invoice.books, invoice.company_id, invoice.path, values)


def _plan(tx: Transaction, subject: str, given: Posted) -> Plan:
    invoice = operator_books.kept(tx, Invoice, uuid_of(subject), locked=True)
    dispatch = tx.get(Dispatch, invoice.id)
    if given.posted_on is None:
        waits = _("The original is still to be posted.")
        return Plan.setting(dispatch, waits, posted_on=None, tracking=None)
    delivery.require_possible_posting(tx, invoice, given.posted_on)
    return Plan.setting(dispatch, **dict(given))


POSTING = Correctable("invoice-posting", BOOKKEEPER, Posted, _find, _plan)
