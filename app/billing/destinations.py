"""Where the desk can put a waiting line, or part of it, other than on a document."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple
from uuid import UUID

from pydantic import Field

from app.billing import manual_matching
from app.billing.models import Account, Payment
from app.core.exact import to_cents
from app.core.i18n import N_, _, translate
from app.core.refusal import Refusal
from app.core.stored_texts import stored
from app.runtime.access import Organisation
from app.runtime.inputs import Amount, Input, Line
from app.runtime.transaction import Transaction


class Target(NamedTuple):
    key: str
    label: str


@dataclass(frozen=True)
class Destination:
    """A part by which a market takes lines, as the exchange does for deposits and transfers.

    `take` gets a key that `targets` has just listed, and cents without a sign that the line still
    holds. It runs under the books' lock, and books with `manual_matching.book_on`.
    """

    books: Organisation
    key: str
    title: str
    targets: Callable[[Transaction, Payment], Iterable[Target]]
    take: Callable[[Transaction, Payment, str, int], None]


class Placing(Input):
    target: Line = Field(title=N_("Put it on"))
    amount: Amount | None = Field(
        default=None, gt=0, title=N_("Amount"), description=N_("By default all that is left.")
    )


class Offer(NamedTuple):
    destination: Destination
    target: Target

    @property
    def key(self) -> str:
        return "/".join(filter(None, (self.destination.key, self.target.key)))

    @property
    def label(self) -> str:
        return ": ".join(filter(None, (translate(self.destination.title), self.target.label)))


def offers(tx: Transaction, payment: Payment) -> list[Offer]:
    return [
        Offer(destination, target)
        for destination in tx.runtime.parts(Destination)
        if destination.books is payment.books and payment.waiting and not payment.repeat
        for target in destination.targets(tx, payment)
    ]


def put(tx: Transaction, payment_id: UUID, given: Placing) -> Payment:
    payment, left = manual_matching.waiting_line(tx, payment_id)
    offer = next((each for each in offers(tx, payment) if each.key == given.target), None)
    if offer is None:
        raise Refusal(_("This line cannot go there."), field="target")
    cents = manual_matching.part_of(left, to_cents(given.amount) if given.amount else None)
    offer.destination.take(tx, payment, offer.target.key, abs(cents))
    return payment


def _sole_target(_tx: Transaction, _payment: Payment) -> list[Target]:
    return [Target("", "")]


def _take_charge(tx: Transaction, payment: Payment, _key: str, cents: int) -> None:
    text = stored("Bank charge")
    manual_matching.book_on(tx, payment.id, Account.BANK_CHARGES, text, cents=cents)


BANK_CHARGES = tuple(
    Destination(books, "bank-charge", N_("Bank charge"), _sole_target, _take_charge)
    for books in (Organisation.MEPSO, Organisation.MEMO)
)
