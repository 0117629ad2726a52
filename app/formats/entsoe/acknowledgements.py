"""`Acknowledgement_MarketDocument`: whether a document was accepted and, if not, why."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from app.formats.entsoe import writing
from app.formats.entsoe.codes import Party, ReasonCode
from app.formats.entsoe.writing import Element


@dataclass(frozen=True, slots=True)
class Reason:
    code: str
    text: str
    series: str | None = None  # the time series at fault, if it is one


@dataclass(frozen=True, slots=True)
class Acknowledgement:
    id: str
    created_at: datetime
    sender: Party
    receiver: Party
    received_id: str | None
    received_revision: int | None
    reasons: Sequence[Reason]  # the first is A01 or A02


def write_acknowledgement(answer: Acknowledgement) -> bytes:
    rejected: dict[str, list[Element]] = {}
    for reason in answer.reasons:
        if reason.series:
            first = [("mRID", reason.series), writing.reason(ReasonCode.SERIES_REJECTED)]
            rejected.setdefault(reason.series, first).append(
                writing.reason(reason.code, reason.text)
            )
    elements: list[Element] = [
        ("mRID", answer.id),
        ("createdDateTime", writing.to_the_second(answer.created_at)),
        *writing.party("sender", answer.sender),
        *writing.party("receiver", answer.receiver),
        ("received_MarketDocument.mRID", answer.received_id),
        ("received_MarketDocument.revisionNumber", answer.received_revision),
        *(("Rejected_TimeSeries", series) for series in rejected.values()),
        *(writing.reason(r.code, r.text) for r in answer.reasons if not r.series),
    ]
    return writing.write(
        "Acknowledgement_MarketDocument", "451-1:acknowledgementdocument:8:1", elements
    )
