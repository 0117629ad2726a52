from datetime import date
from decimal import Decimal

from pydantic import Field

from app.capacity.rights.api.rights import LotOut, PartyOut
from app.capacity.rights.curtailment import (
    curtailing,
    effects,
    lifting,
    planning,
    records,
    reimbursing,
)
from app.capacity.rights.curtailment.effects import Effect
from app.capacity.rights.models import Curtailment, Ground, Source
from app.capacity.rights.parties import CURTAIL, READ
from app.runtime.access import ANYONE, Organisation
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("capacity_curtailments", "/capacity/curtailments", Organisation.MEPSO)


class CurtailmentOut(Output):
    id: int
    direction: str
    starts_at: Time
    ends_at: Time
    remaining_mw: int
    curtailed_mwh: int
    ground: Ground
    requested_by: str
    reasons: str
    suspended_days: list[date] = Field(description="Of the daily and intraday auctions.")
    confirmed_at: Time
    lifted_from: Time | None = Field(description="From this hour it no longer holds.")


class TotalOut(Output):
    day: date
    source: Source
    lost: list[int] = Field(description="MW, for each of the day's hours.")


class LiftingOut(Output):
    starts_at: Time
    reason: str
    restored_mwh: int
    lifted_at: Time


class PublishedOut(CurtailmentOut):
    totals: list[TotalOut] = Field(description="As confirmed, before any lifting.")
    liftings: list[LiftingOut]


class EffectOut(LotOut):
    holder: PartyOut
    starts_at: Time
    ends_at: Time
    before_mw: int
    after_mw: int
    mwh: int
    price: Decimal
    amount: Decimal = Field(description="The reimbursement, in EUR without VAT.")
    credit_note: str | None = None


class RestitutionOut(LotOut):
    holder: PartyOut
    starts_at: Time
    ends_at: Time
    mw: int
    mwh: int
    price: Decimal
    amount: Decimal = Field(description="The reimbursement taken back, in EUR without VAT.")


class PreviewOut(Output):
    fingerprint: str
    in_use_mw: int = Field(description="Before the curtailment, in the busiest of its hours.")
    mwh: int
    cost: Decimal
    cuts_schedules: bool
    suspended_days: list[date]
    effects: list[EffectOut]


def _effect_out(effect: Effect, credit_note: str | None = None) -> EffectOut:
    lot = LotOut.of(effect.lot).model_dump()
    return EffectOut.of(effect, **lot, holder=effect.company, credit_note=credit_note)


@api.on("GET", "", ANYONE)
def curtailments(tx: Transaction, query: Paging) -> Items[CurtailmentOut]:
    """Curtailments, latest first."""
    return paged(
        tx,
        records.listing(),
        query,
        lambda each: CurtailmentOut.of(each.curtailment, lifted_from=each.lifted_from),
    )


@api.on("POST", "/preview", CURTAIL)
def preview(tx: Transaction, body: planning.Proposal) -> PreviewOut:
    """Who would lose what, and what it would cost. Nothing changes."""
    plan = planning.plan(tx, body)
    return PreviewOut.of(plan, effects=list(map(_effect_out, effects.planned(tx, plan))))


@api.on("POST", "", CURTAIL, 201)
def confirm(tx: Transaction, body: curtailing.ConfirmedProposal) -> PublishedOut:
    """Curtail. Holders are told, the reasons are published, and credit notes follow."""
    return curtailment(tx, curtailing.confirm(tx, body, body.preview).id)


@api.on("GET", "/<int:number>", ANYONE)
def curtailment(tx: Transaction, number: int) -> PublishedOut:
    """One curtailment: its reasons, and its effects by day, horizon and hour."""
    standing = records.find(tx, number)
    found, lifted_from = standing.curtailment, standing.lifted_from
    totals, liftings = effects.totals(effects.cuts_of(tx, found)), records.liftings(tx, found)
    return PublishedOut.of(found, lifted_from=lifted_from, totals=totals, liftings=liftings)


@api.on("POST", "/<int:number>/lift", CURTAIL)
def lift(tx: Transaction, number: int, body: lifting.NewLifting) -> PublishedOut:
    """End it early, or take it back. Rights that can still be nominated go to their holders."""
    lifting.lift(tx, number, body)
    return curtailment(tx, number)


@api.on("GET", "/<int:number>/effects", READ | CURTAIL)
def own_effects(tx: Transaction, number: int) -> Items[EffectOut]:
    """What the company lost, and what it is paid. The office gets everyone's."""
    found, items = tx.get(Curtailment, number), []
    for own in effects.by_holder(effects.visible(tx, effects.cuts_of(tx, found))):
        note = reimbursing.credit_note(tx, found, own[0].company.id)
        items += [_effect_out(e, note.number if note and e.amount else None) for e in own]
    return Items(items=items)


@api.on("GET", "/<int:number>/restitutions", READ | CURTAIL)
def restitutions(tx: Transaction, number: int) -> Items[RestitutionOut]:
    """What liftings gave back to the company, and what it pays back. The office gets everyone's."""
    found = effects.visible(tx, effects.restituted(tx, tx.get(Curtailment, number)))
    return Items(
        items=[
            RestitutionOut.of(e, **LotOut.of(e.lot).model_dump(), holder=e.company, mw=e.lost_mw)
            for e in found
        ]
    )
