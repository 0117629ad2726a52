"""What MEMO owes to members, how much of it can be paid now, and why the rest cannot."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from uuid import UUID

from sqlalchemy import case
from sqlmodel import col, func, select

from app.billing import debts, ledger
from app.billing.models import Account, Currency, Invoice, InvoiceKind
from app.core.i18n import N_, Labelled
from app.core.market_time import at, day_of
from app.exchange.membership.models import Member
from app.exchange.payouts import accounts, sharing
from app.exchange.payouts.models import Approval, Progress, Transfer
from app.exchange.payouts.sharing import Pool
from app.exchange.rules import SETTLEMENT
from app.exchange.settlement import nettings
from app.exchange.settlement.models import IS_OPEN, Netting, Run
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO


class Hold(Labelled):
    NOT_DUE = "not-due", N_("Not due yet"), "plain"
    IN_ARREARS = "in-arrears", N_("Held for set-off"), "bad"
    NO_ACCOUNT = "no-account", N_("No approved bank account"), "bad"
    IN_A_FILE = "in-a-file", N_("An earlier part is on its way"), "wait"
    SHORTFALL = "shortfall", N_("The money has not come in"), "bad"


@dataclass(frozen=True, slots=True)
class Owed:
    document: Invoice
    due_at: datetime
    cents: int
    covered_cents: int  # its share of what has come in
    hold: Hold | None

    @property
    def payable_cents(self) -> int:
        return self.covered_cents if self.hold in (None, Hold.SHORTFALL) else 0

    @property
    def held_cents(self) -> int:
        return self.cents - self.payable_cents


def fund_cents(tx: Transaction) -> int:
    """All that has come in for trades, and MEMO's own money, less all that has been ordered out."""
    overpaid = (col(Netting.total_cents) >= 0) & (col(Netting.open_cents) < 0)
    moved = col(Netting.total_cents) - case((overpaid, 0), else_=Netting.open_cents)
    own = -ledger.balance(tx, MEMO, Account.CLEARING_FUNDS, Currency.MKD)
    return own + int(tx.first(select(func.sum(moved))) or 0)


def _pools(tx: Transaction, days: Collection[date]) -> Iterator[tuple[Pool, list[Netting]]]:
    """Each with the nettings of its claims."""
    query = select(Netting).join(Member).where(col(Netting.day).in_(days))
    found = tx.all(query.order_by(col(Netting.day), col(Member.number)))
    for day, group in groupby(found, key=lambda netting: netting.day):
        own = list(group)
        creditors = [each for each in own if each.total_cents < 0]
        # While a member's documents are held back, what is missing may be its debt.
        whole = tx.get(Run, day).rounding_cents is not None
        pool = Pool(
            sum(max(n.total_cents - max(n.open_cents, 0), 0) for n in own if n.total_cents > 0),
            max(-sum(each.total_cents for each in own), 0) if whole else 0,
            [
                sharing.Claim(-n.total_cents, max(min(n.open_cents, 0) - n.total_cents, 0))
                for n in creditors
            ],
        )
        yield pool, creditors


def is_overdrawn(tx: Transaction, documents: Collection[UUID]) -> bool:
    """Whether money that these claims were to be paid from has been taken back since."""
    if any(debt.cents > 0 for debt in debts.unsettled(tx, col(Invoice.id).in_(documents))):
        return True  # such as the refund of an overpayment that is one no more
    paid = select(col(Netting.day)).where(
        col(Netting.document_id).in_(documents), Netting.total_cents < 0
    )
    pools = [pool for pool, _creditors in _pools(tx, tx.all(paid.distinct()))]
    short = any(pool.paid_cents > pool.came_in_cents + pool.gap_cents for pool in pools)
    return short or (bool(pools) and fund_cents(tx) < 0)


def _open_pools(tx: Transaction) -> list[tuple[Pool, list[Netting]]]:
    unpaid = select(col(Netting.day)).where(
        IS_OPEN, Netting.open_cents < 0, Netting.total_cents < 0
    )
    return list(_pools(tx, tx.all(unpaid.distinct())))


def missing_cents(tx: Transaction) -> int:
    """What MEMO has to advance, so that VAT and rounding keep no creditor waiting."""
    needed = sum(pool.payable(pool.gap_cents) for pool, _creditors in _open_pools(tx))
    return max(needed - fund_cents(tx), 0) if needed else 0


def _from_trades(tx: Transaction) -> Iterator[tuple[Invoice, datetime, int, int]]:
    if not (pools := _open_pools(tx)):
        return
    unpaid = select(Invoice).join(Netting, col(Netting.document_id) == Invoice.id).where(IS_OPEN)
    documents = {each.id: each for each in tx.all(unpaid)}
    shares = sharing.payable([pool for pool, _creditors in pools], fund_cents(tx))
    for (_pool, creditors), own in zip(pools, shares, strict=True):
        for netting, cents in zip(creditors, own, strict=True):
            if netting.open_cents < 0:
                yield documents[netting.document_id], netting.due_at, -netting.open_cents, cents


def _others(tx: Transaction) -> Iterator[tuple[Invoice, datetime, int, int]]:
    """Credit notes, interest on deposits and overpayments, which wait for no debtor."""
    overpaid = select(Netting.document_id).where(IS_OPEN, Netting.total_cents >= 0)
    found = debts.unsettled(
        tx,
        Invoice.books == MEMO,
        Invoice.currency == Currency.MKD,
        col(Invoice.company_id).in_(select(Member.company_id)),
        col(Invoice.kind).not_in([InvoiceKind.NET_DEBT, InvoiceKind.NET_CLAIM])
        | col(Invoice.id).in_(overpaid),
    )
    by = SETTLEMENT.in_force(tx).pay_out_by
    for debt in found:
        if debt.cents < 0:
            yield debt.invoice, at(debt.invoice.due_on, by), -debt.cents, -debt.cents


def in_arrears(tx: Transaction) -> set[UUID]:
    """The members whose claims are kept for set-off (CLR 18)."""
    return {netting.company_id for netting in nettings.late(tx)}


def owed(tx: Transaction) -> Sequence[Owed]:
    if not (found := [*_from_trades(tx), *_others(tx)]):
        return []
    late = in_arrears(tx)
    with_account = {each.company_id for each in accounts.of_all(tx, Approval.APPROVED)}
    ordered = set(tx.all(select(Transfer.claim_id).filter_by(status=Progress.ORDERED)))

    def hold(document: Invoice, due_at: datetime, cents: int, covered: int) -> Hold | None:
        grounds = {
            Hold.NOT_DUE: day_of(due_at) > tx.today,
            Hold.IN_ARREARS: document.company_id in late,
            Hold.NO_ACCOUNT: document.company_id not in with_account,
            Hold.IN_A_FILE: document.id in ordered,
            Hold.SHORTFALL: covered < cents,
        }
        return next((ground for ground, holds in grounds.items() if holds), None)

    return [Owed(*each, hold(*each)) for each in found]
