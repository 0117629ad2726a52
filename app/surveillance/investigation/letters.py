"""What is sent to a company, and its answers. It sees nothing else of a case."""

from collections.abc import Sequence
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, NotFound, Refusal
from app.participants.models import Company, Document
from app.runtime.inputs import Input, Instant, Paragraphs
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.references import reference_column
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.investigation import cases
from app.surveillance.investigation.cases import RULE, Writing
from app.surveillance.investigation.models import Case, CaseEntry, CaseStatus, Letter, Step, Topic
from app.surveillance.permissions import ANSWER, watchers_of

MAX_ANSWERS = 30


class Question(Input):
    company_id: UUID = Field(title=N_("To"))
    topic: Topic = Field(title=N_("Asks for"))
    text: Paragraphs = Field(
        title=N_("Question"), description=N_("The company sees this, and nothing else of the case.")
    )
    due_at: Instant = Field(title=N_("Answer before"))


def send(tx: Transaction, letter: Letter) -> Letter:
    confidential_notices.tell_company(tx, tx.add(letter).company_id, letter.path, letter.sender)
    return letter


def ask(tx: Transaction, case_id: UUID, question: Question) -> Letter:
    """Send a question to any participant, whether the case concerns it or it is a witness."""
    case = cases.for_change(tx, case_id)
    cases.require_companies(tx, [question.company_id], "company_id")
    if question.due_at <= tx.now:
        raise Refusal(_("Give a time in the future."), rule=RULE, field="due_at")
    sender = tx.get(Company, tx.actor.company).kind
    sent = Letter(case_id=case.id, sender=sender, sent_at=tx.now, **dict(question))
    letter = send(tx, sent)
    cases.enter(
        tx, case, Step.ASKED, question.text, company_id=letter.company_id, letter_id=letter.id
    )
    return letter


def of_case(tx: Transaction, case: Case) -> Sequence[Letter]:
    return tx.all(select(Letter).filter_by(case_id=case.id).order_by(col(Letter.sent_at)))


def listing(tx: Transaction) -> Listing[Letter]:
    tx.actor.require(ANSWER)
    query = select(Letter).filter_by(company_id=tx.actor.company)
    searched = [reference_column("L", Letter.id), col(Letter.text)]
    return Listing(query, [col(Letter.sent_at), col(Letter.id)], True, searched)


def own(tx: Transaction, letter_id: UUID) -> Letter:
    tx.actor.require(ANSWER)
    letter = tx.get(Letter, letter_id)
    if letter.company_id != tx.actor.company:
        raise NotFound
    return letter


def unanswered(tx: Transaction, company_id: UUID | None = None) -> Sequence[tuple[Letter, Case]]:
    waiting = col(Letter.due_at).is_not(None), col(Letter.answered_at).is_(None)
    query = select(Letter, Case).join(Case).where(*waiting, Case.status != CaseStatus.CLOSED)
    return tx.rows(query.where(Letter.company_id == company_id) if company_id else query)


def answers(tx: Transaction, letter: Letter) -> Sequence[tuple[CaseEntry, Document | None]]:
    given = CaseEntry.letter_id == letter.id, CaseEntry.step == Step.ANSWERED
    query = select(CaseEntry, Document).outerjoin(Document).where(*given)
    return tx.rows(query.order_by(col(CaseEntry.id)))


def own_document(tx: Transaction, letter_id: UUID, document_id: UUID) -> Document:
    for _entry, document in answers(tx, own(tx, letter_id)):
        if document and document.id == document_id:
            return document
    raise NotFound


def answer(tx: Transaction, letter_id: UUID, writing: Writing) -> Letter:
    """Take a company's answer, even if late or to a closed case: it must not learn of closing."""
    tx.lock(Lock.CASES)
    letter = own(tx, letter_id)
    if letter.topic is None:
        raise Conflict(
            _("To contest a sanction, file an objection with MEMO."), rule="MKT 41/complaint"
        )
    if len(answers(tx, letter)) >= MAX_ANSWERS:
        raise Conflict(_("A letter takes at most %(most)s answers.", most=MAX_ANSWERS))
    case = tx.get(Case, letter.case_id)
    cases.enter(
        tx,
        case,
        Step.ANSWERED,
        writing.text,
        file=writing.file,
        company_id=letter.company_id,
        letter_id=letter.id,
    )
    letter.answered_at = letter.answered_at or tx.now
    confidential_notices.tell_staff(
        tx, watchers_of(case.market), Text("A company has answered"), case.path
    )
    return letter
