"""A set of bids as a form or a program sends it."""

from typing import Annotated

from pydantic import Field, WithJsonSchema

from app.capacity.limits import BidLine
from app.core.i18n import N_
from app.runtime.inputs import Input, Number, Whole

MAX_BIDS = 6200  # 100 in each of 62 periods, the most that settings and an announcement allow


class BidIn(Input):
    period: Whole = Field(default=1, title=N_("Period"))
    # Any number gets through, so that a fraction is refused by the rule that forbids it.
    mw: Annotated[Number, WithJsonSchema({"type": "integer"})] = Field(title=N_("MW"))
    price: Number = Field(title=N_("Price, EUR/MWh"))


class Replacing(Input):
    based_on: Whole | None = Field(
        default=None,
        description=N_("Refuse unless this is the standing set's version; 0 for no set."),
    )


class BidSetIn(Replacing):
    bids: list[BidIn] = Field(max_length=MAX_BIDS, title=N_("Bids"))

    @property
    def lines(self) -> list[BidLine]:
        return [BidLine(bid.period, bid.mw, bid.price) for bid in self.bids]
