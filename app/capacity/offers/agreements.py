"""The NTC that is agreed with the neighbour: both values are recorded, the lower stands (XB 4)."""

from collections.abc import Sequence
from datetime import date

from pydantic import Field
from sqlmodel import col, select

from app.capacity import borders
from app.capacity.offers.models import Agreement
from app.core.i18n import N_, _
from app.core.refusal import Refusal
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Day, Input, Line, Whole
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "XB 4/agreed"
MAX_MW = 100_000


class NewAgreement(Input):
    direction: Line = Field(title=N_("Direction"))
    first_day: Day = Field(title=N_("First day"))
    last_day: Day = Field(title=N_("Last day"))
    ttc_mw: Whole = Field(ge=0, le=MAX_MW, title=N_("MEPSO's TTC, MW"))
    trm_mw: Whole = Field(
        ge=0, le=MAX_MW, title=N_("TRM, MW"), description=N_("MEPSO's NTC is TTC less TRM.")
    )
    neighbour_ntc_mw: Whole = Field(
        ge=0,
        le=MAX_MW,
        title=N_("The neighbour's NTC, MW"),
        description=N_("The lower of the two NTCs stands."),
    )
    elsewhere_mw: Whole = Field(
        default=0,
        ge=0,
        le=MAX_MW,
        title=N_("Allocated elsewhere, MW"),
        description=N_("Outside the portal. A neighbour's half does not belong here."),
    )
    note: Line | None = Field(default=None, title=N_("Public note"))


def record(tx: Transaction, given: NewAgreement, study: str | None = None) -> Agreement:
    """Store the values alone; `revising.agree` also lowers the offers that depend on them.

    `study` is the path of the grid study from which MEPSO's values come.
    """
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.CALENDAR, "capacity")
    borders.border_of(tx, given.direction)
    if given.last_day < given.first_day:
        raise Refusal(_("The last day is before the first."), rule=RULE, field="last_day")
    if given.first_day < tx.today:
        message = _("The NTC of a past day cannot be changed.")
        raise Refusal(message, rule=RULE, field="first_day")
    values = given.model_dump()
    archive.record(tx, Organisation.MEPSO, "ntc.agreed", given.direction, None, **values)
    return tx.add(Agreement(**values, study=study, recorded_at=tx.now, recorded_by=tx.actor.name))


def covering(tx: Transaction, direction: str, first: date, last: date) -> Sequence[Agreement]:
    """The agreements that touch these days, latest first."""
    query = select(Agreement).filter_by(direction=direction).order_by(col(Agreement.id).desc())
    return tx.all(query.where(Agreement.first_day <= last, Agreement.last_day >= first))


def history() -> Listing[Agreement]:
    return Listing(select(Agreement), [col(Agreement.id)], True, [col(Agreement.direction)])
