from datetime import date
from typing import Any
from uuid import UUID

from app.participants.applications import (
    amending,
    applying,
    deciding,
    dossiers,
    inquiring,
    printing,
    windows,
)
from app.participants.applications.dossiers import APPLY, READ
from app.participants.applications.models import Channel, Review, Status
from app.runtime.access import ANYONE, OFFICE
from app.runtime.inputs import Input, Reason, parse
from app.runtime.listing import Paging
from app.runtime.media_types import PdfFile, ScanFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("applications")

ONE = "/applications/<uuid:application_id>"


class ApplicationQuery(Paging, dossiers.ApplicationFilter):
    pass


class SectionIn(Input):
    answers: dict[str, Any]


class OpeningOut(Output):
    procedure: str
    year: int
    title: str
    opens_at: Time | None
    sections: dict[str, dict[str, Any]]
    documents: dict[str, list[str]]


class ApplicationOut(Output):
    id: UUID
    company_id: UUID
    company: str
    procedure: str
    year: int
    status: Status
    submitted_at: Time | None
    received_at: Time | None
    channel: Channel | None
    decision_due_at: Time | None
    decided_at: Time | None
    reason: str | None


class EnclosureOut(Output):
    kind: str
    document_id: UUID
    name: str
    issued_on: date
    language: str
    review: Review
    note: str | None


class AmendmentOut(Output):
    status: Status
    answers: dict[str, Any]
    scan_id: UUID | None
    received_at: Time | None
    decided_at: Time | None
    reason: str | None


class InquiryOut(Output):
    text: str
    due_at: Time
    answer: str | None
    scan_id: UUID | None
    answered_at: Time | None


class DossierOut(ApplicationOut):
    answers: dict[str, Any]
    scan_id: UUID | None
    enclosures: list[EnclosureOut]
    amendments: list[AmendmentOut]
    inquiries: list[InquiryOut]


@api.on("GET", "/registration-windows", ANYONE)
def openings(tx: Transaction) -> Items[OpeningOut]:
    """What a company can apply for.

    `sections` holds the JSON Schema of each section's answers, and `documents` the languages
    accepted for each kind of document.
    """
    return Items(
        items=[
            OpeningOut.of(
                opening,
                procedure=opening.procedure.key,
                title=str(opening.procedure.name(opening.year)),
                sections={s.key: s.model.model_json_schema() for s in opening.procedure.sections},
                documents={d.kind: list(d.languages) for d in opening.procedure.documents},
            )
            for opening in windows.openings(tx)
        ]
    )


@api.on("POST", "/registration-windows", OFFICE)
def announce(tx: Transaction, body: windows.NewWindow) -> None:
    """Announce the start of a year's registration."""
    windows.announce(tx, body)


@api.on("GET", "/applications", READ)
def applications(tx: Transaction, query: ApplicationQuery) -> Items[ApplicationOut]:
    """The company's applications or, for the office, all that it handles.

    The one started last comes first.
    """
    found = dossiers.listing(tx, status=query.status)
    return paged(
        tx, found, query, lambda row: ApplicationOut.of(row.application, company=row.company)
    )


@api.on("GET", ONE, READ)
def application(tx: Transaction, application_id: UUID) -> DossierOut:
    """An application with its answers and documents."""
    dossier = dossiers.find(tx, application_id)
    return DossierOut.of(
        dossier.application,
        company=dossier.company.name,
        answers=dossier.application.current_answers,
        enclosures=[EnclosureOut.of(each, name=file.name) for each, file in dossier.enclosures()],
        amendments=dossier.amendments(),
        inquiries=dossier.inquiries(),
    )


@api.on("POST", "/applications", APPLY, 201)
def start(tx: Transaction, body: windows.Choice) -> DossierOut:
    """Start an application.

    It begins as a draft, filled in from the company's record and its earlier applications. 409 if
    registration for that year is not announced, or if the company has already applied.
    """
    return application(tx, applying.start(tx, body).id)


@api.on("PUT", f"{ONE}/sections/<section_key>", APPLY)
def save_section(tx: Transaction, application_id: UUID, section_key: str, body: SectionIn) -> None:
    """Fill in one section of a draft.

    `answers` replaces the whole section. 409 unless the application is a draft.
    """
    section = dossiers.find(tx, application_id).procedure.section(section_key)
    applying.save_section(
        tx, application_id, section_key, parse(section.model, body.answers, new=True)
    )


@api.on("POST", f"{ONE}/enclosures/<kind>", APPLY, 201)
def enclose(
    tx: Transaction, application_id: UUID, kind: str, body: applying.NewEnclosure
) -> EnclosureOut:
    """Upload a document.

    It is allowed while the application is undecided or confirmed, up to 100 uploads (otherwise
    409). A document that is too old, dated in the future or in a language not accepted for its kind
    is refused with 422.
    """
    applying.enclose(tx, application_id, kind, body)
    enclosure, document = dossiers.find(tx, application_id).latest_enclosures()[kind]
    return EnclosureOut.of(enclosure, name=document.name)


