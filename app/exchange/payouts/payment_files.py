"""Payment files (CLR 18): prepared by one person, approved by another, confirmed by the statement.

Preparing a file moves its money to `Account.IN_TRANSIT`, so no other file can take it.
"""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

from sqlmodel import col, func, select

from app.billing.models import Currency, Payment
from app.billing.terms import ISSUERS
from app.core.i18n import Text, _
from app.core.market_time import day_of, local
from app.core.refusal import Conflict
from app.exchange import notifying
from app.exchange.collateral import accruals, formula, limits, withdrawals
from app.exchange.market import calendar
from app.exchange.membership.models import Member
from app.exchange.notifying import money
from app.exchange.payouts import addresses, approvals, claims, repayments, transfers
from app.exchange.payouts.approvals import RULE
from app.exchange.payouts.claims import Owed
from app.exchange.payouts.holding import Payees
from app.exchange.payouts.models import Approval, PaymentFile, Progress, Transfer
from app.exchange.payouts.transfers import Row
from app.exchange.permissions import FUND, SETTLE
from app.exchange.rules import SETTLEMENT
from app.exchange.trades import recording
from app.formats.bank import pain
from app.participants.event_kinds import EventKind
from app.runtime.access import Organisation
from app.runtime.files import Download
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO


def listing() -> Listing[PaymentFile]:
    searched = [col(PaymentFile.number), col(PaymentFile.made_by)]
    return Listing(
        select(PaymentFile), [col(PaymentFile.number)], descending=True, searched=searched
    )


def unconfirmed(tx: Transaction) -> Sequence[PaymentFile]:
    """Files that wait for approval, or for the statement that shows their transfers."""
    ordered = select(Transfer.file_id).filter_by(status=Progress.ORDERED)
    query = select(PaymentFile).where(col(PaymentFile.id).in_(ordered))
    return tx.all(query.order_by(col(PaymentFile.number)))


def _lock_payees(tx: Transaction) -> None:
    """Lock every member and the books, so that no order is taken against money that is leaving."""
    tx.actor.require(SETTLE)
    recording.lock_members(tx, tx.all(select(Member.company_id)))
    transfers.lock(tx)


def _add(tx: Transaction, file: PaymentFile, wanted: Sequence[Transfer]) -> None:
    tx.session.add_all(wanted)
    tx.session.flush()
    file.cents += sum(each.cents for each in wanted)
    transfers.order(tx, transfers.rows(tx, col(Transfer.id).in_([each.id for each in wanted])))


def prepare(tx: Transaction) -> PaymentFile:
    """A file of the claims and accepted withdrawals that can be paid with every member covered."""
    _lock_payees(tx)
    for company_id in {each.document.company_id for each in claims.owed(tx)}:
        accruals.recount(tx, company_id)
    due = [each for each in claims.owed(tx) if each.payable_cents]
    if not due and all(each.hold for each in repayments.waiting(tx)):
        raise Conflict(_("Nothing can be paid out now."), rule=RULE)
    number = (tx.first(select(func.max(PaymentFile.number))) or 0) + 1
    file = tx.add(PaymentFile(number=number, cents=0, **approvals.maker(tx)))
    paid_to = Payees.now(tx).accounts

    def transfer(company_id: UUID, cents: int, **purpose: Any) -> Transfer:
        return Transfer(file_id=file.id, account_id=paid_to[company_id].id, cents=cents, **purpose)

    _add(
        tx,
        file,
        [transfer(o.document.company_id, o.payable_cents, claim_id=o.document.id) for o in due],
    )
    # Only now, since a claim that has just gone offsets no debt any more.
    asked = [each.withdrawal for each in repayments.waiting(tx) if not each.hold]
    _add(tx, file, [transfer(each.company_id, each.cents, withdrawal_id=each.id) for each in asked])
    for withdrawal in asked:
        limits.note_taken_out(tx, withdrawal.company_id)
    transfers.record(tx, file, "prepared", cents=file.cents)
    return file


def _order(tx: Transaction, file: PaymentFile, own: Sequence[Row]) -> pain.Order:
    issuer = ISSUERS[MEMO].in_force(tx)
    if not (issuer.name and issuer.mkd_account):
        raise Conflict(_("Enter MEMO's name and its account for MKD in the settings."), rule=RULE)
    wanted = [
        pain.CreditTransfer(
            row.transfer.reference,
            row.transfer.cents,
            pain.Holder(row.member, row.account.iban, row.account.bic, addresses.of(row.account)),
            # With a hyphen, the statement's line would settle the claim itself a second time.
            f"{row.transfer.reference} {row.number.replace('-', '/')}",
        )
        for row in own
    ]
    debtor = pain.Holder(issuer.name, issuer.mkd_account, issuer.bic)
    day = calendar.working_days(tx).on_or_after(tx.today)
    return pain.Order(file.reference, local(tx.now), day, Currency.MKD, debtor, wanted)


def _require_money(tx: Transaction, own: Sequence[Row]) -> None:
    if claims.is_overdrawn(tx, [row.claim.id for row in own if row.claim]):
        message = _("A pay-in has been taken back. Reject this file, and prepare another.")
        raise Conflict(message, rule="CLR 11/counterparty")
    unpaired = select(Payment.id).filter_by(
        books=MEMO, currency=Currency.MKD, reversal=True, waiting=True
    )
    if tx.first(unpaired.where(Payment.cents < 0)):
        message = _("The bank has reversed a payment, and its line waits. Clear that line first.")
        raise Conflict(message, rule="CLR 11/counterparty")


