from datetime import date
from typing import Self

from pydantic import Field

from app.capacity.offers.calculation import Workings
from app.runtime.web.api import Output, Time


class OfferLineOut(Output):
    key: str
    label: str
    mw: int = Field(description="Negative where it takes capacity.")


class WorkingsOut(Output):
    ttc_mw: int
    trm_mw: int
    ntc_mw: int
    lines: list[OfferLineOut]
    aac_mw: int
    atc_mw: int
    neighbours_half_mw: int
    offer_mw: int

    @classmethod
    def about(cls, workings: Workings | None) -> Self | None:
        return cls.of(workings) if workings else None


class StretchOut(Output):
    start: Time
    end: Time
    offer_mw: int
    suspended: bool
    workings: WorkingsOut | None = Field(description="Null where no NTC is agreed.")


class AgreementOut(Output):
    direction: str
    first_day: date
    last_day: date
    ttc_mw: int
    trm_mw: int
    own_ntc_mw: int
    neighbour_ntc_mw: int
    ntc_mw: int
    elsewhere_mw: int
    note: str | None
    study: str | None
    recorded_at: Time
