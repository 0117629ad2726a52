"""A trader's system sends a document. It is accepted or rejected whole, kept, and acknowledged."""

import zlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from uuid import UUID, uuid4

from sqlalchemy.orm import defer
from sqlmodel import col, func, select

from app.core.i18n import ENGLISH, _, in_every_language, per_reader, speaking
from app.core.market_time import HOUR, show_time
from app.core.refusal import Forbidden, NotFound, TooOften
from app.formats.entsoe import codes, headers, reading
from app.formats.entsoe.acknowledgements import Acknowledgement, Reason, write_acknowledgement
from app.formats.entsoe.codes import MarketRole, Party, ReasonCode
from app.formats.entsoe.headers import Header
from app.formats.entsoe.reading import Node, Rejection
from app.participants.inbound.models import InboundKind, Outcome, ReceivedDocument
from app.participants.inbound.verdicts import Effect, Rejected
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import PARTICIPANT, Organisation, Permission, Role
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

# Of one company's rejected documents, in any hour.
MAX_REJECTED = 100
MAX_REJECTED_BYTES = 16 * 1024**2  # compressed

SEND = Permission.of(Role.BIDDING)

# Ours and the sender's, in the acknowledgement.
_ROLES = {
    InboundKind.SCHEDULE: (MarketRole.SYSTEM_OPERATOR, MarketRole.BALANCE_RESPONSIBLE),
    InboundKind.RESERVE_BIDS: (MarketRole.SYSTEM_OPERATOR, MarketRole.BALANCING_PROVIDER),
}
_OTHER_ROLES = MarketRole.CAPACITY_ALLOCATOR, MarketRole.CAPACITY_TRADER
_LIGHT = defer(ReceivedDocument.packed)  # type: ignore[arg-type]


class Prepared(NamedTuple):
    header: Header
    accept: Callable[[Collection[str]], Effect]  # given the subjects of the version before


@dataclass(frozen=True)
class Reader:
    kind: InboundKind
    roots: Sequence[str]
    # Reads the document, and takes the locks that come before the company's.
    prepare: Callable[[Transaction, Node, Collection[str]], Prepared]
    # Whether those depend on the version before. Should another be accepted while we wait for
    # them, this one is a version conflict.
    locks_earlier: bool = False


def own_eic(tx: Transaction) -> str:
    tx.actor.require(PARTICIPANT)
    if eic := tx.get(Company, tx.actor.company).eic:
        return eic
    message = _("Documents name a company by its EIC, and yours is not registered yet.")
    raise Forbidden(message, rule="RS 3.1/window")


def _standing(tx: Transaction, record: ReceivedDocument) -> ReceivedDocument | None:
    """The highest accepted version of the same document."""
    same = select(ReceivedDocument).filter_by(
        company_id=record.company_id, kind=record.kind, mrid=record.mrid, outcome=Outcome.ACCEPTED
    )
    return tx.first(same.options(_LIGHT).order_by(col(ReceivedDocument.revision).desc()))


def _check_parties(header: Header, eic: str) -> None:
    if header.sender.eic != eic:
        raise Rejection(_("The sender must be your company, %(eic)s.", eic=eic), ReasonCode.SENDER)
    if header.receiver.eic != codes.MEPSO:
        message = _("The receiver must be MEPSO, %(eic)s.", eic=codes.MEPSO)
        raise Rejection(message, ReasonCode.RECEIVER)


def _check_version(
    header: Header, seen: ReceivedDocument | None, now: ReceivedDocument | None
) -> None:
    if now and (now is not seen or header.revision <= (now.revision or 0)):
        message = _(
            "Version %(version)s was accepted on %(time)s. "
            "To change something, send a higher version.",
            version=now.revision,
            time=show_time(now.received_at, seconds=True),
        )
        raise Rejection(message, ReasonCode.VERSION_CONFLICT)


def _act(tx: Transaction, record: ReceivedDocument, reader: Reader, root: Node) -> Effect:
    seen = _standing(tx, record) if reader.locks_earlier else None
    header, accept = reader.prepare(tx, root, seen.subjects if seen else ())
    _check_parties(header, record.sender_eic)
    tx.lock(Lock.COMPANY, record.company_id)
    standing = _standing(tx, record)
    _check_version(header, seen if reader.locks_earlier else standing, standing)
    with tx.session.begin_nested():  # a fault in its last auction takes back the first
        return accept(standing.subjects if standing else ())


class _Verdict(NamedTuple):
    reasons: list[Reason]
    warnings: Sequence[str] = ()


