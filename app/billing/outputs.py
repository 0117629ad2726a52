"""What the API says of money."""

from datetime import date
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.billing.debts import Debt, Standing
from app.billing.manual_matching import Ground
from app.billing.models import Account, Currency, InvoiceKind, Repeat
from app.billing.reports import JournalLine
from app.core.exact import from_cents
from app.runtime.access import Organisation
from app.runtime.web.api import Output, Time


class InvoiceLineOut(Output):
    text: str
    quantity: Decimal | None
    unit: str
    price: Decimal | None
    amount: Decimal


class InvoiceOut(Output):
    id: UUID
    number: str = Field(description="Also the payment reference.")
    books: Organisation
    kind: InvoiceKind
    company_id: UUID
    company: str
    about_id: UUID | None = Field(description="The invoice that it corrects, or is interest on.")
    title: str
    issued_on: date
    due_on: date
    lines: list[InvoiceLineOut]
    priced_in: Currency
    rate: Decimal | None
    currency: Currency
    net: Decimal
    vat_percent: Decimal
    vat: Decimal
    total: Decimal
    open: Decimal = Field(description="Negative if the operator owes it.")
    status: Standing
    taken_over: bool = Field(description="An earlier system issued it, under this number.")
    pay_to: str | None
    if_unpaid: str | None
    details_path: str | None = Field(description="The page that lists what it is for.")
    e_faktura_id: str | None = Field(description="The tax office's identifier, once recorded.")


def invoice_out(
    debt: Debt, today: date, if_unpaid: str | None, e_faktura_id: str | None = None
) -> InvoiceOut:
    return InvoiceOut.of(
        debt.invoice,
        company=debt.invoice.customer["name"],
        open=debt.amount,
        status=debt.standing(today),
        pay_to=debt.invoice.pay_to,
        if_unpaid=if_unpaid,
        e_faktura_id=e_faktura_id,
    )


class HeldOut(Output):
    company_id: UUID
    title: str
    since: Time
    reason: str


class StatementOut(Output):
    id: UUID
    name: str
    file_format: str
    currency: Currency
    first_day: date
    last_day: date
    opening: Decimal | None
    closing: Decimal | None
    lines: int
    new_lines: int
    imported_at: Time


class ImportOut(Output):
    statements: list[StatementOut]
    new_lines: int
    known_lines: int
    waiting: int = Field(description="New lines that are left to clear by hand.")


class PaymentOut(Output):
    id: UUID
    statement_id: UUID
    day: date
    amount: Decimal = Field(description="Money in is positive.")
    currency: Currency
    party: str
    text: str
    bank_reference: str
    reversal: bool
    reversed_by_id: UUID | None
    waiting: bool
    repeat: Repeat | None = Field(description="Whether another statement may have brought it.")


class TargetOut(Output):
    key: str
    label: str


class ChangeOut(Output):
    place: str
    before: Decimal | None = Field(description="What is open on a document.")
    after: Decimal | None
    moved: Decimal
    consequence: str | None


class MissingDaysOut(Output):
    currency: Currency
    first: date
    last: date


class ProposalOut(Output):
    number: str
    open: Decimal
    ground: Ground


class PaymentDetailOut(PaymentOut):
    left: Decimal
    proposals: list[ProposalOut]
    targets: list[TargetOut]


class PostingOut(Output):
    entry: int
    day: date
    posted_at: Time
    account: Account
    currency: Currency
    amount: Decimal = Field(description="A debit is positive.")
    eic: str | None
    document: str | None
    text: str


def posting_out(line: JournalLine) -> PostingOut:
    amount = from_cents(line.posting.cents)
    return PostingOut.of(line.posting, amount=amount, eic=line.eic, document=line.document)


class BalanceOut(Output):
    account: Account
    currency: Currency
    balance: Decimal = Field(description="Debits less credits.")
    change: Decimal = Field(description="The part of it that was booked on or after `first`.")


class CheckOut(Output):
    faults: list[str]


class RateOut(Output):
    day: date
    rate: Decimal
    source: str


class CountOut(Output):
    changed: int
