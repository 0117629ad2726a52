"""The dated price list (MKT 39), in MKD without VAT. The amounts are the operator's to enter."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from pydantic import Field

from app.core.exact import with_two_decimals
from app.core.i18n import N_, Text
from app.exchange.fees.models import Fee
from app.exchange.market import announcing
from app.exchange.permissions import SETTLE
from app.exchange.settlement.models import PATH
from app.participants.event_kinds import EventKind
from app.runtime.inputs import Amount, Input, Line, Whole
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction

RULE = "MKT 39/fees"
PRICES_PATH = f"{PATH}/price-list"

Price = Annotated[Amount, Field(ge=0, le=10**9)]


def _price(fee: Fee) -> Any:
    return Field(default=Decimal(0), title=fee.label)


class Discount(Input):
    name: Line = Field(title=N_("Name"))
    fee: Fee = Field(title=N_("Fee"))
    percent: Amount = Field(gt=0, le=100, title=N_("Percent"))
    member_number: Whole | None = Field(
        default=None, ge=1, title=N_("Only for the member with number")
    )


class PriceList(Input):
    approval: Line | None = Field(default=None, title=N_("The regulator's approval"))
    admission: Price = _price(Fee.ADMISSION)
    yearly_day_ahead: Price = _price(Fee.YEARLY_DAY_AHEAD)
    yearly_intraday: Price = _price(Fee.YEARLY_INTRADAY)
    day_ahead: Price = _price(Fee.DAY_AHEAD)
    intraday: Price = _price(Fee.INTRADAY)
    clearing: Price = _price(Fee.CLEARING)
    on_behalf: Price = _price(Fee.ON_BEHALF)
    other_user: Price = _price(Fee.OTHER_USER)
    discounts: list[Discount] = Field(default=[], max_length=200, title=N_("Discounts"))

    def price(self, fee: Fee) -> Decimal:
        return with_two_decimals(getattr(self, fee.value))

    def discount(self, fee: Fee, member: int) -> Discount | None:
        """Discounts do not add up: the greatest counts."""
        own = (d for d in self.discounts if d.fee is fee and d.member_number in (None, member))
        return max(own, key=lambda discount: discount.percent, default=None)


def _publish(tx: Transaction, valid_from: date, _prices: PriceList) -> None:
    subject = Text("A new price list holds from %(day)s", day=valid_from)
    announcing.publish(
        tx,
        EventKind.EXCHANGE_PRICE_LIST.of(valid_from),
        subject,
        link=f"{PRICES_PATH}?day={valid_from}",
    )


PRICES = Setting(
    "exchange-price-list", N_("Exchange: price list, MKD"), PriceList, SETTLE, _publish
)
