"""The form and its attachment, to be printed and signed."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from app.core.i18n import _, translate
from app.core.market_time import day_of, show_time
from app.core.refusal import Conflict, NotFound
from app.formats.pdf import Pdf
from app.participants.applications import amending
from app.participants.applications.dossiers import Dossier
from app.participants.applications.procedure import FormSection
from app.runtime.files import Download
from app.runtime.web.fields import facts


def _write(pdf: Pdf, section: FormSection, answers: Mapping[str, Any]) -> None:
    pdf.heading(translate(section.title))
    entries = list(facts(section.model, answers))
    if texts := [(label, str(value)) for label, value in entries if not isinstance(value, bool)]:
        pdf.facts(texts)
    for label, value in entries:
        if isinstance(value, bool):
            pdf.paragraph(f"{'☒' if value else '☐'} {label}")


def _write_attachment(pdf: Pdf, dossier: Dossier, answers: Mapping[str, Any]) -> None:
    pdf.paragraph(f"{dossier.application.answers['company']['name']} · {dossier.title}")
    _write(pdf, amending.attachment(dossier), answers)
    pdf.signatures(_("Date"), _("Signature for the participant"))


def _name(what: str, dossier: Dossier, submitted_at: datetime) -> str:
    return f"{what}-{dossier.procedure.key}-{day_of(submitted_at)}.pdf"


def form(dossier: Dossier) -> Download:
    application, procedure = dossier.application, dossier.procedure
    if application.submitted_at is None:
        raise Conflict(_("Submit the application first. Then its form can be printed."))
    # The time tells the office whether a paper is of the version that it sees.
    reference = f"{application.id} · {show_time(application.submitted_at, seconds=True)}"
    pdf = Pdf(_("Registration form"), reference, application.submitted_at)
    pdf.paragraph(f"{procedure.operator.label} · {dossier.title}")
    for section in procedure.sections:
        if section != procedure.attachment:
            _write(pdf, section, application.answers[section.key])
    pdf.paragraph(translate(procedure.contract_text))
    pdf.signatures(_("Date"), _("Signature for the participant"))
    pdf.signatures(_("Date"), _("Signature for %(operator)s", operator=procedure.operator.label))
    if procedure.attachment:
        pdf.page(_("Attachment to the registration form"))
        _write_attachment(pdf, dossier, application.answers[procedure.attachment.key])
    return Download(
        pdf.to_bytes(),
        _name("registration-form", dossier, application.submitted_at),
        "application/pdf",
    )


def changed_attachment(dossier: Dossier) -> Download:
    amendment = amending.pending(dossier)
    if amendment is None:
        raise NotFound
    reference = f"{dossier.application.id} · {show_time(amendment.submitted_at, seconds=True)}"
    pdf = Pdf(_("Attachment to the registration form"), reference, amendment.submitted_at)
    _write_attachment(pdf, dossier, amendment.answers)
    return Download(
        pdf.to_bytes(),
        _name("registration-attachment", dossier, amendment.submitted_at),
        "application/pdf",
    )
