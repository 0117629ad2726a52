"""A company's side of a case: the letters sent to it."""

from uuid import UUID

from app.runtime.listing import Paging
from app.runtime.media_types import ExhibitFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, paged
from app.surveillance.investigation import cases, letters
from app.surveillance.investigation.api import CaseEntryOut, LetterOut, entry_out
from app.surveillance.investigation.models import Letter
from app.surveillance.permissions import ANSWER
from app.surveillance.routes import discreet

api = discreet(Api, "letters")


LETTER = "/letters/<uuid:letter_id>"


class AnsweredLetterOut(LetterOut):
    answers: list[CaseEntryOut]


def _letter_out(tx: Transaction, letter: Letter) -> AnsweredLetterOut:
    answers = [entry_out(*each) for each in letters.answers(tx, letter)]
    return AnsweredLetterOut.of(letter, answers=answers)


@api.on("GET", "/letters", ANSWER)
def letter_list(tx: Transaction, query: Paging) -> Items[LetterOut]:
    """Questions and sanctions that were sent to the company.

    The one sent last comes first.
    """
    return paged(tx, letters.listing(tx), query, LetterOut.of)


@api.on("GET", LETTER, ANSWER)
def letter(tx: Transaction, letter_id: UUID) -> AnsweredLetterOut:
    """One letter, with the company's answers."""
    return _letter_out(tx, letters.own(tx, letter_id))


@api.on("POST", f"{LETTER}/answers", ANSWER, 201)
def answer(tx: Transaction, letter_id: UUID, body: cases.Writing) -> AnsweredLetterOut:
    """Answer a question, with or without a document.

    A late answer is taken too, and a letter takes up to 30 answers (409 beyond that). A sanction
    cannot be answered (409): contest it by filing an `objection`.
    """
    return _letter_out(tx, letters.answer(tx, letter_id, body))


@api.on("GET", f"{LETTER}/documents/<uuid:enclosure_id>", ANSWER)
def document(tx: Transaction, letter_id: UUID, enclosure_id: UUID) -> ExhibitFile:
    """A document that the company has sent."""
    return letters.own_document(tx, letter_id, enclosure_id).file
