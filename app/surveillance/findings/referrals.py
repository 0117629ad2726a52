"""Findings go to MEMO, to the regulator and to the competition commission (MKT 8, 9 and 12)."""

from collections.abc import Sequence
from dataclasses import dataclass
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement, false, or_
from sqlmodel import col, select

from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, NotFound, Refusal
from app.core.stored_texts import stored
from app.participants.models import Document
from app.runtime.access import Permission
from app.runtime.inputs import Input, Paragraphs
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.references import reference_column
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.detection.models import Alert
from app.surveillance.findings import disclosures
from app.surveillance.findings.models import Decision, Ground, Referral
from app.surveillance.investigation import cases
from app.surveillance.investigation.cases import RULE
from app.surveillance.investigation.models import CaseEntry, CaseStatus, Letter, Step
from app.surveillance.models import EXCHANGE
from app.surveillance.permissions import (
    READ_REFERRALS,
    REGULATE,
    SANCTION,
    WATCH,
    markets_of,
    require_watched,
)


class Findings(Input):
    ground: Ground = Field(
        title=N_("Finding"),
        description=N_(
            "A trade against the exchange's rules goes to MEMO. A suspicion also goes to the "
            "regulator, and one of collusion to the competition commission as well."
        ),
    )
    subjects: list[UUID] = Field(min_length=1, max_length=50, title=N_("Companies concerned"))
    findings: Paragraphs = Field(
        title=N_("Findings"),
        description=N_(
            "They go out with the case's alerts and the companies' answers, but without its "
            "notes and reports. Name no reporter."
        ),
    )


@dataclass(frozen=True, slots=True)
class Answer:
    entry: CaseEntry
    company: str
    question: str
    document: Document | None


def _visible(tx: Transaction) -> ColumnElement[bool]:
    tx.actor.require(READ_REFERRALS)
    market = col(Referral.market)
    return or_(
        market.in_(markets_of(tx.actor)) if tx.actor.may(WATCH) else false(),
        market.in_(EXCHANGE) if tx.actor.may(SANCTION) else false(),
        col(Referral.ground) != Ground.RULES if tx.actor.may(REGULATE) else false(),
    )


def listing(tx: Transaction) -> Listing[Referral]:
    order = [col(Referral.referred_at), col(Referral.id)]
    searched = [reference_column("F", Referral.id), col(Referral.names)]
    return Listing(select(Referral).where(_visible(tx)), order, True, searched)


def matching(tx: Transaction, *conditions: ColumnElement[bool] | bool) -> Sequence[Referral]:
    query = select(Referral).where(_visible(tx), *conditions)
    return tx.all(query.order_by(col(Referral.referred_at)))


def find(tx: Transaction, referral_id: UUID) -> Referral:
    for referral in matching(tx, Referral.id == referral_id):
        return referral
    raise NotFound


def alerts_of(tx: Transaction, referral: Referral) -> Sequence[Alert]:
    query = select(Alert).where(col(Alert.id).in_([UUID(each) for each in referral.alerts]))
    return tx.all(query.order_by(col(Alert.at)))


def answers(tx: Transaction, referral: Referral) -> list[Answer]:
    query = select(CaseEntry, Letter, Document).join(Letter).outerjoin(Document)
    query = query.where(col(CaseEntry.id).in_(referral.answers)).order_by(col(CaseEntry.id))
    rows = tx.rows(query)
    names = confidential_notices.names_of(
        tx, {letter.company_id for _entry, letter, _document in rows}
    )
    return [
        Answer(entry, names[letter.company_id], letter.text, file) for entry, letter, file in rows
    ]


def document(tx: Transaction, referral_id: UUID, document_id: UUID) -> Document:
    for answer in answers(tx, find(tx, referral_id)):
        if answer.document and answer.document.id == document_id:
            return answer.document
    raise NotFound


def decisions(tx: Transaction, referral: Referral) -> Sequence[Decision]:
    return tx.all(select(Decision).filter_by(referral_id=referral.id).order_by(col(Decision.id)))


def recipients(referral: Referral) -> list[str]:
    goes_to = (
        (_("MEMO"), referral.market.is_exchange),
        (_("Regulator"), referral.ground is not Ground.RULES),
        (_("Competition commission"), referral.ground is Ground.COMPETITION),
    )
    return [name for name, goes in goes_to if goes]


def _disclose(tx: Transaction, referral: Referral, authority: str) -> None:
    if referral.market.is_exchange:
        disclosures.note(
            tx, authority, stored("Findings %(name)s, with their evidence", name=referral.reference)
        )


def refer(tx: Transaction, case_id: UUID, wanted: Findings) -> Referral:
    case = cases.for_change(tx, case_id)
    if not set(wanted.subjects) <= set(case.subject_ids):
        raise Refusal(_("Choose among the companies that the case concerns."), field="subjects")
    if wanted.ground is Ground.RULES and not case.market.is_exchange:
        raise Refusal(_("MEMO decides only on the exchange's trades."), rule=RULE, field="ground")
    names = confidential_notices.names_of(tx, wanted.subjects)
    referral = Referral(
        case_id=case.id,
        market=case.market,
        ground=wanted.ground,
        subjects=[str(each) for each in names],
        names="; ".join(names.values()),
        findings=wanted.findings,
        alerts=[str(alert.id) for alert in cases.alerts_of(tx, case)],
        answers=[
            entry.id for entry, _file in cases.history(tx, case) if entry.step is Step.ANSWERED
        ],
        referred_at=tx.now,
        referred_by=tx.actor.name,
    )
    cases.enter(tx, case, Step.REFERRED, f"{tx.add(referral).reference}: {wanted.findings}")
    case.status = CaseStatus.REFERRED
    told = SANCTION if case.market.is_exchange else Permission.of()
    if wanted.ground is not Ground.RULES:
        told |= REGULATE
        _disclose(tx, referral, disclosures.REGULATOR)
    confidential_notices.tell_staff(tx, told, Text("Findings are referred to you"), referral.path)
    return referral


def record_forwarding(tx: Transaction, referral_id: UUID) -> Referral:
    """Record that the watcher has sent the file to the commission, which has no account here."""
    tx.lock(Lock.CASES)
    referral = find(tx, referral_id)
    require_watched(tx.actor, referral.market)
    if not referral.awaits_forwarding:
        raise Conflict(_("These findings do not wait to be sent to the commission."), rule=RULE)
    referral.forwarded_at = tx.now
    confidential_notices.record(tx, "findings-forwarded", referral.path)
    _disclose(tx, referral, disclosures.COMPETITION_COMMISSION)
    return referral
