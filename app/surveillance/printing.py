"""The monthly report as a PDF, and referred findings as a ZIP with their evidence."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields
from datetime import date
from decimal import Decimal

from sqlmodel import col, select

from app.core.exact import show_number
from app.core.i18n import ENGLISH, _, speaking
from app.core.market_time import show_day, show_month, show_time
from app.formats.pdf import Pdf
from app.formats.table_writer import write_csv
from app.participants.models import Document
from app.runtime.bundles import bundle
from app.runtime.files import Download
from app.runtime.transaction import Transaction
from app.surveillance import alerts, discretion, evidence, monthly, referrals
from app.surveillance.models import CaseEntry, Letter, Referral
from app.surveillance.monthly import Concentration, SegmentFigures


def _shown(*values: int | Decimal | None) -> list[str]:
    return ["–" if value is None else show_number(value) for value in values]


def largest(side: Concentration) -> str:
    return "\n".join(f"{each.member}: {show_number(each.percent)}%" for each in side.largest)


def case_counts(figures: SegmentFigures) -> list[tuple[str, int]]:
    cases = figures.cases
    return [
        (_("Reports of breaches"), cases.reports),
        (_("Cases opened"), cases.opened),
        (_("Findings referred"), cases.referrals),
        (_("Sanctions imposed"), cases.sanctions),
        (_("Cases closed"), cases.closed),
        (_("Cases open at the month's end"), cases.open_at_end),
    ]


def _segment(pdf: Pdf, figures: SegmentFigures) -> None:
    pdf.heading(_("Concentration"))
    pdf.table(
        [_("Side"), _("Members"), "HHI", _("Three largest, %%"), _("The largest shares")],
        [
            [name, *_shown(side.members, side.hhi, side.largest_percent), largest(side)]
            for name, side in ((_("Buyers"), figures.buyers), (_("Sellers"), figures.sellers))
        ],
        widths=(1.2, 1.2, 1, 1.8, 4),
        numeric=(1, 2, 3),
    )
    pdf.heading(_("Alerts"))
    pdf.table(
        [_("Pattern"), _("Raised"), _("Dismissed"), _("In a case"), _("Waiting")],
        [
            [each.pattern.label, *_shown(each.raised, each.dismissed, each.in_cases, each.waiting)]
            for each in figures.alerts
        ],
        widths=(3, 1, 1, 1, 1),
        numeric=range(1, 5),
    )
    pdf.heading(_("Cases"))
    rows = [(label, str(count)) for label, count in case_counts(figures)]
    pdf.table(None, rows, widths=(6, 1), numeric=(1,))
    pdf.heading(_("Volumes and prices"))
    prices = _("Average, EUR/MWh"), _("Lowest, EUR/MWh"), _("Highest, EUR/MWh")
    pdf.table(
        [_("Delivery day"), _("Volume, MWh"), *prices],
        [
            [
                show_day(each.day) if each.day else _("Whole month"),
                *_shown(each.mwh, each.average_price, each.lowest_price, each.highest_price),
            ]
            for each in (figures.total, *figures.days)
        ],
        numeric=range(1, 5),
    )


def monthly_report(tx: Transaction, month: date) -> Download:
    figures = monthly.of_month(tx, month)
    name = f"surveillance-{figures.month:%Y-%m}"
    titles = [
        _("Surveillance report, %(month)s: %(segment)s", month=show_month(month), segment=label)
        for label in (each.segment.label for each in figures.segments)
    ]
    pdf = Pdf(titles[0], name, figures.issued_at or tx.now)
    pdf.paragraph(
        _("Issued on %(time)s. Confidential: it names members.", time=show_time(figures.issued_at))
        if figures.issued_at
        else _("A draft: the month is not over. Confidential: it names members.")
    )
    pdf.paragraph(
        _(
            "Trades count by delivery day, without those that were cancelled. The average price "
            "is weighted by volume. HHI is the sum of the members' squared shares in percent: "
            "10,000 is a monopoly."
        )
    )
    for place, segment in enumerate(figures.segments):
        if place:
            pdf.page(titles[place])
        _segment(pdf, segment)
    return Download(pdf.to_bytes(), f"{name}.pdf", "application/pdf")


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


def findings_file(tx: Transaction, referral: Referral) -> Download:
    return bundle(tx, referral.reference, _contents(tx, referral))
