"""The state that each of a company's promises should have, given its payments and annexes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

from sqlmodel import col, select

from app.capacity.payment.changing import Change
from app.capacity.payment.models import (
    IN_ADVANCE,
    Annex,
    Promise,
    Scheme,
    Stage,
    State,
    Termination,
)
from app.capacity.payment.verdicts import Record
from app.core.market_time import day_of
from app.runtime.transaction import Transaction

WITHDRAWN_BY_OFFICE = "RS 8.2/promise"

_FORFEITED_BY = {
    Scheme.RS_YEARLY: "RS 8.2/termination",
    Scheme.RS_MONTHLY: "RS 8.3/loss",
    Scheme.BG_MONTHLY: "BG 16/invoice",
}


@dataclass(frozen=True)
class Facts:
    now: datetime
    record: Record
    promises: Sequence[Promise]  # those that can still change
    annexes: Mapping[str, Annex]  # by auction
    terminations: Sequence[Termination]

    def stage_of(self, promise: Promise) -> Stage:
        """That of its instalment. Capacity that costs nothing counts as paid."""
        if promise.passed_over:
            return Stage.PLANNED
        own = (each.stage for each in self.record.instalments if each.id == promise.instalment_id)
        return next(own, Stage.PAID)

    def _ended_by_arrears(self, promise: Promise) -> bool:
        return promise.scheme is Scheme.RS_YEARLY and any(
            each.scheme is Scheme.RS_YEARLY
            and each.stage is Stage.DEFAULTED
            and each.border in promise.direction.split("-")
            and each.month.year == promise.month.year
            and each.month <= promise.month
            for each in self.record.instalments
        )

    def _ended_by_office(self, promise: Promise) -> bool:
        return promise.scheme in (Scheme.RS_YEARLY, Scheme.RS_MONTHLY) and any(
            each.year == promise.month.year and self._was_unpaid(promise, day_of(each.ended_at))
            for each in self.terminations
        )

    def _was_unpaid(self, promise: Promise, day: date) -> bool:
        own = (each for each in self.record.instalments if each.id == promise.instalment_id)
        if (instalment := next(own, None)) is None:
            return promise.month > day  # it cost nothing: a month that has begun stays
        history = self.record.history(instalment)
        if history is None or history.invoice.issued_on > day:
            return True
        is_known = promise.state is State.TAKEN_AWAY or self.record.is_proven(history.invoice, day)
        return is_known and not history.paid_by(day)

    def ruling(self, promise: Promise) -> Change:
        annex, stage = self.annexes.get(promise.auction_id), self.stage_of(promise)
        if annex and annex.missed(self.now):
            return Change(promise, State.TAKEN_AWAY, annex.rule)
        if self._ended_by_arrears(promise):
            return Change(promise, State.TAKEN_AWAY, "RS 8.2/termination")
        if self._ended_by_office(promise):
            return Change(promise, State.TAKEN_AWAY, "RS 8.1/termination")
        if promise.scheme is Scheme.BG_WEEKLY:
            paid = bool(promise.allocated_at) or not self.record.overdue(self.record.everything)
        elif stage is Stage.VOID:
            return Change(promise, State.TAKEN_AWAY, WITHDRAWN_BY_OFFICE)
        elif stage is Stage.DEFAULTED:
            return Change(promise, State.TAKEN_AWAY, _FORFEITED_BY[promise.scheme])
        elif stage is Stage.CURABLE:
            return Change(promise, State.LOST, "RS 8.2/loss")
        else:
            paid = stage in (Stage.PAID, Stage.CURED)
        signed = annex is None or annex.returned_at is not None
        return Change(promise, State.ALLOCATED if paid and signed else State.PROMISED)

    def changes(self) -> list[Change]:
        rulings = map(self.ruling, self.promises)
        return [each for each in rulings if each.state is not each.promise.state]


def facts_of(tx: Transaction, company_id: UUID, record: Record) -> Facts:
    own = select(Promise).where(
        Promise.company_id == company_id,
        col(Promise.scheme).in_([*IN_ADVANCE, Scheme.BG_WEEKLY]),
        (col(Promise.ends_at) > tx.now) | (col(Promise.state) != State.ALLOCATED),
    )
    live = tx.all(own.order_by(col(Promise.id)))
    bulgarian = {p.auction_id for p in live if p.scheme in (Scheme.BG_MONTHLY, Scheme.BG_WEEKLY)}
    signed = select(Annex).where(
        Annex.company_id == company_id, col(Annex.auction_id).in_(bulgarian)
    )
    annexes = {annex.auction_id: annex for annex in (tx.all(signed) if bulgarian else ())}
    ended = tx.all(select(Termination).filter_by(company_id=company_id, lifted_at=None))
    return Facts(tx.now, record, live, annexes, ended)
