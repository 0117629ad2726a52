"""Settlement, pay-outs and defaults in the work lists."""

from collections.abc import Iterator
from datetime import datetime

from app.core.i18n import _
from app.core.market_time import at, day_of
from app.core.stored_texts import retold
from app.exchange.collateral import holdings
from app.exchange.defaults import annulling, cases, lateness, measures
from app.exchange.defaults.models import Default
from app.exchange.fees import prices
from app.exchange.membership import members
from app.exchange.notifying import money
from app.exchange.payouts import approvals, claims, payment_files
from app.exchange.payouts.models import Approval, PaymentFile
from app.exchange.rules import DEPOSIT_INTEREST, SETTLEMENT
from app.exchange.settlement import nettings, reissuing, runs
from app.exchange.settlement.models import IS_OPEN, Netting
from app.exchange.settlement.runs import DESK_PATH
from app.participants.models import Company
from app.runtime.transaction import Transaction
from app.runtime.work import Step, Task


def _setting_up(tx: Transaction) -> Iterator[Task]:
    for setting, title, rule, step in (
        (prices.PRICES, _("Enter the price list, or no fee is billed"), prices.RULE, Step.PRICES),
        (DEPOSIT_INTEREST, _("Enter the interest on deposits, or none is paid"), None, Step.RATES),
    ):
        if not setting.has_versions(tx):
            yield Task(title, f"/office/settings/{setting.key}", rule=rule, step=step)


def _issuing(tx: Transaction) -> Iterator[Task]:
    by = SETTLEMENT.in_force(tx).issue_by
    if runs.is_due(tx):
        title = _("Today's settlement has not begun. Is the middle rate entered?")
        yield Task(title, "/books/rates", at(tx.today, by), runs.RULE)
    for waiting, _name in runs.unissued(tx):
        if waiting.reason:
            title = _(
                "Settlement documents are held back. %(reason)s", reason=retold(waiting.reason)
            )
            yield Task(title, DESK_PATH, at(waiting.day, by), runs.RULE)
    for run in reissuing.outdated(tx):
        title = _("Reissue the settlement of %(day)s", day=run.day)
        yield Task(title, run.reissue_path, at(run.day, by), reissuing.RULE)


def _file_task(tx: Transaction, file: PaymentFile, due_at: datetime) -> Task:
    name = file.reference
    if file.status is Approval.WAITING and approvals.may_approve(tx, file):
        title = _("Approve payment file %(file)s", file=name)
    elif file.status is Approval.WAITING:
        title = _("Have a second person approve %(file)s", file=name)
    elif payment_files.bank_has_had(tx, file):
        title = _("Import the statement that shows the transfers of %(file)s", file=name)
        return Task(title, file.path, rule=approvals.RULE)
    elif payment_files.is_spoilt(tx, file):
        title = _("Find out whether the bank has had %(file)s", file=name)
    else:
        title = _("Send %(file)s to the bank", file=name)
    return Task(title, file.path, due_at, approvals.RULE)


def _paying_out(tx: Transaction) -> Iterator[Task]:
    by = SETTLEMENT.in_force(tx).pay_out_by
    if due := [each.due_at for each in claims.owed(tx) if each.payable_cents]:
        yield Task(_("Prepare a payment file"), DESK_PATH, min(due), approvals.RULE)
    if cents := claims.missing_cents(tx):
        title = _("Advance %(amount)s MKD to clearing, for VAT and rounding", amount=money(cents))
        yield Task(title, DESK_PATH, rule="CLR 11/counterparty")
    if cents := holdings.drawn_but_not_moved(tx):
        title = _(
            "Move %(amount)s MKD of used deposits to the settlement account", amount=money(cents)
        )
        yield Task(title, "/books/payments", rule="CLR 18/default")
    for file in payment_files.unconfirmed(tx):
        yield _file_task(tx, file, at(day_of(file.made_at), by))


def _default_task(tx: Transaction, default: Default) -> str:
    name = tx.get(Company, default.company_id).name
    if annulling.is_unfounded(tx, default):
        return _("%(company)s paid on time. Annul its default", company=name)
    if any(measures.conditions(tx, default)):
        return _("%(company)s is in default", company=name)
    return _("End the default of %(company)s", company=name)


def _defaults(tx: Transaction) -> Iterator[Task]:
    defaults = {each.company_id: each for each in cases.all_open(tx)}
    unseen = lateness.suspects(tx, also_annulled=True)
    if late := [each.due_at for each in unseen if each.company_id not in defaults]:
        title = _(
            "Pay-ins not seen: %(count)s. Import the statement and clear its lines", count=len(late)
        )
        yield Task(title, DESK_PATH, min(late), "CLR 18/pay-in")
    for default in defaults.values():
        yield Task(_default_task(tx, default), default.path, rule=cases.RULE)


def for_desk(tx: Transaction) -> Iterator[Task]:
    for source in (_setting_up, _issuing, _paying_out, _defaults):
        yield from source(tx)


def for_finance(tx: Transaction) -> Iterator[Task]:
    company_id = tx.actor.company
    if not members.lookup(tx, company_id):
        return
    for row in nettings.matching(tx, IS_OPEN, Netting.open_cents > 0):
        title = _(
            "Pay %(amount)s %(currency)s to %(operator)s, with the reference %(number)s",
            amount=money(row.netting.open_cents),
            currency=row.document.currency,
            operator=row.document.books.label,
            number=row.document.number,
        )
        yield Task(title, row.netting.path, nettings.deadline(tx, row.netting), "CLR 18/pay-in")
    if default := cases.open_of(tx, company_id):
        yield Task(_("Remedy your default at the exchange"), default.path, rule=cases.RULE)
