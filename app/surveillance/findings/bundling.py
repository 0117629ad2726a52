"""Referred findings as one ZIP, with their evidence."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields

from sqlmodel import col, select

from app.core.i18n import ENGLISH, _, speaking
from app.core.market_time import show_time
from app.formats.pdf import Pdf
from app.formats.table_writer import write_csv
from app.participants.models import Document
from app.runtime.bundles import bundle
from app.runtime.files import Download
from app.runtime.transaction import Transaction
from app.surveillance import discretion
from app.surveillance.detection import alerts, evidence
from app.surveillance.findings import referrals
from app.surveillance.findings.models import Referral
from app.surveillance.investigation.models import CaseEntry, Letter


def _csv(kind: type[evidence.Step | evidence.BookRow], rows: Sequence[object]) -> bytes:
    cells = (astuple(row) for row in rows if isinstance(row, evidence.Step | evidence.BookRow))
    return write_csv([each.name for each in fields(kind)], cells)


def _contents(tx: Transaction, referral: Referral) -> Iterator[tuple[str, bytes]]:
    pdf = Pdf(_("Findings %(name)s", name=referral.reference), referral.reference, tx.now)
    pdf.paragraph(_("Confidential. Use this only for the purpose for which it was given (MKT 11)."))
    pdf.facts(
        [
            (_("Market"), referral.market.label),
            (_("Finding"), referral.ground.label),
            (_("Companies concerned"), referral.names),
            (_("Referred"), f"{show_time(referral.referred_at)}, {referral.referred_by}"),
        ]
    )
    pdf.paragraph(referral.findings)
    for alert in referrals.alerts_of(tx, referral):
        with speaking(ENGLISH):  # as all CSV files are
            found = evidence.of(tx, alert)
        pdf.heading(f"{alert.reference} · {alert.pattern.label} · {alerts.place_of(alert)}")
        pdf.paragraph(f"{alert.names}\n{alerts.summary(alert)}")
        yield f"alerts/{alert.reference}-time-line.csv", _csv(evidence.Step, found.steps)
        yield f"alerts/{alert.reference}-book.csv", _csv(evidence.BookRow, found.book)
    answers = select(CaseEntry, Letter, Document).join(Letter).outerjoin(Document)
    answers = answers.where(col(CaseEntry.id).in_(referral.answers)).order_by(col(CaseEntry.id))
    for number, (entry, letter, document) in enumerate(tx.rows(answers), 1):
        (company,) = discretion.names_of(tx, [letter.company_id]).values()
        pdf.heading(f"{entry.step.label} · {company} · {show_time(entry.at)}")
        pdf.paragraph(_("Question: %(text)s", text=letter.text))
        pdf.paragraph(entry.text)
        if document:
            pdf.paragraph(f"→ answers/{number}-{document.name}")
            yield f"answers/{number}-{document.name}", tx.runtime.storage.get(document.storage_key)
    yield "findings.pdf", pdf.to_bytes()


def as_zip(tx: Transaction, referral: Referral) -> Download:
    return bundle(tx, referral.reference, _contents(tx, referral))