def _judge(tx: Transaction, record: ReceivedDocument, content: bytes) -> _Verdict:
    readers = {name: reader for reader in tx.runtime.parts(Reader) for name in reader.roots}
    try:
        root = reading.read(content, *readers)
        record.kind = readers[root.name].kind
        record.mrid, record.revision = headers.identity(root)
        effect = _act(tx, record, readers[root.name], root)
    except Rejection as rejection:
        faults = [Reason(rejection.code, per_reader(str)(rejection), rejection.series)]
    except Rejected as rejected:
        faults = rejected.reasons
    else:
        record.outcome, record.subjects = Outcome.ACCEPTED, list(effect.subjects)
        remarks = [Reason(ReasonCode.INFORMATION, e) for e in (*effect.remarks, *effect.warnings)]
        accepted = Reason(ReasonCode.ACCEPTED, _("The document is accepted."))
        return _Verdict([accepted, *remarks], effect.warnings)
    verdict = _("The document is rejected, and nothing has changed.")
    return _Verdict([Reason(ReasonCode.REJECTED, verdict), *faults])


def _require_room(tx: Transaction, record: ReceivedDocument, fault: Reason) -> None:
    """Refuse to keep one rejection too many. A correct bid gets through even such a flood."""
    size = func.coalesce(func.sum(func.length(ReceivedDocument.packed)), 0)
    recent = select(func.count(), size).where(
        ReceivedDocument.company_id == record.company_id,
        ReceivedDocument.outcome == Outcome.REJECTED,
        ReceivedDocument.received_at > tx.now - HOUR,
    )
    ((count, kept_bytes),) = tx.rows(recent)
    if count >= MAX_REJECTED or kept_bytes >= MAX_REJECTED_BYTES:
        message = _(
            "Too many of your documents were rejected in the last hour, so this one is not kept. "
            "A correct one is still accepted. Its first fault is %(code)s: %(text)s",
            code=fault.code,
            text=fault.text,
        )
        raise TooOften(message)


def receive(
    tx: Transaction, content: bytes, ask: Callable[[Sequence[str]], None] | None = None
) -> ReceivedDocument:
    """Judge a document and record it. A rejection is returned, not raised, so that it is kept.

    `ask` gets the warnings about its bids, and may refuse it.
    """
    tx.actor.require(SEND)
    record = ReceivedDocument(
        id=uuid4(),
        company_id=tx.actor.company,
        sent_by=tx.actor.name,
        sender_eic=own_eic(tx),
        kind=InboundKind.UNKNOWN,
        outcome=Outcome.REJECTED,
        received_at=tx.now,
        mrid=None,
        revision=None,
        subjects=[],
        packed=zlib.compress(content[: reading.MAX_BYTES]),
    )
    with speaking(ENGLISH):  # so that whatever the document causes is kept in English
        reasons, warnings = _judge(tx, record, content)
    if ask:
        ask(warnings)
    if record.outcome is Outcome.REJECTED:
        _verdict, first_fault, *_others = reasons
        _require_room(tx, record, first_fault)
    record.codes = [[reason.code, reason.series] for reason in reasons]
    record.texts = in_every_language([reason.text for reason in reasons])
    record.received_at = tx.now  # as read under the locks, like the bids' own time
    archive.record(
        tx,
        Organisation.MEPSO,
        f"document.{record.outcome}",
        record.path,
        kind=record.kind,
        codes=sorted({reason.code for reason in reasons}),  # their texts may quote a bid
    )
    return tx.add(record)


def acknowledgement(record: ReceivedDocument) -> bytes:
    ours, theirs = _ROLES.get(record.kind, _OTHER_ROLES)
    answer = Acknowledgement(
        record.id.hex,
        record.received_at,
        Party(codes.MEPSO, ours),
        Party(record.sender_eic, theirs),
        record.mrid,
        record.revision,
        record.reasons,
    )
    return write_acknowledgement(answer)


def own_documents(tx: Transaction) -> Listing[ReceivedDocument]:
    tx.actor.require(PARTICIPANT)
    query = select(ReceivedDocument).filter_by(company_id=tx.actor.company).options(_LIGHT)
    return Listing(query, [col(ReceivedDocument.number)], True, [col(ReceivedDocument.mrid)])


def own_document(tx: Transaction, document_id: UUID) -> ReceivedDocument:
    tx.actor.require(PARTICIPANT)
    query = select(ReceivedDocument).filter_by(id=document_id, company_id=tx.actor.company)
    if record := tx.first(query.options(_LIGHT)):
        return record
    raise NotFound
