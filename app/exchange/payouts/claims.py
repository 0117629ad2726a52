"""What MEMO owes to members, how much of it can be paid now, and why the rest cannot."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import case
from sqlmodel import col, func, select

from app.billing import debts, ledger
from app.billing.models import Account, Currency, Invoice, InvoiceKind
from app.core.market_time import at, day_of
from app.exchange.collateral import limits
from app.exchange.collateral.formula import Limit
from app.exchange.membership.models import Member
from app.exchange.payouts import sharing
from app.exchange.payouts.holding import Hold, Payees
from app.exchange.payouts.models import Progress, Transfer
from app.exchange.payouts.sharing import Pool
from app.exchange.rules import SETTLEMENT
from app.exchange.settlement import pricing
from app.exchange.settlement.models import IS_OPEN, Netting, Run
from app.runtime import lookups
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO


class _Claim(NamedTuple):
    document: Invoice
    due_at: datetime
    cents: int
    covered_cents: int
    netting: Netting | None = None  # of a claim from trades


@dataclass(frozen=True, slots=True)
class Owed:
    document: Invoice
    due_at: datetime
    cents: int
    covered_cents: int  # its share of what has come in
    hold: Hold | None
    kept_cents: int = 0  # of that share, because the member's collateral would not cover its debts

    @property
    def payable_cents(self) -> int:
        in_part = self.hold in (None, Hold.SHORTFALL, Hold.UNCOVERED)
        return self.covered_cents - self.kept_cents if in_part else 0

    @property
    def held_cents(self) -> int:
        return self.cents - self.payable_cents


@lookups.shared
def fund_cents(tx: Transaction) -> int:
    """All that has come in for trades, and MEMO's own money, less all that has been ordered out."""
    overpaid = (col(Netting.total_cents) >= 0) & (col(Netting.open_cents) < 0)
    moved = col(Netting.total_cents) - case((overpaid, 0), else_=Netting.open_cents)
    own = -ledger.balance(tx, MEMO, Account.CLEARING_FUNDS, Currency.MKD)
    return own + int(tx.first(select(func.sum(moved))) or 0)


def _pools(tx: Transaction, days: Collection[date]) -> Iterator[tuple[Pool, list[Netting]]]:
    """The money of each of these days' runs, with the nettings of its creditors."""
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


@lookups.shared
def _open_pools(tx: Transaction) -> list[tuple[Pool, list[Netting]]]:
    unpaid = select(col(Netting.day)).where(
        IS_OPEN, Netting.open_cents < 0, Netting.total_cents < 0
    )
    return list(_pools(tx, tx.all(unpaid.distinct())))


def missing_cents(tx: Transaction) -> int:
    """What MEMO has to advance, so that VAT and rounding keep no creditor waiting."""
    needed = sum(pool.payable(pool.gap_cents) for pool, _creditors in _open_pools(tx))
    return max(needed - fund_cents(tx), 0) if needed else 0


def _from_trades(tx: Transaction) -> Iterator[_Claim]:
    if not (pools := _open_pools(tx)):
        return
    unpaid = select(Invoice).join(Netting, col(Netting.document_id) == Invoice.id).where(IS_OPEN)
    documents = {each.id: each for each in tx.all(unpaid)}
    shares = sharing.payable([pool for pool, _creditors in pools], fund_cents(tx))
    for (_pool, creditors), own in zip(pools, shares, strict=True):
        for netting, cents in zip(creditors, own, strict=True):
            if netting.open_cents < 0:
                document = documents[netting.document_id]
                yield _Claim(document, netting.due_at, -netting.open_cents, cents, netting)


def _others(tx: Transaction) -> Iterator[_Claim]:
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
            yield _Claim(debt.invoice, at(debt.invoice.due_on, by), -debt.cents, -debt.cents)


def _room(limit: Limit, wanted_cents: int) -> int:
    """EUR of a member's claims that may go. Negative if the member is not covered as it is.

    The desk sees what is held, so that amount must not tell what sealed orders cost. With open
    orders, what cannot go in full goes only as far as the member has no net debt.
    """
    room = limit.releasable_cents
    if room >= wanted_cents or room < 0 or not limit.reserved_cents:
        return room
    net_claim = max(-limit.unpaid_cents, 0)
    return net_claim if net_claim <= room else 0


def _offset(claim: _Claim, cents: int) -> int:
    """By how many EUR the member's unpaid trades rise when this much of the claim is paid."""
    if not (netting := claim.netting):
        return 0
    left = pricing.unpaid_share(netting.traded_cents, netting.total_cents, cents - claim.cents)
    return max(left - netting.unpaid_cents, 0)


def _kept(limit: Limit, own: Sequence[_Claim]) -> Iterator[tuple[UUID, int]]:
    """How much of each of a member's claims must stay to keep it covered. The oldest go first."""
    room = _room(limit, sum(_offset(claim, claim.covered_cents) for claim in own))
    for claim in own:
        cents = claim.covered_cents
        if room < 0:
            cents = 0
        elif claim.netting and _offset(claim, cents) > room:
            cents = min(room * claim.netting.total_cents // claim.netting.traded_cents, cents)
        room -= _offset(claim, cents)
        yield claim.document.id, claim.covered_cents - cents


@lookups.shared
def owed(tx: Transaction) -> Sequence[Owed]:
    if not (found := [*_from_trades(tx), *_others(tx)]):
        return []
    payees = Payees.now(tx)
    ordered = set(tx.all(select(col(Transfer.claim_id)).filter_by(status=Progress.ORDERED)))

    def whole_hold(claim: _Claim) -> Hold | None:
        if day_of(claim.due_at) > tx.today:
            return Hold.NOT_DUE
        in_a_file = Hold.IN_A_FILE if claim.document.id in ordered else None
        return payees.hold(claim.document.company_id) or in_a_file

    payable = defaultdict(list)
    for claim in found:
        if not whole_hold(claim):
            payable[claim.document.company_id].append(claim)
    kept = {
        document_id: cents
        for company_id, own in payable.items()
        for document_id, cents in _kept(limits.limit_of(tx, company_id), own)
    }

    def as_owed(claim: _Claim) -> Owed:
        cents = kept.get(claim.document.id, 0)
        short = Hold.SHORTFALL if claim.covered_cents < claim.cents else None
        hold = whole_hold(claim) or (Hold.UNCOVERED if cents else short)
        return Owed(claim.document, claim.due_at, claim.cents, claim.covered_cents, hold, cents)

    return [as_owed(claim) for claim in found]
