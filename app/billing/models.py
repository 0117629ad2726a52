from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from sqlalchemy import Index, UniqueConstraint, false
from sqlmodel import Field, SQLModel

from app.core.exact import from_cents, from_units
from app.core.i18n import N_, Labelled
from app.runtime.access import Organisation
from app.runtime.schema import (
    APPEND_ONLY,
    big,
    check,
    choice,
    json_value,
    random_id,
    serial_id,
    worded,
)

RATE_DECIMALS = 4
TAKEN_OVER = 0  # the `year` of documents from an earlier system, whose serials count apart
USUAL_ACCOUNT = ""  # the operator's account for a currency, however a format spells it


class Currency(Labelled):
    EUR = "EUR"
    MKD = "MKD"


class Account(Labelled):
    BANK = "bank", N_("Bank")  # moved by statements alone
    UNMATCHED = "unmatched", N_("Payments not yet matched")
    RECEIVABLES = "receivables", N_("Receivables")
    PAYABLES = "payables", N_("Payables")
    DEPOSIT_BANK = "deposit-bank", N_("Members' sub-accounts at the bank")
    DEPOSITS = "deposits", N_("Collateral deposits")
    VAT_CHARGED = "vat-charged", N_("VAT charged")
    VAT_PAID = "vat-paid", N_("VAT on purchases")
    WITHHOLDING_TAX = "withholding-tax", N_("Withholding tax")
    CAPACITY = "capacity", N_("Capacity auction income")
    CURTAILMENT = "curtailment", N_("Reimbursed curtailment")
    BALANCING = "balancing", N_("Balancing services")
    ENERGY = "energy", N_("Traded energy")
    ROUNDING = "rounding", N_("Rounding to denars")
    NETTING = "netting", N_("Netting")  # invoices pass through it into one amount
    IN_TRANSIT = "in-transit", N_("Pay-outs on their way")
    CLEARING_FUNDS = "clearing-funds", N_("VAT settled, and own money in clearing")
    FEES = "fees", N_("Fees")
    DAMAGES = "damages", N_("Damages and penalties")
    INTEREST = "interest", N_("Interest")
    BANK_CHARGES = "bank-charges", N_("Bank charges")
    OTHER = "other", N_("Outside the markets")
    OPENING = "opening", N_("Opening balances")


class InvoiceKind(Labelled):
    INVOICE = "invoice", N_("Invoice")
    INTEREST = "interest", N_("Interest note")
    CREDIT_NOTE = "credit-note", N_("Credit note")
    SELF_BILLED = "self-billed", N_("Self-billed invoice")
    SELF_BILLED_CREDIT = "self-billed-credit", N_("Self-billed credit note")
    NET_DEBT = "net-debt", N_("Net obligation")
    NET_CLAIM = "net-claim", N_("Net claim")

    @property
    def sign(self) -> int:
        """1 if the company pays the operator, -1 if the operator pays the company."""
        return (
            -1
            if self in (InvoiceKind.CREDIT_NOTE, InvoiceKind.SELF_BILLED, InvoiceKind.NET_CLAIM)
            else 1
        )

    @property
    def is_self_billed(self) -> bool:
        return self in (InvoiceKind.SELF_BILLED, InvoiceKind.SELF_BILLED_CREDIT)

    @property
    def is_net(self) -> bool:
        return self in (InvoiceKind.NET_DEBT, InvoiceKind.NET_CLAIM)


class Repeat(Labelled):
    """Whether a line of a statement is one that another statement has brought already."""

    POSSIBLE = "possible", N_("Possibly booked already"), "wait"
    CERTAIN = "certain", N_("Struck out as a repeat"), "plain"


