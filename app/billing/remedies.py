"""What becomes of the thing that an unpaid invoice was for, when the invoice is credited in full.

A credit note settles its invoice as a payment would. Unasked, a market would hand over what was
never paid for.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from app.billing import debts
from app.billing.models import Invoice
from app.core.i18n import N_, Labelled
from app.runtime.transaction import Transaction


class Remedy(Labelled):
    REPLACE = "replace", N_("Replace the invoice")
    WITHDRAW = "withdraw", N_("Withdraw the promise")
    WAIVE = "waive", N_("Waive the price")


@dataclass(frozen=True)
class Remedies:
    """A market's part. It offers nothing for an invoice that is not its own.

    `offered` says what each allowed choice would change. `apply` runs under the books' lock before
    the credit note is booked, and gets the new invoice if the old one is replaced.
    """

    offered: Callable[[Transaction, Invoice], Mapping[Remedy, str]]
    apply: Callable[[Transaction, Invoice, Remedy, Invoice | None], None]


class Question(NamedTuple):
    market: Remedies
    effects: Mapping[Remedy, str]


def question(tx: Transaction, invoice: Invoice) -> Question | None:
    """What the office must choose from if it credits all of this invoice."""
    if debts.of(tx, invoice).cents <= 0:
        return None
    asked = (Question(part, part.offered(tx, invoice)) for part in tx.runtime.parts(Remedies))
    return next((each for each in asked if each.effects), None)


class Choice(NamedTuple):
    remedy: Remedy
    effect: str


def choices(tx: Transaction, invoice: Invoice) -> list[Choice]:
    asked = question(tx, invoice)
    return [Choice(*each) for each in asked.effects.items()] if asked else []
