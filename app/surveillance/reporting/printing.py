"""The monthly report as a PDF."""

from datetime import date
from decimal import Decimal

from app.core.exact import show_number
from app.core.i18n import _
from app.core.market_time import show_day, show_month, show_time
from app.formats.pdf import Pdf
from app.runtime.files import Download
from app.runtime.transaction import Transaction
from app.surveillance.reporting import monthly
from app.surveillance.reporting.monthly import Concentration, SegmentFigures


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
