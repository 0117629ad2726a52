"""What one trader has: its `AllocationResult_MarketDocument` and its `Rights_MarketDocument`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from app.core.market_time import HOUR
from app.formats.entsoe import codes, writing
from app.formats.entsoe.codes import Business, Contract, Curve, DocumentType, ReasonCode
from app.formats.entsoe.headers import Header, header_elements
from app.formats.entsoe.series import Block, merged, period_elements
from app.formats.entsoe.writing import Coded, Element

_INTERMEDIATE, _FINAL = "A01", "A02"


@dataclass(frozen=True, slots=True)
class Agreement:
    """Under what name, and for which way, capacity is held."""

    id: str
    contract: Contract
    auction: str | None
    out_area: str
    in_area: str


@dataclass(frozen=True, slots=True)
class Award:
    """What became of one bid."""

    block: Block  # the MW allocated, at the auction's price
    bid_mw: int
    bid_price: Decimal

    @property
    def outcome(self) -> ReasonCode:
        if self.block.quantity == self.bid_mw:
            return ReasonCode.BID_ACCEPTED
        return ReasonCode.BID_DIVIDED if self.block.quantity else ReasonCode.BID_NOT_ACCEPTED


def write_allocation_result(header: Header, agreement: Agreement, awards: Iterable[Award]) -> bytes:
    def series(number: int, award: Award) -> list[Element]:
        point: list[Element] = [
            ("quantity", award.block.quantity),
            ("amount_Price.amount", award.block.price),
            ("secondaryQuantity", award.bid_mw),
            ("bidAmount_Price.amount", award.bid_price),
        ]
        return [
            ("mRID", number),
            ("auction.mRID", agreement.auction),
            ("businessType", Business.RIGHTS),
            ("in_Domain.mRID", Coded(agreement.in_area)),
            ("out_Domain.mRID", Coded(agreement.out_area)),
            ("marketAgreement.mRID", agreement.id),
            ("marketAgreement.type", agreement.contract),
            ("quantity_Measurement_Unit.name", codes.MW),
            ("currency_Unit.name", codes.EUR),
            ("price_Measurement_Unit.name", codes.MWH),
            *period_elements([award.block], HOUR, Curve.CHANGES_ONLY, lambda _block: point),
            writing.reason(award.outcome),
        ]

    document: list[Element] = [
        *header_elements(header, DocumentType.ALLOCATION_RESULT),
        ("domain.mRID", Coded(codes.MACEDONIA)),
        *writing.party("subjectParty", header.receiver),
        *(("TimeSeries", series(number, award)) for number, award in enumerate(awards, 1)),
    ]
    return writing.write(
        "AllocationResult_MarketDocument", "451-3:allocationresultdocument:7:2", document
    )


def write_rights(
    header: Header, held: Iterable[tuple[Agreement, Sequence[Block]]], *, final: bool
) -> bytes:
    """The receiver's MW under each agreement."""

    def series(number: int, agreement: Agreement, blocks: Sequence[Block]) -> list[Element]:
        return [
            ("mRID", number),
            ("businessType", Business.RIGHTS),
            ("in_Domain.mRID", Coded(agreement.in_area)),
            ("out_Domain.mRID", Coded(agreement.out_area)),
            ("holder_Rights_MarketParticipant.mRID", Coded(header.receiver.eic)),
            ("marketAgreement.mRID", agreement.id),
            ("marketAgreement.type", agreement.contract),
            ("quantity_Measurement_Unit.name", codes.MW),
            ("auction.mRID", agreement.auction),
            *period_elements(merged(blocks), HOUR, Curve.CHANGES_ONLY),
        ]

    document: list[Element] = [
        *header_elements(header, DocumentType.RIGHTS),
        ("domain.mRID", Coded(codes.MACEDONIA)),
        ("docStatus", [("value", _FINAL if final else _INTERMEDIATE)]),
        *(("TimeSeries", series(number, *one)) for number, one in enumerate(held, 1)),
    ]
    return writing.write("Rights_MarketDocument", "451-3:rightsdocument:7:1", document)
