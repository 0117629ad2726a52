"""The entries of ENTSO-E's code lists that we use, and the EICs of those we speak for and to."""

from dataclasses import dataclass
from enum import StrEnum

MACEDONIA = "10YMK-MEPSO----8"  # the area
HUNGARY = "10YHU-MAVIR----U"
MEPSO = "10XMK-MEPSO----M"
MEMO = "33XMEMO--PX-MKDJ"

EIC_SCHEME = "A01"
ACTIVE_POWER = "8716867000016"
MW, MWH, EUR = "MAW", "MWH", "EUR"
YES, NO = "A01", "A02"


class MarketRole(StrEnum):
    SYSTEM_OPERATOR = "A04"
    CAPACITY_ALLOCATOR = "A07"
    BALANCE_RESPONSIBLE = "A08"
    MARKET_OPERATOR = "A11"
    CAPACITY_TRADER = "A29"
    INTERCONNECTION_TRADER = "A30"
    INFORMATION_AGGREGATOR = "A32"
    INFORMATION_RECEIVER = "A33"
    BALANCING_PROVIDER = "A46"


@dataclass(frozen=True, slots=True)
class Party:
    eic: str
    role: str


TRANSPARENCY_PLATFORM = Party("10X1001A1001A450", MarketRole.INFORMATION_AGGREGATOR)


class DocumentType(StrEnum):
    SCHEDULE = "A01"
    BID = "A24"
    ALLOCATION_RESULT = "A25"
    CAPACITY = "A26"
    RIGHTS = "A27"
    AGREED_CAPACITY = "A31"
    RESERVE_BID = "A37"
    DIRECT_ACTIVATION = "A40"
    MERIT_ORDER_LIST = "A43"
    PRICES = "A44"


class Business(StrEnum):
    INTERNAL_TRADE = "A02"
    EXTERNAL_TRADE = "A03"
    ALREADY_ALLOCATED = "A29"
    OFFERED = "A31"
    RIGHTS = "A34"
    REQUESTED_WITH_PRICE = "A42"
    REQUESTED = "A43"
    SPOT_PRICE = "A62"
    ALLOCATED = "B05"
    REVENUE = "B07"
    OFFER = "B74"


class Process(StrEnum):
    DAY_AHEAD = "A01"
    SCHEDULE_DAY = "A17"
    INTRADAY_TOTAL = "A18"
    MFRR = "A47"


class Contract(StrEnum):
    DAILY = "A01"
    WEEKLY = "A02"
    MONTHLY = "A03"
    YEARLY = "A04"
    INTRADAY = "A07"


class Flow(StrEnum):
    UP = "A01"
    DOWN = "A02"


class Status(StrEnum):
    AVAILABLE = "A06"
    ORDERED = "A10"
    UNAVAILABLE = "A11"


class Curve(StrEnum):
    EVERY_STEP = "A01"
    CHANGES_ONLY = "A03"  # a point holds until the next, and the last until the period's end


class ReasonCode(StrEnum):
    ACCEPTED = "A01"
    REJECTED = "A02"
    TIME_INTERVAL = "A04"
    NO_CONTRACT = "A05"
    SERIES_REJECTED = "A20"
    PARTY = "A22"
    AREA = "A23"
    CAPACITY_EXCEEDED = "A27"
    RESOLUTION = "A41"
    QUANTITY = "A42"
    SIGNED_QUANTITY = "A46"
    POSITION = "A49"
    VERSION_CONFLICT = "A51"
    SERIES_MISSING = "A52"
    RECEIVER = "A53"
    SERIES_CONFLICT = "A55"
    GATE = "A57"
    MARKET_RULES = "A59"
    CURRENCY = "A61"
    BUSINESS_TYPE = "A62"
    MISSING = "A69"
    BID_DIVIDED = "A72"
    BID_ACCEPTED = "A73"
    AGREEMENT = "A76"
    SENDER = "A78"
    UNREADABLE = "A94"
    INFORMATION = "A95"
    BID_NOT_ACCEPTED = "B09"
