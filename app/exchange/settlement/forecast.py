"""What a member will pay and receive in the coming days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from fractions import Fraction
from uuid import UUID

from sqlalchemy import case
from sqlmodel import col, func, select

from app.billing import debts, rates
from app.billing.models import Currency, Invoice
from app.core.exact import round_half_up
from app.core.i18n import N_, Labelled, _
from app.core.market_time import DAY, at, show_time
from app.exchange.collateral import holdings
from app.exchange.market import calendar
from app.exchange.membership import members
from app.exchange.membership.models import Member
from app.exchange.payouts import transfers
from app.exchange.payouts.models import BankAccount, Progress, Transfer
from app.exchange.rules import SETTLEMENT
from app.exchange.settlement import bills, issuing, nettings, runs
from app.exchange.settlement.models import IS_OPEN, Netting, Run, Side
from app.exchange.trades.models import Trade
from app.exchange.trades.reading import IS_PURCHASE
from app.exchange.trades.reading import PATH as TRADES_PATH
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

_DAY_ENDS = time(23, 59)


class Certainty(Labelled):
    ESTIMATE = "estimate", N_("Estimate"), "plain"
    ISSUED = "issued", N_("Issued"), "wait"
    LATE = "late", N_("Late"), "bad"
    DELAYED = "delayed", N_("Still owed to you"), "bad"
    ORDERED = "ordered", N_("In a payment file"), "good"


@dataclass(frozen=True, slots=True)
class Flow:
    due_at: datetime
    title: str
    cents: int  # MKD that the member pays; negative if it receives
    status: Certainty
    reference: str | None
    path: str


def _status(tx: Transaction, due_at: datetime, cents: int) -> Certainty:
    if tx.now < due_at:
        return Certainty.ISSUED
    return Certainty.LATE if cents > 0 else Certainty.DELAYED


def _issued(tx: Transaction, member: Member) -> Iterator[Flow]:
    own = select(Netting).where(Netting.company_id == member.company_id, IS_OPEN)
    netted = {each.document_id: each for each in tx.all(own)}
    ours = Invoice.books == Organisation.MEMO, Invoice.currency == Currency.MKD
    for debt in debts.unsettled(tx, Invoice.company_id == member.company_id, *ours):
        invoice, netting = debt.invoice, netted.get(debt.invoice.id)
        due_at = nettings.deadline(tx, netting) if netting else at(invoice.due_on, _DAY_ENDS)
        status, path = _status(tx, due_at, debt.cents), (netting or invoice).path
        yield Flow(due_at, invoice.title, debt.cents, status, invoice.number, path)
    ordered = BankAccount.company_id == member.company_id, Transfer.status == Progress.ORDERED
    for row in transfers.rows(tx, *ordered):
        day, title, path = tx.today, _("Deposit paid back"), holdings.PATH
        if claim := row.claim:
            day, title, path = max(claim.due_on, day), claim.title, claim.details_path or claim.path
        due_at, transfer = at(day, SETTLEMENT.in_force(tx).pay_out_by), row.transfer
        yield Flow(due_at, title, -transfer.cents, Certainty.ORDERED, transfer.reference, path)


def _estimate(tx: Transaction, member: Member) -> Iterator[Flow]:
    """Trades that are on no document yet, at the latest rate that is known."""
    own_runs = select(func.max(Run.last_trade_id)).join(Netting)
    last_billed = own_runs.where(Netting.company_id == member.company_id).scalar_subquery()
    billed = func.coalesce(last_billed, 0)
    bought = func.sum(case((IS_PURCHASE, Trade.amount_cents), else_=0))
    ((purchases, net),) = tx.rows(
        select(bought, func.sum(Trade.amount_cents)).where(
            Trade.company_id == member.company_id, Trade.id > billed, bills.NOT_SETTLED_EARLY
        )
    )
    if net is None or (rate := rates.last_known(tx, tx.today)) is None:
        return
    vat = bills.vat_basis_points(tx, members.company(tx, member))
    by_side = {Side.PURCHASES: int(purchases), Side.SALES: int(net - purchases)}
    gross = sum(Fraction(cents * (10_000 + vat[side]), 10_000) for side, cents in by_side.items())
    cents = round_half_up(gross * Fraction(rate))
    ahead = tx.now < runs.cut_off(tx) and tx.session.get(Run, tx.today) is None
    first = tx.today if ahead or runs.is_due(tx) else tx.today + DAY
    issued_on = calendar.working_days(tx).on_or_after(first)
    title = _("Trades to be settled on %(day)s", day=issued_on)
    due_at = issuing.settlement_time(tx, issued_on, cents)
    yield Flow(due_at, title, cents, Certainty.ESTIMATE, None, TRADES_PATH)


def consequences(tx: Transaction, document_ids: Sequence[UUID]) -> dict[UUID, str]:
    """What follows if each net obligation is not paid, for the list of invoices."""
    own = select(Netting).where(col(Netting.document_id).in_(document_ids), Netting.total_cents > 0)
    return {
        each.document_id: _(
            "From %(time)s it is a default: collateral is drawn, and a penalty runs.",
            time=show_time(nettings.deadline(tx, each)),
        )
        for each in tx.all(own)
    }


def of_member(tx: Transaction, member: Member) -> list[Flow]:
    flows = [*_issued(tx, member), *_estimate(tx, member)]
    return sorted((flow for flow in flows if flow.cents), key=lambda flow: flow.due_at)
