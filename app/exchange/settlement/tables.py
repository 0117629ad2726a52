"""The columns that the member's pages and the desk's share."""

from collections.abc import Callable
from decimal import Decimal
from operator import attrgetter
from typing import Any

from app.core.exact import from_cents
from app.core.i18n import _
from app.exchange.permissions import SETTLE
from app.runtime.transaction import Transaction
from app.runtime.web.tables import Column


def denars(label: str, cents: str | Callable[[Any], int | None]) -> Column:
    """From a row's attribute in deni, or from a function of the row."""
    read = attrgetter(cents) if isinstance(cents, str) else cents

    def amount(row: object) -> Decimal | None:
        return None if (found := read(row)) is None else from_cents(found)

    return Column(label, amount, "MKD")


def netting_columns(tx: Transaction) -> list[Column]:
    return [
        Column(_("Reference"), "document.number", link=lambda row: row.netting.path),
        Column(_("Day"), "netting.day"),
        *([Column(_("Member"), "name")] if tx.actor.may(SETTLE) else []),
        Column(_("Trades"), "netting.trades"),
        denars(_("Obligations"), "netting.purchases_cents"),
        denars(_("Claims"), "netting.sales_cents"),
        denars(_("Net"), "netting.total_cents"),
        Column(_("Due"), "netting.due_at"),
        Column(_("Status"), lambda row: row.standing(tx)),
    ]
