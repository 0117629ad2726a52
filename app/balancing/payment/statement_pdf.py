"""A provider's monthly statement."""

from app.balancing import pdf_layout
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import show_clock
from app.balancing.models import Product
from app.balancing.payment import statements
from app.balancing.payment.statements import Account
from app.core.exact import from_cents
from app.core.i18n import _, pgettext
from app.core.market_time import day_of, show_day, show_month
from app.formats.pdf import Pdf
from app.runtime.files import Download
from app.runtime.transaction import Transaction


def _hour_by_hour(pdf: Pdf, account: Account, product: Product) -> None:
    hours, rows = account.hours, []
    for line in (each for each in account.lines if each.product is product):
        start, end = line.times(hours)
        when = f"{show_day(day_of(start))} {show_clock(start, end)}"
        figures = line.sold_mw, line.mw, from_cents(line.price_cents), from_cents(line.cents)
        rows.append((when, line.direction.label, line.unit or None, *figures))
    headings = [_("Time"), _("Direction"), _("Unit"), _("Sold, MW"), _("Paid, MW")]
    if rows:
        pdf_layout.annex(
            pdf, product.label, [*headings, _("Price, EUR"), _("Amount, EUR")], rows, (2, 1, 3)
        )


def of_account(tx: Transaction, account: Account) -> Download:
    name = f"statement-{account.month:%Y-%m}-{account.company.eic}"
    title = _("mFRR statement for %(month)s", month=show_month(account.month))
    pdf = Pdf(title, name, account.settled_at or tx.now)
    pdf_layout.facts(
        pdf,
        (_("Provider"), account.company.name),
        (
            pgettext("statement", "Settled"),
            account.settled_at or _("Not yet: these figures are provisional."),
        ),
        (_("Balance without VAT, EUR"), account.balance),
    )
    pdf.paragraph(_("MEPSO pays a positive amount, and the provider a negative one."))
    headings = [_("Day"), _("Capacity, EUR"), _("Not offered, MWh"), _("Energy up, EUR")]
    rows = [
        (
            day,
            statements.total(lines, Product.CAPACITY),
            statements.unpaid_mwh(lines),
            *(statements.total(lines, Product.ENERGY, direction) for direction in Direction),
        )
        for day, lines in [*account.by_day().items(), (_("Total"), account.lines)]
    ]
    pdf_layout.table(pdf, [*headings, _("Energy down, EUR")], rows)
    for product in Product:
        _hour_by_hour(pdf, account, product)
    return pdf_layout.file(pdf, name)
