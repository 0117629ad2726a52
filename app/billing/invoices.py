"""Issuing invoices and credit notes.

A number is the highest so far plus one, taken under the books' lock in the transaction that stores
the document. So neither a race nor a crash can leave a gap.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from sqlmodel import col, func, select

from app.billing import debts, delivery, ledger, operator_books, rates
from app.billing.drafts import FROM_STORAGE, Draft
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import (
    RATE_DECIMALS,
    Account,
    Currency,
    HeldDraft,
    Invoice,
    InvoiceKind,
    Opening,
)
from app.billing.permissions import BOOKKEEPER, BOOKKEEPERS
from app.billing.terms import ISSUERS, issuer_changed
from app.core.countries import NORTH_MACEDONIA
from app.core.exact import round_half_up, to_cents, to_units
from app.core.i18n import ENGLISH, N_, Text, speaking
from app.core.refusal import Conflict
from app.core.stored_texts import retold, stored
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.holidays import working_days
from app.runtime.jobs import Job
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

issued = Signal()  # sent with the transaction, which holds the books' lock, and `invoice`


@dataclass(frozen=True, slots=True)
class _Taxation:
    currency: Currency
    rate: Decimal | None
    vat_basis_points: int


def find(tx: Transaction, books: Organisation, key: str) -> Invoice | None:
    return tx.first(select(Invoice).filter_by(books=books, key=key))


class Amounts(NamedTuple):
    priced: int
    net: int
    vat: int


def uncredited(tx: Transaction, invoice: Invoice) -> Amounts:
    """What no credit note has taken off this document yet, in cents."""
    notes = tx.all(select(Invoice).filter_by(about_id=invoice.id, kind=InvoiceKind.CREDIT_NOTE))
    return Amounts(
        invoice.priced_cents - sum(note.priced_cents for note in notes),
        invoice.net_cents - sum(note.net_cents for note in notes),
        invoice.vat_cents - sum(note.vat_cents for note in notes),
    )


def require_vat_number(company: Company) -> None:
    """A foreign company is charged no VAT, on the strength of its number."""
    if company.country != NORTH_MACEDONIA and not company.vat_number:
        message = retold(stored("%(text)s has given no VAT number.", text=company.name))
        raise Conflict(message, rule=rates.RULE)


def require_issuer(tx: Transaction, books: Organisation, paid_in: Currency | None) -> None:
    """A document never changes, so none is issued without a VAT number or an account to pay to."""
    issuer = ISSUERS[books].in_force(tx)
    if not issuer.vat_number:
        message = stored("The VAT number of %(text)s is not set.", text=books.name)
        raise Conflict(retold(message), rule=rates.RULE)
    if paid_in and not issuer.account(paid_in):
        message = stored(
            "The %(currency)s account of %(text)s is not set.",
            currency=paid_in.value,
            text=books.name,
        )
        raise Conflict(retold(message), rule=rates.RULE)


def _taxation(tx: Transaction, draft: Draft, company: Company, vat_percent: Decimal) -> _Taxation:
    if draft.worked_out:
        return _Taxation(draft.priced_in, draft.worked_out.rate, draft.worked_out.vat_basis_points)
    if draft.kind is InvoiceKind.CREDIT_NOTE and draft.about_id:
        original = tx.get(Invoice, draft.about_id)  # a correction mirrors its rate and its VAT
        return _Taxation(original.currency, original.rate, original.vat_basis_points)
    resident = company.country == NORTH_MACEDONIA
    if draft.kind is not InvoiceKind.INTEREST:
        require_vat_number(company)
    currency = draft.paid_in or (Currency.MKD if resident else draft.priced_in)
    taxed = resident if draft.taxed is None else draft.taxed
    rate = None if currency is draft.priced_in else rates.required(tx, tx.today)
    return _Taxation(currency, rate, to_units(vat_percent, 2) if taxed else 0)


def _converted(cents: int, priced_in: Currency, taxation: _Taxation) -> int:
    if taxation.rate is None or priced_in is taxation.currency:
        return cents
    rate = Fraction(taxation.rate)
    return round_half_up(cents * rate if priced_in is Currency.EUR else cents / rate)


def _amounts(tx: Transaction, draft: Draft, taxation: _Taxation) -> Amounts:
    priced = sum(to_cents(item.amount) for item in draft.items)
    if draft.worked_out:
        return Amounts(priced, priced, draft.worked_out.vat_cents)
    if draft.kind is InvoiceKind.CREDIT_NOTE and draft.about_id:
        left = uncredited(tx, tx.get(Invoice, draft.about_id))
        if priced == left.priced:  # the last part takes whatever rounding has left
            return left
    net = _converted(priced, draft.priced_in, taxation)
    return Amounts(priced, net, round_half_up(Fraction(net * taxation.vat_basis_points, 10_000)))


def _due_on(tx: Transaction, draft: Draft) -> date:
    earliest = tx.today + timedelta(days=draft.least_days)
    if draft.least_working_days:
        earliest = max(earliest, working_days(tx).add(tx.today, draft.least_working_days))
    return max(earliest, draft.due_on or earliest)


def customer(company: Company) -> dict[str, Any]:
    named = ("name", "eic", "address", "country", "vat_number", "invoice_address", "invoice_email")
    return {name: getattr(company, name) for name in named}


def _next_number(tx: Transaction, books: Organisation, year: int) -> tuple[int, str]:
    """The serial and the number. In the year of a takeover, numbers follow the earlier system's."""
    given = select(Opening.last_number).filter_by(books=books, year=year).scalar_subquery()
    query = select(func.max(Invoice.serial), given).where(
        Invoice.books == books, Invoice.year == year
    )
    ((last, skipped),) = tx.rows(query)
    serial = (last or 0) + 1
    return serial, f"{year}-{serial + (skipped or 0)}"


