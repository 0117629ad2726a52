"""Referred findings as one ZIP, with their evidence."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields

from app.core.i18n import ENGLISH, _, speaking
from app.core.market_time import show_time
from app.formats.pdf import Pdf
from app.formats.table_writer import write_csv
from app.runtime.bundles import bundle
from app.runtime.files import Download
from app.runtime.transaction import Transaction
from app.surveillance.detection import alerts, evidence
from app.surveillance.findings import referrals
from app.surveillance.findings.models import Referral

# The ZIP is made in memory. Refusing a larger one would let a company block the findings about it.
MAX_ZIPPED_BYTES = 100 * 1024**2


def _csv(kind: type[evidence.Step | evidence.BookRow], rows: Sequence[object]) -> bytes:
    cells = (astuple(row) for row in rows if isinstance(row, evidence.Step | evidence.BookRow))
    return write_csv([each.name for each in fields(kind)], cells)


def _answers(tx: Transaction, referral: Referral, pdf: Pdf) -> Iterator[tuple[str, bytes]]:
    room = MAX_ZIPPED_BYTES
    for number, answer in enumerate(referrals.answers(tx, referral), 1):
        pdf.heading(f"{answer.entry.step.label} · {answer.company} · {show_time(answer.entry.at)}")
        pdf.paragraph(_("Question: %(text)s", text=answer.question))
        pdf.paragraph(answer.entry.text)
        if (document := answer.document) is None:
            continue
        if document.size <= room:
            room -= document.size
            pdf.paragraph(f"→ answers/{number}-{document.name}")
            yield f"answers/{number}-{document.name}", tx.runtime.storage.get(document.storage_key)
        else:
            left_out = _(
                "%(name)s does not fit into this ZIP. Fetch it from the page of these findings. "
                "Its SHA-256 is %(digest)s.",
                name=document.name,
                digest=document.sha256,
            )
            pdf.paragraph(left_out)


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
    yield from _answers(tx, referral, pdf)
    yield "findings.pdf", pdf.to_bytes()


def as_zip(tx: Transaction, referral: Referral) -> Download:
    return bundle(tx, f"findings-{referral.reference}", _contents(tx, referral))
