"""Schedules: `Schedule_MarketDocument` 5.2 in and out, and the older ESS `ScheduleMessage` in."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from app.core.i18n import _
from app.formats.entsoe import codes, headers, writing
from app.formats.entsoe.codes import Business, Curve, DocumentType, Process, ReasonCode
from app.formats.entsoe.headers import Header, header_elements, parse_code, read_header
from app.formats.entsoe.reading import Node, parse_id
from app.formats.entsoe.series import QUARTER_HOUR, Block, blocks_of, period_elements, read_periods
from app.formats.entsoe.writing import Coded, Element, coded

ROOTS = "Schedule_MarketDocument", "ScheduleMessage"

_SERIES = "TimeSeries", "ScheduleTimeSeries"
_IN_ROOT = headers.NAMES | {
    *_SERIES,
    *("process.processType", "process.classificationType", "domain.mRID"),
    *("subject_MarketParticipant.mRID", "subject_MarketParticipant.marketRole.type"),
    "matching_Time_Period.timeInterval",
    *("ProcessType", "ScheduleClassificationType", "Domain"),
    *("SubjectParty", "SubjectRole", "MatchingPeriod"),
}
_DETAIL, _BY_AREA, _BY_AGREEMENT = "A01", "A01", "A04"


@dataclass(frozen=True, slots=True)
class ScheduleSeries:
    """Power that flows from the `out` area and party into the `in` ones."""

    id: str
    business: str
    in_area: str | None
    out_area: str | None
    in_party: str | None
    out_party: str | None
    blocks: Sequence[Block]  # quantities in MW
    contract: str | None = None
    cai: str | None = None


@dataclass(frozen=True, slots=True)
class Schedule:
    header: Header
    series: Sequence[ScheduleSeries]


def _read_series(node: Node, header: Header) -> ScheduleSeries:
    if node.value(parse_id, "measurement_Unit.name", "MeasurementUnit") != codes.MW:
        raise node.rejection(_("Quantities must be in MW (MAW)."), ReasonCode.QUANTITY)
    if node.optional(parse_id, "product", "Product") not in (None, codes.ACTIVE_POWER):
        cause = _("The product must be active power (%(code)s).", code=codes.ACTIVE_POWER)
        raise node.rejection(cause, ReasonCode.QUANTITY)
    return ScheduleSeries(
        node.value(parse_id, "mRID", "SendersTimeSeriesIdentification"),
        node.value(parse_code, "businessType", "BusinessType"),
        node.optional(parse_id, "in_Domain.mRID", "InArea"),
        node.optional(parse_id, "out_Domain.mRID", "OutArea"),
        node.optional(parse_id, "in_MarketParticipant.mRID", "InParty"),
        node.optional(parse_id, "out_MarketParticipant.mRID", "OutParty"),
        blocks_of(read_periods(node, (header.start, header.end), needs=["quantity"])),
        node.optional(parse_code, "marketAgreement.type", "CapacityContractType"),
        node.optional(parse_id, "marketAgreement.mRID", "CapacityAgreementIdentification"),
    )


def read_schedule(root: Node) -> Schedule:
    root.holds_only(_IN_ROOT)
    header = read_header(root, DocumentType.SCHEDULE)
    return Schedule(header, [_read_series(node, header) for node in root.children(*_SERIES)])


def write_schedule(
    header: Header,
    series: Iterable[ScheduleSeries],
    step: timedelta = QUARTER_HOUR,
    process: Process = Process.DAY_AHEAD,
) -> bytes:
    def elements(one: ScheduleSeries) -> list[Element]:
        return [
            ("mRID", one.id),
            ("version", header.revision),
            ("businessType", one.business),
            ("product", codes.ACTIVE_POWER),
            ("objectAggregation", _BY_AGREEMENT if one.cai else _BY_AREA),
            ("in_Domain.mRID", coded(one.in_area)),
            ("out_Domain.mRID", coded(one.out_area)),
            ("in_MarketParticipant.mRID", coded(one.in_party)),
            ("out_MarketParticipant.mRID", coded(one.out_party)),
            ("marketAgreement.type", one.contract),
            ("marketAgreement.mRID", one.cai),
            ("measurement_Unit.name", codes.MW),
            *period_elements(one.blocks, step, Curve.EVERY_STEP),
        ]

    head = header_elements(
        header,
        DocumentType.SCHEDULE,
        ("process.processType", process),
        ("process.classificationType", _DETAIL),
        interval="schedule_Time_Period.timeInterval",
    )
    body: list[Element] = [("TimeSeries", elements(one)) for one in series]
    head.append(("domain.mRID", Coded(codes.MACEDONIA)))
    return writing.write(ROOTS[0], "451-2:scheduledocument:5:2", head + body)


def net_position_series(
    member: str, start: datetime, bought_mw: Sequence[Decimal], step: timedelta = QUARTER_HOUR
) -> list[ScheduleSeries]:
    """A member's net purchase from MEMO in each step, a sale being negative.

    A schedule's quantities have no sign, so purchases and sales are a series each.
    """

    def side(name: str, sign: int, buyer: str, seller: str) -> ScheduleSeries:
        blocks = [
            Block(start + n * step, start + (n + 1) * step, abs(mw) if sign * mw > 0 else 0)
            for n, mw in enumerate(bought_mw)
        ]
        area, business = codes.MACEDONIA, Business.INTERNAL_TRADE
        return ScheduleSeries(f"{member}-{name}", business, area, area, buyer, seller, blocks)

    return [side("BUY", 1, member, codes.MEMO), side("SELL", -1, codes.MEMO, member)]
