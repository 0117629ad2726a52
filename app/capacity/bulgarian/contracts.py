"""The yearly contract: its scan opens the auctions, its originals the use of capacity (BG 9)."""

from datetime import date, datetime
from uuid import UUID

from app.capacity.bulgarian.models import YearlyContract
from app.capacity.rules import BG_AUCTIONS, BulgarianRules, in_month_before
from app.core.i18n import _
from app.core.market_time import DAY, at, day_of, show_time
from app.core.refusal import Problem
from app.runtime.transaction import Transaction

RULE = "BG 9/contract"


def _late(what: str, arrived: datetime | None, due: datetime) -> Problem | None:
    if arrived is None:
        message = _("%(what)s: not received; due before %(due)s.", what=what, due=show_time(due))
    elif arrived >= due:
        message = _(
            "%(what)s: received on %(arrived)s; for this month due before %(due)s.",
            what=what,
            arrived=show_time(arrived),
            due=show_time(due),
        )
    else:
        return None
    return Problem(message, RULE)


def bidding_problem(
    tx: Transaction, company_id: UUID, delivery: date, rules: BulgarianRules
) -> Problem | None:
    contract = tx.session.get(YearlyContract, (company_id, delivery.year))
    due = in_month_before(delivery, rules.contract_day, rules.contract_time)
    arrived = contract.scan_received_at if contract else None
    return _late(_("Scan of the signed yearly contract"), arrived, due)


def originals_due(tx: Transaction, delivery: date) -> datetime:
    rules = BG_AUCTIONS.in_force(tx, day_of(in_month_before(delivery, 1)))
    return at(day_of(in_month_before(delivery, rules.originals_day)) + DAY)


def use_problem(tx: Transaction, company_id: UUID, delivery: date) -> Problem | None:
    """Why this company cannot use capacity on this day under the Bulgarian rules, if it cannot."""
    contract = tx.session.get(YearlyContract, (company_id, delivery.year))
    arrived = contract.originals_received_at if contract else None
    return _late(_("Originals of the yearly contract"), arrived, originals_due(tx, delivery))
