from app.billing import delivery, invoices, terms

PARTS = (
    *terms.ISSUERS.values(),
    *terms.INTEREST_RATES.values(),
    invoices.ISSUE_HELD,
    delivery.MAIL_COPY,
)
