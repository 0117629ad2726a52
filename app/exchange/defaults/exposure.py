"""What a default left open on each day, whenever MEMO learnt of it and used the member's money.

The member's deposit, guarantees and claims count against its late debts from the day on which MEMO
holds them. Drawing, calling or setting off lowers both sides alike, so a statement that is imported
late costs the member nothing.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlmodel import col, or_, select

from app.billing import debts, ledger
from app.billing.debts import History
from app.billing.models import Account, Currency, Invoice, InvoiceKind, Posting
from app.core.market_time import DAY, day_of
from app.exchange.collateral import duplicate_deposits, holdings
from app.exchange.collateral.models import Decision, Withdrawal
from app.exchange.defaults import cases
from app.exchange.defaults.models import Arrear, Default
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

# How the keys of journal entries begin.
DRAWN, RETURNED, SET_OFF = "deposit-use/", "deposit-return/", "set-off/"


@dataclass(frozen=True, slots=True)
class Exposure:
    arrears: Sequence[Arrear]
    histories: Mapping[UUID, History]  # of the arrears' documents
    recoveries: Sequence[Posting]
    claims: Sequence[History]
    deposited: Mapping[date, int]  # by day
    guaranteed: Mapping[date, int]  # by how much the sum that can be called changes on each day

    def missed(self, arrear: Arrear) -> int:
        """What the member itself had not paid on time. A reversed payment never paid it."""
        moves = Counter(dict(self.histories[arrear.document_id].moves))
        for posting in self.recoveries:
            if posting.invoice_id == arrear.document_id:
                moves[posting.day] -= posting.cents
        days = [arrear.since, *(day for day in moves if day > arrear.since)]
        return max(0, *(sum(c for on, c in moves.items() if on <= day) for day in days))

    def uncovered_after(self, day: date) -> int:
        late = (each.document_id for each in self.arrears if each.since <= day)
        owed = sum(self.histories[key].open_after(day) for key in late)
        claimed = sum(max(-each.open_after(day), 0) for each in self.claims)
        held = max(_through(self.deposited, day), 0) + _through(self.guaranteed, day)
        return max(owed - claimed - held, 0)


def _through(moves: Mapping[date, int], day: date) -> int:
    return sum(cents for moved_on, cents in moves.items() if moved_on <= day)


def _guaranteed(tx: Transaction, default: Default, late_since: date) -> Counter[date]:
    """A guarantee counts until it is returned or expires, less what it has paid to the deposit.

    One that expired while MEMO did not know of the default counts until the member was told.
    """
    moves: Counter[date] = Counter()
    found_on = day_of(default.opened_at)
    for each in holdings.guarantees(tx, default.company_id):
        if each.status not in (Decision.ACCEPTED, Decision.RETURNED):
            continue
        returned = select(col(Withdrawal.decided_at)).filter_by(status=Decision.RETURNED)
        returned_at = tx.first(returned.filter_by(guarantee_id=each.id))
        expiry = found_on + DAY if late_since < each.expires_on <= found_on else each.expires_on
        end = min(expiry, day_of(returned_at) if returned_at else date.max)
        moves[day_of(each.offered_at)] += each.cents
        moves[end] -= each.left_cents
        for day, cents in duplicate_deposits.paid_under(tx, each):
            moves[min(day, end)] -= cents
    return moves


def recoveries(tx: Transaction, default: Default) -> Sequence[Posting]:
    """The postings by which the deposit and claims were used for the arrears, or given back."""
    query = select(Posting).where(
        col(Posting.invoice_id).in_(select(Arrear.document_id).filter_by(default_id=default.id)),
        or_(*(col(Posting.key).startswith(each) for each in (DRAWN, RETURNED, SET_OFF))),
        col(Posting.posted_at).between(default.opened_at, default.closed_at or tx.now),
    )
    return tx.all(query.order_by(col(Posting.id)))


def taken_cents(postings: Iterable[Posting]) -> Counter[UUID | None]:
    """What these recoveries have paid of each document."""
    taken: Counter[UUID | None] = Counter()
    for posting in postings:
        taken[posting.invoice_id] -= posting.cents
    return taken


def of(tx: Transaction, default: Default) -> Exposure:
    if not (arrears := cases.arrears(tx, default)):
        return Exposure([], {}, [], [], {}, {})
    own = {"books": Organisation.MEMO, "company_id": default.company_id, "currency": Currency.MKD}
    payables = select(Posting.invoice_id).filter_by(**own, account=Account.PAYABLES)
    late_since = min(each.since for each in arrears)
    moved = payables.where(Posting.day >= late_since)
    unpaid = payables.group_by(col(Posting.invoice_id)).having(ledger.total() != 0)
    claims = debts.histories(
        tx,
        col(Invoice.kind).in_([InvoiceKind.NET_CLAIM, InvoiceKind.CREDIT_NOTE]),
        or_(*(col(Invoice.id).in_(each.correlate(None)) for each in (moved, unpaid))),
    )
    deposits = select(col(Posting.day), -ledger.total()).filter_by(**own, account=Account.DEPOSITS)
    return Exposure(
        arrears,
        debts.histories(tx, col(Invoice.id).in_([each.document_id for each in arrears])),
        recoveries(tx, default),
        list(claims.values()),
        dict(tx.rows(deposits.group_by(col(Posting.day)))),
        _guaranteed(tx, default, late_since),
    )
