from datetime import date
from typing import Self

from pydantic import Field, model_validator

from app.capacity.borders import border_of
from app.capacity.rights import breaches, first_come, parties, returning, statements
from app.capacity.rights.models import FirstComeRequest, Lot, MovementKind, Source
from app.capacity.rights.parties import READ, TRADE
from app.core.i18n import _
from app.core.market_time import month_end, month_start
from app.participants.models import Company
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Day, Input, Line
from app.runtime.listing import Paging
from app.runtime.media_types import ScanFile
from app.runtime.previews import PreviewedReason, fingerprint
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.previewing import PreviewedItems

api = Api("capacity_rights", "/capacity", Organisation.MEPSO)

MAX_DAYS = 62


class DaysQuery(Input):
    first_day: Day | None = Field(default=None, description="By default this month's first.")
    last_day: Day | None = Field(default=None, description="By default that month's last.")
    direction: Line | None = None

    def span(self, tx: Transaction) -> tuple[date, date, str | None]:
        first = self.first_day or month_start(self.last_day or tx.today)
        if self.direction:
            border_of(tx, self.direction)
        return first, self.last_day or month_end(first), self.direction

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        first, last = self.first_day, self.last_day
        if first and last and not 0 <= (last - first).days < MAX_DAYS:
            raise ValueError(_("Give 1 to %(days)s days, the first one first.", days=MAX_DAYS))
        return self


class PartyOut(Output):
    name: str
    eic: str | None


class LotOut(Output):
    cai: str
    direction: str
    source: Source
    auction_id: str | None


class HoldingOut(LotOut):
    holder: PartyOut
    day: date
    mw: list[int] = Field(description="For each of the day's 23, 24 or 25 hours.")


class MovementOut(LotOut):
    at: Time
    kind: MovementKind
    day: date
    giver: PartyOut | None
    taker: PartyOut | None
    mw: list[int]
    cause: str


class ReturnOut(Output):
    cai: str
    direction: str
    holder: PartyOut
    first_day: date
    last_day: date
    mw: int
    at: Time


class FirstComeOut(Output):
    id: int
    participant: PartyOut
    direction: str
    day: date
    mw: list[int]
    received_at: Time
    entered_by: str
    on_behalf: bool
    decided_at: Time | None
    granted: list[int]
    cai: str | None


class FreeOut(Output):
    closes_at: Time
    mw: list[int]


class BreachOut(Output):
    id: int
    participant: PartyOut
    border: str
    month: date
    barred_month: date
    reason: str
    decided_at: Time
    lifted_at: Time | None = None


@api.on("GET", "/rights", READ)
def rights(tx: Transaction, query: DaysQuery) -> Items[HoldingOut]:
    """What the company holds, by day, CAI and hour. The office gets everyone's.

    A right is held under a capacity agreement identification, `cai`, which nominations, transfers
    and returns name. A request spans at most 62 days.
    """
    held = [each for each in statements.held(tx, *query.span(tx)) if any(each.mw)]
    named = parties.by_id(tx, (each.company_id for each in held))
    return Items(
        items=[HoldingOut.of(h.lot, holder=named[h.company_id], day=h.day, mw=h.mw) for h in held]
    )


@api.on("GET", "/rights/movements", READ)
def movements(tx: Transaction, query: DaysQuery) -> Items[MovementOut]:
    """Where each MW came from and went, oldest first. A party of null is the office."""
    found = statements.entries(tx, statements.movements(tx, *query.span(tx)))
    return Items(items=[MovementOut.of(e, **LotOut.of(e.lot).model_dump()) for e in found])


@api.on("GET", "/returns", READ)
def returns(tx: Transaction, query: Paging) -> Items[ReturnOut]:
    """Returned capacity, latest first."""
    return paged(
        tx,
        returning.listing(tx),
        query,
        lambda row: ReturnOut.of(
            row.returned, cai=row.lot.cai, direction=row.lot.direction, holder=row.company
        ),
    )


@api.on("POST", "/returns", TRADE, 201)
def give_back(tx: Transaction, body: returning.NewReturn) -> ReturnOut:
    """Return monthly capacity for a week, without refund. Bulgarian rules only.

    Your cheapest MW go first.
    """
    returned = returning.give_back(tx, body)
    lot, holder = tx.get(Lot, returned.lot_id), tx.get(Company, returned.company_id)
    return ReturnOut.of(returned, cai=lot.cai, direction=lot.direction, holder=holder)