def _require_payable(tx: Transaction, row: Row, payees: Payees) -> None:
    """The file's money is booked out already, so the member's figures show it gone."""
    company_id = row.account.company_id
    if company_id in payees.in_arrears:
        message = _(
            "%(company)s is now late with a payment. Import the statement that shows it, "
            "or reject this file and prepare another.",
            company=row.member,
        )
        raise Conflict(message, rule="CLR 18/default")
    if row.account.status is not Approval.APPROVED or row.account.refusal:
        message = _(
            "The account of %(company)s has changed. Reject this file, and prepare another.",
            company=row.member,
        )
        raise Conflict(message, rule=RULE)
    if row.account.is_abroad and not row.account.address:
        message = _(
            "%(company)s is paid abroad. Enter its address under Bank accounts first.",
            company=row.member,
        )
        raise Conflict(message, rule=RULE)
    left = (
        withdrawals.spare_cents(tx, company_id)
        if row.withdrawal
        else accruals.exact_limit(tx, company_id).releasable_cents
    )
    if left < 0:
        message = _(
            "This file would leave %(company)s without cover. Reject it, and prepare another.",
            company=row.member,
        )
        raise Conflict(message, rule=formula.RULE)


def _tell_of_rest(tx: Transaction, owed: Owed) -> None:
    subject = Text("Your claim %(number)s is paid in part", number=owed.document.number)
    if owed.covered_cents < owed.cents:
        text = Text(
            "Not all the money for it has come in. Every creditor of that day gets the same share. "
            "%(amount)s MKD stay owed to you, and follow as the money comes.",
            amount=money(owed.cents),
        )
    else:
        text = Text(
            "%(amount)s MKD are kept, since your collateral alone does not cover your debts and "
            "open orders. They follow once you have paid those debts or added collateral.",
            amount=money(owed.cents),
        )
    notifying.tell(
        tx,
        owed.document.company_id,
        owed.document.path,
        EventKind.SETTLEMENT_PAID_IN_PART.of(owed.document.id),
        subject,
        text,
        mail_to=FUND,
    )


def approve(tx: Transaction, file_id: UUID) -> PaymentFile:
    """Check the file's facts again, and write the payment order that goes to the bank."""
    _lock_payees(tx)
    file, own = tx.get(PaymentFile, file_id), transfers.rows(tx, Transfer.file_id == file_id)
    approvals.require_decidable(tx, file, Approval.APPROVED)
    _require_money(tx, own)
    payees = Payees.now(tx)
    for row in own:
        _require_payable(tx, row, payees)
    xml = pain.write(_order(tx, file, own), SETTLEMENT.in_force(tx).file_version)
    approvals.decide(tx, file, Approval.APPROVED)
    file.xml = xml.decode()
    transfers.record(tx, file, "approved")
    paid = {row.transfer.claim_id for row in own}
    for rest in claims.owed(tx):
        if rest.document.id in paid:
            _tell_of_rest(tx, rest)
    return file


def reject(tx: Transaction, file_id: UUID, reason: str) -> PaymentFile:
    transfers.lock(tx)
    file = tx.get(PaymentFile, file_id)
    approvals.decide(tx, file, Approval.REJECTED, reason)
    transfers.give_back(tx, transfers.rows(tx, Transfer.file_id == file_id))
    transfers.record(tx, file, "rejected", reason=reason)
    return file


def is_spoilt(tx: Transaction, file: PaymentFile) -> bool:
    """Whether it orders a claim that is open again, and the bank may not have had it yet."""
    states = set(tx.all(select(Transfer.status).filter_by(file_id=file.id)))
    return Progress.VOID in states and Progress.PAID not in states


def bank_has_had(tx: Transaction, file: PaymentFile) -> bool:
    paid = select(Transfer.id).filter_by(file_id=file.id, status=Progress.PAID)
    return file.sent_at is not None or tx.first(paid) is not None


def record_sent(tx: Transaction, file_id: UUID) -> PaymentFile:
    """Record that the bank has been given the file, so that no colleague sends it again."""
    transfers.lock(tx)
    file = tx.get(PaymentFile, file_id)
    if file.status is not Approval.APPROVED:
        raise Conflict(_("The file is written once a second person has approved it."), rule=RULE)
    if file.sent_at:
        raise Conflict(_("%(name)s has sent this file already.", name=file.sent_by), rule=RULE)
    file.sent_at, file.sent_by = tx.now, tx.actor.name
    transfers.record(tx, file, "sent")
    return file


def why_spoilt() -> str:
    return _(
        "A transfer of this file is recorded as not made, so sending the file could pay it "
        "twice. If the bank never had the file, record its other transfers as not made too."
    )


def download(tx: Transaction, file_id: UUID) -> Download:
    tx.actor.require(SETTLE)
    file = tx.get(PaymentFile, file_id)
    if file.xml is None:
        raise Conflict(_("The file is written once a second person has approved it."), rule=RULE)
    if is_spoilt(tx, file):
        raise Conflict(why_spoilt(), rule=RULE)
    return Download(
        file.xml.encode(),
        f"payments-{file.reference}-{day_of(file.made_at)}.xml",
        "application/xml",
    )
