"""A transfer as its parties and the office see it: finding it, its steps, and telling both."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlalchemy.orm import aliased
from sqlmodel import col, or_, select

from app.capacity.borders import show_direction
from app.capacity.rights import moving, parties, profiles
from app.capacity.rights.models import PENDING, Lot, Transfer, TransferStatus, TransferStep
from app.capacity.rights.parties import READ
from app.core.i18n import Text, _
from app.core.market_time import DAY
from app.core.refusal import Conflict, NotFound
from app.participants.event_kinds import EventKind
from app.participants.models import Company, Document
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import StoredFile
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Stretch:
    first_day: date
    last_day: date
    mw: int

    @property
    def mwh(self) -> int:
        days = profiles.days_between(self.first_day, self.last_day)
        return self.mw * sum(map(profiles.hours_of, days))


@dataclass(frozen=True)
class Case:
    transfer: Transfer
    lot: Lot
    transferor: Company
    transferee: Company

    @property
    def mw(self) -> int | str:
        return profiles.show_range(list(self.transfer.days.values()))

    @property
    def stretches(self) -> list[Stretch]:
        first, mw_by_day = self.transfer.first_day, self.transfer.mw_by_day
        daily = [mw_by_day.get(d, 0) for d in profiles.days_between(first, self.transfer.last_day)]
        return [
            Stretch(first + start * DAY, first + (end - 1) * DAY, mw)
            for start, end, mw in profiles.runs(daily)
            if mw
        ]


class Lowered(NamedTuple):
    """The days on which a step lowered one party's nominations."""

    company_id: UUID
    days: Sequence[date]


def case_of(tx: Transaction, transfer: Transfer) -> Case:
    return Case(
        transfer,
        tx.get(Lot, transfer.lot_id),
        tx.get(Company, transfer.transferor_id),
        tx.get(Company, transfer.transferee_id),
    )


def find(tx: Transaction, transfer_id: UUID) -> Case:
    transfer = tx.get(Transfer, transfer_id)
    is_party = tx.actor.company_id in (transfer.transferor_id, transfer.transferee_id)
    if not is_party and not tx.actor.may(AUCTION_OFFICE):
        raise NotFound
    return case_of(tx, transfer)


def locked(tx: Transaction, transfer_id: UUID) -> Case:
    case = find(tx, transfer_id)
    moving.lock(tx, case.lot.direction)
    return case


def scan(tx: Transaction, transfer_id: UUID) -> StoredFile:
    if not (scan_id := find(tx, transfer_id).transfer.scan_id):
        raise NotFound
    return tx.get(Document, scan_id).file_about(f"transfer-{transfer_id.hex[:8]}")


def is_pending(tx: Transaction) -> ColumnElement[bool]:
    return col(Transfer.status).in_(PENDING) & (col(Transfer.lapses_at) > tx.now)


def listing(tx: Transaction, *conditions: ColumnElement[bool]) -> Listing[Case]:
    tx.actor.require(READ)
    giver, taker = aliased(Company), aliased(Company)
    query = (
        select(Transfer, Lot, giver, taker)
        .join(Lot, col(Lot.id) == Transfer.lot_id)
        .join(giver, col(giver.id) == Transfer.transferor_id)
        .join(taker, col(taker.id) == Transfer.transferee_id)
        .where(*conditions)
    )
    if not tx.actor.may(AUCTION_OFFICE):
        own = tx.actor.company
        query = query.where(or_(Transfer.transferor_id == own, Transfer.transferee_id == own))
    order = [col(Transfer.entered_at), col(Transfer.id)]
    return Listing(query, order, True, [col(Lot.cai), col(giver.name), col(taker.name)], Case)


def reserved(tx: Transaction, company_id: UUID) -> Counter[tuple[int, date]]:
    """The MW that the company's pending transfers hold back, by lot and day."""
    found: Counter[tuple[int, date]] = Counter()
    for each in tx.all(select(Transfer).where(is_pending(tx))):
        if each.transferor_id == company_id:
            found.update({(each.lot_id, day): mw for day, mw in each.mw_by_day.items()})
    return found


def steps(tx: Transaction, transfer: Transfer) -> Sequence[TransferStep]:
    query = select(TransferStep).filter_by(transfer_id=transfer.id)
    return tx.all(query.order_by(col(TransferStep.id)))


def require_status(tx: Transaction, case: Case, rule: str, *allowed: TransferStatus) -> None:
    if (status := case.transfer.status_at(tx.now)) not in allowed:
        message = _("Not possible now. The transfer's status is: %(now)s.", now=status.label)
        raise Conflict(message, rule=rule)


def _subject(status: TransferStatus, name: str) -> Text:
    return {
        TransferStatus.OFFERED: Text("Transfer %(name)s is offered", name=name),
        TransferStatus.REQUESTED: Text("Transfer %(name)s waits for MEPSO's approval", name=name),
        TransferStatus.EFFECTIVE: Text("Transfer %(name)s is in effect", name=name),
        TransferStatus.WITHDRAWN: Text("Transfer %(name)s is withdrawn", name=name),
        TransferStatus.DECLINED: Text("Transfer %(name)s is declined", name=name),
        TransferStatus.LAPSED: Text("Transfer %(name)s has lapsed", name=name),
        TransferStatus.REJECTED: Text("Transfer %(name)s is rejected", name=name),
    }[status]


def _terms(case: Case) -> list[Text]:
    return [
        Text(
            "From %(transferor)s to %(transferee)s, %(direction)s, CAI %(cai)s.",
            transferor=case.transferor.name,
            transferee=case.transferee.name,
            direction=show_direction(case.lot.direction),
            cai=case.lot.cai,
        ),
        *(
            Text("%(first)s to %(last)s: %(mw)s MW.", first=s.first_day, last=s.last_day, mw=s.mw)
            for s in case.stretches
        ),
    ]


def advance(
    tx: Transaction,
    case: Case,
    status: TransferStatus,
    *notes: Text,
    reason: str | None = None,
    lowered: Lowered | None = None,
) -> None:
    """Take a step, keep it, and tell both parties."""
    transfer = case.transfer
    transfer.status = status
    tx.add(transfer)
    tx.add(
        TransferStep(
            transfer_id=transfer.id, at=tx.now, status=status, by=tx.actor.name, reason=reason
        )
    )
    action = f"transfer.{status.value}"
    archive.record(tx, Organisation.MEPSO, action, transfer.path, transfer.transferor_id)
    why = [Text("Reason: %(reason)s", reason=reason)] if reason else []
    subject = _subject(status, transfer.reference)
    for party in (transfer.transferor_id, transfer.transferee_id):
        own = parties.lowered_note(lowered.days) if lowered and lowered.company_id == party else []
        parties.tell(
            tx,
            party,
            transfer.path,
            EventKind.CAPACITY_TRANSFER.of(transfer.id),
            subject,
            *_terms(case),
            *notes,
            *why,
            *own,
        )
