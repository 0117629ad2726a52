from datetime import date
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.exchange.collateral.api import Amounts
from app.exchange.fees import backdating, services
from app.exchange.fees.models import Fee
from app.exchange.fees.prices import PRICES
from app.exchange.permissions import SETTLE
from app.exchange.rules import DEPOSIT_INTEREST
from app.exchange.settlement.models import PATH
from app.exchange.settlement.nettings import OneDay
from app.runtime.access import ANYONE, Organisation
from app.runtime.listing import Paging
from app.runtime.previews import Previewed, fingerprint
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, paged
from app.runtime.web.previewing import PreviewedItems

api = Api("clearing_fees", PATH, Organisation.MEMO)


class DiscountOut(Output):
    name: str
    fee: Fee
    percent: Decimal
    member_number: int | None


class PriceListOut(Output):
    approval: str | None
    prices_mkd: dict[Fee, Decimal]
    discounts: list[DiscountOut]
    deposit_interest_percent: Decimal


class ServiceOut(Output):
    company_id: UUID
    day: date
    fee: Fee
    quantity: int
    text: str


class PreviewedRate(Previewed, backdating.LateRate):
    pass


class InterestChangeOut(Amounts):
    company_id: UUID
    before_mkd: Decimal = Field(description="All the interest up to yesterday, before tax.")
    after_mkd: Decimal
    booked_mkd: Decimal = Field(description="What is credited at once; negative if it is charged.")


@api.on("GET", "/price-list", ANYONE)
def price_list(tx: Transaction, query: OneDay) -> PriceListOut:
    """The exchange's fees without VAT, today or on another day."""
    prices = PRICES.in_force(tx, query.day)
    return PriceListOut.of(
        prices,
        prices_mkd={fee: prices.price(fee) for fee in Fee},
        deposit_interest_percent=DEPOSIT_INTEREST.in_force(tx, query.day).percent,
    )


@api.on("GET", "/services", SETTLE)
def service_list(tx: Transaction, query: Paging) -> Items[ServiceOut]:
    """Services that are paid by the piece, latest first."""
    return paged(tx, services.listing(tx), query, lambda row: ServiceOut.of(row.service))


@api.on("POST", "/services", SETTLE, 201)
def record_service(tx: Transaction, body: services.NewService) -> ServiceOut:
    """Record a service for the next invoice of fees."""
    return ServiceOut.of(services.record(tx, body))


@api.on("GET", "/deposit-interest/backdating", SETTLE)
def backdating_preview(
    tx: Transaction, query: backdating.LateRate
) -> PreviewedItems[InterestChangeOut]:
    """What a rate of interest on deposits would change if it held from an earlier day."""
    changes = backdating.changes_by(tx, query)
    items = list(map(InterestChangeOut.of, changes))
    return PreviewedItems(items=items, preview=fingerprint(changes))


@api.on("POST", "/deposit-interest/backdating", SETTLE)
def date_back(tx: Transaction, body: PreviewedRate) -> Items[InterestChangeOut]:
    """Enter a rate of interest on deposits from an earlier day, and book the corrections."""
    changes = backdating.date_back(tx, body, body.preview)
    return Items(items=list(map(InterestChangeOut.of, changes)))
