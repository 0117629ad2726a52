"""The numbers of the exchange's rules, as dated settings."""

import re
from datetime import time
from decimal import Decimal

from pydantic import Field, field_validator

from app.core.i18n import N_, _
from app.exchange.permissions import OPERATE, SETTLE
from app.formats.bank.pain import Version
from app.runtime.inputs import Amount, Input, Line, Number, TimeOfDay, Whole
from app.runtime.settings import Setting


class MembershipRules(Input):
    copies: Whole = Field(default=1, ge=1, le=10, title=N_("Signed copies"))
    extract_months: Whole = Field(
        default=6, ge=1, le=60, title=N_("Greatest age of a document, months")
    )
    decision_days: Whole = Field(default=5, ge=1, le=60, title=N_("Working days to decide"))
    remedy_days: Whole = Field(
        default=15, ge=1, le=365, title=N_("Calendar days to remedy a suspension")
    )
    simulation_url: Line | None = Field(
        default=None,
        title=N_("Address of the simulation environment"),
        description=N_("Where members try their programs before they use them here."),
    )

    @field_validator("simulation_url")
    @classmethod
    def _is_web_address(cls, address: str | None) -> str | None:
        if address and not re.fullmatch(r"https?://[^\s/]+\S*", address):
            raise ValueError(_("Give an address that starts with https:// or http://."))
        return address


class CollateralRules(Input):
    haircut_percent: Amount = Field(
        default=Decimal(18),
        ge=0,
        le=99,
        title=N_("Part of collateral that gives no limit, percent"),
    )
    initial_factor: Whole = Field(
        default=3, ge=1, le=100, title=N_("Initial collateral, days of expected purchases")
    )
    replacement_days: Whole = Field(
        default=10, ge=0, le=365, title=N_("A guarantee stops counting, days before it expires")
    )
    warning_days: Whole = Field(
        default=20, ge=1, le=365, title=N_("The member is warned, days before that")
    )
    freeze_minutes: Whole = Field(
        default=60,
        ge=0,
        le=600,
        title=N_("MEMO leaves limits alone, minutes before the day-ahead book closes"),
    )


class SettlementRules(Input):
    cut_off: TimeOfDay = Field(
        default=time(12),
        title=N_("Trades are settled at"),
        description=N_("Later trades go into the next working day's documents."),
    )
    issue_by: TimeOfDay = Field(default=time(13), title=N_("Documents are issued by"))
    objection_minutes: Whole = Field(
        default=60, ge=1, le=1440, title=N_("Minutes to object after that")
    )
    answer_minutes: Whole = Field(
        default=45, ge=1, le=1440, title=N_("Minutes to answer an objection")
    )
    pay_in_days: Whole = Field(default=1, ge=1, le=10, title=N_("Working days until the pay-in"))
    pay_in_by: TimeOfDay = Field(default=time(9, 45), title=N_("Net debtors pay by"))
    pay_out_days: Whole = Field(default=2, ge=1, le=10, title=N_("Working days until the pay-out"))
    pay_out_by: TimeOfDay = Field(default=time(15), title=N_("Payment orders go to the bank by"))
    file_version: Version = Field(default=Version.V09, title=N_("Format of payment orders"))


class DefaultRules(Input):
    penalty_percent: Amount = Field(
        default=Decimal("0.5"), ge=0, le=100, title=N_("Penalty a day, percent of the open amount")
    )
    least_penalty: Amount = Field(
        default=Decimal(30_000), ge=0, le=10**9, title=N_("Least penalty a day, MKD")
    )
    drawing_costs: Amount = Field(
        default=Decimal(0), ge=0, le=10**9, title=N_("Costs of drawing on collateral, MKD")
    )
    top_up_hours: Whole = Field(default=4, ge=1, le=240, title=N_("Hours to top collateral up"))
    days_to_pay: Whole = Field(default=8, ge=1, le=90, title=N_("Days to pay penalty and costs"))
    suspension_months: Whole = Field(
        default=6, ge=1, le=60, title=N_("Longest suspension for a default, months")
    )


class DepositInterest(Input):
    percent: Number = Field(
        default=Decimal(0),
        ge=-20,
        le=100,
        title=N_("Interest, percent a year"),
        description=N_("As agreed with the bank. If it is negative, the member pays."),
    )
    withholding_percent: Amount = Field(
        default=Decimal(0), ge=0, le=100, title=N_("Tax withheld from residents, percent")
    )
    foreign_withholding_percent: Amount = Field(
        default=Decimal(0), ge=0, le=100, title=N_("Tax withheld from foreign members, percent")
    )
    months: Whole = Field(default=1, ge=1, le=12, title=N_("Months between payments"))


MEMBERSHIP = Setting("exchange-membership", N_("Exchange: membership"), MembershipRules, OPERATE)
COLLATERAL = Setting("exchange-collateral", N_("Exchange: collateral"), CollateralRules, SETTLE)
SETTLEMENT = Setting("exchange-settlement", N_("Exchange: settlement"), SettlementRules, SETTLE)
DEFAULTS = Setting("exchange-defaults", N_("Exchange: defaults"), DefaultRules, SETTLE)
DEPOSIT_INTEREST = Setting(
    "exchange-deposit-interest", N_("Exchange: interest on deposits"), DepositInterest, SETTLE
)
