"""The numbers of the auction rules, as dated settings."""

from datetime import time
from typing import Self

from pydantic import Field, model_validator

from app.capacity.limits import BidLimits
from app.core.i18n import N_, _
from app.runtime.access import AUCTION_OFFICE
from app.runtime.inputs import Amount, Input, TimeOfDay, Whole
from app.runtime.settings import Setting

_RULEBOOK = BidLimits()


class AuctionRules(Input):
    min_mw: Whole = Field(default=_RULEBOOK.min_mw, ge=1, title=N_("Smallest bid, MW"))
    max_mw: Whole = Field(default=_RULEBOOK.max_mw, le=10_000, title=N_("Largest bid, MW"))
    min_price: Amount = Field(default=_RULEBOOK.min_price, gt=0, title=N_("Lowest price, EUR/MWh"))
    price_decimals: Whole = Field(
        default=_RULEBOOK.price_decimals, ge=0, le=2, title=N_("Decimals of a price")
    )
    max_bids: Whole = Field(
        default=_RULEBOOK.max_bids, ge=1, le=100, title=N_("Bids of a participant")
    )
    opens: TimeOfDay = Field(default=time(9), title=N_("Bidding opens at"))
    closes: TimeOfDay = Field(default=time(13), title=N_("Bidding closes at"))
    results_by: TimeOfDay = Field(default=time(17), title=N_("Results are due by"))
    registration_days: Whole = Field(
        default=7, ge=0, le=60, title=N_("Registration closes, working days before the bid day")
    )
    registration_time: TimeOfDay = Field(default=time(12), title=N_("Registration closes at"))
    unusual_price_factor: Whole = Field(
        default=5,
        ge=1,
        title=N_("Unusual price factor"),
        description=N_("The page asks again above this many times the highest recent price."),
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max_mw < self.min_mw:
            raise ValueError(_("The largest bid cannot be below the smallest."))
        if self.closes <= self.opens:
            raise ValueError(_("Bidding must close after it opens."))
        return self

    @property
    def limits(self) -> BidLimits:
        return BidLimits(
            self.min_mw, self.max_mw, self.min_price, self.price_decimals, self.max_bids
        )


class RegistrationRules(Input):
    copies: Whole = Field(default=3, ge=1, le=10, title=N_("Signed copies"))
    extract_months: Whole = Field(
        default=3, ge=1, le=60, title=N_("Greatest age of the extract, months")
    )
    decision_days: Whole = Field(default=5, ge=1, le=60, title=N_("Working days to decide"))
    change_days: Whole = Field(default=3, ge=1, le=60, title=N_("Working days to confirm a change"))


RS_AUCTIONS = Setting("rs-auctions", N_("Serbian border: auctions"), AuctionRules, AUCTION_OFFICE)
RS_REGISTRATION = Setting(
    "rs-registration", N_("Serbian border: registration"), RegistrationRules, AUCTION_OFFICE
)
