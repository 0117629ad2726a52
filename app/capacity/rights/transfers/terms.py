"""What a transfer must meet, however it comes in."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from uuid import UUID

from pydantic import Field

from app.capacity.payment import promises
from app.capacity.registration import eligibility
from app.capacity.rights import deadlines, holdings, profiles
from app.capacity.rights.models import Lot, Transfer
from app.capacity.rights.regimes import Regime, regime_of
from app.capacity.rights.rules import BG_RIGHTS, RS_RIGHTS, TransferRules
from app.capacity.rights.transfers import records
from app.capacity.rights.transfers.records import Case
from app.core.i18n import N_, _
from app.core.market_time import month_start
from app.core.refusal import Conflict, Forbidden, Problem, Refusal, refuse_any
from app.participants.models import Company
from app.runtime.access import AUCTION_OFFICE
from app.runtime.holidays import working_days
from app.runtime.inputs import Day, Eic, Input, Line, Whole
from app.runtime.transaction import Transaction


class Days(Input):
    first_day: Day = Field(title=N_("First day"))
    last_day: Day = Field(title=N_("Last day"))
    mw: Whole = Field(ge=1, title="MW")


class Offer(Input):
    cai: Line = Field(title="CAI")
    transferee: Eic = Field(title=N_("Transferee"))
    days: list[Days] = Field(
        min_length=1,
        max_length=31,
        title=N_("Days"),
        description=N_("Whole days of one month, with one value for each day."),
    )


def _problem(place: int, column: str, message: str, rule: str) -> Problem:
    return Problem(message, rule, f"days.{place}.{column}", row=place + 1, column=column)


def _day_problems(rows: Sequence[Days], rule: str) -> Iterator[Problem]:
    month, seen = month_start(rows[0].first_day), set[date]()
    for place, row in enumerate(rows):
        if row.last_day < row.first_day:
            yield _problem(place, "last_day", _("The last day is before the first."), rule)
        elif {month_start(row.first_day), month_start(row.last_day)} != {month}:
            yield _problem(place, "last_day", _("A transfer stays within one month."), rule)
        else:
            days = set(profiles.days_between(row.first_day, row.last_day))
            if twice := days & seen:
                message = _("%(day)s is in an earlier row too.", day=min(twice))
                yield _problem(place, "first_day", message, rule)
            seen |= days


def rules_of(tx: Transaction, regime: Regime) -> TransferRules:
    return BG_RIGHTS.in_force(tx) if regime.is_bulgarian else RS_RIGHTS.in_force(tx)


class Windows:
    """The window for a transfer, by its first day of use."""

    def __init__(self, tx: Transaction, regime: Regime) -> None:
        self._bulgarian = regime.is_bulgarian
        self._rs, self._bg = RS_RIGHTS.in_force(tx), BG_RIGHTS.in_force(tx)
        self._days = working_days(tx)
        self.rule = "BG 15/deadline" if regime.is_bulgarian else "RS 10.2/window"

    def opens(self, first_day: date) -> datetime | None:
        return None if self._bulgarian else deadlines.rs_transfers_open(self._rs, first_day)

    def closes(self, first_day: date, *, written: bool = False) -> datetime:
        if self._bulgarian:
            return deadlines.bg_transfers_close(self._bg, self._days, first_day)
        if written:
            return deadlines.rs_backup_closes(self._rs, self._days, first_day)
        return deadlines.rs_transfers_close(self._rs, first_day)


def draft(
    tx: Transaction, lot: Lot, transferor: Company, transferee: Company, rows: Sequence[Days]
) -> Case:
    """A transfer that is well formed, and not stored yet."""
    regime = regime_of(tx, lot.direction)
    rule = regime.transfer_rule
    if lot.source not in regime.transferable:
        message = _(
            "This capacity (%(source)s) cannot be transferred here.", source=lot.source.label
        )
        raise Refusal(message, rule=rule, field="cai")
    if transferee.id == transferor.id:
        raise Refusal(_("Choose another company than the holder."), rule=rule, field="transferee")
    refuse_any(_day_problems(rows, rule))
    transfer = Transfer(
        lot_id=lot.id,
        transferor_id=transferor.id,
        transferee_id=transferee.id,
        first_day=min(row.first_day for row in rows),
        last_day=max(row.last_day for row in rows),
        days={
            str(day): row.mw
            for row in rows
            for day in profiles.days_between(row.first_day, row.last_day)
        },
        entered_at=tx.now,
        lapses_at=tx.now,
    )
    return Case(transfer, lot, transferor, transferee)


def _require_transferee(tx: Transaction, case: Case, rule: str) -> None:
    """Refuse a transferee that may not take these days. The transferor is not told why."""
    taker, direction, transfer = case.transferee, case.lot.direction, case.transfer
    days = sorted({transfer.first_day, transfer.last_day})
    found = (eligibility.against_taking(tx, taker.id, direction, day) for day in days)
    if not (problem := next(filter(None, found), None)):
        return
    if tx.actor.company_id == taker.id:
        raise Forbidden(problem)
    message = _(
        "%(company)s cannot take capacity on this border for these days.", company=taker.name
    )
    if tx.actor.may(AUCTION_OFFICE):
        message, rule = f"{message} {problem.message}", problem.rule or rule
    raise Refusal(message, rule=rule, field="transferee")


def require_parties(tx: Transaction, case: Case) -> None:
    regime = regime_of(tx, case.lot.direction)
    rule = regime.transfer_rule
    _require_transferee(tx, case, rule)
    both = case.transferor.id, case.transferee.id
    if regime.is_bulgarian and any(promises.owes_for_monthly(tx, party) for party in both):
        raise Conflict(_("One of the parties owes money for monthly auctions."), rule=rule)


def free_mw(
    tx: Transaction, company_id: UUID, lot: Lot, first: date, last: date
) -> dict[date, int]:
    """What is held through each whole day, less what pending transfers reserve."""
    reserved = records.reserved(tx, company_id)
    held = holdings.of_lot(tx, company_id, lot, first, last)
    return {day: max(min(each.mw) - reserved[lot.id, day], 0) for day, each in held.items()}


def require_free(free: Mapping[date, int], wanted: Mapping[date, int], rule: str) -> None:
    for day, mw in wanted.items():
        if mw > free.get(day, 0):
            message = _(
                "On %(day)s only %(free)s MW are held all day and not offered to anyone.",
                day=day,
                free=free.get(day, 0),
            )
            raise Conflict(message, rule=rule)


def require_covered(tx: Transaction, case: Case) -> None:
    """Refuse a new transfer of MW that are not free. The caller holds the direction's lock."""
    transfer = case.transfer
    free = free_mw(tx, transfer.transferor_id, case.lot, transfer.first_day, transfer.last_day)
    require_free(free, transfer.mw_by_day, regime_of(tx, case.lot.direction).transfer_rule)
