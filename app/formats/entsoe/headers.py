"""What every document starts with: its name and version, who sends it to whom, and for when."""

import re
from dataclasses import dataclass
from datetime import datetime

from app.core.i18n import _
from app.core.refusal import quoted
from app.formats.entsoe import writing
from app.formats.entsoe.codes import Party, ReasonCode
from app.formats.entsoe.reading import Node, Rejection, counting_to, parse_id, parse_instant
from app.formats.entsoe.series import read_interval
from app.formats.entsoe.writing import Element

MAX_REVISION = 999

_ID = "mRID", "MessageIdentification"
_REVISION = "revisionNumber", "MessageVersion"
_TYPE = "type", "MessageType"
_CREATED = "createdDateTime", "MessageDateTime"
_SENDER = "sender_MarketParticipant.mRID", "SenderIdentification"
_SENDER_ROLE = "sender_MarketParticipant.marketRole.type", "SenderRole"
_RECEIVER = "receiver_MarketParticipant.mRID", "ReceiverIdentification"
_RECEIVER_ROLE = "receiver_MarketParticipant.marketRole.type", "ReceiverRole"
_INTERVAL = (
    *("period.timeInterval", "reserveBid_Period.timeInterval"),
    *("schedule_Time_Period.timeInterval", "ScheduleTimeInterval"),
)

NAMES = frozenset(_ID).union(
    _REVISION, _TYPE, _CREATED, _INTERVAL, _SENDER, _SENDER_ROLE, _RECEIVER, _RECEIVER_ROLE
)


@dataclass(frozen=True, slots=True)
class Header:
    id: str  # at most 35 characters in a publication, and 60 elsewhere
    revision: int
    sender: Party
    receiver: Party
    created_at: datetime
    start: datetime
    end: datetime


def parse_code(text: str) -> str:
    if not re.fullmatch("[A-Z0-9]{3}", text):
        raise ValueError(_("%(text)s is not a code like A01.", text=quoted(text)))
    return text


def identity(root: Node) -> tuple[str | None, int | None]:
    """The document's name and version, as far as they can be read, to answer a broken one."""
    name = revision = None
    try:
        name = root.optional(parse_id, *_ID)
        revision = root.optional(counting_to(MAX_REVISION), *_REVISION)
    except Rejection:
        return name, None
    return name, revision


def read_header(root: Node, *types: str) -> Header:
    if (found := root.value(parse_code, *_TYPE)) not in types:
        cause = _("It is %(found)s, and must be %(type)s.", found=found, type=" / ".join(types))
        raise root.child(*_TYPE).rejection(cause)
    return Header(
        root.value(parse_id, *_ID, code=ReasonCode.VERSION_CONFLICT),
        root.value(counting_to(MAX_REVISION), *_REVISION, code=ReasonCode.VERSION_CONFLICT),
        Party(root.value(parse_id, *_SENDER), root.value(parse_code, *_SENDER_ROLE)),
        Party(
            root.optional(parse_id, *_RECEIVER) or "",
            root.optional(parse_code, *_RECEIVER_ROLE) or "",
        ),
        root.value(parse_instant, *_CREATED),
        *read_interval(root.child(*_INTERVAL)),
    )


def header_elements(
    header: Header, kind: str, *after_type: Element, interval: str = "period.timeInterval"
) -> list[Element]:
    return [
        ("mRID", header.id),
        ("revisionNumber", header.revision),
        ("type", kind),
        *after_type,
        *writing.party("sender", header.sender),
        *writing.party("receiver", header.receiver),
        ("createdDateTime", writing.to_the_second(header.created_at)),
        (interval, writing.interval(header.start, header.end)),
    ]
