"""Payment files, and members' bank accounts."""

from collections.abc import Sequence
from functools import partial
from uuid import UUID

from flask import request, url_for

from app.core.exact import from_cents
from app.core.i18n import _
from app.core.market_time import show_day
from app.exchange.membership import members
from app.exchange.payouts import (
    accounts,
    addresses,
    approvals,
    claims,
    payment_files,
    repayments,
    transfers,
)
from app.exchange.payouts.accounts import ACCOUNTS_PATH
from app.exchange.payouts.claims import Owed
from app.exchange.payouts.models import Approval, BankAccount, PaymentFile, Progress, Transfer
from app.exchange.payouts.repayments import Repayment
from app.exchange.permissions import FUND, READ_MONEY, SETTLE
from app.exchange.settlement.models import PATH
from app.exchange.settlement.tables import denars
from app.exchange.steps import refusal, step
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Reason, parse
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("clearing_payouts", PATH, Organisation.MEMO)

ACCOUNT = "/bank-accounts/<uuid:account_id>"
FILE = "/payment-files/<uuid:file_id>"
TRANSFER = "/transfers/<int:transfer_id>"


def owed_table(owed: Sequence[Owed]) -> Table:
    columns = [
        Column(
            _("Reference"),
            "document.number",
            link=lambda each: each.document.details_path or each.document.path,
        ),
        Column(_("Member"), lambda each: each.document.customer["name"]),
        Column(_("Due"), "due_at"),
        denars(_("Owed"), "cents"),
        denars(_("Payable now"), "payable_cents"),
        denars(_("Held"), "held_cents"),
        Column(_("Why"), "hold"),
    ]
    return Table("owed", owed, columns, _("Owed to members"), _("Nothing is owed."))


def _repayments(waiting: Sequence[Repayment]) -> Table:
    def actions(row: Repayment) -> list[Action]:
        url = url_for("exchange_desk.refuse_withdrawal", withdrawal_id=row.withdrawal.id)
        return [Action(_("Refuse"), url)]

    columns = [
        Column(_("Reference"), "withdrawal.reference"),
        Column(_("Member"), "member"),
        Column(_("Asked"), "withdrawal.asked_at"),
        denars(_("Amount"), "withdrawal.cents"),
        Column(_("Why it waits"), "hold"),
    ]
    return Table("withdrawals", waiting, columns, _("Accepted withdrawals"), actions=actions)


def file_table(files: Sequence[PaymentFile] | Listing[PaymentFile]) -> Table:
    columns = [
        Column(_("File"), "reference", link=lambda file: file.path),
        Column(_("Prepared"), "made_at"),
        Column(_("Prepared by"), "made_by"),
        denars(_("Amount"), "cents"),
        Column(_("Status"), "status"),
        Column(_("Decided by"), "decided_by"),
        Column(_("Sent"), "sent_at"),
    ]
    return Table("files", files, columns, _("Payment files"), _("There are none."))


@pages.page("/payment-files", SETTLE)
def file_list(tx: Transaction) -> Reply:
    owed, waiting = claims.owed(tx), repayments.waiting(tx)
    prepare = Action(_("Prepare a payment file"), url_for(".prepare"), post=True, style="primary")
    intro = _("One person prepares a file and another approves it. Then it goes to the bank.")
    payable = any(each.payable_cents for each in owed) or not all(each.hold for each in waiting)
    return list_page(
        tx,
        _("Pay-outs"),
        owed_table(owed),
        *([_repayments(waiting)] if waiting else []),
        file_table(payment_files.listing()),
        intro=intro,
        actions=[prepare] if payable else [],
    )


@pages.action("/payment-files", SETTLE)
def prepare(tx: Transaction) -> Reply:
    return done(payment_files.prepare(tx).path, _("Now a second person has to approve it."))


def _transfers(tx: Transaction, shown: PaymentFile) -> Table:
    def actions(row: transfers.Row) -> list[Action]:
        if shown.status is not Approval.APPROVED or row.transfer.status is not Progress.ORDERED:
            return []
        found = [Action(_("Find its line"), url_for(".confirm", transfer_id=row.transfer.id))]
        void = Action(_("Not made"), url_for(".void", transfer_id=row.transfer.id))
        return [*found * bool(transfers.possible_debits(tx, row.transfer)), void]

    def link(row: transfers.Row) -> str:
        if row.claim:
            return row.claim.details_path or row.claim.path
        return url_for("exchange_desk.collateral", company_id=row.account.company_id)

    columns = [
        Column(_("Transfer"), "transfer.reference"),
        Column(_("For"), "number", link=link),
        Column(_("Member"), "member"),
        Column(_("Account"), "account.iban"),
        Column(_("Account approved"), "account.decided_at"),
        denars(_("Amount"), "transfer.cents"),
        Column(_("Status"), "transfer.status"),
    ]
    rows = transfers.rows(tx, Transfer.file_id == shown.id)
    return Table("transfers", rows, columns, _("Transfers"), actions=actions)