def _numbered(tx: Transaction, draft: Draft) -> Invoice:
    company, issuer = tx.get(Company, draft.company_id), ISSUERS[draft.books].in_force(tx)
    taxation = _taxation(tx, draft, company, issuer.vat_percent)
    require_issuer(tx, draft.books, taxation.currency if draft.kind.sign > 0 else None)
    amounts = _amounts(tx, draft, taxation)
    year = tx.today.year
    serial, number = _next_number(tx, draft.books, year)
    return Invoice(
        **draft.model_dump(
            include={"books", "key", "kind", "account", "company_id", "about_id", "title", "note"}
        ),
        netted=draft.netted,
        details_path=draft.details_path,
        year=year,
        serial=serial,
        number=number,
        issued_at=tx.now,
        issued_on=tx.today,
        due_on=_due_on(tx, draft),
        operator=issuer.model_dump(mode="json") | {"name": issuer.name or draft.books.name},
        customer=customer(company),
        lines=[item.model_dump(mode="json") for item in draft.items],
        priced_in=draft.priced_in,
        priced_cents=amounts.priced,
        rate_units=to_units(taxation.rate, RATE_DECIMALS) if taxation.rate else None,
        currency=taxation.currency,
        net_cents=amounts.net,
        vat_basis_points=taxation.vat_basis_points,
        vat_cents=amounts.vat,
    )


def _book(tx: Transaction, invoice: Invoice) -> None:
    sign = invoice.kind.sign
    vat_account = Account.VAT_PAID if invoice.kind.is_self_billed else Account.VAT_CHARGED
    legs = [
        debts.leg(invoice, sign * invoice.total_cents),
        Leg(invoice.account, -sign * invoice.net_cents, invoice.company_id),
        Leg(vat_account, -sign * invoice.vat_cents),
    ]
    corrected = []
    if invoice.netted:
        total = sign * invoice.total_cents
        legs += [debts.leg(invoice, -total), Leg(Account.NETTING, total, invoice.company_id)]
    elif invoice.kind is InvoiceKind.CREDIT_NOTE and invoice.about_id:
        original = debts.of(tx, tx.get(Invoice, invoice.about_id))
        # It cancels what is still open of its own invoice. The rest is paid out, never set off.
        cancelled = max(0, min(original.cents, invoice.total_cents))
        legs += [debts.leg(invoice, cancelled), debts.leg(original.invoice, -cancelled)]
        corrected.append(original.invoice)
    text = stored(
        "%(kind)s %(number)s: %(title)s",
        kind=invoice.kind.label,
        number=invoice.number,
        title=invoice.title,
    )
    entry = JournalEntry(f"invoice/{invoice.id}", invoice.issued_on, invoice.currency, text, legs)
    ledger.post_new(tx, invoice.books, [entry])
    debts.announce(tx, corrected)


