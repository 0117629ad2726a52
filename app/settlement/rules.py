"""The numbers of the exchange's rules, as dated settings."""

import re
from decimal import Decimal

from pydantic import Field, field_validator

from app.core.i18n import N_, _
from app.runtime.inputs import Amount, Input, Line, Whole
from app.runtime.settings import Setting
from app.settlement.rights import CLEAR, OPERATE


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


MEMBERSHIP = Setting("exchange-membership", N_("Exchange: membership"), MembershipRules, OPERATE)
COLLATERAL = Setting("exchange-collateral", N_("Exchange: collateral"), CollateralRules, CLEAR)
