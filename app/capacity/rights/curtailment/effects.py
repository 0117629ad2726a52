"""A curtailment's effects: the totals are public, and each holder sees its own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from sqlmodel import col, select

from app.capacity.rights import parties, profiles
from app.capacity.rights.curtailment.planning import Plan
from app.capacity.rights.models import Curtailment, Cut, Lifting, Lot, Restitution, Source
from app.capacity.rights.parties import CURTAIL
from app.capacity.rights.profiles import Profile
from app.core.exact import from_cents
from app.core.market_time import HOUR, at
from app.participants.models import Company
from app.runtime.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Effect:
    """What one holder loses of one lot, over hours in a row in which that is the same."""

    company: Company
    lot: Lot
    starts_at: datetime
    ends_at: datetime
    before_mw: int
    lost_mw: int
    price_cents: int  # at which it is reimbursed

    @property
    def after_mw(self) -> int:
        return self.before_mw - self.lost_mw

    @property
    def mwh(self) -> int:
        return self.lost_mw * ((self.ends_at - self.starts_at) // HOUR)

    @property
    def price(self) -> Decimal:
        return from_cents(self.price_cents)

    @property
    def amount(self) -> Decimal:
        return from_cents(self.mwh * self.price_cents)


@dataclass(frozen=True, slots=True)
class Total:
    day: date
    source: Source
    lost: Profile

    @property
    def most_mw(self) -> int:
        return max(self.lost)

    @property
    def mwh(self) -> int:
        return sum(self.lost)


def _of_day(cut: Cut, lot: Lot, company: Company) -> Iterator[Effect]:
    midnight, hours = at(cut.day), [*zip(cut.before, cut.lost, cut.hourly_cents, strict=True)]
    for first, end, (before, lost, price_cents) in profiles.runs(hours):
        if lost:
            span = midnight + first * HOUR, midnight + end * HOUR
            yield Effect(company, lot, *span, before, lost, price_cents)


def effects_of(tx: Transaction, cuts: Sequence[tuple[Cut, Lot]]) -> list[Effect]:
    companies = parties.by_id(tx, (cut.company_id for cut, _lot in cuts))

    def order(row: tuple[Cut, Lot]) -> tuple[str, UUID, int, date]:
        cut, lot = row
        return companies[cut.company_id].name, cut.company_id, lot.id, cut.day

    found: list[Effect] = []
    for cut, lot in sorted(cuts, key=order):
        for effect in _of_day(cut, lot, companies[cut.company_id]):
            before = found[-1] if found else None
            if before and effect == replace(
                before, starts_at=before.ends_at, ends_at=effect.ends_at
            ):
                found[-1] = replace(before, ends_at=effect.ends_at)
            else:
                found.append(effect)
    return found


def planned(tx: Transaction, plan: Plan) -> list[Effect]:
    return effects_of(tx, [(loss.as_cut(), loss.line.lot) for loss in plan.losses])


def cuts_of(tx: Transaction, curtailment: Curtailment) -> Sequence[tuple[Cut, Lot]]:
    query = select(Cut, Lot).join(Lot).where(Cut.curtailment_id == curtailment.id)
    return tx.rows(query.order_by(col(Cut.day), col(Lot.id)))


def visible(tx: Transaction, cuts: Sequence[tuple[Cut, Lot]]) -> list[Effect]:
    everyones = tx.actor.may(CURTAIL)
    own = [(cut, lot) for cut, lot in cuts if everyones or cut.company_id == tx.actor.company_id]
    return effects_of(tx, own)


def by_holder(effects: Iterable[Effect]) -> list[list[Effect]]:
    found = defaultdict(list)
    for effect in effects:
        found[effect.company.id].append(effect)
    return list(found.values())


def totals(cuts: Iterable[tuple[Cut, Lot]]) -> list[Total]:
    sums: dict[tuple[date, Source], Profile] = {}
    for cut, lot in cuts:
        profiles.add_to(sums, (cut.day, lot.source), cut.lost)
    return [Total(day, source, lost) for (day, source), lost in sums.items()]


def restituted(tx: Transaction, curtailment: Curtailment) -> list[tuple[Cut, Lot]]:
    """The parts of its cuts that liftings have given back."""
    whose = "company_id", "lot_id", "day"
    query = (
        select(Cut, Lot, Restitution.mw)
        .select_from(Cut)
        .join(Lot)
        .join(Lifting, col(Lifting.curtailment_id) == Cut.curtailment_id)
        .join(Restitution, col(Restitution.lifting_id) == Lifting.id)
        .where(*(getattr(Restitution, name) == getattr(Cut, name) for name in whose))
        .where(Cut.curtailment_id == curtailment.id)
        .order_by(col(Lifting.starts_at))
    )
    return [(cut.part(mw), lot) for cut, lot, mw in tx.rows(query)]
