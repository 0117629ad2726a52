from datetime import date
from uuid import UUID

from app.capacity.reports.rule_changes import approvals, changing
from app.capacity.reports.rule_changes.models import RuleChange, Scope
from app.runtime.access import ANYONE, AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.listing import Paging
from app.runtime.media_types import PdfFile, ScanFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("rule_changes", "/capacity/rule-changes", Organisation.MEPSO)

ONE = "/<int:change_id>"


class RuleChangeOut(Output):
    id: int
    scope: Scope
    subject: str
    summary: str
    approval: str
    approved_on: date
    holds_from: date
    published_at: Time


class RuleAcceptanceOut(Output):
    company_id: UUID
    company: str
    at: Time


class RuleLetterOut(Output):
    company_id: UUID
    company: str
    posted_on: date | None


@api.on("GET", "", ANYONE)
def change_list(tx: Transaction, query: Paging) -> Items[RuleChangeOut]:
    """Changes of the Serbian border's auction rules, newest first."""

    def out(change: RuleChange) -> RuleChangeOut:
        return RuleChangeOut.of(change, **approvals.values_of(tx, change))

    return paged(tx, changing.listing(), query, out)


@api.on("POST", "", AUCTION_OFFICE, 201)
def publish(tx: Transaction, body: changing.NewChange) -> RuleChangeOut:
    """Publish an approved change, and tell all participants."""
    return RuleChangeOut.of(changing.publish(tx, body))


@api.on("GET", f"{ONE}/text", ANYONE)
def text(tx: Transaction, change_id: int) -> ScanFile:
    """The changed rules."""
    return changing.text_of(tx, change_id)


@api.on("GET", f"{ONE}/acceptances", AUCTION_OFFICE | PARTICIPANT)
def acceptances(tx: Transaction, change_id: int) -> Items[RuleAcceptanceOut]:
    """Who has accepted the change by bidding. A participant sees only itself.

    A company accepts with the first bid set that it sends under the Serbian rules after the change
    is published. Standing bids and withdrawals do not count.
    """
    found = changing.acceptances(tx, tx.get(RuleChange, change_id))
    return Items(items=[RuleAcceptanceOut(company_id=c.id, company=c.name, at=t) for c, t in found])


@api.on("GET", f"{ONE}/letters", AUCTION_OFFICE)
def letters(tx: Transaction, change_id: int) -> Items[RuleLetterOut]:
    """The holders of capacity who are owed a letter."""
    found = changing.letters(tx, tx.get(RuleChange, change_id))
    return Items(items=[RuleLetterOut.of(letter, company=to.name) for letter, to in found])


@api.on("GET", f"{ONE}/letters.pdf", AUCTION_OFFICE)
def printed_letters(tx: Transaction, change_id: int) -> PdfFile:
    """Those letters, to be signed."""
    return changing.print_letters(tx, tx.get(RuleChange, change_id))


@api.on("POST", f"{ONE}/posted", AUCTION_OFFICE)
def posted(tx: Transaction, change_id: int) -> None:
    """Record that the letters were posted today."""
    changing.record_posting(tx, tx.get(RuleChange, change_id))
