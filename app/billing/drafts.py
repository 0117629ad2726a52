"""What a market asks to have invoiced or credited."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated
from uuid import UUID

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)

from app.billing.models import Account, Currency, Invoice, InvoiceKind
from app.core import stored_texts
from app.core.exact import with_two_decimals
from app.runtime.access import Organisation

FROM_STORAGE = "storage"  # the context in which to validate what `model_dump(mode="json")` gave


def _wording(text: str, info: ValidationInfo) -> str:
    return stored_texts.decode(text) if info.context == FROM_STORAGE else text


Worded = Annotated[
    str, PlainValidator(_wording), PlainSerializer(stored_texts.encode, when_used="json")
]


class Item(BaseModel):
    """A line of a document, without VAT, in the currency in which the document is priced."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    text: Worded
    # Positive on a credit note too. It is kept with two decimals, however it was typed.
    amount: Annotated[Decimal, AfterValidator(with_two_decimals)]
    quantity: Decimal | None = None
    unit: Worded = "MWh"
    price: Decimal | None = None


def items_of(invoice: Invoice) -> list[Item]:
    return [Item.model_validate(line, context=FROM_STORAGE) for line in invoice.lines]


class WorkedOut(BaseModel):
    """For a market that converts and taxes line by line. Its items are then in MKD."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    rate: Decimal | None = None
    vat_basis_points: int = 0
    vat_cents: int = 0


class Draft(BaseModel):
    """A document before it has a number. Word its texts with `stored`."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    books: Organisation
    key: str  # names what is billed, such as `curtailment/<id>/<company>`: it is issued once
    company_id: UUID
    kind: InvoiceKind = InvoiceKind.INVOICE
    account: Account  # of the income or the cost
    title: Worded
    items: Sequence[Item]
    note: Worded = ""  # the terms, such as what happens if it is not paid
    due_on: date | None = None
    # However late it is issued, this much time is left to pay.
    least_days: int = 0
    least_working_days: int = 0
    priced_in: Currency = Currency.EUR
    # By default residents pay MKD with VAT, and others pay EUR without (RS 8.1).
    paid_in: Currency | None = None
    taxed: bool | None = None
    about_id: UUID | None = None  # the invoice that a credit note corrects, or interest is on
    by_post: bool = False  # whether the office must post an original
    worked_out: WorkedOut | None = None
    netted: bool = False  # its total goes to `Account.NETTING`, from where a net document takes it
    details_path: str | None = None
    mailed: bool = True  # or else the market tells the company itself
