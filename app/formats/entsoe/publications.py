"""`Publication_MarketDocument`: prices, offered capacity and auction results, for everyone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

from app.core.i18n import _
from app.core.market_time import HOUR
from app.formats.entsoe import codes, headers, reading, writing
from app.formats.entsoe.codes import Business, Contract, Curve, DocumentType, ReasonCode
from app.formats.entsoe.headers import Header, header_elements, parse_code, read_header
from app.formats.entsoe.reading import Node, Rejection, parse_id
from app.formats.entsoe.series import (
    QUARTER_HOUR,
    Block,
    Period,
    period_elements,
    read_periods,
)
from app.formats.entsoe.writing import Coded, Element

ROOT = "Publication_MarketDocument"
MAX_PRICES = 200_000

_IN_ROOT = headers.NAMES | {"domain.mRID", "docStatus", "TimeSeries"}
_TYPES = (
    DocumentType.PRICES,
    DocumentType.ALLOCATION_RESULT,
    DocumentType.CAPACITY,
    DocumentType.AGREED_CAPACITY,
)
_IMPLICIT, _EXPLICIT = "A01", "A02"
_CANCELLED, _WITHDRAWN = "A09", "A13"


@dataclass(frozen=True, slots=True)
class PublishedSeries:
    business: str
    in_area: str
    out_area: str
    auction: str | None
    currency: str | None
    periods: Sequence[Period]
    contract: str | None = None
    sequence: str | None = None  # which of a day's auctions, where a zone has several
    price_unit: str | None = None
    cancelled: bool = False

    @property
    def is_day_ahead(self) -> bool:
        return self.contract in (None, Contract.DAILY) and self.sequence in (None, "1")


@dataclass(frozen=True, slots=True)
class Publication:
    header: Header
    series: Sequence[PublishedSeries]


def read_publication(data: bytes, types: Sequence[str] = _TYPES) -> Publication:
    root = reading.read(data, ROOT)
    root.holds_only(_IN_ROOT)
    header = read_header(root, *types)

    status = root.optional_child("docStatus")
    void = status is not None and status.value(parse_code, "value") in (_CANCELLED, _WITHDRAWN)

    def series(node: Node) -> PublishedSeries:
        business = node.value(parse_code, "businessType")
        needs = ["price"] if business == Business.SPOT_PRICE else []
        return PublishedSeries(
            business,
            node.value(parse_id, "in_Domain.mRID"),
            node.value(parse_id, "out_Domain.mRID"),
            node.optional(parse_id, "auction.mRID"),
            node.optional(parse_code, "currency_Unit.name"),
            read_periods(node, None, needs=needs),  # real ones run past their header's interval
            node.optional(parse_code, "contract_MarketAgreement.type"),
            node.optional(parse_id, "classificationSequence_AttributeInstanceComponent.position"),
            node.optional(parse_id, "price_Measure_Unit.name", "price_Measurement_Unit.name"),
            void or node.optional(parse_code, "cancelledTS") == codes.YES,
        )

    if not (found := root.children("TimeSeries")):
        raise root.rejection(_("It has no time series."), ReasonCode.MISSING)
    return Publication(header, [series(node) for node in found])


def read_prices(data: bytes, area: str | None = None) -> list[Block]:
    """One area's day-ahead prices in EUR/MWh: a block for each step, in order of time."""
    published = read_publication(data, [DocumentType.PRICES]).series
    if not (series := [one for one in published if one.is_day_ahead]):
        raise Rejection(_("These are not the prices of the day-ahead auction (A01)."))
    if any(one.cancelled for one in series):
        raise Rejection(_("The document says that its prices are cancelled."))
    if any(one.price_unit not in (None, codes.MWH) for one in series):
        raise Rejection(_("Prices must be for one MWh."), ReasonCode.CURRENCY)
    if {(one.business, one.currency) for one in series} != {(Business.SPOT_PRICE, codes.EUR)}:
        raise Rejection(_("The document must hold spot prices in EUR."), ReasonCode.CURRENCY)
    if len({one.in_area for one in series}) > 1:
        raise Rejection(_("The document holds the prices of several areas."), ReasonCode.AREA)
    if area not in (None, series[0].in_area):
        areas = {"found": series[0].in_area, "area": area}
        message = _("These are the prices of %(found)s, not of %(area)s.", **areas)
        raise Rejection(message, ReasonCode.AREA)
    periods = [period for one in series for period in one.periods]
    steps = (p.resolution.steps(p.blocks[0].start, p.blocks[-1].end) or 0 for p in periods)
    if sum(steps) > MAX_PRICES:
        raise Rejection(_("A document has at most %(limit)s prices.", limit=MAX_PRICES))
    prices = sorted((step for p in periods for step in p.every_step()), key=lambda b: b.start)
    for earlier, later in pairwise(prices):
        if earlier.end > later.start:
            at = writing.to_the_second(later.start)
            raise Rejection(_("There are two prices for %(at)s.", at=at), ReasonCode.TIME_INTERVAL)
    return prices


