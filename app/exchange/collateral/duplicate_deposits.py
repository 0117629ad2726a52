"""One payment that the desk books by hand, and that a statement also brings, counts once.

The two are twins if member and amount agree, and the bank's reference too or the days are near.
The statement's line is the one that stays, so that the bank can still reverse it.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from uuid import UUID

from sqlmodel import col, select

from app.billing import ledger
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency, Payment, Posting
from app.core.stored_texts import stored
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

NEAR = timedelta(days=5)  # a value date and a booking date, over a long weekend

# How the keys of the ledger's entries begin.
DEPOSIT, GUARANTEE, CORRECTION = "deposit/", "guarantee/", "deposit-correction/"
_REPLACED = "deposit-replaced/"  # then the number of the entry by hand, and the line's id


def deposit_key(reference: str) -> str:
    return DEPOSIT + reference.casefold()


def _of_size(tx: Transaction, company_id: UUID, cents: int) -> Sequence[Posting]:
    query = select(Posting).filter_by(
        books=Organisation.MEMO, account=Account.DEPOSITS, company_id=company_id
    )
    return tx.all(query.where(col(Posting.cents).in_([cents, -cents])).order_by(col(Posting.id)))


def _by_hand(postings: Sequence[Posting]) -> list[Posting]:
    """Those that are neither replaced nor corrected away."""
    standing: dict[int, Posting] = {}
    for each in postings:
        if each.key.startswith((DEPOSIT, GUARANTEE)):
            standing[each.entry] = each
        elif each.key.startswith(_REPLACED):
            standing.pop(int(each.key.split("/")[1]), None)
        elif each.key.startswith(CORRECTION) and standing:
            standing.popitem()
    return list(standing.values())


def _is_twin(line: Payment, key: str, day: date) -> bool:
    return key == deposit_key(line.bank_reference) or abs(line.day - day) <= NEAR


def _lines(tx: Transaction, postings: Sequence[Posting]) -> list[Payment]:
    """The statements' lines whose money is on the sub-account."""
    ids = dict.fromkeys(each.payment_id for each in postings if each.payment_id)
    held = (key for key in ids if sum(p.cents for p in postings if p.payment_id == key) < 0)
    return [tx.get(Payment, key) for key in held]


def on_statements(
    tx: Transaction, company_id: UUID, cents: int, key: str, day: date
) -> list[Payment]:
    """The lines that a booking by hand might repeat. The caller holds the books' lock."""
    lines = _lines(tx, _of_size(tx, company_id, cents))
    return [line for line in lines if _is_twin(line, key, day)]


def count_once(tx: Transaction, company_id: UUID, line: Payment, key: str | None = None) -> bool:
    """Take back the line's twin, or only the one with this key. Says whether there was one."""
    postings = _of_size(tx, company_id, line.cents)
    if any(p.key.startswith(_REPLACED) and p.key.endswith(str(line.id)) for p in postings):
        return False
    found = [p for p in _by_hand(postings) if key in (None, p.key) and _is_twin(line, p.key, p.day)]
    if not found:
        return False
    named = deposit_key(line.bank_reference)
    twin = min(found, key=lambda p: (p.key != named, abs(p.day - line.day)))
    legs = [Leg(Account.DEPOSITS, line.cents, company_id), Leg(Account.DEPOSIT_BANK, -line.cents)]
    text = stored("Replaced by the statement's line: %(title)s", title=twin.text)
    day = max(line.day, twin.day)
    entry = JournalEntry(f"{_REPLACED}{twin.entry}/{line.id}", day, Currency.MKD, text, legs)
    return ledger.post(tx, Organisation.MEMO, entry)
