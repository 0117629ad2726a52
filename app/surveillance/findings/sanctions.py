"""MEMO decides on referred findings (COC 8). Surveillance cannot (MKT 9)."""

from dataclasses import replace
from typing import Any
from uuid import UUID

from pydantic import Field

from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import stored
from app.exchange.market.models import Segment
from app.exchange.membership import members, suspending
from app.exchange.membership.models import Ground
from app.exchange.permissions import OPERATE
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Instant, Paragraphs
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.findings import referrals
from app.surveillance.findings.models import Decision, Referral
from app.surveillance.investigation import cases, letters
from app.surveillance.investigation.models import Case, Letter, Sanction, Step
from app.surveillance.permissions import ANALYSE, SANCTION

RULE = "COC 8/sanctions"

# Operations staff carry the sanction out and read this. The true reasons are in the letter.
PUBLIC_REASON = stored("A sanction under article 8 of the code of conduct.")


class Verdict(Input):
    company_id: UUID = Field(title=N_("Company"))
    sanction: Sanction = Field(title=N_("Decision"))
    until: Instant | None = Field(default=None, title=N_("A suspension lasts until"))
    segments: list[Segment] = Field(
        default_factory=list,
        title=N_("A suspension covers"),
        description=N_("Tick none for all of the member's segments."),
    )
    reason: Paragraphs = Field(
        title=N_("Reasons"), description=N_("With a sanction, the company gets them in a letter.")
    )


def undecided(tx: Transaction, referral: Referral) -> list[UUID]:
    decided = {decision.company_id for decision in referrals.decisions(tx, referral)}
    return [each for each in referral.subject_ids if each not in decided]


def _check(tx: Transaction, referral: Referral, verdict: Verdict) -> None:
    if verdict.company_id not in referral.subject_ids:
        raise Refusal(_("The findings do not concern this company."), field="company_id")
    if verdict.company_id not in undecided(tx, referral):
        raise Conflict(_("This has already been decided."), rule=RULE, field="company_id")
    if verdict.sanction is Sanction.SUSPENSION:
        if verdict.until is None or verdict.until <= tx.now:
            raise Refusal(_("Give a time in the future."), rule=RULE, field="until")
    elif verdict.until or verdict.segments:
        field = "until" if verdict.until else "segments"
        raise Refusal(_("Give this only for a suspension."), rule=RULE, field=field)


def _carry_out(tx: Transaction, verdict: Verdict) -> None:
    company_id = verdict.company_id
    member, live = members.lookup(tx, company_id), suspending.live_segments(tx, company_id)
    if member is None or (verdict.sanction is Sanction.SUSPENSION and not live):
        raise Conflict(_("The company is not a member of the exchange."), field="sanction")
    with tx.acting_as(replace(tx.actor, roles=tx.actor.roles | OPERATE.roles)):
        if segments := verdict.segments or live:  # one that has left meanwhile is still barred
            measure = suspending.Sanction(
                segments=segments, ground=Ground.INTEGRITY, reason=PUBLIC_REASON
            )
            if verdict.sanction is Sanction.SUSPENSION:
                suspending.suspend(tx, company_id, measure, verdict.until)
            else:
                suspending.end_agreement(tx, company_id, measure)
    if verdict.sanction is Sanction.EXCLUSION:
        member.excluded_at = member.excluded_at or tx.now


def decide(tx: Transaction, referral_id: UUID, verdict: Verdict) -> Referral:
    tx.actor.require(SANCTION)
    tx.lock(Lock.CASES)
    referral = referrals.find(tx, referral_id)
    _check(tx, referral, verdict)
    if verdict.sanction in (Sanction.SUSPENSION, Sanction.EXCLUSION):
        _carry_out(tx, verdict)
    decided = verdict.model_dump(include={"company_id", "sanction", "until"})
    by: dict[str, Any] = {"decided_at": tx.now, "decided_by": tx.actor.name}
    tx.add(Decision(referral_id=referral.id, reason=verdict.reason, **decided, **by))
    case = tx.get(Case, referral.case_id)
    if verdict.sanction is not Sanction.NONE:
        sent: dict[str, Any] = {"text": verdict.reason, "sent_at": tx.now}
        letters.send(tx, Letter(case_id=case.id, sender=Organisation.MEMO, **sent, **decided))
    cases.enter(
        tx,
        case,
        Step.DECIDED,
        verdict.reason,
        company_id=verdict.company_id,
        sanction=verdict.sanction,
    )
    confidential_notices.tell_staff(
        tx, ANALYSE, Text("MEMO has decided on findings"), referral.path
    )
    return referral
