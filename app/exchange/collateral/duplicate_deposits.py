"""One payment that the desk books by hand, and that a statement also brings, counts once.

The two are the same only on evidence: the bank's reference, or the desk's word. An equal amount
a few days apart is a reason to ask. The line is what stays, so that the bank can still reverse it.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from uuid import UUID

from sqlmodel import col, select

from app.billing import ledger
from app.billing.ledger import JournalEntry, Leg
from app.billing.matching import Arrival
from app.billing.models import Account, Currency, Payment, Posting
from app.core.stored_texts import stored
from app.exchange.collateral.models import Guarantee
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

NEAR = timedelta(days=5)  # a value date and a booking date, over a long weekend

# How the keys of the ledger's entries begin.
DEPOSIT, GUARANTEE, CORRECTION = "deposit/", "guarantee/", "deposit-correction/"
_REPLACED = "deposit-replaced/"  # then the number of the entry by hand, and the line's id
TAKEN_BACK = "deposit-taken-back/"  # then the number of the entry by hand


def deposit_key(reference: str) -> str:
    return DEPOSIT + reference.casefold()


def _of_size(tx: Transaction, company_id: UUID, cents: int) -> Sequence[Posting]:
    query = select(Posting).filter_by(
        books=Organisation.MEMO, account=Account.DEPOSITS, company_id=company_id
    )
    return tx.all(query.where(col(Posting.cents).in_([cents, -cents])).order_by(col(Posting.id)))


def _by_hand(postings: Sequence[Posting]) -> list[Posting]:
    """The bookings by hand that are neither replaced nor corrected away."""
    standing: dict[int, Posting] = {}
    for each in postings:
        if each.key.startswith((DEPOSIT, GUARANTEE)):
            standing[each.entry] = each
        elif each.key.startswith((_REPLACED, TAKEN_BACK)):
            standing.pop(int(each.key.split("/")[1]), None)
        elif each.key.startswith(CORRECTION) and standing:
            standing.popitem()
    return list(standing.values())


def _is_alike(line: Payment | Arrival, key: str, day: date) -> bool:
    return key == deposit_key(line.bank_reference) or abs(line.day - day) <= NEAR


def _lines(tx: Transaction, postings: Sequence[Posting]) -> list[Payment]:
    """The statements' lines whose money is on the sub-account."""
    ids = dict.fromkeys(each.payment_id for each in postings if each.payment_id)
    held = (key for key in ids if sum(p.cents for p in postings if p.payment_id == key) < 0)
    return [tx.get(Payment, key) for key in held]


def like_lines(tx: Transaction, company_id: UUID, cents: int, key: str, day: date) -> list[Payment]:
    """The lines that a booking by hand might repeat. The caller holds the books' lock."""
    lines = _lines(tx, _of_size(tx, company_id, cents))
    return [line for line in lines if _is_alike(line, key, day)]


def like_bookings(
    tx: Transaction, company_id: UUID, cents: int, line: Payment | Arrival
) -> list[Posting]:
    """The bookings by hand that a line might repeat."""
    standing = _by_hand(_of_size(tx, company_id, cents))
    return [each for each in standing if _is_alike(line, each.key, each.day)]


def same_reference(bookings: Sequence[Posting], line: Payment | Arrival) -> Posting | None:
    return next((each for each in bookings if each.key == deposit_key(line.bank_reference)), None)


def has_replaced(tx: Transaction, line: Payment) -> bool:
    replacing = select(Posting.id).filter_by(books=Organisation.MEMO, account=Account.DEPOSITS)
    return tx.first(replacing.where(col(Posting.key).like(f"{_REPLACED}%/{line.id}"))) is not None


def _keyed(tx: Transaction, company_id: UUID | None, prefix: str) -> Sequence[Posting]:
    own = select(Posting).filter_by(account=Account.DEPOSITS, company_id=company_id)
    return tx.all(own.where(col(Posting.key).startswith(prefix)).order_by(col(Posting.id)))


def booked_under(tx: Transaction, guarantee: Guarantee) -> list[Posting]:
    """The payments of the guarantee's bank, without those that the desk has taken back."""
    gone = {each.key for each in _keyed(tx, guarantee.company_id, TAKEN_BACK)}
    booked = _keyed(tx, guarantee.company_id, f"{GUARANTEE}{guarantee.id}/")
    return [each for each in booked if f"{TAKEN_BACK}{each.entry}" not in gone]


def replacing_line(tx: Transaction, booking: Posting) -> Payment | None:
    prefix = f"{_REPLACED}{booking.entry}/"
    for replacing in _keyed(tx, booking.company_id, prefix):
        return tx.get(Payment, UUID(replacing.key.removeprefix(prefix)))
    return None


def paid_under(tx: Transaction, guarantee: Guarantee) -> Iterator[tuple[date, int]]:
    """Each payment of the guarantee's bank, with the day from which the deposit holds it."""
    for booking in booked_under(tx, guarantee):
        line = replacing_line(tx, booking)
        yield min(booking.day, line.day) if line else booking.day, -booking.cents


def replace(tx: Transaction, booking: Posting, line: Payment) -> None:
    """Take a booking by hand back, since this line is the same money."""
    cents = -booking.cents
    legs = [Leg(Account.DEPOSITS, cents, booking.company_id), Leg(Account.DEPOSIT_BANK, -cents)]
    text = stored("Replaced by the statement's line: %(title)s", title=booking.text)
    key, day = f"{_REPLACED}{booking.entry}/{line.id}", max(line.day, booking.day)
    ledger.post(tx, Organisation.MEMO, JournalEntry(key, day, Currency.MKD, text, legs))
