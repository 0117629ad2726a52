"""The reserve documents: bids in, merit order lists and activations out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from app.core.i18n import _
from app.core.market_time import HOUR
from app.formats.entsoe import codes, headers, writing
from app.formats.entsoe.codes import (
    Business,
    Curve,
    DocumentType,
    Flow,
    Process,
    ReasonCode,
    Status,
)
from app.formats.entsoe.headers import Header, header_elements, parse_code, read_header
from app.formats.entsoe.reading import Node, parse_decimal, parse_id
from app.formats.entsoe.series import Block, blocks_of, period_elements, read_periods
from app.formats.entsoe.writing import Coded, Element

BID_ROOT = "ReserveBid_MarketDocument"

_PROCESS: Element = "process.processType", Process.MFRR
_AREAS: list[Element] = [
    ("acquiring_Domain.mRID", Coded(codes.MACEDONIA)),
    ("connecting_Domain.mRID", Coded(codes.MACEDONIA)),
]
_IN_ROOT = headers.NAMES | {
    *("process.processType", "domain.mRID", "Bid_TimeSeries"),
    *("subject_MarketParticipant.mRID", "subject_MarketParticipant.marketRole.type"),
}
_QUANTITY_UNIT = "quantity_Measure_Unit.name", "quantity_Measurement_Unit.name"
# Each of these would make a bid depend on something that the merit order does not look at.
_CONDITIONS = (
    *("linkedBidsIdentification", "multipartBidIdentification", "exclusiveBidsIdentification"),
    *(f"{kind}_ConstraintDuration.duration" for kind in ("resting", "minimum", "maximum")),
    *("Linked_BidTimeSeries", "validity_Period.timeInterval"),
)
_IN_SERIES = {
    *("mRID", "auction.mRID", "businessType", "acquiring_Domain.mRID", "connecting_Domain.mRID"),
    *("provider_MarketParticipant.mRID", "currency_Unit.name", "divisible", "blockBid", "status"),
    *(f"{p}_{m}_Unit.name" for p in ("price", "energyPrice") for m in ("Measure", "Measurement")),
    *("priority", "registeredResource.mRID", "flowDirection.direction", "stepIncrementQuantity"),
    *(f"marketAgreement.{name}" for name in ("type", "mRID", "createdDateTime")),
    *(f"{kind}_MarketProduct.marketProductType" for kind in ("standard", "original")),
    *("activation_ConstraintDuration.duration", "curveType", "Period", "Reason"),
    *(*_QUANTITY_UNIT, *_CONDITIONS),
}


@dataclass(frozen=True, slots=True)
class ReserveBid:
    id: str
    auction: str | None
    unit: str | None
    flow: Flow
    blocks: Sequence[Block]
    area: str = codes.MACEDONIA
    provider: str | None = None
    conditional: bool = False  # indivisible, linked to another bid, or the like


@dataclass(frozen=True, slots=True)
class ReserveBidDocument:
    header: Header
    process: str | None
    series: Sequence[ReserveBid]


def _parse_flow(text: str) -> Flow:
    if text not in tuple(Flow):
        raise ValueError(_("A bid is either up, A01, or down, A02."))
    return Flow(text)


def _is_conditional(node: Node) -> bool:
    points = (point for period in node.children("Period") for point in period.children("Point"))
    least = (point.optional(parse_decimal, "minimum_Quantity.quantity") for point in points)
    step = node.optional(parse_decimal, "stepIncrementQuantity")
    status = node.optional_child("status")
    return (
        node.value(parse_code, "divisible") != codes.YES
        or node.optional(parse_code, "blockBid") == codes.YES
        or bool(node.children(*_CONDITIONS))
        or any(mw > 1 for mw in filter(None, [*least, step]))
        or (status is not None and status.value(parse_code, "value") != Status.AVAILABLE)
    )


def _read_bid(node: Node, header: Header) -> ReserveBid:
    node.holds_only(_IN_SERIES)
    for names, allowed, code in (
        (_QUANTITY_UNIT, (codes.MW, codes.MWH), ReasonCode.QUANTITY),  # the same, for an hour
        (("currency_Unit.name",), (codes.EUR,), ReasonCode.CURRENCY),
    ):
        if node.optional(parse_id, *names) not in (None, *allowed):
            raise node.child(*names).rejection(_("It must be %(unit)s.", unit=allowed[0]), code)
    blocks = blocks_of(read_periods(node, (header.start, header.end), needs=["quantity"]))
    in_mwh = node.optional(parse_id, *_QUANTITY_UNIT) == codes.MWH
    if in_mwh and any(block.end - block.start != HOUR for block in blocks):
        cause = _("It must be %(unit)s.", unit=codes.MW)
        raise node.child(*_QUANTITY_UNIT).rejection(cause, ReasonCode.QUANTITY)
    return ReserveBid(
        node.value(parse_id, "mRID"),
        node.optional(parse_id, "auction.mRID"),
        node.optional(parse_id, "registeredResource.mRID"),
        node.value(_parse_flow, "flowDirection.direction"),
        blocks,
        node.value(parse_id, "connecting_Domain.mRID"),
        node.optional(parse_id, "provider_MarketParticipant.mRID"),
        _is_conditional(node),
    )


def read_reserve_bids(root: Node) -> ReserveBidDocument:
    root.holds_only(_IN_ROOT)
    header = read_header(root, DocumentType.RESERVE_BID)
    series = [_read_bid(node, header) for node in root.children("Bid_TimeSeries")]
    return ReserveBidDocument(header, root.optional(parse_code, "process.processType"), series)


def _periods(blocks: Iterable[Block], price: str) -> list[Element]:
    def values(block: Block) -> list[Element]:
        return [("quantity.quantity", block.quantity), (price, block.price)]

    return period_elements(blocks, HOUR, Curve.EVERY_STEP, values)


def write_reserve_bids(header: Header, series: Iterable[ReserveBid]) -> bytes:
    """The sender's own bids, none of them conditional. One that names a unit is for energy."""

    def elements(bid: ReserveBid) -> list[Element]:
        return [
            ("mRID", bid.id),
            ("auction.mRID", bid.auction),
            ("businessType", Business.OFFER),
            *_AREAS,
            ("quantity_Measure_Unit.name", codes.MW),
            ("currency_Unit.name", codes.EUR),
            ("divisible", codes.YES),
            ("registeredResource.mRID", writing.coded(bid.unit)),
            ("flowDirection.direction", bid.flow),
            *_periods(bid.blocks, "energy_Price.amount" if bid.unit else "price.amount"),
        ]

    document: list[Element] = [
        *header_elements(
            header, DocumentType.RESERVE_BID, _PROCESS, interval="reserveBid_Period.timeInterval"
        ),
        ("domain.mRID", Coded(codes.MACEDONIA)),
        *(("Bid_TimeSeries", elements(bid)) for bid in series),
    ]
    return writing.write(BID_ROOT, "451-7:reservebiddocument:7:2", document)