def _first_come_out(tx: Transaction, asked: FirstComeRequest) -> FirstComeOut:
    company = tx.get(Company, asked.company_id)
    return FirstComeOut.of(asked, participant=company, on_behalf=bool(asked.scan_id))


@api.on("GET", "/first-come", READ)
def first_come_requests(tx: Transaction, query: Paging) -> Items[FirstComeOut]:
    """First-come requests and what they got, latest day first.

    Within a day, the request that arrived last comes first.
    """
    return paged(tx, first_come.listing(tx), query, lambda row: _first_come_out(tx, row.asked))


@api.on("GET", "/first-come/<direction>/<date:day>", READ)
def free(tx: Transaction, direction: str, day: date) -> FreeOut:
    """What is free in each hour of a day, and until when it can be asked for.

    The MW are what a weekly auction could offer, without capacity that holders did not nominate. A
    direction that is not under the Bulgarian rules is refused with 422.
    """
    first_come.require_offered(tx, direction)
    mw = first_come.free(tx, direction, day, day)[day]
    return FreeOut(closes_at=first_come.closes_at(tx, day), mw=list(mw))


@api.on("POST", "/first-come", TRADE, 201)
def ask_first_come(tx: Transaction, body: first_come.NewRequest) -> FirstComeOut:
    """Ask for free capacity. Requests are served in order of arrival when they close.

    Only under the Bulgarian rules. It costs nothing, and you must still qualify when requests are
    served.
    """
    return _first_come_out(tx, first_come.request(tx, body))


@api.on("POST", "/first-come/written", AUCTION_OFFICE, 201)
def enter_first_come(tx: Transaction, body: first_come.WrittenFirstCome) -> FirstComeOut:
    """Enter a written first-come request, with its time of arrival."""
    return _first_come_out(tx, first_come.enter(tx, body))


@api.on("GET", "/first-come/<int:number>/scan", READ)
def first_come_scan(tx: Transaction, number: int) -> ScanFile:
    """The scan of a written first-come request."""
    return first_come.scan(tx, number)


@api.on("GET", "/breaches", READ)
def breach_list(tx: Transaction, query: Paging) -> Items[BreachOut]:
    """Sanctions for breaches of the scheduling rules.

    A participant gets its own, the one recorded last first. Lifted sanctions stay in the list, with
    `lifted_at`.
    """
    listing = breaches.listing(tx)
    return paged(
        tx,
        listing,
        query,
        lambda row: BreachOut.of(row.breach, participant=row.company, lifted_at=row.lifted_at),
    )


@api.on("POST", "/breaches", AUCTION_OFFICE, 201)
def sanction(tx: Transaction, body: breaches.NewBreach) -> BreachOut:
    """Set a participant's schedules to zero, withdraw its month and bar it from the next."""
    breach = breaches.sanction(tx, body)
    return BreachOut.of(breach, participant=tx.get(Company, breach.company_id))


@api.on("GET", "/breaches/<int:number>/preview", AUCTION_OFFICE)
def lifting_preview(tx: Transaction, number: int) -> PreviewedItems[HoldingOut]:
    """The capacity that lifting a sanction would give back. Nothing changes."""
    breach = breaches.find(tx, number)
    holder, back = tx.get(Company, breach.company_id), breaches.coming_back(tx, breach)
    items = [HoldingOut.of(m.lot, holder=holder, day=m.day, mw=m.mw) for m in back]
    return PreviewedItems(items=items, preview=fingerprint(breaches.effect(back)))


@api.on("POST", "/breaches/<int:number>/lift", AUCTION_OFFICE)
def lift(tx: Transaction, number: int, body: PreviewedReason) -> BreachOut:
    """End a quashed or mistaken sanction, and give back what is still ahead and free."""
    lifting = breaches.lift(tx, number, body.reason, body.preview)
    breach = breaches.find(tx, number)
    participant = tx.get(Company, breach.company_id)
    return BreachOut.of(breach, participant=participant, lifted_at=lifting.lifted_at)
