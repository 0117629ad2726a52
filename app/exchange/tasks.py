"""The exchange's membership, collateral and trades in the work lists."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from sqlmodel import col, exists, select

from app.billing import rates
from app.core.i18n import _
from app.core.market_time import DAY, at
from app.exchange.collateral import calls, holdings, limits
from app.exchange.collateral.models import CollateralCall, Decision, Guarantee, Withdrawal
from app.exchange.membership import members, standing, suspending, traders
from app.exchange.membership.members import OWN_PATH
from app.exchange.membership.models import (
    ChangeReport,
    Ground,
    Member,
    Seat,
    SeatStatus,
    Suspension,
    Trader,
    TraderStatus,
)
from app.exchange.notifying import money
from app.exchange.rules import COLLATERAL
from app.exchange.trades.models import CancellationRequest
from app.participants.models import Company, Person
from app.runtime.transaction import Transaction
from app.runtime.work import Task

CERTIFICATE_NOTICE = timedelta(days=30)


def _with_names(tx: Transaction, table: Any, *conditions: Any) -> Iterator[tuple[Any, str, str]]:
    """Rows of a table that has a `company_id`, each with its member's name and page."""
    query = select(table, Company.name).join(Company, col(Company.id) == table.company_id)
    for row, name in tx.rows(query.where(*conditions)):
        yield row, name, f"/exchange/members/{row.company_id}"


def _unlisted(tx: Transaction, lacks: Any) -> Iterator[tuple[str, str]]:
    """The names and pages of members that a list has dropped, and that are not suspended yet."""
    for member, name, path in _with_names(tx, Member, lacks):
        statuses = standing.statuses(tx, member.company_id)[member.company_id]
        if SeatStatus.ACTIVE in statuses.values():
            yield name, path


def _to_lift(tx: Transaction, *conditions: Any) -> Iterator[Task]:
    to_remedy = col(Suspension.closed_at).is_(None), ~col(Suspension.for_a_term)
    for suspension, name, path in _with_names(tx, Suspension, *to_remedy, *conditions):
        title = _("Lift the suspension of %(company)s, or its agreement ends", company=name)
        yield Task(title, path, suspension.remedy_by, suspending.RULE)


def for_operator(tx: Transaction) -> Iterator[Task]:
    for name, path in _unlisted(tx, Member.lacks_balance_party):
        title = _("Suspend %(company)s: it has no balance responsibility", company=name)
        yield Task(title, f"{path}/suspend?ground=balance", rule="MKT 21/balance-responsibility")
    for name, path in _unlisted(tx, Member.lacks_registration):
        title = _("Suspend %(company)s: it is not in the market's register", company=name)
        yield Task(title, f"{path}/suspend?ground=market", rule="MKT 21/balance-responsibility")
    waiting = {
        path: name for _s, name, path in _with_names(tx, Seat, Seat.status == SeatStatus.WAITING)
    }
    for path, name in waiting.items():
        yield Task(_("Let %(company)s start trading", company=name), path, rule="MKT 17/decision")
    present = exists().where(col(Person.id) == Trader.person_id, col(Person.removed_at).is_(None))
    for _trader, name, path in _with_names(
        tx, Trader, Trader.status == TraderStatus.NAMED, present
    ):
        title = _("Check a trader's certificate of %(company)s", company=name)
        yield Task(title, f"{path}#traders", rule=standing.TRADER_RULE)
    for _report, name, path in _with_names(
        tx, ChangeReport, col(ChangeReport.decided_at).is_(None)
    ):
        title = _("Review a report of %(company)s", company=name)
        yield Task(title, f"{path}#reports", rule="MKT 18/people")
    yield from _to_lift(tx, Suspension.ground != Ground.DEFAULT)
    undecided = col(CancellationRequest.decided_at).is_(None)
    for request, name, _path in _with_names(tx, CancellationRequest, undecided):
        title = _("Decide whether to cancel a trade of %(company)s", company=name)
        yield Task(title, f"/exchange/trades/{request.trade_id}", rule="MKT 33/cancel-trade")


