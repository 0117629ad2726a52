"""The national bank's middle rate of the euro. A document needs that of its own day."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator, Field
from sqlalchemy import bindparam
from sqlalchemy.orm import aliased
from sqlmodel import col, exists, select

from app.billing.models import RATE_DECIMALS, MiddleRate
from app.billing.permissions import BOOKKEEPER
from app.core.exact import decimals_of, from_units, to_units
from app.core.i18n import N_, _
from app.core.refusal import Conflict, refuse_any
from app.core.stored_texts import retold, stored
from app.formats.numbers import parse_number
from app.formats.table_reader import Column, read_table
from app.runtime import archive
from app.runtime.files import Upload
from app.runtime.inputs import Day, Input, Number
from app.runtime.listing import Listing
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

RULE = "RS 8.1/currency"
LOWEST, HIGHEST = 20, 200  # catches a slipped decimal mark, or another currency's rate
MAX_FILE_ROWS = 20_000

entered = Signal()  # sent with the transaction, and `days`


class MissingRate(Conflict):
    def __init__(self, day: date) -> None:
        message = stored("The middle rate of %(day)s is not known.", day=day)
        super().__init__(retold(message), rule=RULE)


def plausible(rate: Decimal) -> Decimal:
    if not LOWEST <= rate <= HIGHEST:
        raise ValueError(
            _("Give denars for one euro, from %(low)s to %(high)s.", low=LOWEST, high=HIGHEST)
        )
    if decimals_of(rate) > RATE_DECIMALS:
        raise ValueError(_("A rate has at most four decimals."))
    return rate


def _parse(text: str) -> Decimal:
    """`61.695` has one reading here, since no rate is in the thousands."""
    return plausible(parse_number(text, "," if "," in text else "."))


class NewRate(Input):
    day: Day = Field(title=N_("Day"))
    rate: Annotated[Number, BeforeValidator(lambda value: _parse(str(value)))] = Field(
        title=N_("Middle rate, MKD for 1 EUR")
    )


def on(tx: Transaction, day: date) -> Decimal | None:
    found = tx.first(select(MiddleRate).filter_by(day=day).order_by(col(MiddleRate.id).desc()))
    return found.rate if found else None


# The `units` of the rate that `last_known` gives for the parameter `day`, to use as a subquery.
LAST_KNOWN_UNITS = (
    select(MiddleRate.units)
    .where(col(MiddleRate.day) <= bindparam("day"))
    .order_by(col(MiddleRate.day).desc(), col(MiddleRate.id).desc())
    .limit(1)
)


def of_units(units: int | None) -> Decimal | None:
    return None if units is None else from_units(units, RATE_DECIMALS)


def last_known(tx: Transaction, day: date) -> Decimal | None:
    """The rate of this day or else of the latest before it. For limits, never for a document."""
    return of_units(tx.first(LAST_KNOWN_UNITS.params(day=day)))


def required(tx: Transaction, day: date) -> Decimal:
    if (rate := on(tx, day)) is None:
        raise MissingRate(day)
    return rate


def between(tx: Transaction, first: date, last: date) -> dict[date, Decimal]:
    known = select(MiddleRate).where(col(MiddleRate.day).between(first, last))
    return {each.day: each.rate for each in tx.all(known.order_by(col(MiddleRate.id)))}


def enter(tx: Transaction, rates: Mapping[date, Decimal], source: str = "") -> int:
    """Store the rates that are new or different, and count them. Issued invoices keep theirs."""
    tx.actor.require(BOOKKEEPER)
    known = between(tx, min(rates), max(rates)) if rates else {}
    new = {day: plausible(rate) for day, rate in sorted(rates.items()) if known.get(day) != rate}
    if new:
        common = {"source": source or tx.actor.name, "entered_at": tx.now}
        rows = [{"day": d, "units": to_units(r, RATE_DECIMALS), **common} for d, r in new.items()]
        tx.insert(MiddleRate, rows)
        archive.record(tx, None, "rates.entered", min(new), source=common["source"], days=len(new))
        entered.send(tx, days=list(new))
    return len(new)


def load(tx: Transaction, upload: Upload) -> int:
    """Enter the rates of a table of days and rates."""
    tx.actor.require(BOOKKEEPER)
    columns = (
        Column("day", ("date", "datum", "датум")),
        Column("rate", ("middle rate", "sreden", "среден", "среден курс")),
    )
    table = read_table(upload.read(tx), upload.name, columns, max_rows=MAX_FILE_ROWS)
    table.require_rows()
    rows = list(zip(table.dates("day"), table.values("rate", _parse), strict=True))
    rates = dict(reversed(rows))
    refuse_any(
        table.problem(index, "rate", _("An earlier row gives this day another rate."))
        for index, (day, rate) in enumerate(rows)
        if rates[day] != rate
    )
    return enter(tx, rates, f"{tx.actor.name}, {upload.name}")


def listing() -> Listing[MiddleRate]:
    later = aliased(MiddleRate)
    replaced = exists().where(col(later.day) == MiddleRate.day, col(later.id) > MiddleRate.id)
    searched = [col(MiddleRate.day), col(MiddleRate.source)]
    return Listing(
        select(MiddleRate).where(~replaced), [col(MiddleRate.day)], True, searched=searched
    )
