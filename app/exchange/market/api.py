from datetime import date

from app.exchange.market import announcing, calendar, products
from app.exchange.market.models import (
    MeasureKind,
    NoticeKind,
    OrderType,
    Product,
    ProductStatus,
    Segment,
)
from app.exchange.permissions import MEMO_STAFF, OPERATE
from app.formats.entsoe.codes import MACEDONIA
from app.runtime.access import ANYONE, Organisation
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("exchange_market", "/exchange", Organisation.MEMO)


class ProductOut(Output):
    product: Product
    segment: Segment
    bidding_zone: str = MACEDONIA
    status: ProductStatus


class MeasureOut(Output):
    id: int
    kind: MeasureKind
    products: list[Product]
    order_types: list[OrderType]
    reason: str
    taken_at: Time
    lifted_at: Time | None


class MarketNoticeOut(Output):
    id: int
    at: Time
    kind: NoticeKind
    subject: str
    body: str
    starts_at: Time | None
    ends_at: Time | None


class CalendarDayOut(Output):
    day: date
    hours: int
    working: bool
    next_working_day: date
    note: str | None


@api.on("GET", "/products", ANYONE)
def product_list(tx: Transaction) -> Items[ProductOut]:
    """The exchange's products, and whether each can be traded."""
    return Items(
        items=[
            ProductOut.of(each, product=each, status=products.status(tx, each)) for each in Product
        ]
    )


@api.on("GET", "/measures", ANYONE)
def measures(tx: Transaction, query: Paging) -> Items[MeasureOut]:
    """Suspensions of products, crises and barred order types, newest first."""
    return paged(tx, products.listing(), query, MeasureOut.of)


@api.on("POST", "/measures/suspension", OPERATE, 201)
def stop(tx: Transaction, body: products.Stop) -> MeasureOut:
    """Suspend or withdraw products. Their open orders are cancelled."""
    return MeasureOut.of(products.stop(tx, body))


@api.on("POST", "/measures/crisis", OPERATE, 201)
def crisis(tx: Transaction, body: products.Crisis) -> MeasureOut:
    """Declare a crisis, and suspend segments for it."""
    return MeasureOut.of(products.declare_crisis(tx, body))


@api.on("POST", "/measures/restriction", OPERATE, 201)
def restrict(tx: Transaction, body: products.Restriction) -> MeasureOut:
    """Bar order types."""
    return MeasureOut.of(products.restrict(tx, body))


@api.on("POST", "/measures/<int:measure_id>/lift", OPERATE)
def lift(tx: Transaction, measure_id: int) -> None:
    """Lift a measure."""
    products.lift(tx, measure_id)


@api.on("GET", "/notices", ANYONE)
def notices(tx: Transaction, query: Paging) -> Items[MarketNoticeOut]:
    """Market notices, newest first."""
    return paged(
        tx,
        announcing.listing(),
        query,
        lambda r: MarketNoticeOut.of(r.notice, **r.details.model_dump()),
    )


@api.on("POST", "/notices", OPERATE)
def announce(tx: Transaction, body: announcing.NewNotice) -> None:
    """Publish a market notice."""
    announcing.announce(tx, body)


@api.on("GET", "/calendar", ANYONE)
def calendar_days(tx: Transaction, query: calendar.MonthFilter) -> Items[CalendarDayOut]:
    """One month of the trading and clearing calendar; by default this one."""
    return Items(items=[*map(CalendarDayOut.of, calendar.month(tx, query.month or tx.today))])


@api.on("POST", "/calendar/payment-stops", MEMO_STAFF)
def stop_payments(tx: Transaction, body: calendar.NewStop) -> None:
    """Add a day on which no payment can be made."""
    calendar.stop_payments(tx, body)


@api.on("DELETE", "/calendar/payment-stops/<date:day>", MEMO_STAFF)
def resume_payments(tx: Transaction, day: date) -> None:
    """Make such a day a working day again."""
    calendar.resume_payments(tx, day)