def _guarantees(tx: Transaction) -> Iterator[Task]:
    pending = col(Guarantee.status) == Decision.PENDING
    called = (col(Guarantee.status) == Decision.ACCEPTED) & (col(Guarantee.announced_cents) > 0)
    for guarantee, name, path in _with_names(tx, Guarantee, pending | called):
        if guarantee.status is Decision.PENDING:
            title, due_at = _("Decide on a guarantee of %(company)s", company=name), None
        else:
            title = _(
                "Have %(bank)s pay %(amount)s MKD under the guarantee of %(company)s, and book it",
                bank=guarantee.bank,
                amount=money(guarantee.announced_cents),
                company=name,
            )
            due_at = at(guarantee.expires_on)
        yield Task(title, f"{path}/collateral#guarantees", due_at, "CLR 8/guarantee")


def for_desk(tx: Transaction) -> Iterator[Task]:
    days = tx.today, tx.today + DAY
    unknown = {*days} - rates.between(tx, *days).keys()
    if unknown and tx.first(select(Member)) is not None:
        for day in sorted(unknown):
            title = _("Enter the middle rate of %(day)s, which settlement needs", day=day)
            yield Task(title, "/books/rates", at(day), "CLR 10/limit")
    yield from _guarantees(tx)
    for _asked, name, path in _with_names(tx, Withdrawal, Withdrawal.status == Decision.PENDING):
        title = _("Decide on giving collateral back to %(company)s", company=name)
        yield Task(title, f"{path}/collateral#withdrawals", rule="CLR 9/withdrawal")
    yield from _to_lift(tx, Suspension.ground == Ground.DEFAULT)
    unmet = col(CollateralCall.met_at).is_(None), col(CollateralCall.lifted_at).is_(None)
    for call, name, path in _with_names(
        tx, CollateralCall, *unmet, CollateralCall.due_at <= tx.now
    ):
        title = _("%(company)s is late with collateral", company=name)
        yield Task(title, f"{path}/collateral#calls", call.due_at, calls.RULE)


def for_administrator(tx: Transaction) -> Iterator[Task]:
    company_id = tx.actor.company
    statuses = set(standing.statuses(tx, company_id)[company_id].values())
    if statuses <= {SeatStatus.ENDED, SeatStatus.DORMANT}:
        return
    for suspension in suspending.of_member(tx, company_id):
        if not (suspension.closed_at or suspension.for_a_term):
            title = _("Remedy the suspension from the exchange")
            yield Task(title, OWN_PATH, suspension.remedy_by, suspending.RULE)
    named = [
        each for each in traders.of_member(tx, company_id) if each.trader.status in traders.CURRENT
    ]
    if not named:
        yield Task(_("Name a trader for the exchange"), OWN_PATH, rule=standing.TRADER_RULE)
    renewed = {person.id for trader, person in named if trader.status is TraderStatus.NAMED}
    for trader, person in named:
        last = trader.valid_until
        if last and last <= tx.today + CERTIFICATE_NOTICE and person.id not in renewed:
            title = _("Renew the certificate of %(name)s", name=person.name)
            yield Task(title, f"{OWN_PATH}#traders", at(last + DAY), standing.TRADER_RULE)


def for_finance(tx: Transaction) -> Iterator[Task]:
    company_id = tx.actor.company
    if not members.lookup(tx, company_id):
        return
    limit = limits.limit_of(tx, company_id)
    statuses = set(standing.statuses(tx, company_id)[company_id].values())
    if (
        limit.rate
        and not limit.initial_lodged
        and statuses & {SeatStatus.ACTIVE, SeatStatus.WAITING}
    ):
        yield Task(_("Lodge the initial collateral"), holdings.PATH, rule="CLR 9/initial")
    for call in calls.standing(tx, company_id):
        if not call.met_at:
            title = _("Bring the collateral to %(amount)s MKD", amount=money(call.level_cents))
            yield Task(title, holdings.PATH, call.due_at, calls.RULE)
    soon = tx.today + COLLATERAL.in_force(tx).warning_days * DAY
    for guarantee in holdings.guarantees(tx, company_id):
        if guarantee.counts_on(tx.today) and not guarantee.counts_on(soon):
            title = _("Replace guarantee %(number)s", number=guarantee.reference)
            yield Task(title, holdings.PATH, at(guarantee.lapses_on), "CLR 8/guarantee")