def _next_step(tx: Transaction, shown: PaymentFile) -> tuple[str, list[Action]]:
    if shown.status is Approval.WAITING:
        reject = Action(_("Reject"), f"{shown.path}/reject")
        if not approvals.may_approve(tx, shown):
            return _("A colleague at the clearing desk has to approve it."), [reject]
        approve = Action(_("Approve"), f"{shown.path}/approve", post=True, style="primary")
        return _("Check each account and amount before you approve it."), [reject, approve]
    if shown.status is not Approval.APPROVED:
        return shown.reason or "", []
    if payment_files.is_spoilt(tx, shown):
        return payment_files.why_spoilt(), []
    download = partial(Action, _("Download pain.001"), f"{shown.path}/xml")
    if payment_files.bank_has_had(tx, shown):
        text = _("The bank has had it: do not send it again. Its statement confirms each transfer.")
        return text, [download()]
    sent = Action(_("Record it as sent"), f"{shown.path}/sent", post=True)
    text = _("Download it, give it to the bank, and record that, so that nobody sends it again.")
    return text, [sent, download(style="primary")]


@pages.page(FILE, SETTLE)
def file(tx: Transaction, file_id: UUID) -> Reply:
    shown = tx.get(PaymentFile, file_id)
    intro, actions = _next_step(tx, shown)
    facts = [
        (_("Status"), shown.status),
        (_("Amount, MKD"), from_cents(shown.cents)),
        (_("Prepared"), shown.made_at),
        (_("Prepared by"), shown.made_by),
        (_("Decided by"), shown.decided_by),
        (_("Sent"), shown.sent_at),
        (_("Sent by"), shown.sent_by),
    ]
    title = _("Payment file %(name)s", name=shown.reference)
    return list_page(tx, title, _transfers(tx, shown), intro=intro, facts=facts, actions=actions)


@pages.action(f"{FILE}/approve", SETTLE)
def approve(tx: Transaction, file_id: UUID) -> Reply:
    return done(payment_files.approve(tx, file_id).path, _("The file is approved."))


@pages.action(f"{FILE}/sent", SETTLE)
def record_sent(tx: Transaction, file_id: UUID) -> Reply:
    return done(payment_files.record_sent(tx, file_id).path, _("It is recorded."))


@pages.form(f"{FILE}/reject", SETTLE)
def reject(tx: Transaction, file_id: UUID) -> Reply:
    def act(given: Reason) -> object:
        return payment_files.reject(tx, file_id, given.reason)

    back = tx.get(PaymentFile, file_id).path
    return step(tx, _("Reject the file"), Reason, act, back, _("Its claims are open again."))


@pages.page(f"{FILE}/xml", SETTLE)
def xml(tx: Transaction, file_id: UUID) -> Reply:
    return send_file(tx, payment_files.download(tx, file_id))


def _about(tx: Transaction, transfer: Transfer) -> tuple[str, Facts]:
    facts = [(_("Transfer"), transfer.reference), (_("Amount, MKD"), from_cents(transfer.cents))]
    return tx.get(PaymentFile, transfer.file_id).path, facts


@pages.form(f"{TRANSFER}/void", SETTLE)
def void(tx: Transaction, transfer_id: int) -> Reply:
    act = partial(transfers.void, tx, transfer_id)
    back, facts = _about(tx, tx.get(Transfer, transfer_id))
    intro = _(
        "Only if the bank has refused or returned it. The member is told the reason, and is paid "
        "anew once its account has been checked."
    )
    title, message = _("Record it as not made"), _("Its claim is open again.")
    return step(tx, title, transfers.Failure, act, back, message, intro=intro, facts=facts)


@pages.form(f"{TRANSFER}/confirm", SETTLE)
def confirm(tx: Transaction, transfer_id: int) -> Reply:
    transfer, act = tx.get(Transfer, transfer_id), partial(transfers.confirm, tx, transfer_id)
    back, facts = _about(tx, transfer)
    lines = transfers.possible_debits(tx, transfer)
    options = {"payment_id": {str(n.id): f"{show_day(n.day)} {n.party} {n.text}" for n in lines}}
    title, message = _("Record it as paid"), _("The payment is cleared.")
    return step(tx, title, transfers.Debit, act, back, message, facts=facts, options=options)


