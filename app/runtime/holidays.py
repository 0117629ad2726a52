"""The office's list of public holidays, by which working days are counted (RS Annex 6)."""

from collections.abc import Sequence
from datetime import date

from pydantic import Field
from sqlmodel import col, func, select

from app.core.i18n import ENGLISH, N_, current_language, translate
from app.core.working_days import WorkingDays
from app.runtime import archive
from app.runtime.access import OFFICE
from app.runtime.inputs import Day, Input, Line
from app.runtime.models import Holiday
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

YEARS_AHEAD = 2

proposed = Signal()  # sent with the transaction and `year`, whose holidays have just been filled in

_ANNEX_6 = {
    date(2024, month, day): name
    for month, day, name in (
        (1, 1, "New Year's Day"),
        (1, 7, N_("Orthodox Christmas Day")),
        (1, 8, N_("Orthodox Christmas Day (observed)")),
        (4, 10, "Eid al-Fitr"),
        (5, 1, N_("Labour Day")),
        (5, 3, N_("Orthodox Good Friday")),
        (5, 5, N_("Orthodox Easter")),
        (5, 6, N_("Orthodox Easter Monday")),
        (5, 24, "Saints Cyril and Methodius Day"),
        (6, 21, N_("Friday before Orthodox Pentecost")),
        (8, 2, "Republic Day"),
        (9, 8, "Independence Day"),
        (9, 9, "Independence Day (observed)"),
        (10, 11, "National Uprising Day"),
        (10, 23, "Macedonian Revolutionary Struggle Day"),
        (12, 8, "Saint Clement of Ohrid Day"),
        (12, 9, "Saint Clement of Ohrid Day (observed)"),
    )
}
_ORTHODOX_IN_ANNEX_6 = ("Good Friday", "Pentecost")  # the library dates the latter on its Friday
_FIRST_YEAR = 2023  # the auctions for 2024 were held in it


class NewHoliday(Input):
    day: Day = Field(title=N_("Day"))
    name: Line = Field(title=N_("Name"))


def _read(tx: Transaction) -> WorkingDays:
    return WorkingDays(frozenset(tx.all(select(col(Holiday.day)))))


def working_days(tx: Transaction) -> WorkingDays:
    return tx.remembered(_read)


def of_year(tx: Transaction, year: int) -> Sequence[Holiday]:
    in_year = func.extract("year", col(Holiday.day)) == year
    return tx.all(select(Holiday).where(in_year).order_by(col(Holiday.day)))


def days_off(year: int, category: str, language: str = "en_US") -> dict[date, str]:
    """North Macedonia's "public" or "orthodox" days off, as the `holidays` library has them."""
    import holidays

    found = holidays.country_holidays("MK", None, year, language=language, categories=[category])
    return dict(found)


def _proposal(year: int) -> dict[date, str]:
    """The kinds of day that Annex 6 lists for 2024."""
    if year == 2024:
        return _ANNEX_6
    orthodox = days_off(year, "orthodox").items()
    fridays = {day: name for day, name in orthodox if name in _ORTHODOX_IN_ANNEX_6}
    return fridays | days_off(year, "public")


def propose_coming_years(tx: Transaction) -> None:
    """Fill each year that has no holidays yet. A year that has some is the office's to edit."""
    known = {day.year for day in working_days(tx).holidays}
    for year in sorted(set(range(_FIRST_YEAR, tx.today.year + YEARS_AHEAD + 1)) - known):
        tx.insert(Holiday, [{"day": day, "name": name} for day, name in _proposal(year).items()])
        tx.forget(_read)
        proposed.send(tx, year=year)


def local_names(year: int) -> dict[str, str]:
    """The reader's name for each day off that the portal proposed under its English one."""
    if (language := current_language()) == ENGLISH:
        return {}
    names = {name: translate(name) for name in _ANNEX_6.values()}
    for category in ("orthodox", "public"):
        local = days_off(year, category, language)
        names |= {name: local[day] for day, name in days_off(year, category).items()}
    return names


def add(tx: Transaction, holiday: NewHoliday) -> None:
    tx.actor.require(OFFICE)
    tx.session.merge(Holiday(day=holiday.day, name=holiday.name))
    tx.forget(_read)
    archive.record(tx, None, "holiday.added", holiday.day, name=holiday.name)


def remove(tx: Transaction, day: date) -> None:
    tx.actor.require(OFFICE)
    tx.session.delete(tx.get(Holiday, day))
    tx.forget(_read)
    archive.record(tx, None, "holiday.removed", day)
