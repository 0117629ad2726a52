from uuid import UUID

from app.core.market_time import day_of
from app.formats.entsoe.codes import ReasonCode
from app.formats.entsoe.writing import XML
from app.participants.inbound import receiving
from app.participants.inbound.models import InboundKind, Outcome, ReceivedDocument
from app.participants.inbound.receiving import SEND
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.files import Download
from app.runtime.listing import Paging
from app.runtime.media_types import UploadedFile, XmlFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, XmlAnswer, paged

api = Api("entsoe_documents", "/entsoe-documents", Organisation.MEPSO)

_CONFLICTS = ReasonCode.GATE, ReasonCode.VERSION_CONFLICT


class ReasonOut(Output):
    code: str
    text: str
    series: str | None


class ReceivedDocumentOut(Output):
    id: UUID
    received_at: Time
    sent_by: str
    kind: InboundKind
    mrid: str | None
    revision: int | None
    outcome: Outcome
    reasons: list[ReasonOut]


@api.on("POST", "", SEND)
def send(tx: Transaction, xml: bytes) -> XmlAnswer:
    """Send a bid document or a schedule, and get its acknowledgement.

    The body is a Bid_MarketDocument, a ReserveBid_MarketDocument, a Schedule_MarketDocument or an
    ESS ScheduleMessage. It is accepted or rejected whole. A version that is not higher than the
    last accepted changes nothing.
    """
    record = receiving.receive(tx, xml)
    conflict = any(reason.code in _CONFLICTS for reason in record.reasons)
    status = 200 if record.outcome is Outcome.ACCEPTED else 409 if conflict else 422
    return XmlAnswer(receiving.acknowledgement(record), status)


@api.on("GET", "", PARTICIPANT)
def documents(tx: Transaction, query: Paging) -> Items[ReceivedDocumentOut]:
    """The documents that the company has sent, newest first, with their reason codes."""
    return paged(tx, receiving.own_documents(tx), query, ReceivedDocumentOut.of)


def _file_name(what: str, found: ReceivedDocument) -> str:
    return f"entsoe-{what}-{day_of(found.received_at)}-{found.id.hex[:8]}.xml"


@api.on("GET", "/<uuid:received_id>/original", PARTICIPANT)
def original(tx: Transaction, received_id: UUID) -> UploadedFile:
    """A document, byte for byte as it came."""
    found = receiving.own_document(tx, received_id)
    return Download(found.content, _file_name("document", found), "application/octet-stream")


@api.on("GET", "/<uuid:received_id>/acknowledgement", PARTICIPANT)
def acknowledgement(tx: Transaction, received_id: UUID) -> XmlFile:
    """A document's acknowledgement, once more."""
    found = receiving.own_document(tx, received_id)
    return Download(receiving.acknowledgement(found), _file_name("acknowledgement", found), XML)