@pages.page("/bank-accounts", READ_MONEY)
def account_list(tx: Transaction) -> Reply:
    at_desk = tx.actor.may(SETTLE)

    def status(row: accounts.Listed) -> object:
        in_doubt = row.account.status is Approval.APPROVED and row.account.refusal
        return _("Refused by the bank") if in_doubt else row.account.status

    def decisions(row: accounts.Listed) -> list[Action]:
        here = f"{ACCOUNTS_PATH}/{row.account.id}"
        if at_desk and row.account.status is Approval.APPROVED and row.account.refusal:
            return [Action(_("It is checked"), f"{here}/confirm", style="primary")]
        if at_desk and row.account.status is Approval.APPROVED:
            return [Action(_("Address"), url_for(".give_address", member=row.account.company_id))]
        if not at_desk or row.account.status is not Approval.WAITING:
            return []
        approval = [Action(_("Approve"), f"{here}/approve", style="primary")]
        return [
            *approval * approvals.may_approve(tx, row.account),
            Action(_("Reject"), f"{here}/reject"),
        ]

    columns = [
        *([Column(_("Member"), "member")] if at_desk else []),
        Column(_("Account"), "account.iban"),
        Column(_("Address"), lambda row: addresses.in_one_line(row.account)),
        Column(_("Asked"), "account.made_at"),
        Column(_("Asked by"), "account.made_by"),
        Column(_("Status"), status),
        Column(_("Decided by"), "account.decided_by"),
        Column(_("Reason"), lambda row: row.account.refusal or row.account.reason),
    ]
    empty = _("Nothing can be paid out until an account is approved.")
    table = Table("accounts", accounts.listing(tx), columns, "", empty, decisions)
    may_ask = at_desk or (tx.actor.may(FUND) and members.lookup(tx, tx.actor.company_id))
    actions = [Action(_("Enter an account"), url_for(".ask"), style="primary")] if may_ask else []
    if may_ask and not at_desk:
        actions.insert(0, Action(_("Address for transfers"), url_for(".give_address")))
    intro = _(
        "MEMO pays to an account once a second person, at its clearing desk, has approved it."
    )
    return list_page(tx, _("Bank accounts"), table, intro=intro, actions=actions)


@pages.form("/bank-accounts/new", FUND | SETTLE)
def ask(tx: Transaction) -> Reply:
    title, message = _("Enter an account"), _("Now a second person has to approve it.")
    if not tx.actor.may(SETTLE):
        act = partial(accounts.ask, tx)
        return step(tx, title, accounts.NewAccount, act, ACCOUNTS_PATH, message)

    def enter(given: accounts.MembersAccount) -> object:
        return accounts.ask(tx, given, given.company_id)

    options = {"company_id": members.choices(tx)}
    return step(tx, title, accounts.MembersAccount, enter, ACCOUNTS_PATH, message, options=options)


class _Whose(Input):
    member: UUID | None = None


@pages.form("/bank-accounts/address", FUND | SETTLE)
def give_address(tx: Transaction) -> Reply:
    named = parse(_Whose, request.args.to_dict()).member if tx.actor.may(SETTLE) else None
    company = members.company(tx, members.find(tx, named or tx.actor.company))

    def act(address: addresses.PayeeAddress) -> Reply:
        addresses.give(tx, address, company.id)
        return done(ACCOUNTS_PATH, _("The address goes with every further transfer."))

    account = accounts.current(tx, company.id)
    known = (account.address if account else None) or {"country": company.country}
    return form_page(
        tx,
        _("Address for transfers"),
        Form(addresses.PayeeAddress, known),
        _("Save"),
        act,
        intro=_("Give it as the member's bank has it, in Latin letters without accents."),
        facts=[(_("Member"), company.name), (_("Address"), company.address)],
        back=ACCOUNTS_PATH,
    )


def _account_facts(tx: Transaction, account_id: UUID) -> Facts:
    account = tx.get(BankAccount, account_id)
    before = accounts.current(tx, account.company_id)
    return [
        (_("Member"), members.company(tx, members.find(tx, account.company_id)).name),
        (_("New account"), account.iban),
        (_("BIC"), account.bic),
        (_("Account until now"), before.iban if before else None),
        (_("Asked by"), account.made_by),
    ]


@pages.form(f"{ACCOUNT}/approve", SETTLE)
def approve_account(tx: Transaction, account_id: UUID) -> Reply:
    return step(
        tx,
        _("Approve the account"),
        Input,
        lambda _nothing: accounts.approve(tx, account_id),
        ACCOUNTS_PATH,
        _("The member has been told."),
        intro=_("First confirm it with the member, on a number that you already know."),
        facts=_account_facts(tx, account_id),
    )


@pages.form(f"{ACCOUNT}/reject", SETTLE)
def reject_account(tx: Transaction, account_id: UUID) -> Reply:
    act, facts = partial(accounts.reject, tx, account_id), _account_facts(tx, account_id)
    return refusal(tx, _("Reject the account"), act, ACCOUNTS_PATH, facts)


@pages.form(f"{ACCOUNT}/confirm", SETTLE)
def confirm_account(tx: Transaction, account_id: UUID) -> Reply:
    account = tx.get(BankAccount, account_id)
    return step(
        tx,
        _("Pay to this account again"),
        Reason,
        lambda given: accounts.confirm(tx, account_id, given.reason),
        ACCOUNTS_PATH,
        _("The member has been told."),
        intro=_("First confirm it with the member, on a number that you already know."),
        facts=[
            (_("Member"), members.company(tx, members.find(tx, account.company_id)).name),
            (_("Account"), account.iban),
            (_("Refused by the bank"), account.refusal),
        ],
    )
