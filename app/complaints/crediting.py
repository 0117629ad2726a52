"""A claim's damages in the operator's books: one credit note and, after a correction, differences.

Every later document keeps the first note's currency and rate, so that together they come to what a
right first note would have said.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import product
from uuid import UUID, uuid4

from sqlmodel import col, select

from app.billing import debts, invoices, ledger, operator_books
from app.billing.debts import History
from app.billing.drafts import Draft, Item, WorkedOut
from app.billing.ledger import JournalEntry
from app.billing.models import Account, Currency, HeldDraft, Invoice, InvoiceKind
from app.complaints.cases import Case
from app.complaints.kinds import EXCHANGE_CLAIM
from app.core.exact import from_cents, round_half_up, show_number
from app.core.i18n import _, per_reader
from app.core.stored_texts import stored
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

DAYS_TO_REPAY = 8

_KEY = "damages/"  # then the claim's id and, for a difference, a slash and its number


def _claim_of(document: Invoice) -> UUID:
    return UUID(document.key.split("/")[1])


def _documents(tx: Transaction, books: Organisation, claim_id: UUID) -> Sequence[Invoice]:
    own = select(Invoice).where(col(Invoice.key).startswith(f"{_KEY}{claim_id}"))
    return tx.all(own.filter_by(books=books).order_by(col(Invoice.year), col(Invoice.serial)))


def _held(tx: Transaction, case: Case) -> HeldDraft | None:
    key = f"{_KEY}{case.complaint.id}"
    return tx.first(select(HeldDraft).filter_by(books=case.kind.keeper, key=key))


def _credited(documents: Sequence[Invoice]) -> int:
    return -sum(each.kind.sign * each.total_cents for each in documents)


def _rate(first: Invoice) -> Fraction:
    return Fraction(first.rate or 1)


def _difference(documents: Sequence[Invoice], eur_cents: int) -> int:
    return round_half_up(eur_cents * _rate(documents[0])) - _credited(documents)


def is_credited(tx: Transaction, case: Case) -> bool:
    documents = _documents(tx, case.kind.keeper, case.complaint.id)
    return bool(_credited(documents) or _held(tx, case))


def _paid_by(own: Sequence[History], day: date) -> int:
    issued = [each.invoice for each in own if each.invoice.issued_on <= day]
    return _credited(issued) + sum(each.open_after(day) for each in own)


def paid_out_by(tx: Transaction, books: Organisation, day: date) -> dict[UUID, int]:
    """By claim, the EUR cents that were paid out by the end of a day, and have not come back."""
    of_claim, paid = defaultdict(list), {}
    found = debts.histories(tx, Invoice.books == books, col(Invoice.key).startswith(_KEY))
    for history in found.values():
        of_claim[_claim_of(history.invoice)].append(history)
    for claim_id, own in of_claim.items():
        since = {day, *(on for each in own for on, _cents in each.moves if on > day)}
        least = min(_paid_by(own, on) for on in since)
        paid[claim_id] = max(0, round_half_up(least / _rate(own[0].invoice)))
    return paid


@per_reader
def _money(cents: int, currency: Currency) -> str:
    return f"{show_number(from_cents(cents))} {currency}"


def effects(tx: Transaction, case: Case, eur_cents: int) -> list[str]:
    """What `bring_to` would do."""
    if not (documents := _documents(tx, case.kind.keeper, case.complaint.id)):
        amount = _money(eur_cents, Currency.EUR)
        return [_("A credit note gives %(amount)s.", amount=amount)] if eur_cents else []
    more, currency = _difference(documents, eur_cents), documents[0].currency
    amount = _money(abs(more), currency)
    if more >= 0:
        return [_("A credit note gives %(amount)s.", amount=amount)] if more else []
    told = [_("An invoice takes %(amount)s back.", amount=amount)]
    if (owed := sum(debts.of(tx, each).cents for each in documents) - more) > 0:
        amount = _money(owed, currency)
        told.append(_("The company owes %(amount)s that were paid out.", amount=amount))
    return told


def _draft(case: Case, title: str, amount: Decimal) -> Draft:
    return Draft(
        books=case.kind.keeper,
        key=f"{_KEY}{case.complaint.id}",
        company_id=case.company.id,
        kind=InvoiceKind.CREDIT_NOTE,
        account=Account.DAMAGES,
        title=title,
        items=[Item(text=title, amount=amount)],
        paid_in=Currency.MKD if case.kind is EXCHANGE_CLAIM else None,
        taxed=False,
    )


def _taking_back(tx: Transaction, documents: Sequence[Invoice]) -> dict[str, object]:
    """An invoice's mail demands all of its amount, so one that is set off goes without it."""
    is_set_off = any(debts.of(tx, each).cents < 0 for each in documents)
    note = stored("It is set off against these damages, as far as they are not paid out.")
    return {
        "kind": InvoiceKind.INVOICE,
        "least_days": DAYS_TO_REPAY,
        "note": note if is_set_off else "",
        "mailed": not is_set_off,
    }


def bring_to(tx: Transaction, case: Case, eur_cents: int) -> None:
    """Issue what is needed for the claim's documents to credit this amount in all."""
    books, number = case.kind.keeper, case.complaint.reference
    operator_books.lock(tx, books)
    if held := _held(tx, case):
        tx.session.delete(held)
        tx.session.flush()
    if not (documents := _documents(tx, books, case.complaint.id)):
        if eur_cents:
            title = stored("Damages, claim %(number)s", number=number)
            invoices.issue(tx, _draft(case, title, from_cents(eur_cents)))
    elif more := _difference(documents, eur_cents):
        first, title = documents[0], stored("Corrected damages, claim %(number)s", number=number)
        terms = {
            "key": f"{first.key}/{len(documents)}",
            "priced_in": first.currency,
            "worked_out": WorkedOut(rate=first.rate),
        }
        if more < 0:
            terms |= _taking_back(tx, documents)
        draft = _draft(case, title, from_cents(abs(more))).model_copy(update=terms)
        _set_off(tx, [*documents, invoices.issue_now(tx, draft)])


def _set_off(tx: Transaction, documents: Sequence[Invoice]) -> None:
    """Cancel what the company owes on one claim's documents against what it is owed on them."""
    left = {each.id: debts.of(tx, each).cents for each in documents}
    changed: dict[UUID, Invoice] = {}
    for debit, credit in product(documents, repeat=2):
        if (cents := min(left[debit.id], -left[credit.id])) > 0:
            text = stored("Set off against %(number)s", number=credit.number)
            legs = [debts.leg(debit, -cents), debts.leg(credit, cents)]
            entry = JournalEntry(f"{_KEY}set-off/{uuid4()}", tx.today, debit.currency, text, legs)
            ledger.post_new(tx, debit.books, [entry])
            left[debit.id] -= cents
            left[credit.id] += cents
            changed |= {debit.id: debit, credit.id: credit}
    debts.announce(tx, changed.values())


@debts.changed.connect
def _set_off_again(tx: Transaction, invoices: Collection[Invoice]) -> None:
    """A pay-out that fails opens its credit note again, though some of it may be taken back."""
    for each in invoices:
        if each.key.startswith(_KEY):
            _set_off(tx, _documents(tx, each.books, _claim_of(each)))
