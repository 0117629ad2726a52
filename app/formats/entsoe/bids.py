"""`Bid_MarketDocument`: bids for cross-border capacity, each a time series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from app.core.i18n import _
from app.core.market_time import HOUR
from app.formats.entsoe import codes, headers, writing
from app.formats.entsoe.codes import Business, Curve, DocumentType, ReasonCode
from app.formats.entsoe.headers import Header, header_elements, parse_code, read_header
from app.formats.entsoe.reading import Node, parse_id
from app.formats.entsoe.series import Block, blocks_of, period_elements, read_periods
from app.formats.entsoe.writing import Coded, Element

ROOT = "Bid_MarketDocument"

_SUBJECT = "subject_MarketParticipant.mRID"
_IN_ROOT = headers.NAMES | {
    *("domain.mRID", _SUBJECT, "subject_MarketParticipant.marketRole.type"),
    "Bid_TimeSeries",
}
_QUANTITY_UNIT = "quantity_Measurement_Unit.name", "quantity_Measure_Unit.name"
_PRICE_UNIT = "price_Measurement_Unit.name", "price_Measure_Unit.name"
_IN_SERIES = {
    *("mRID", "auction.mRID", "businessType", "in_Domain.mRID", "out_Domain.mRID"),
    *(*_QUANTITY_UNIT, *_PRICE_UNIT, "currency_Unit.name"),
    *("divisible", "linkedBidsIdentification", "blockBid", "curveType", "Period"),
}


@dataclass(frozen=True, slots=True)
class BidSeries:
    id: str
    auction: str
    out_area: str
    in_area: str
    blocks: Sequence[Block]  # MW at EUR/MWh
    conditional: bool = False  # indivisible, linked to another bid, or a block


@dataclass(frozen=True, slots=True)
class BidDocument:
    header: Header
    bidder: str
    series: Sequence[BidSeries]


def _read_series(node: Node, header: Header) -> BidSeries:
    node.holds_only(_IN_SERIES)
    for names, expected, code in (
        (_QUANTITY_UNIT, codes.MW, ReasonCode.QUANTITY),
        (_PRICE_UNIT, codes.MWH, ReasonCode.CURRENCY),
        (("currency_Unit.name",), codes.EUR, ReasonCode.CURRENCY),
    ):
        if node.optional(parse_id, *names) not in (None, expected):
            cause = _("It must be %(unit)s.", unit=expected)
            raise node.child(*names).rejection(cause, code)
    return BidSeries(
        node.value(parse_id, "mRID"),
        node.value(parse_id, "auction.mRID"),
        node.value(parse_id, "out_Domain.mRID"),
        node.value(parse_id, "in_Domain.mRID"),
        blocks_of(read_periods(node, (header.start, header.end), needs=["quantity"])),
        node.value(parse_code, "divisible") != codes.YES
        or node.value(parse_code, "blockBid") != codes.NO
        or node.optional(parse_id, "linkedBidsIdentification") is not None,
    )


def read_bids(root: Node) -> BidDocument:
    root.holds_only(_IN_ROOT)
    header = read_header(root, DocumentType.BID)
    series = [_read_series(node, header) for node in root.children("Bid_TimeSeries")]
    return BidDocument(header, root.value(parse_id, _SUBJECT), series)


def write_bids(header: Header, series: Iterable[BidSeries]) -> bytes:
    """The sender's own bids, none of them conditional."""

    def elements(one: BidSeries) -> list[Element]:
        # This version of the schema has no curve type, so a constant stretch is one long step.
        periods = [
            period
            for block in one.blocks
            for period in period_elements([block], block.end - block.start, Curve.EVERY_STEP)
        ]
        hourly = all(block.end - block.start == HOUR for block in one.blocks)
        return [
            ("mRID", one.id),
            ("auction.mRID", one.auction),
            ("businessType", Business.REQUESTED_WITH_PRICE),
            ("in_Domain.mRID", Coded(one.in_area)),
            ("out_Domain.mRID", Coded(one.out_area)),
            ("quantity_Measurement_Unit.name", codes.MW),
            ("currency_Unit.name", codes.EUR),
            ("price_Measurement_Unit.name", codes.MWH),
            ("divisible", codes.YES),
            ("blockBid", codes.NO),
            *(period_elements(one.blocks, HOUR, Curve.EVERY_STEP) if hourly else periods),
        ]

    document: list[Element] = [
        *header_elements(header, DocumentType.BID),
        ("domain.mRID", Coded(codes.MACEDONIA)),
        *writing.party("subject", header.sender),
        *(("Bid_TimeSeries", elements(one)) for one in series),
    ]
    return writing.write(ROOT, "451-3:biddocument:7:1", document)
