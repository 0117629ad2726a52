"""A company's letters, MEMO's requests, and reports by anyone."""

from uuid import UUID

from app.runtime.access import ANONYMOUS
from app.runtime.files import StoredFile
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.rendering import client_address
from app.surveillance import breaches, cases, letters
from app.surveillance.api.watching import BreachMessageOut, CaseEntryOut, LetterOut, entry_out
from app.surveillance.models import Letter, Market, ReportStatus
from app.surveillance.rights import ANSWER, ASK_TO_INVESTIGATE
from app.surveillance.routes import discreet, for_the_public

api = discreet(Api, "outsiders")
public = for_the_public(Api)

LETTER = "/letters/<uuid:letter_id>"


class AnsweredLetterOut(LetterOut):
    answers: list[CaseEntryOut]


class ReportCodeOut(Output):
    code: str


class OwnReportOut(Output):
    market: Market
    received_at: Time
    status: ReportStatus
    messages: list[BreachMessageOut]


def _letter_out(tx: Transaction, letter: Letter) -> AnsweredLetterOut:
    answers = [entry_out(*each) for each in letters.answers(tx, letter)]
    return AnsweredLetterOut.of(letter, answers=answers)


@api.on("GET", "/letters", ANSWER)
def letter_list(tx: Transaction, query: Paging) -> Items[LetterOut]:
    """Questions and sanctions that were sent to the company."""
    return paged(tx, letters.listing(tx), query, LetterOut.of)


@api.on("GET", LETTER, ANSWER)
def letter(tx: Transaction, letter_id: UUID) -> AnsweredLetterOut:
    """One letter, with the company's answers."""
    return _letter_out(tx, letters.own(tx, letter_id))


@api.on("POST", f"{LETTER}/answers", ANSWER, 201)
def answer(tx: Transaction, letter_id: UUID, body: cases.Writing) -> AnsweredLetterOut:
    """Answer a question, with or without a document."""
    return _letter_out(tx, letters.answer(tx, letter_id, body))


@api.on("GET", f"{LETTER}/documents/<uuid:enclosure_id>", ANSWER)
def document(tx: Transaction, letter_id: UUID, enclosure_id: UUID) -> StoredFile:
    """A document that the company has sent."""
    return letters.own_document(tx, letter_id, enclosure_id).file


@api.on("POST", "/requests", ASK_TO_INVESTIGATE, 204)
def request_investigation(tx: Transaction, body: breaches.Request) -> None:
    """For MEMO: ask surveillance to investigate."""
    breaches.request_investigation(tx, body)


@public.on("POST", "/report", ANONYMOUS, 201)
def report(tx: Transaction, body: breaches.NewReport) -> ReportCodeOut:
    """Report a suspected breach. A token is ignored. Keep the code: it is not shown again."""
    return ReportCodeOut(code=breaches.report(tx, body, client_address()))


@public.on("POST", "/report/follow-up", ANONYMOUS)
def follow_up(tx: Transaction, body: breaches.FollowUp) -> OwnReportOut:
    """Read a report by its code and, with `text`, add to it."""
    found = breaches.follow_up(tx, body, client_address())
    return OwnReportOut.of(found, messages=breaches.messages(tx, found))