def _write(
    header: Header, kind: DocumentType, series: Iterable[list[Element]], cancelled: bool = False
) -> bytes:
    body: list[Element] = [
        ("TimeSeries", [("mRID", number), *elements]) for number, elements in enumerate(series, 1)
    ]
    if cancelled:
        body.insert(0, ("docStatus", [("value", _CANCELLED)]))
    return writing.write(
        ROOT, "451-3:publicationdocument:7:3", header_elements(header, kind) + body
    )


def write_day_ahead_prices(
    header: Header,
    prices: Iterable[Block],
    step: timedelta = QUARTER_HOUR,
    area: str = codes.MACEDONIA,
    *,
    cancelled: bool = False,
) -> bytes:
    """A block without a price is left out, and a new period starts after it. Zero is a price."""
    priced = (Block(b.start, b.end, price=b.price) for b in prices if b.price is not None)
    series: list[Element] = [
        ("auction.type", _IMPLICIT),
        ("businessType", Business.SPOT_PRICE),
        ("in_Domain.mRID", Coded(area)),
        ("out_Domain.mRID", Coded(area)),
        ("contract_MarketAgreement.type", Contract.DAILY),
        ("currency_Unit.name", codes.EUR),
        ("price_Measure_Unit.name", codes.MWH),
        ("curveType", Curve.EVERY_STEP),
        *period_elements(priced, step, Curve.EVERY_STEP),
    ]
    return _write(header, DocumentType.PRICES, [series], cancelled)


@dataclass(frozen=True, slots=True)
class CapacityFigures:
    """One kind of figure about an explicit auction. Revenue is a block's `price`, in EUR a step."""

    business: Business
    auction: str
    contract: Contract
    out_area: str
    in_area: str
    blocks: Sequence[Block]


def write_capacity_figures(
    header: Header,
    kind: DocumentType,
    figures: Iterable[CapacityFigures],
    *,
    cancelled: bool = False,
) -> bytes:
    def elements(one: CapacityFigures) -> list[Element]:
        has_mw = any(block.quantity is not None for block in one.blocks)
        has_price = any(block.price is not None for block in one.blocks)
        return [
            ("auction.mRID", one.auction),
            ("auction.type", _EXPLICIT),
            ("businessType", one.business),
            ("in_Domain.mRID", Coded(one.in_area)),
            ("out_Domain.mRID", Coded(one.out_area)),
            ("contract_MarketAgreement.type", one.contract),
            ("quantity_Measure_Unit.name", codes.MW if has_mw else None),
            ("currency_Unit.name", codes.EUR if has_price else None),
            ("price_Measure_Unit.name", codes.MWH if has_mw and has_price else None),
            *period_elements(one.blocks, HOUR, Curve.CHANGES_ONLY),
        ]

    return _write(header, kind, map(elements, figures), cancelled)
