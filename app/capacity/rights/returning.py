"""A holder gives back monthly capacity for a week, without refund (BG 14)."""

from datetime import date
from typing import NamedTuple

from pydantic import Field
from sqlmodel import col, select

from app.capacity.rights import deadlines, holdings, moving, nominations, parties, profiles
from app.capacity.rights.models import Lot, MovementKind, Return, Source
from app.capacity.rights.parties import READ, TRADE
from app.capacity.rights.regimes import Regime, regime_of
from app.capacity.rights.rules import BG_RIGHTS
from app.capacity.rights.transfers import terms
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, show_time
from app.core.refusal import Conflict, Refusal, quoted
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Day, Input, Line, Whole
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

RULE = "BG 14/return"
PATH = "/capacity/returns"


class NewReturn(Input):
    cai: Line = Field(title="CAI")
    week: Day = Field(title=N_("Week"), description=N_("Its Monday, or any other of its days."))
    mw: Whole = Field(ge=1, title="MW")
    first_day: Day | None = Field(
        default=None, title=N_("First day"), description=N_("To return only a part of the week.")
    )
    last_day: Day | None = Field(default=None, title=N_("Last day"))


class ReturnRow(NamedTuple):
    returned: Return
    lot: Lot
    company: Company


def first_open_week(tx: Transaction) -> date:
    monday, rules = deadlines.monday_of(tx.today) + 7 * DAY, BG_RIGHTS.in_force(tx)
    return monday if tx.now < deadlines.returns_close(rules, monday) else monday + 7 * DAY


def is_returnable(regime: Regime, lot: Lot) -> bool:
    return lot.source is Source.MONTHLY and regime.is_bulgarian


def _days(given: NewReturn, monday: date) -> tuple[date, date]:
    sunday = monday + 6 * DAY
    first, last = given.first_day or monday, given.last_day or sunday
    if not monday <= first <= last <= sunday:
        message = _(
            "Give days from %(monday)s to %(sunday)s, the first one first.",
            monday=monday,
            sunday=sunday,
        )
        field = "last_day" if monday <= first <= sunday else "first_day"
        raise Refusal(message, rule=RULE, field=field)
    return first, last


def give_back(tx: Transaction, given: NewReturn) -> Return:
    """Return the same MW on each of the days named on which the company has held the CAI."""
    tx.actor.require(TRADE)
    company_id, lot = tx.actor.company, holdings.lot_named(tx, given.cai)
    if lot is None or not holdings.ever_held(tx, company_id, lot):
        message = _("Your company holds nothing under %(cai)s.", cai=quoted(given.cai))
        raise Refusal(message, rule=RULE, field="cai")
    if not is_returnable(regime_of(tx, lot.direction), lot):
        message = _("Only monthly capacity under the Bulgarian rules can be returned.")
        raise Refusal(message, rule=RULE, field="cai")
    moving.lock(tx, lot.direction)
    monday = deadlines.monday_of(given.week)
    if tx.now >= (closes := deadlines.returns_close(BG_RIGHTS.in_force(tx), monday)):
        message = _("Returns for that week closed on %(time)s.", time=show_time(closes))
        raise Conflict(message, rule=RULE, field="week")
    week = lot, *_days(given, monday)
    if not (held := holdings.of_lot(tx, company_id, *week)):
        raise Refusal(_("This CAI gives you nothing on these days."), rule=RULE, field="week")
    terms.require_free(terms.free_mw(tx, company_id, *week), dict.fromkeys(held, given.mw), RULE)
    moves = (moving.out_of(each, profiles.band(day, given.mw)) for day, each in held.items())
    moving.record(tx, MovementKind.RETURNED, PATH, moves)
    lowered = nominations.cap_to_held(tx, company_id, lot.direction, held, PATH)
    returned = Return(
        company_id=company_id,
        lot_id=lot.id,
        first_day=min(held),
        last_day=max(held),
        mw=given.mw,
        at=tx.now,
        entered_by=tx.actor.name,
    )
    archive.record(tx, Organisation.MEPSO, "capacity.returned", lot.cai, week=monday, mw=given.mw)
    parties.tell(
        tx,
        company_id,
        PATH,
        EventKind.CAPACITY_RETURNED.of(lot.cai),
        Text("Capacity under %(cai)s is returned", cai=lot.cai),
        Text("%(first)s to %(last)s: %(mw)s MW.", first=min(held), last=max(held), mw=given.mw),
        Text("It is not refunded, and can go to the weekly auction."),
        *parties.lowered_note(lowered),
    )
    return tx.add(returned)


def listing(tx: Transaction) -> Listing[ReturnRow]:
    tx.actor.require(READ)
    query = select(Return, Lot, Company).select_from(Return).join(Lot).join(Company)
    if not tx.actor.may(AUCTION_OFFICE):
        query = query.where(Return.company_id == tx.actor.company)
    searched = [col(Lot.cai), col(Company.name)]
    return Listing(query, [col(Return.id)], True, searched, ReturnRow)
