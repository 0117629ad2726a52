from datetime import date
from decimal import Decimal

from pydantic import Field

from app.capacity.rights.api.rights import LotOut, PartyOut
from app.capacity.rights.curtailment import curtailing, effects, planning, reimbursing
from app.capacity.rights.curtailment.effects import Effect
from app.capacity.rights.models import Curtailment, Ground, Source
from app.capacity.rights.parties import READ
from app.runtime.access import ANYONE, AUCTION_OFFICE, Organisation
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


class TotalOut(Output):
    day: date
    source: Source
    lost: list[int] = Field(description="MW, for each of the day's hours.")


class PublishedOut(CurtailmentOut):
    totals: list[TotalOut]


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


class PreviewOut(Output):
    fingerprint: str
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
    return paged(tx, effects.listing(), query, CurtailmentOut.of)


@api.on("POST", "/preview", AUCTION_OFFICE)
def preview(tx: Transaction, body: planning.Proposal) -> PreviewOut:
    """Who would lose what, and what it would cost. Nothing changes."""
    plan = planning.plan(tx, body)
    return PreviewOut.of(plan, effects=list(map(_effect_out, effects.planned(tx, plan))))


@api.on("POST", "", AUCTION_OFFICE, 201)
def confirm(tx: Transaction, body: curtailing.Confirmation) -> PublishedOut:
    """Curtail. Holders are told, the reasons are published, and credit notes follow."""
    return curtailment(tx, curtailing.confirm(tx, body, body.preview).id)


@api.on("GET", "/<int:number>", ANYONE)
def curtailment(tx: Transaction, number: int) -> PublishedOut:
    """One curtailment: its reasons, and its effects by day, horizon and hour."""
    found = tx.get(Curtailment, number)
    return PublishedOut.of(found, totals=effects.totals(effects.cuts_of(tx, found)))


@api.on("GET", "/<int:number>/effects", READ)
def own_effects(tx: Transaction, number: int) -> Items[EffectOut]:
    """What the company lost, and what it is paid. The office gets everyone's."""
    found, items = tx.get(Curtailment, number), []
    for own in effects.by_holder(effects.visible(tx, effects.cuts_of(tx, found))):
        note = reimbursing.credit_note(tx, found, own[0].company.id)
        items += [_effect_out(e, note.number if note and e.amount else None) for e in own]
    return Items(items=items)
