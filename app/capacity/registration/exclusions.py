"""MEPSO bars a participant from the auctions under the Bulgarian rules (BG 17)."""

from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.capacity.registration.contracts import PATH, READ
from app.capacity.registration.models import Exclusion, Ground
from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, Problem
from app.participants import companies, notices
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Input, Paragraphs
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "BG 17/exclusion"


class NewExclusion(Input):
    ground: Ground = Field(title=N_("Ground"))
    reason: Paragraphs = Field(title=N_("Reason"))


class ExclusionRow(NamedTuple):
    company: Company
    exclusion: Exclusion


def in_force(tx: Transaction, company_id: UUID) -> Exclusion | None:
    return tx.first(select(Exclusion).filter_by(company_id=company_id, lifted_at=None))


def problem(tx: Transaction, company_id: UUID) -> Problem | None:
    if found := in_force(tx, company_id):
        message = _(
            "MEPSO has barred your company: %(ground)s. Only the auction office can lift that.",
            ground=found.ground.label,
        )
        return Problem(message, RULE)
    return None


def listing(tx: Transaction) -> Listing[ExclusionRow]:
    tx.actor.require(READ)
    query = select(Company, Exclusion).join(Exclusion)
    if tx.actor.is_participant:
        query = query.where(Company.id == tx.actor.company)
    searched = [col(Company.name), col(Company.eic), col(Exclusion.reason)]
    return Listing(query, [col(Exclusion.id)], True, item=ExclusionRow, searched=searched)


def _current(tx: Transaction, company_id: UUID) -> Exclusion | None:
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.COMPANY, company_id)
    return in_force(tx, companies.participant(tx, company_id).id)


def _tell(
    tx: Transaction,
    company_id: UUID,
    event: EventKind,
    action: str,
    subject: Text,
    reason: str,
    effect: Text,
) -> None:
    archive.record(tx, Organisation.MEPSO, action, PATH, company_id, reason=reason)
    body = [Text("Reason: %(reason)s", reason=reason), effect]
    notices.send(
        tx,
        company_id,
        notices.Message(Organisation.MEPSO, event.of(company_id), subject, body, PATH),
    )


def exclude(tx: Transaction, company_id: UUID, given: NewExclusion) -> None:
    if _current(tx, company_id):
        raise Conflict(_("The company is already barred."), rule=RULE)
    tx.add(Exclusion(company_id=company_id, since=tx.now, **given.model_dump()))
    subject = Text("You are barred from the auctions on the Bulgarian border")
    effect = Text(
        "Until the office lifts the bar, your bids there do not count, and you get no capacity by "
        "transfer or first come. Capacity that you hold stays yours."
    )
    _tell(
        tx, company_id, EventKind.CAPACITY_BARRED, "company.excluded", subject, given.reason, effect
    )


def lift(tx: Transaction, company_id: UUID, reason: str) -> None:
    if not (exclusion := _current(tx, company_id)):
        raise Conflict(_("The company is not barred."), rule=RULE)
    exclusion.lifted_at, exclusion.lifted_for = tx.now, reason
    subject = Text("Your bar from the auctions on the Bulgarian border is lifted")
    effect = Text("You can bid again, unless another bar stands. What you owe stays due.")
    _tell(
        tx,
        company_id,
        EventKind.CAPACITY_BAR_LIFTED,
        "company.exclusion-lifted",
        subject,
        reason,
        effect,
    )
