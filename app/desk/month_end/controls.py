"""Control totals. Each leads from one sheet's sum, step by step, to a figure of other records."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from app.billing.models import Account, Currency, Invoice
from app.core.exact import from_cents
from app.core.i18n import N_, Labelled
from app.desk.month_end import documents
from app.desk.month_end.money import Books, Totals
from app.desk.month_end.span import Amount, Span
from app.desk.month_end.trades import Invoiced
from app.runtime.access import Organisation


class Subject(Labelled):
    TRADES = "trades", N_("Trades, with VAT")
    CAPACITY = "capacity", N_("Capacity, without VAT")
    MFRR = "mfrr", N_("mFRR, without VAT")
    FEES = "fees", N_("Fees, interest and damages, without VAT")
    MEPSO = "mepso", N_("Account with MEPSO")
    MEMO = "memo", N_("Account with MEMO")


class Step(Labelled):
    LISTED = "listed", N_("Sum of the sheet")
    NOT_INVOICED = "not-invoiced", N_("Less what is not invoiced")
    INVOICED_OUTSIDE = "invoiced-outside", N_("Less what is invoiced on other days")
    DELIVERED_OUTSIDE = "delivered-outside", N_("Plus what is delivered on other days")
    REISSUED = "reissued", N_("Plus replaced invoices, less their reversals")
    OPENING = "opening", N_("Opening balance")
    INVOICES = "invoices", N_("Plus invoices")
    PAYMENTS = "payments", N_("Less payments")
    DEPOSITS = "deposits", N_("Plus payments into collateral")
    OTHER = "other", N_("Collateral used or returned, and other entries")


class Term(NamedTuple):
    step: Step
    amount: Decimal


@dataclass(frozen=True)
class Control:
    """Its terms add up to what the span's invoices say or, for an account, to its balance."""

    subject: Subject
    currency: Currency
    terms: Sequence[Term]
    recorded: Decimal

    @property
    def total(self) -> Decimal:
        return sum((term.amount for term in self.terms), from_cents(0))

    @property
    def difference(self) -> Decimal:
        return self.total - self.recorded

    @property
    def agrees(self) -> bool:
        return not self.difference

    @property
    def is_account(self) -> bool:
        return self.subject in (Subject.MEPSO, Subject.MEMO)


def _control(
    subject: Subject, currency: Currency, cents: Mapping[Step, int], recorded: int
) -> Control:
    always = Step.LISTED, Step.OPENING
    shown = (step for step in Step if cents.get(step) or (step in always and step in cents))
    terms = [Term(step, from_cents(cents[step])) for step in shown]
    return Control(subject, currency, terms, from_cents(recorded))


def _bridge(span: Span, amounts: Sequence[Amount], currency: Currency) -> Counter[Step]:
    """From what a sheet lists, which goes by delivery, to what the span's invoices hold."""
    cents = Counter({Step.LISTED: 0})
    for each in (each for each in amounts if each.currency is currency):
        invoiced_here = each.invoiced_on is not None and each.invoiced_on in span
        if each.is_listed:
            cents[Step.LISTED] += each.cents
            if not invoiced_here:
                step = Step.INVOICED_OUTSIDE if each.invoiced_on else Step.NOT_INVOICED
                cents[step] -= each.cents
        elif invoiced_here:
            cents[Step.DELIVERED_OUTSIDE] += each.cents
    return cents


def _signed_total(invoices: Sequence[Invoice]) -> int:
    return sum(each.kind.sign * each.total_cents for each in invoices)


def of_trades(
    span: Span, amounts: Sequence[Amount], issued: Sequence[Invoice], lines: Invoiced
) -> Control:
    own = [each for each in issued if each.account is Account.ENERGY]
    cents = _bridge(span, amounts, Currency.MKD)
    for invoice in own:
        cents[Step.DELIVERED_OUTSIDE] += lines.delivered_outside[invoice.id]
        original = documents.reverses(invoice)
        cents[Step.REISSUED] += (
            -lines.replaced[original] if original else lines.replaced[invoice.id]
        )
    return _control(Subject.TRADES, Currency.MKD, cents, _signed_total(own))


def as_priced(
    subject: Subject, span: Span, amounts: Sequence[Amount], invoices: Sequence[Invoice]
) -> Iterator[Control]:
    """One control for each currency in which something is priced."""
    for currency in sorted({e.currency for e in amounts} | {e.priced_in for e in invoices}):
        priced = sum(e.kind.sign * e.priced_cents for e in invoices if e.priced_in is currency)
        yield _control(subject, currency, _bridge(span, amounts, currency), priced)


def of_accounts(totals: Mapping[Books, Totals], issued: Sequence[Invoice]) -> Iterator[Control]:
    invoices = [each for each in issued if not each.kind.is_net]
    for books in sorted({*totals, *(Books(each.books, each.currency) for each in invoices)}):
        account = totals.get(books, Totals())
        cents = {
            Step.OPENING: account.opening,
            Step.INVOICES: _signed_total([e for e in invoices if (e.books, e.currency) == books]),
            Step.PAYMENTS: -account.paid,
            Step.DEPOSITS: account.deposited,
            Step.OTHER: account.other,
        }
        subject = Subject.MEMO if books.operator is Organisation.MEMO else Subject.MEPSO
        yield _control(subject, books.currency, cents, account.closing)
