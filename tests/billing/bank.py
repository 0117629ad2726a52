"""Rates, invoices and payments for tests to work with."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import count

from app.billing import coverage, debts, invoices, operator_books, rates, statements
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Currency, Invoice, Statement
from app.billing.terms import INTEREST_RATES, ISSUERS, InterestRates, Issuer
from app.formats.bank.statement import BankLine, BankStatement
from app.runtime.access import Organisation, Role
from app.runtime.jobs import Job
from tests.support.portal import ISSUER

MEPSO = Organisation.MEPSO

_serials = count(1)


def open_books(portal, first="2026-11-01", last="2027-12-31", rate="61.5", **details):
    """Rates for all these days, and a finance clerk, who is returned."""
    start, end = date.fromisoformat(first), date.fromisoformat(last)
    days = (start + timedelta(days=n) for n in range((end - start).days + 1))
    with portal.tx() as tx:
        rates.enter(tx, dict.fromkeys(days, Decimal(rate)))
        ISSUERS[MEPSO].change(tx, tx.today, Issuer(**ISSUER | {"attach_pdf": False} | details))
        INTEREST_RATES[MEPSO].change(tx, start, InterestRates(euribor="3.0", statutory="14.6"))
    return portal.staff(MEPSO, Role.OFFICE_FINANCE)


def quiet_nights(portal):
    """Leave out the other markets' daily jobs, which make a test of months slow."""
    kept = [
        part
        for part in portal.runtime.all_parts
        if not (isinstance(part, Job) and part.daily_at and not part.kind.startswith("billing."))
    ]
    portal.runtime = portal.app.extensions["vardar"] = replace(portal.runtime, all_parts=kept)


def draft(user, amount="1000.00", **changes):
    values = {
        "books": MEPSO,
        "key": f"test/{next(_serials)}",
        "company_id": user.company_id,
        "account": Account.FEES,
        "title": "A fee",
        "items": [Item(text="A fee", amount=Decimal(amount))],
        "least_days": 8,
    }
    return Draft(**values | changes)


def invoice_to(portal, user, amount="1000.00", **changes):
    with portal.tx() as tx:
        return invoices.issue(tx, draft(user, amount, **changes))


def owed(portal, invoice):
    with portal.tx() as tx:
        return str(debts.of(tx, invoice).amount)


def unpaid(portal, user):
    with portal.tx() as tx:
        found = debts.unsettled(tx, Invoice.company_id == user.company_id)
        return [debt.invoice for debt in found if debt.cents > 0]


def pay(portal, invoice, on=None, *, amount=None, text=None, reversal=False):
    """The bank credits the invoice's amount, today or `on` an earlier day, and it is booked."""
    cents = int(Decimal(amount) * 100) if amount else invoice.total_cents
    with portal.tx() as tx:
        line = BankLine(
            date.fromisoformat(on) if on else tx.today,
            -cents if reversal else cents,
            f"Invoice {invoice.number}" if text is None else text,
            bank_reference=f"B{next(_serials)}",
            reversal=reversal,
        )
        return statements.book(tx, [BankStatement("table", "", invoice.currency, [line])], "test")


def cover(portal, first, last, currency="MKD", books=MEPSO):
    """The desk confirms that the lines booked for these days, which are over, are all there are."""
    first, last = date.fromisoformat(str(first)), date.fromisoformat(str(last))
    with portal.tx() as tx:
        operator_books.lock(tx, books)
        booked = coverage.booked_by_day(tx, books, Currency(currency))
        tx.add(
            Statement(
                books=books,
                name="test",
                file_format="confirmation",
                storage_key=None,
                bank_account="",
                currency=Currency(currency),
                first_day=first,
                last_day=last,
                opening_cents=sum(cents for day, cents in booked.items() if day < first),
                closing_cents=sum(cents for day, cents in booked.items() if day <= last),
                lines=0,
                new_lines=0,
                imported_at=tx.now,
                imported_by="test",
            )
        )
        statements.booked.send(tx, books=books)


def pay_all(portal, user, on=None):
    for invoice in unpaid(portal, user):
        pay(portal, invoice, on)