def issue_now(tx: Transaction, draft: Draft) -> Invoice:
    """Like `issue`, but what would hold the document back is raised as a `Conflict`."""
    operator_books.lock(tx, draft.books)
    return find(tx, draft.books, draft.key) or _store(tx, draft, _numbered(tx, draft))


def _store(tx: Transaction, draft: Draft, invoice: Invoice) -> Invoice:
    tx.add(invoice)
    _book(tx, invoice)
    facts = {"number": invoice.number, "total": invoice.total, "currency": invoice.currency}
    archive.record(tx, invoice.books, "invoice.issued", invoice.path, invoice.company_id, **facts)
    if draft.mailed:
        delivery.send(tx, invoice, by_post=draft.by_post)
    issued.send(tx, invoice=invoice)
    return invoice


def _hold(tx: Transaction, draft: Draft, reason: str) -> None:
    kept = draft.model_dump(mode="json")
    first = not tx.first(select(HeldDraft.id).filter_by(books=draft.books, reason=reason))
    tx.add(HeldDraft(books=draft.books, key=draft.key, draft=kept, since=tx.now, reason=reason))
    if first:
        subject = Text("Invoices are held back")
        message = notices.Message(
            draft.books,
            EventKind.OFFICE_INVOICES_HELD.of(tx.today),
            subject,
            [retold(reason)],
            "/books/invoices",
        )
        notices.tell_staff(tx, message, BOOKKEEPERS[draft.books])


def issue(tx: Transaction, draft: Draft) -> Invoice | None:
    """Number, book and send the document, once for its key. The caller checks the permission.

    Without the day's rate, either side's VAT number or the issuer's account, the answer is None:
    the office is told, and the document is issued by itself as soon as it can be.
    """
    operator_books.lock(tx, draft.books)
    if existing := find(tx, draft.books, draft.key):
        return existing
    held = tx.first(select(HeldDraft).filter_by(books=draft.books, key=draft.key))
    try:
        with speaking(ENGLISH):
            invoice = _numbered(tx, draft)
    except Conflict as obstacle:
        if held:
            held.reason = obstacle.problems[0].message
        else:
            _hold(tx, draft, obstacle.problems[0].message)
        return None
    if held:
        tx.session.delete(held)
    return _store(tx, draft, invoice)


def credit(tx: Transaction, draft: Draft) -> Invoice | None:
    """Issue the draft as a credit note. Without `about_id` it corrects no invoice."""
    return issue(tx, draft.model_copy(update={"kind": InvoiceKind.CREDIT_NOTE}))


class Held(NamedTuple):
    held: HeldDraft
    draft: Draft


def held_back(tx: Transaction, books: Organisation) -> list[Held]:
    waiting = tx.all(select(HeldDraft).filter_by(books=books).order_by(col(HeldDraft.id)))
    return [Held(held, Draft.model_validate(held.draft, context=FROM_STORAGE)) for held in waiting]


def _issue_held(tx: Transaction, books: str) -> None:
    operator_books.lock(tx, Organisation(books))
    for _held, draft in held_back(tx, Organisation(books)):
        issue(tx, draft)


ISSUE_HELD = Job(
    "billing.issue-held",
    N_("Issue invoices that were held back"),
    BOOKKEEPER,
    _issue_held,
)


@rates.entered.connect
@issuer_changed.connect
def try_held_again(tx: Transaction, **_news: object) -> None:
    for books in tx.all(select(HeldDraft.books).distinct()):
        ISSUE_HELD.schedule(tx, books, tx.now)
