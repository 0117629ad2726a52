"""What the office decides itself: ending a contract, and lifting a bar."""

from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.billing import operator_books
from app.capacity.payment import arrears, effects, verdicts
from app.capacity.payment.models import LATE, Annex, Instalment, Scheme, Termination
from app.capacity.payment.terms import MEPSO_STAFF
from app.capacity.rights import giving_back
from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, Refusal
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive, previews
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Input, Paragraphs, Reason, Year
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "RS 8.1/termination"
WEEKLY_RULE = "BG 22/invoice"


class Ending(Input):
    company_id: UUID = Field(title=N_("Company"))
    year: Year = Field(title=N_("Year of the contract"))
    reason: Paragraphs = Field(
        title=N_("Reason"), description=N_("A breach, loss of eligibility, or insolvency.")
    )


class Pardon(Reason):
    quashed: bool = Field(default=False, title=N_("The regulator or a court has quashed the bar"))


class TerminationRow(NamedTuple):
    termination: Termination
    company: Company


def _record(
    tx: Transaction,
    company_id: UUID,
    event: EventKind,
    action: str,
    reason: str,
    subject: Text,
    *more: Text,
) -> None:
    archive.record(tx, Organisation.MEPSO, action, company_id, company_id, reason=reason)
    body = [Text("Reason: %(reason)s", reason=reason), *more]
    notices.send(
        tx, company_id, notices.Message(Organisation.MEPSO, event.of(company_id), subject, body)
    )


def _lifted(tx: Transaction, company_id: UUID, event: EventKind, action: str, reason: str) -> None:
    subject = Text("The office has lifted a bar on your bidding")
    effect = Text("You can bid again, unless another bar stands. What you owe stays due.")
    _record(tx, company_id, event, action, reason, subject, effect)


def ending(tx: Transaction, given: Ending) -> Termination:
    """The termination that `terminate` would store, if the contract can be ended."""
    tx.actor.require(AUCTION_OFFICE)
    company = tx.session.get(Company, given.company_id)
    if company is None or company.eic is None:
        raise Refusal(_("Choose an admitted participant."), field="company_id")
    if given.year < tx.today.year:
        raise Refusal(_("That year's contract is over."), field="year")
    same = select(Termination).filter_by(company_id=company.id, year=given.year, lifted_at=None)
    if tx.first(same):
        raise Conflict(_("This contract is already ended."), rule=RULE)
    return Termination(company_id=company.id, year=given.year, reason=given.reason, ended_at=tx.now)


def terminate(tx: Transaction, given: Ending, preview: str | None = None) -> Termination:
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.COMPANY, given.company_id)  # waits for a bid that is on its way
    operator_books.lock(tx, Organisation.MEPSO)
    ended = ending(tx, given)
    previews.require(preview, effects.of_ending(tx, ended))
    tx.add(ended)
    subject = Text("Your contract for %(year)s is ended", year=given.year)
    effect = Text(
        "You cannot bid or take over capacity under the Serbian rules, and bids that you have sent "
        "do not count. Capacity that is not paid for by today is taken away."
    )
    _record(
        tx,
        ended.company_id,
        EventKind.CAPACITY_CONTRACT_ENDED,
        "contract.ended",
        given.reason,
        subject,
        effect,
    )
    arrears.review(tx, ended.company_id)
    return ended


def in_force(tx: Transaction, termination_id: UUID) -> Termination:
    ended = tx.get(Termination, termination_id)
    if ended.lifted_at:
        raise Conflict(_("The contract is in force again already."), rule=RULE)
    return ended


def reinstate(
    tx: Transaction, termination_id: UUID, reason: str, preview: str | None = None
) -> Termination:
    tx.actor.require(AUCTION_OFFICE)
    giving_back.lock(tx)
    operator_books.lock(tx, Organisation.MEPSO)
    ended = in_force(tx, termination_id)
    previews.require(preview, effects.of_reinstating(tx, ended))
    ended.lifted_at = tx.now
    _lifted(tx, ended.company_id, EventKind.CAPACITY_BAR_LIFTED, "contract.reinstated", reason)
    arrears.review(tx, ended.company_id, at_once=True)
    return ended


def may_be_pardoned(instalment: Instalment) -> bool:
    return instalment.stage in LATE and not instalment.pardoned_at


def barring(tx: Transaction, instalment_id: UUID) -> Instalment:
    instalment = tx.get(Instalment, instalment_id)
    if not may_be_pardoned(instalment):
        raise Conflict(_("No bar under this rule stands for this invoice."), rule=WEEKLY_RULE)
    return instalment


def pardon(
    tx: Transaction, instalment_id: UUID, given: Pardon, preview: str | None = None
) -> Instalment:
    """Lift the bar for paying an instalment late. The debt and any loss of capacity stand.

    Unless it was quashed, only the bar of BG 22 can be lifted, and only once all is paid.
    """
    tx.actor.require(AUCTION_OFFICE)
    operator_books.lock(tx, Organisation.MEPSO)
    instalment = barring(tx, instalment_id)
    if not given.quashed:
        _require_paid_week(tx, instalment)
    previews.require(preview, effects.of_pardon(tx, instalment))
    instalment.pardoned_at = tx.now
    _lifted(tx, instalment.company_id, EventKind.CAPACITY_BAR_LIFTED, "bar.lifted", given.reason)
    return instalment


def _require_paid_week(tx: Transaction, instalment: Instalment) -> None:
    if instalment.scheme is not Scheme.BG_WEEKLY:
        message = _("The rules let the office lift this bar only if it was quashed.")
        raise Conflict(message, field="quashed")
    record = verdicts.record_of(tx, instalment.company_id)
    if unpaid := record.unpaid(record.on_border(instalment.border)):
        numbers = ", ".join(each.invoice.number for each in unpaid)
        message = _("The bar can be lifted once these are paid: %(numbers)s.", numbers=numbers)
        raise Conflict(message, rule=WEEKLY_RULE)


def barring_annex(tx: Transaction, annex_id: UUID) -> Annex:
    annex = tx.get(Annex, annex_id)
    if annex.pardoned_at or not annex.missed(tx.now):
        raise Conflict(_("No suspension stands for this annex."), rule=annex.rule)
    return annex


def pardon_annex(tx: Transaction, annex_id: UUID, reason: str, preview: str | None = None) -> Annex:
    """Lift a quashed suspension for a missed annex. The loss of its capacity stands."""
    tx.actor.require(AUCTION_OFFICE)
    operator_books.lock(tx, Organisation.MEPSO)
    annex = barring_annex(tx, annex_id)
    previews.require(preview, effects.of_pardon(tx, annex))
    annex.pardoned_at = tx.now
    _lifted(tx, annex.company_id, EventKind.CAPACITY_BAR_LIFTED, "bar.lifted", reason)
    return annex


def terminations(tx: Transaction) -> list[TerminationRow]:
    tx.actor.require(MEPSO_STAFF)
    query = select(Termination, Company).join(Company).order_by(col(Termination.ended_at).desc())
    return [TerminationRow(*row) for row in tx.rows(query)]
