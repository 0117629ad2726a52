"""The files of a takeover. Each class is one file, and each of its fields a column."""

import json
from datetime import date
from decimal import Decimal
from typing import Annotated, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field

from app.billing.models import Account, Currency, InvoiceKind
from app.billing.rates import plausible
from app.capacity.models import Horizon, Rulebook
from app.capacity.offers.agreements import MAX_MW
from app.capacity.registration.bulgarian import Activity
from app.core.countries import parse_country
from app.core.exact import decimals_of, from_units, to_units, with_two_decimals
from app.core.i18n import ENGLISH, LANGUAGES, Labelled, _
from app.core.market_time import DAY
from app.exchange.membership.models import SeatStatus
from app.runtime.access import ROLES, Organisation, Role
from app.runtime.inputs import (
    Amount,
    Day,
    Eic,
    Email,
    Input,
    Instant,
    Line,
    Number,
    PostalAddress,
    Whole,
    Year,
)

MEPSO, MEMO = Organisation.MEPSO, Organisation.MEMO


def _only(*allowed: str) -> BeforeValidator:
    """Judges before the type does, whose refusal would offer all its members."""

    def check(value: str) -> str:
        if value not in allowed:
            raise ValueError(_("Choose one of: %(expected)s.", expected=", ".join(allowed)))
        return value

    return BeforeValidator(check)


def _tenths(mw: Decimal) -> Decimal:
    if decimals_of(mw) > 1:
        raise ValueError(_("A volume has at most one decimal."))
    return from_units(to_units(mw, 1), 1)


Money = Annotated[Amount, Field(ge=-(10**12), le=10**12), AfterValidator(with_two_decimals)]
Price = Annotated[Amount, Field(ge=-100_000, le=100_000), AfterValidator(with_two_decimals)]
Mw = Annotated[Whole, Field(ge=0, le=MAX_MW)]
Cai = Annotated[Line, Field(max_length=35)]
Operator = Annotated[Organisation, _only(MEPSO, MEMO)]
Seat = Annotated[SeatStatus, _only(SeatStatus.ACTIVE, SeatStatus.DORMANT, SeatStatus.WAITING)]
_ZERO = Decimal("0.00")


class Row(Input):
    sheet: ClassVar[str]  # the file's name without its suffix
    identified_by: ClassVar[tuple[str, ...]]
    kept_by: ClassVar[Organisation | None] = None
    # A later file must repeat the earlier rows, so that a corrected key cannot count twice.
    must_repeat: ClassVar[bool] = False

    @property
    def owner(self) -> Organisation | None:
        """The operator whose business the row is, or None if it is both's."""
        return self.kept_by

    @property
    def names(self) -> list[str]:
        return [str(getattr(self, name) or "") for name in self.identified_by]

    @property
    def key(self) -> str:
        return json.dumps([name.casefold() for name in self.names], ensure_ascii=False)


class CompanyRow(Row):
    sheet = "companies"
    identified_by = ("eic",)

    eic: Eic
    name: Line
    address: PostalAddress
    country: Annotated[Line, AfterValidator(parse_country)]
    register_number: Line
    vat_number: Line
    legal_representatives: Line
    telephone: Line
    invoice_email: Email
    invoice_address: PostalAddress | None = None


class PersonRow(Row):
    sheet = "people"
    identified_by = ("email",)

    eic: Eic
    name: Line
    email: Email
    roles: list[Annotated[Role, _only(*ROLES[Organisation.PARTICIPANT])]] = Field(min_length=1)
    language: Annotated[Line, _only(*LANGUAGES), BeforeValidator(str.lower)] = ENGLISH


class RegistrationRow(Row):
    sheet = "registrations"
    identified_by = ("eic", "rulebook", "year")
    kept_by = MEPSO

    eic: Eic
    rulebook: Rulebook
    year: Year
    received_on: Day
    licence_activity: Activity | None = None
    licence_number: Line | None = None
    licence_until: Day | None = None
    contract_scan_on: Day | None = None
    contract_originals_on: Day | None = None


class ProviderRow(Row):
    sheet = "providers"
    identified_by = ("eic",)
    kept_by = MEPSO

    eic: Eic
    registered_on: Day
    control_room: Line
    activation_email: Email


class UnitRow(Row):
    sheet = "units"
    identified_by = ("unit_eic",)
    kept_by = MEPSO

    eic: Eic
    name: Line
    unit_eic: Eic
    up_mw: Mw
    down_mw: Mw


class MemberRow(Row):
    sheet = "members"
    identified_by = ("eic",)
    kept_by = MEMO

    eic: Eic
    number: Whole = Field(ge=1, le=999_999)
    admitted_on: Day
    day_ahead: Seat | None = None
    intraday: Seat | None = None
    balance_party: Eic | None = None
    daily_mwh: Money = Field(ge=0, le=1_000_000)
    highest_price: Price = Field(ge=0)
    iban: Line | None = None
    bic: Line | None = None


