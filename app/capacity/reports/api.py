from decimal import Decimal

from app.capacity.reports import approvals, income
from app.capacity.reports.approvals import DECIDE, NewSubmission, RulesDecision
from app.capacity.reports.income import READ, RECORD, NewIncomeEntry
from app.capacity.reports.models import Approval, Heading
from app.runtime.access import ANYONE, AUCTION_OFFICE, Organisation
from app.runtime.inputs import Reason, YearFilter
from app.runtime.media_types import ScanFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time

api = Api("capacity_reports", "/capacity/reports", Organisation.MEPSO)


class IncomeStatementOut(Output):
    border: str
    year: int
    invoiced: Decimal
    income: Decimal
    reimbursed: Decimal
    recorded: dict[Heading, Decimal]
    rest: Decimal


class IncomeEntryOut(Output):
    id: int
    border: str
    year: int
    heading: Heading
    amount: Decimal
    text: str
    reverses_id: int | None
    recorded_at: Time
    recorded_by: str


class RulesSubmissionOut(Output):
    id: int
    border: str
    year: int
    due_at: Time
    submitted_at: Time
    in_time: bool
    status: Approval
    decided_at: Time | None
    reasons: str | None


@api.on("GET", "/income", READ)
def statements(tx: Transaction, query: YearFilter) -> Items[IncomeStatementOut]:
    """Each border's auction income of a year, its uses and the rest, in EUR."""
    found = income.statements(tx, query.year or tx.today.year)
    return Items(items=[IncomeStatementOut.of(statement) for statement in found])


@api.on("GET", "/income/entries", READ)
def entries(tx: Transaction, query: YearFilter) -> Items[IncomeEntryOut]:
    """What the office has recorded for a year's statement."""
    found = income.entries(tx, query.year or tx.today.year)
    return Items(items=[IncomeEntryOut.of(entry) for entry in found])


@api.on("POST", "/income/entries", RECORD, 201)
def record(tx: Transaction, body: NewIncomeEntry) -> IncomeEntryOut:
    """Record a use of auction income, or income that the portal did not invoice."""
    return IncomeEntryOut.of(income.record(tx, body))


@api.on("POST", "/income/entries/<int:number>/reversal", RECORD, 201)
def reverse(tx: Transaction, number: int, body: Reason) -> IncomeEntryOut:
    """Reverse a wrong entry."""
    return IncomeEntryOut.of(income.reverse(tx, number, body.reason))


@api.on("GET", "/rules", ANYONE)
def submissions(tx: Transaction) -> Items[RulesSubmissionOut]:
    """The approved auction rules. The office and the regulator also get the others.

    The newest come first.
    """
    return Items(items=[RulesSubmissionOut.of(sent) for sent in approvals.submissions(tx)])


@api.on("POST", "/rules", AUCTION_OFFICE, 201)
def submit(tx: Transaction, body: NewSubmission) -> RulesSubmissionOut:
    """Send a border's auction rules to the regulator."""
    return RulesSubmissionOut.of(approvals.submit(tx, body))


@api.on("GET", "/rules/<int:number>", ANYONE)
def text(tx: Transaction, number: int) -> ScanFile:
    """The text of auction rules.

    A participant gets 404 for rules that are not approved.
    """
    return approvals.text_of(tx, number)


@api.on("POST", "/rules/<int:number>/decision", DECIDE)
def decide(tx: Transaction, number: int, body: RulesDecision) -> RulesSubmissionOut:
    """Approve auction rules, or return them with reasons."""
    return RulesSubmissionOut.of(approvals.decide(tx, number, body))
