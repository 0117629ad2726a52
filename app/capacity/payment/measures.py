"""What the office decides itself: ending a contract, and lifting a bar."""

from collections.abc import Sequence
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.billing import operator_books
from app.capacity.payment import arrears, verdicts
from app.capacity.payment.models import Instalment, Scheme, Stage, Termination
from app.capacity.payment.terms import MEPSO_STAFF
from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, Refusal
from app.participants import notices
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Input, Paragraphs, Year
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


def _record(
    tx: Transaction, company_id: UUID, action: str, reason: str, subject: Text, *more: Text
) -> None:
    archive.record(tx, Organisation.MEPSO, action, company_id, company_id, reason=reason)
    body = [Text("Reason: %(reason)s", reason=reason), *more]
    notices.send(tx, company_id, notices.Message(Organisation.MEPSO, subject, body))


def _lifted(tx: Transaction, company_id: UUID, action: str, reason: str) -> None:
    _record(tx, company_id, action, reason, Text("The office has lifted a bar on your bidding"))


def terminate(tx: Transaction, given: Ending) -> Termination:
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.COMPANY, given.company_id)  # waits for a bid that is on its way
    operator_books.lock(tx, Organisation.MEPSO)
    company = tx.session.get(Company, given.company_id)
    if company is None or company.eic is None:
        raise Refusal(_("Choose an admitted participant."), field="company_id")
    if given.year < tx.today.year:
        raise Refusal(_("That year's contract is over."), field="year")
    same = select(Termination).filter_by(company_id=company.id, year=given.year, lifted_at=None)
    if tx.first(same):
        raise Conflict(_("This contract is already ended."), rule=RULE)
    ended = tx.add(Termination(**given.model_dump(), ended_at=tx.now))
    subject = Text("Your contract for %(year)s is ended", year=given.year)
    effect = Text("You cannot bid, and capacity that is not paid for is taken away.")
    _record(tx, company.id, "contract.ended", given.reason, subject, effect)
    arrears.review(tx, company.id)
    return ended


def reinstate(tx: Transaction, termination_id: UUID, reason: str) -> Termination:
    tx.actor.require(AUCTION_OFFICE)
    operator_books.lock(tx, Organisation.MEPSO)
    ended = tx.get(Termination, termination_id)
    if ended.lifted_at:
        raise Conflict(_("The contract is in force again already."), rule=RULE)
    ended.lifted_at = tx.now
    _lifted(tx, ended.company_id, "contract.reinstated", reason)
    arrears.review(tx, ended.company_id)
    return ended


def may_be_pardoned(instalment: Instalment) -> bool:
    late = instalment.scheme is Scheme.BG_WEEKLY and instalment.stage is Stage.DEFAULTED
    return late and not instalment.pardoned_at


def pardon(tx: Transaction, instalment_id: UUID, reason: str) -> Instalment:
    """Lift the bar for paying late for weekly capacity."""
    tx.actor.require(AUCTION_OFFICE)
    operator_books.lock(tx, Organisation.MEPSO)
    instalment = tx.get(Instalment, instalment_id)
    if not may_be_pardoned(instalment):
        raise Conflict(_("No bar under this rule stands for this invoice."), rule=WEEKLY_RULE)
    record = verdicts.record_of(tx, instalment.company_id)
    if unpaid := record.overdue(record.on_border(instalment.border)):
        numbers = ", ".join(each.invoice.number for each in unpaid)
        message = _("The bar can be lifted once these are paid: %(numbers)s.", numbers=numbers)
        raise Conflict(message, rule=WEEKLY_RULE)
    instalment.pardoned_at = tx.now
    _lifted(tx, instalment.company_id, "bar.lifted", reason)
    return instalment


def terminations(tx: Transaction) -> Sequence[tuple[Termination, Company]]:
    tx.actor.require(MEPSO_STAFF)
    query = select(Termination, Company).join(Company)
    return tx.rows(query.order_by(col(Termination.ended_at).desc()))
