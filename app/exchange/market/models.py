from datetime import date, datetime

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.schema import big, choice, json_value, serial_id


class Segment(Labelled):
    DAY_AHEAD = "day-ahead", N_("Day-ahead")
    INTRADAY = "intraday", N_("Intraday")

    @property
    def products(self) -> list["Product"]:
        return [product for product in Product if product.segment is self]


class Product(Labelled):
    """What can be traded. The length of its intervals is a setting of its segment."""

    DAY_AHEAD = "day-ahead", N_("Day-ahead interval")
    DAY_AHEAD_BLOCK = "day-ahead-block", N_("Day-ahead block")
    INTRADAY = "intraday", N_("Intraday interval")
    INTRADAY_BLOCK = "intraday-block", N_("Intraday block")

    @property
    def segment(self) -> Segment:
        is_auctioned = self in (Product.DAY_AHEAD, Product.DAY_AHEAD_BLOCK)
        return Segment.DAY_AHEAD if is_auctioned else Segment.INTRADAY


class OrderType(Labelled):
    CURVE = "curve", N_("Day-ahead curve")
    PRICE_INDEPENDENT = "price-independent", N_("Day-ahead order at any price")
    LIMIT = "limit", N_("Limit order")
    IOC = "ioc", N_("Immediate or cancel")
    FOK = "fok", N_("Fill or kill")
    AON = "aon", N_("All or none")
    ICEBERG = "iceberg", N_("Iceberg")


class MeasureKind(Labelled):
    SUSPENSION = "suspension", N_("Suspension")
    WITHDRAWAL = "withdrawal", N_("Withdrawal")
    CRISIS = "crisis", N_("Crisis")
    RESTRICTION = "restriction", N_("Order types barred")


class ProductStatus(Labelled):
    LISTED = "listed", N_("Listed"), "good"
    NOT_LISTED = "not-listed", N_("Not listed"), "plain"
    SUSPENDED = "suspended", N_("Suspended"), "bad"
    WITHDRAWN = "withdrawn", N_("Withdrawn"), "plain"


class Measure(SQLModel, table=True):
    """Something that MEMO has stopped for all members, until it lifts the measure."""

    __tablename__ = "exchange_measure"

    id: int = serial_id()
    kind: MeasureKind = choice(MeasureKind)
    products: list[str] = json_value(default_factory=list)
    order_types: list[str] = json_value(default_factory=list)
    reason: str
    taken_at: datetime
    lifted_at: datetime | None = Field(default=None, index=True)


class NoticeKind(Labelled):
    GENERAL = "general", N_("General")
    MAINTENANCE = "maintenance", N_("Planned upgrade or outage")
    OUTAGE = "outage", N_("General outage")
    MEASURE = "measure", N_("Market measure")


class MarketNotice(SQLModel, table=True):
    """What makes a notice on the public board one of the exchange's."""

    __tablename__ = "exchange_notice"

    notice_id: int = big(primary_key=True, foreign_key="notice.id")
    kind: NoticeKind = choice(NoticeKind)
    starts_at: datetime | None = None
    ends_at: datetime | None = None  # as expected


class PaymentStop(SQLModel, table=True):
    """A day on which payments cannot be made, though it is no public holiday."""

    __tablename__ = "clearing_payment_stop"

    day: date = Field(primary_key=True)
    reason: str
