from functools import partial

from app.billing import (
    book_pages,
    checking,
    coverage,
    delivery,
    destinations,
    figures,
    interest,
    invoices,
    long_jobs,
    national_bank,
    pages,
    sealed,
    tasks,
    terms,
)
from app.billing.bank import api as bank_api
from app.billing.bank import correction_pages, payment_pages, statement_pages
from app.billing.permissions import BOOKKEEPER, BOOKKEEPERS, PAYER
from app.billing.posting_dates import POSTING
from app.core.i18n import N_
from app.runtime.metrics import Metric
from app.runtime.web.navigation import CompanyPanel, MenuItem, Section
from app.runtime.work import FigureSource, TaskSource

PARTS = (
    pages.pages,
    book_pages.pages,
    payment_pages.pages,
    correction_pages.pages,
    statement_pages.pages,
    bank_api.api,
    *long_jobs.PARTS,
    *destinations.BANK_CHARGES,
    *terms.ISSUERS.values(),
    *terms.INTEREST_RATES.values(),
    invoices.ISSUE_HELD,
    delivery.MAIL_COPY,
    POSTING,
    interest.CHARGE,
    interest.MONTHLY,
    national_bank.NIGHTLY,
    national_bank.FETCH,
    checking.NIGHTLY,
    *sealed.TABLES,
    *(
        Metric(
            f"uncovered_statement_days_{books.name.lower()}",
            f"Days that no bank statement of {books.name} covers.",
            partial(coverage.uncovered_count, books=books),
        )
        for books in BOOKKEEPERS
    ),
    FigureSource(N_("Money due"), figures.money_due),
    TaskSource(BOOKKEEPER, tasks.for_bookkeeper),
    TaskSource(PAYER, tasks.for_payer),
    CompanyPanel(BOOKKEEPER, book_pages.company_table),
    MenuItem(Section.FINANCE, N_("Invoices and payments"), "finance.overview"),
    MenuItem(Section.FINANCE, N_("Invoices"), "books.invoice_list"),
    MenuItem(Section.FINANCE, N_("Payments"), "payments.payment_list", tasks.waiting_count),
    MenuItem(Section.FINANCE, N_("Bank statements"), "bank.statement_list"),
    MenuItem(Section.FINANCE, N_("Ledger"), "books.journal"),
    MenuItem(Section.FINANCE, N_("Middle rates"), "books.rate_list"),
)