@dataclass(frozen=True, slots=True)
class Listed:
    """An energy bid for one hour, in a merit order list or an activation."""

    id: str
    auction: str
    provider: str
    unit: str | None
    flow: Flow
    rank: int
    start: datetime
    end: datetime
    mw: int
    price: Decimal
    available: bool = True


def write_merit_order(header: Header, bids: Iterable[Listed]) -> bytes:
    def elements(bid: Listed) -> list[Element]:
        return [
            ("marketAgreement.mRID", bid.id),
            ("priority", bid.rank),
            ("resourceProvider_MarketParticipant.mRID", Coded(bid.provider)),
            ("registeredResource.mRID", writing.coded(bid.unit)),
            *_AREAS,
            ("auction.mRID", bid.auction),
            ("businessType", Business.OFFER),
            ("bid_Period.timeInterval", writing.interval(bid.start, bid.end)),
            ("quantity_Measurement_Unit.name", codes.MW),
            ("currency_Unit.name", codes.EUR),
            ("energyPrice_Measurement_Unit.name", codes.MWH),
            ("direction", bid.flow),
            (
                "marketObjectStatus.status",
                Status.AVAILABLE if bid.available else Status.UNAVAILABLE,
            ),
            *_periods([Block(bid.start, bid.end, bid.mw, bid.price)], "energy_Price.amount"),
        ]

    document: list[Element] = [
        *header_elements(header, DocumentType.MERIT_ORDER_LIST, _PROCESS),
        ("domain.mRID", Coded(codes.MACEDONIA)),
        *(("TimeSeries", elements(bid)) for bid in bids),
    ]
    return writing.write("MeritOrderList_MarketDocument", "451-7:moldocument:7:3", document)


def write_activation(header: Header, bids: Iterable[Listed]) -> bytes:
    """Each bid's MW in the header's minutes. 0 MW releases it."""

    def elements(bid: Listed) -> list[Element]:
        block = Block(bid.start, bid.end, bid.mw)
        return [
            ("mRID", bid.id),
            ("resourceProvider_MarketParticipant.mRID", Coded(bid.provider)),
            ("businessType", Business.OFFER),
            *_AREAS,
            ("measurement_Unit.name", codes.MW),
            ("flowDirection.direction", bid.flow),
            ("marketObjectStatus.status", Status.ORDERED),
            ("registeredResource.mRID", writing.coded(bid.unit)),
            ("auction.mRID", bid.auction),
            *period_elements([block], bid.end - bid.start, Curve.EVERY_STEP),
            writing.reason(ReasonCode.INFORMATION, f"{bid.price} EUR/MWh"),
        ]

    interval = "activation_Time_Period.timeInterval"
    document: list[Element] = [
        *header_elements(header, DocumentType.DIRECT_ACTIVATION, _PROCESS, interval=interval),
        ("domain.mRID", Coded(codes.MACEDONIA)),
        *(("TimeSeries", elements(bid)) for bid in bids),
    ]
    return writing.write("Activation_MarketDocument", "451-7:activationdocument:6:3", document)