class PortfolioRow(Row):
    sheet = "portfolios"
    identified_by = ("eic", "name")
    kept_by = MEMO

    eic: Eic
    name: Line


class TraderRow(Row):
    sheet = "traders"
    identified_by = ("email",)
    kept_by = MEMO

    email: Email
    issuer: Line
    certificate: Line
    valid_until: Day | None = None


class Cover(Labelled):
    CASH = "cash"
    GUARANTEE = "guarantee"


class CollateralRow(Row):
    sheet = "collateral"
    identified_by = ("eic", "kind", "bank", "reference")
    kept_by = MEMO
    must_repeat = True

    eic: Eic
    kind: Cover
    amount: Money = Field(gt=0)
    bank: Line | None = None
    reference: Line | None = None
    expires_on: Day | None = None


class _Delivery(Row):
    kept_by = MEPSO

    auction: Line
    first_day: Day
    last_day: Day

    def days(self, since: date = date.min) -> list[date]:
        first = max(self.first_day, since)
        return [first + n * DAY for n in range((self.last_day - first).days + 1)]


class AuctionRow(_Delivery):
    """One period of a capacity auction, with its result."""

    sheet = "capacity-auctions"
    identified_by = ("auction", "first_day")

    direction: Annotated[Line, AfterValidator(str.upper)]
    horizon: Annotated[Horizon, _only(*(each for each in Horizon if not each.is_hourly))]
    opens_at: Instant
    closes_at: Instant
    offered_mw: Mw
    requested_mw: Whole = Field(ge=0)
    allocated_mw: Mw
    price: Price = Field(ge=0)
    winners: Whole = Field(ge=0)


class RightRow(_Delivery):
    """Capacity that is paid for, with its present holder."""

    sheet = "rights"
    identified_by = ("cai", "eic", "first_day", "bid_price", "returned")
    must_repeat = True

    eic: Eic
    cai: Cai
    mw: Mw = Field(gt=0)
    bid_price: Annotated[Price, Field(ge=0)] | None = None
    returned: bool = False


class PromiseRow(_Delivery):
    """Capacity that is won and not paid for yet, within one month."""

    sheet = "promises"
    identified_by = ("auction", "eic", "first_day")
    must_repeat = True

    eic: Eic
    cai: Cai | None = None
    mw: Mw = Field(gt=0)
    invoice: Line | None = None


class _Booked(Row):
    operator: Operator

    @property
    def owner(self) -> Organisation:
        return self.operator


class BooksRow(_Booked):
    sheet = "books"
    identified_by = ("operator",)

    closed_on: Day
    last_number: Whole = Field(ge=0, le=9_000_000)


_KINDS = InvoiceKind.INVOICE, InvoiceKind.INTEREST, InvoiceKind.CREDIT_NOTE
_CHARGED = Account.CAPACITY, Account.FEES, Account.INTEREST, Account.DAMAGES, Account.OTHER


class InvoiceRow(_Booked):
    sheet = "invoices"
    identified_by = ("operator", "number")
    must_repeat = True

    number: Annotated[Line, Field(max_length=35)]
    kind: Annotated[InvoiceKind, _only(*_KINDS)]
    eic: Eic
    account: Annotated[Account, _only(*_CHARGED)]
    title: Line
    issued_on: Day
    due_on: Day
    currency: Currency
    net: Money = Field(gt=0)
    vat_percent: Money = Field(ge=0, le=100)
    vat: Money = Field(ge=0)
    paid: Money = Field(default=_ZERO, ge=0)
    rate: Annotated[Decimal, AfterValidator(plausible)] | None = None

    @property
    def open(self) -> Decimal:
        """Negative if the operator owes it."""
        return self.kind.sign * (self.net + self.vat - self.paid)


# These hold what the portal has in progress, and no old system can have left anything on them.
_WORKING = Account.UNMATCHED, Account.NETTING, Account.IN_TRANSIT, Account.OPENING


class BalanceRow(_Booked):
    sheet = "balances"
    identified_by = ("operator", "account", "currency", "correction")
    must_repeat = True

    account: Annotated[Account, _only(*(each for each in Account if each not in _WORKING))]
    currency: Currency
    balance: Money
    correction: Line | None = None  # a reason, which makes `balance` the difference to add


class PriceRow(Row):
    sheet = "day-ahead-prices"
    identified_by = ("day", "period")
    kept_by = MEMO

    day: Day
    period: Whole = Field(ge=1, le=100)
    price: Price | None = None
    volume: Annotated[Number, Field(ge=0, le=10**6), AfterValidator(_tenths)] = Decimal(0)


SHEETS: tuple[type[Row], ...] = (
    *(CompanyRow, PersonRow, RegistrationRow, ProviderRow, UnitRow),
    *(MemberRow, PortfolioRow, TraderRow, CollateralRow),
    *(AuctionRow, RightRow, PromiseRow, BooksRow, InvoiceRow, BalanceRow, PriceRow),
)