class Posting(SQLModel, table=True):
    """One leg of a journal entry. A debit is positive, and an entry's legs add up to zero."""

    __tablename__ = "billing_posting"
    __table_args__ = (
        UniqueConstraint("books", "entry", "place"),
        UniqueConstraint("books", "key", "place"),
        Index(None, "books", "account", "company_id"),
        check("moves_money", "cents <> 0"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    books: Organisation = choice(Organisation)
    entry: int = big()
    place: int
    key: str
    day: date  # on which it counts, which can be before it is known
    posted_at: datetime
    text: str = worded()
    account: Account = choice(Account)
    currency: Currency = choice(Currency)
    cents: int = big()
    company_id: UUID | None = Field(foreign_key="company.id")
    invoice_id: UUID | None = Field(foreign_key="billing_invoice.id", index=True)
    payment_id: UUID | None = Field(foreign_key="billing_payment.id", index=True)


class Opening(SQLModel, table=True):
    """Where an earlier system's books end, and these begin."""

    __tablename__ = "billing_opening"
    __table_args__ = APPEND_ONLY

    books: Organisation = choice(Organisation, primary_key=True)
    closed_on: date
    year: int
    last_number: int  # that it gave in this year, after which the numbers go on


class MiddleRate(SQLModel, table=True):
    """Denars for one euro. Of several for one day, the latest holds."""

    __tablename__ = "billing_middle_rate"
    __table_args__ = (check("positive", "units > 0"), APPEND_ONLY)

    id: int = serial_id()
    day: date = Field(index=True)
    units: int = big()
    source: str = worded()
    entered_at: datetime

    @property
    def rate(self) -> Decimal:
        return from_units(self.units, RATE_DECIMALS)


class Invoice(SQLModel, table=True):
    """Any numbered document. It holds all that is printed, so it reads the same for ever."""

    __tablename__ = "billing_invoice"
    __table_args__ = (
        UniqueConstraint("books", "year", "serial"),
        UniqueConstraint("books", "number"),
        UniqueConstraint("books", "key"),
        check("due_later", "due_on >= issued_on"),
        check("rate_to_convert", "priced_in = currency OR rate_units IS NOT NULL"),
        APPEND_ONLY,
    )

    id: UUID = random_id()
    books: Organisation = choice(Organisation)
    year: int
    serial: int
    number: str  # also the payment reference
    key: str
    kind: InvoiceKind = choice(InvoiceKind)
    account: Account = choice(Account)
    company_id: UUID = Field(foreign_key="company.id", index=True)
    about_id: UUID | None = Field(foreign_key="billing_invoice.id", index=True)
    title: str = worded()
    note: str = worded()
    issued_at: datetime
    issued_on: date
    due_on: date
    operator: dict[str, Any] = json_value()
    customer: dict[str, Any] = json_value()
    lines: list[dict[str, Any]] = json_value()
    priced_in: Currency = choice(Currency)
    priced_cents: int = big()
    rate_units: int | None = big()
    currency: Currency = choice(Currency)  # in which it is paid and booked
    net_cents: int = big()
    vat_basis_points: int
    vat_cents: int = big()
    netted: bool = False  # it is not paid by itself, but as part of a net obligation or claim
    details_path: str | None = None  # the page that lists what it is for

    @property
    def path(self) -> str:
        return f"/finance/invoices/{self.id}"

    @property
    def taken_over(self) -> bool:
        return self.year == TAKEN_OVER

    @property
    def pay_to(self) -> str | None:
        account: str | None = self.operator[f"{self.currency.lower()}_account"]
        return account

    @property
    def total_cents(self) -> int:
        return self.net_cents + self.vat_cents

    @property
    def net(self) -> Decimal:
        return from_cents(self.net_cents)

    @property
    def vat(self) -> Decimal:
        return from_cents(self.vat_cents)

    @property
    def vat_percent(self) -> Decimal:
        return from_units(self.vat_basis_points, 2)

    @property
    def total(self) -> Decimal:
        return from_cents(self.total_cents)

    @property
    def rate(self) -> Decimal | None:
        return from_units(self.rate_units, RATE_DECIMALS) if self.rate_units else None


class HeldDraft(SQLModel, table=True):
    """A document that cannot be issued yet. It has no number until it can."""

    __tablename__ = "billing_held_draft"
    __table_args__ = (UniqueConstraint("books", "key"),)

    id: int = serial_id()
    books: Organisation = choice(Organisation)
    key: str
    draft: dict[str, Any] = json_value()
    since: datetime
    reason: str = worded()


class Dispatch(SQLModel, table=True):
    """An original that goes by registered post."""

    __tablename__ = "billing_dispatch"

    invoice_id: UUID = Field(primary_key=True, foreign_key="billing_invoice.id")
    posted_on: date | None = Field(default=None, index=True)
    tracking: str | None = None


class InterestWaiver(SQLModel, table=True):
    __tablename__ = "billing_interest_waiver"
    __table_args__ = APPEND_ONLY

    invoice_id: UUID = Field(primary_key=True, foreign_key="billing_invoice.id")
    reason: str
    waived_at: datetime
    waived_by: str


class Statement(SQLModel, table=True):
    __tablename__ = "billing_statement"
    __table_args__ = (Index(None, "books", "bank_account", "last_day"), APPEND_ONLY)

    id: UUID = random_id()
    books: Organisation = choice(Organisation)
    name: str
    file_format: str
    storage_key: str | None
    bank_account: str
    currency: Currency = choice(Currency)
    first_day: date
    last_day: date
    opening_cents: int | None = big()
    closing_cents: int | None = big()
    # The bank marks the balance as an intermediate one, as between the pages of a statement.
    starts_midday: bool = Field(default=False, sa_column_kwargs={"server_default": false()})
    ends_midday: bool = Field(default=False, sa_column_kwargs={"server_default": false()})
    lines: int
    new_lines: int
    imported_at: datetime
    imported_by: str

    @property
    def path(self) -> str:
        return f"/books/statements/{self.id}"

    @property
    def opening(self) -> Decimal | None:
        return None if self.opening_cents is None else from_cents(self.opening_cents)

    @property
    def closing(self) -> Decimal | None:
        return None if self.closing_cents is None else from_cents(self.closing_cents)


class Payment(SQLModel, table=True):
    """A line of a bank statement. Money in is positive."""

    __tablename__ = "billing_payment"
    __table_args__ = (
        Index(None, "books", "day"),
        Index(None, "books", "cents", "day"),
        Index(None, "books", "waiting"),
        UniqueConstraint("statement_id", "place"),
        check("moves_money", "cents <> 0"),
    )

    id: UUID = random_id()
    books: Organisation = choice(Organisation)
    statement_id: UUID = Field(foreign_key="billing_statement.id")
    place: int
    bank_account: str
    day: date
    currency: Currency = choice(Currency)
    cents: int = big()
    party: str
    text: str
    bank_reference: str
    reversal: bool
    # An index into the postings, which alone say how much is unmatched. It is checked nightly.
    waiting: bool
    reversed_by_id: UUID | None = None  # on both lines of a reversal, the other one
    repeat: Repeat | None = choice(Repeat, default=None)

    @property
    def path(self) -> str:
        return f"/books/payments/{self.id}"

    @property
    def amount(self) -> Decimal:
        return from_cents(self.cents)


class TaxIdentifier(SQLModel, table=True):
    """What the tax office's e-Faktura calls an invoice. Of several for one, the latest holds."""

    __tablename__ = "billing_tax_identifier"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    invoice_id: UUID = Field(foreign_key="billing_invoice.id", index=True)
    identifier: str | None = Field(index=True)  # None strikes the earlier one out
    reason: str | None  # for replacing an earlier one
    recorded_at: datetime
    recorded_by: str
