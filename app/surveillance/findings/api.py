from uuid import UUID

from pydantic import Field

from app.runtime.listing import Paging
from app.runtime.media_types import ExhibitFile, ZipArchive
from app.runtime.previews import Previewed
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.previewing import EffectsOut
from app.surveillance.detection import alerts
from app.surveillance.detection.api import MeasuredOut
from app.surveillance.findings import bundling, disclosures, quashing, referrals, sanctions
from app.surveillance.findings.models import Flow, Ground, Referral
from app.surveillance.investigation.api import CASE
from app.surveillance.investigation.models import Sanction
from app.surveillance.models import Market
from app.surveillance.permissions import ANALYSE, READ_DISCLOSURES, READ_REFERRALS, SANCTION, WATCH
from app.surveillance.routes import discreet

api = discreet(Api, "findings")


ONE = "/referrals/<uuid:referral_id>"
QUASH = f"{ONE}/decisions/<uuid:company_id>/quash"


class ReferralOut(Output):
    id: UUID
    reference: str
    market: Market
    ground: Ground
    subjects: list[UUID]
    names: str
    findings: str
    referred_at: Time
    referred_by: str
    forwarded_at: Time | None


class SanctionOut(Output):
    company_id: UUID
    sanction: Sanction
    until: Time | None
    reason: str
    decided_at: Time
    decided_by: str
    quashed_by: str | None = Field(description="The regulator's ruling that has set it aside.")


class PreviewedRuling(Previewed, quashing.Ruling):
    pass


class ReferredAnswerOut(Output):
    at: Time
    company_id: UUID
    company: str
    question: str
    text: str
    document_id: UUID | None
    document_name: str | None


class ReferralFileOut(ReferralOut):
    alerts: list[MeasuredOut]
    answers: list[ReferredAnswerOut]
    decisions: list[SanctionOut]


class DisclosureOut(Output):
    at: Time
    authority: str
    flow: Flow
    what: str
    by: str


def _file_out(tx: Transaction, referral: Referral) -> ReferralFileOut:
    found = referrals.alerts_of(tx, referral)
    measured = [MeasuredOut.of(each, summary=alerts.summary(each)) for each in found]
    answers = [
        ReferredAnswerOut.of(
            each.entry,
            company=each.company,
            question=each.question,
            document_name=each.document.name if each.document else None,
        )
        for each in referrals.answers(tx, referral)
    ]
    decisions = [
        SanctionOut.of(each, quashed_by=quashing.ruling_on(tx, each))
        for each in referrals.decisions(tx, referral)
    ]
    return ReferralFileOut.of(referral, alerts=measured, answers=answers, decisions=decisions)


@api.on("POST", f"{CASE}/referrals", WATCH, 201)
def refer(tx: Transaction, case_id: UUID, body: referrals.Findings) -> ReferralFileOut:
    """Refer a case's findings. Their `ground` decides who gets them."""
    return _file_out(tx, referrals.refer(tx, case_id, body))


@api.on("GET", "/referrals", READ_REFERRALS)
def referral_list(tx: Transaction, query: Paging) -> Items[ReferralOut]:
    """Findings that the caller has referred, or that were referred to it."""
    return paged(tx, referrals.listing(tx), query, ReferralOut.of)


@api.on("GET", ONE, READ_REFERRALS)
def referral(tx: Transaction, referral_id: UUID) -> ReferralFileOut:
    """Findings, with their alerts and MEMO's decisions."""
    return _file_out(tx, referrals.find(tx, referral_id))


@api.on("GET", f"{ONE}/file.zip", READ_REFERRALS)
def whole_file(tx: Transaction, referral_id: UUID) -> ZipArchive:
    """The findings as a PDF, each alert's time line and book, and the companies' answers."""
    return bundling.as_zip(tx, referrals.find(tx, referral_id))


@api.on("GET", f"{ONE}/documents/<uuid:document_id>", READ_REFERRALS)
def document(tx: Transaction, referral_id: UUID, document_id: UUID) -> ExhibitFile:
    """A document that came with a company's answer. The ZIP holds only 100 MB of them."""
    return referrals.document(tx, referral_id, document_id).file


@api.on("POST", f"{ONE}/forwarded", WATCH)
def forwarded(tx: Transaction, referral_id: UUID) -> ReferralFileOut:
    """Record that the file has been sent to the competition commission."""
    return _file_out(tx, referrals.record_forwarding(tx, referral_id))


@api.on("POST", f"{ONE}/decisions", SANCTION, 201)
def decide(tx: Transaction, referral_id: UUID, body: sanctions.Verdict) -> ReferralFileOut:
    """Decide on one company. A suspension or exclusion takes effect at once."""
    return _file_out(tx, sanctions.decide(tx, referral_id, body))


@api.on("GET", QUASH, SANCTION)
def quashing_effects(tx: Transaction, referral_id: UUID, company_id: UUID) -> EffectsOut:
    """What would change if this sanction were recorded as quashed."""
    decision = quashing.standing_sanction(tx, referrals.find(tx, referral_id), company_id)
    return EffectsOut.telling(list(quashing.effects(tx, decision)))


@api.on("POST", QUASH, SANCTION)
def quash(
    tx: Transaction, referral_id: UUID, company_id: UUID, body: PreviewedRuling
) -> ReferralFileOut:
    """Record that the regulator has quashed a sanction. A suspension or exclusion is lifted."""
    return _file_out(tx, quashing.quash(tx, referral_id, company_id, body, body.preview))


@api.on("GET", "/disclosures", READ_DISCLOSURES)
def disclosure_list(tx: Transaction, query: Paging) -> Items[DisclosureOut]:
    """What data was exchanged with authorities."""
    return paged(tx, disclosures.listing(tx), query, DisclosureOut.of)


@api.on("POST", "/disclosures", ANALYSE, 201)
def record_disclosure(tx: Transaction, body: disclosures.NewDisclosure) -> DisclosureOut:
    """Record an exchange of data that did not go through the portal."""
    return DisclosureOut.of(disclosures.record(tx, body))
