"""The numbers of the rules, as dated settings."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from app.balancing.engine import patterns
from app.balancing.engine.hours import Hours
from app.balancing.engine.price_limits import Formula
from app.balancing.permissions import RUN
from app.core.exact import to_cents
from app.core.i18n import N_, _
from app.core.market_time import DAY, at
from app.core.refusal import Conflict
from app.runtime.holidays import working_days
from app.runtime.inputs import Amount, Input, Line, TimeOfDay, Whole
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction

Days = Annotated[Whole, Field(ge=1, le=365)]
Price = Annotated[Amount, Field(ge=-10_000, le=10_000)]


def _by_the_clock(text: str) -> str:
    patterns.clock_hours(text)
    return text


def _group_name(name: str) -> str:
    if not patterns.is_free_name(name):
        raise ValueError(_("This name could be taken for other hours. Choose another."))
    return name


class HourGroup(Input):
    name: Annotated[Line, AfterValidator(_group_name)] = Field(title=N_("Name"))
    hours: Annotated[Line, AfterValidator(_by_the_clock)] = Field(title=N_("Hours"))


def _distinct(groups: list[HourGroup]) -> list[HourGroup]:
    if len({patterns.plain(group.name) for group in groups}) < len(groups):
        raise ValueError(_("Two groups have the same name."))
    return groups


class CapacityTerms(Input):
    lead_days: Days = Field(default=15, title=N_("Days from the gate to the first delivery day"))
    appeal_days: Days = Field(default=2, title=N_("Days to appeal"))
    board_days: Days = Field(default=2, title=N_("Days for the board to decide"))
    referral_days: Days = Field(default=2, title=N_("Days to go to the regulator"))
    report_days: Days = Field(default=5, title=N_("Days from signing to the report"))
    hour_groups: Annotated[list[HourGroup], AfterValidator(_distinct)] = Field(
        default=[
            HourGroup(name="peak", hours="08:00-20:00"),
            HourGroup(name="off-peak", hours="20:00-08:00"),
        ],
        min_length=1,
        max_length=20,
        title=N_("Groups of hours"),
    )


class EnergyTerms(Input):
    opens: TimeOfDay = Field(default=time(1), title=N_("Bidding opens, the day before"))
    closes: TimeOfDay = Field(default=time(16), title=N_("The gate closes, the day before"))
    early: bool = Field(
        default=False,
        title=N_("Hold the auction on the last working day before, if that is D-2 or D-3"),
    )
    warning_minutes: Whole = Field(
        default=60, ge=5, le=720, title=N_("Minutes before the gate to warn of a gap")
    )
    outage_notice_minutes: Whole = Field(
        default=60, ge=0, le=1440, title=N_("Notice of an outage, minutes")
    )

    @model_validator(mode="after")
    def _opens_first(self) -> Self:
        if self.opens >= self.closes:
            raise ValueError(_("The gate closes after bidding opens."))
        return self


class LimitTerms(Input):
    up_percent: Whole = Field(default=130, ge=100, le=1000, title=N_("Upward limit, per cent"))
    down_percent: Whole = Field(default=30, ge=0, le=100, title=N_("Downward limit, per cent"))
    low_hupx: Price = Field(default=Decimal(40), title=N_("HUPX counts as low below, EUR/MWh"))
    down_margin: Price = Field(
        default=Decimal(40), ge=0, title=N_("Downward margin under a low HUPX, EUR/MWh")
    )
    floor: Price = Field(default=Decimal(-50), le=0, title=N_("Lowest price, EUR/MWh"))

    @property
    def formula(self) -> Formula:
        prices = map(to_cents, (self.low_hupx, self.down_margin, self.floor))
        return Formula(self.up_percent, self.down_percent, *prices)


class SupplierPrice(Input):
    price: Price | None = Field(
        default=None,
        ge=0,
        title=N_("What the universal supplier pays the largest producer, EUR/MWh"),
        description=N_("Until it is entered, no energy auction opens."),
    )


class RegistrationTerms(Input):
    decision_days: Days = Field(default=15, title=N_("Working days to decide on a registration"))
    document_months: Days = Field(default=6, title=N_("Greatest age of a document, months"))


class SettlementTerms(Input):
    settlement_day: Whole = Field(
        default=3, ge=1, le=28, title=N_("Day of the next month on which a month is settled")
    )
    days_to_pay: Days = Field(default=15, title=N_("Days to pay"))


def _after_the_open_days(tx: Transaction, valid_from: date, _values: LimitTerms) -> None:
    if valid_from <= tx.today + 3 * DAY:
        message = _("Bids are taken up to three days ahead, so a change holds from the fourth.")
        raise Conflict(message, rule="FRR 13/early", field="valid_from")


CAPACITY = Setting("balancing-capacity", N_("Balancing: capacity auctions"), CapacityTerms, RUN)
ENERGY = Setting("balancing-energy", N_("Balancing: energy auctions"), EnergyTerms, RUN)
LIMITS = Setting(
    "balancing-price-limits", N_("Balancing: price limits"), LimitTerms, RUN, _after_the_open_days
)
SUPPLIER_PRICE = Setting(
    "balancing-supplier-price",
    N_("Balancing: the universal supplier's price"),
    SupplierPrice,
    RUN,
    may_be_backdated=True,
)
REGISTRATION = Setting(
    "balancing-registration", N_("Balancing: registration"), RegistrationTerms, RUN
)
SETTLEMENT = Setting("balancing-settlement", N_("Balancing: settlement"), SettlementTerms, RUN)

AnySetting = Setting[Any]
SETTINGS: tuple[AnySetting, ...] = (
    CAPACITY,
    ENERGY,
    LIMITS,
    SUPPLIER_PRICE,
    REGISTRATION,
    SETTLEMENT,
)


def calendar(tx: Transaction, hours: Hours) -> patterns.Calendar:
    groups = {group.name: group.hours for group in CAPACITY.in_force(tx).hour_groups}
    return patterns.Calendar(hours, working_days(tx), groups)


def end_of_days(since: date, days: int) -> datetime:
    """Calendar days start on the day after, and run to the end of the last."""
    return at(since + (days + 1) * DAY)