@api.on("GET", f"{ONE}/documents/<uuid:document_id>", READ)
def document(tx: Transaction, application_id: UUID, document_id: UUID) -> ScanFile:
    """Fetch an uploaded document."""
    return dossiers.find(tx, application_id).document(document_id).file


@api.on("POST", f"{ONE}/submit", APPLY)
def submit(tx: Transaction, application_id: UUID) -> None:
    """Submit a complete draft.

    This fixes the answers, and `form.pdf` can then be printed and signed. An incomplete draft is
    refused with 422, which lists what is missing. 409 unless the application is a draft.
    """
    applying.submit(tx, application_id)


@api.on("GET", f"{ONE}/form.pdf", READ)
def form_pdf(tx: Transaction, application_id: UUID) -> PdfFile:
    """The form to sign.

    409 until the application is submitted.
    """
    return printing.form(dossiers.find(tx, application_id))


@api.on("POST", f"{ONE}/reopen", APPLY)
def reopen(tx: Transaction, application_id: UUID) -> None:
    """Make a submitted application a draft again, before its paper has arrived.

    409 unless its status is submitted. It has to be submitted again before its form can be printed.
    """
    applying.reopen(tx, application_id)


@api.on("POST", f"{ONE}/withdraw", APPLY)
def withdraw(tx: Transaction, application_id: UUID) -> None:
    """Withdraw an application.

    It is allowed until the office has decided; after that the answer is 409.
    """
    applying.withdraw(tx, application_id)


@api.on("POST", f"{ONE}/paper", OFFICE)
def record_paper(tx: Transaction, application_id: UUID, body: deciding.Paper) -> DossierOut:
    """Record the arrival of the signed form."""
    deciding.record_paper(tx, application_id, body)
    return application(tx, application_id)


@api.on("POST", f"{ONE}/enclosures/<kind>/accept/<uuid:document_id>", OFFICE)
def accept_document(tx: Transaction, application_id: UUID, kind: str, document_id: UUID) -> None:
    """Accept a document."""
    deciding.accept_document(tx, application_id, kind, document_id)


@api.on("POST", f"{ONE}/enclosures/<kind>/ask", OFFICE)
def ask_again(tx: Transaction, application_id: UUID, kind: str, body: Reason) -> None:
    """Ask for a document again."""
    deciding.ask_again(tx, application_id, kind, body.reason)


@api.on("POST", f"{ONE}/confirm", OFFICE)
def confirm(tx: Transaction, application_id: UUID) -> None:
    """Confirm the registration."""
    deciding.confirm(tx, application_id)


@api.on("POST", f"{ONE}/refuse", OFFICE)
def refuse(tx: Transaction, application_id: UUID, body: Reason) -> None:
    """Refuse the registration."""
    deciding.refuse(tx, application_id, body.reason)


@api.on("POST", f"{ONE}/inquiry", OFFICE)
def inquire(tx: Transaction, application_id: UUID, body: inquiring.Question) -> None:
    """Ask for what is missing. Without an answer in time, the application is dismissed."""
    inquiring.ask(tx, application_id, body)


@api.on("POST", f"{ONE}/answer", APPLY)
def answer(tx: Transaction, application_id: UUID, body: inquiring.Answer) -> None:
    """Supply what the office has asked for.

    This starts the office's time to decide again. 409 unless the application is marked incomplete
    and the time to answer is still running.
    """
    inquiring.answer(tx, application_id, body)


@api.on("PUT", f"{ONE}/amendment", APPLY)
def amend(tx: Transaction, application_id: UUID, body: SectionIn) -> None:
    """Propose a new attachment for a confirmed application.

    It replaces an earlier proposal that is not handed in yet; sign `amendment.pdf` and send it to
    `amendment/scan`. 409 while the office is deciding on an earlier one.
    """
    section = amending.attachment(dossiers.find(tx, application_id))
    amending.propose(tx, application_id, parse(section.model, body.answers, new=True))


@api.on("GET", f"{ONE}/amendment.pdf", READ)
def amendment_pdf(tx: Transaction, application_id: UUID) -> PdfFile:
    """The new attachment to sign.

    404 unless a change is pending.
    """
    return printing.changed_attachment(dossiers.find(tx, application_id))


@api.on("POST", f"{ONE}/amendment/scan", APPLY | OFFICE)
def hand_in(tx: Transaction, application_id: UUID, body: amending.SignedAttachment) -> None:
    """Hand in the signed attachment.

    This starts the office's time to decide. 409 unless a proposed attachment waits for its
    signature. Leave out `received_at`, which only the office may give (422).
    """
    amending.hand_in(tx, application_id, body)


@api.on("POST", f"{ONE}/amendment/confirm", OFFICE)
def confirm_amendment(tx: Transaction, application_id: UUID) -> None:
    """Confirm the new attachment."""
    amending.confirm(tx, application_id)


@api.on("POST", f"{ONE}/amendment/refuse", OFFICE)
def refuse_amendment(tx: Transaction, application_id: UUID, body: Reason) -> None:
    """Refuse the new attachment."""
    amending.refuse(tx, application_id, body.reason)
