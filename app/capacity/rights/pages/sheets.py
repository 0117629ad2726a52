"""A table with a column for each hour, as `templates/capacity/rights/sheet.html` draws it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from app.capacity.rights import profiles
from app.core.market_time import local

SHADES = 4

Slot = tuple[int, int]  # the hour on the clock, and 1 if it is shown for the second time


def _slots(day: date) -> list[Slot]:
    return [(local(start).hour, local(start).fold) for start in profiles.hour_starts(day)]


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    style: str = ""


@dataclass(frozen=True)
class Row:
    label: str
    day: date
    mw: Sequence[int]
    link: str | None = None
    note: str = ""
    curtailed: Sequence[int] = ()
    style: str = "shaded"  # or change, sum, plain


@dataclass(frozen=True)
class Sheet:
    name: str
    title: str
    first_heading: str
    rows: Sequence[Row]
    slots: list[Slot] = field(init=False, default_factory=list)

    def __post_init__(self) -> None:
        days = {row.day for row in self.rows}
        self.slots.extend(sorted({slot for day in days for slot in _slots(day)}))

    @property
    def headings(self) -> list[str]:
        """Each hour by its start, so that a column means the same time of day in every row."""
        return [f"{hour:02}{' B' if again else ''}" for hour, again in self.slots]

    @property
    def has_curtailment(self) -> bool:
        return any(any(row.curtailed) for row in self.rows)

    def drawn(self) -> list[tuple[Row, list[Cell]]]:
        levels = sorted({mw for row in self.rows if row.style == "shaded" for mw in row.mw} - {0})
        # By rank, so that one MW more or less shows against a large band.
        shades = {mw: 1 + rank * SHADES // len(levels) for rank, mw in enumerate(levels)}

        def cell(row: Row, hour: int) -> Cell:
            mw, cut = row.mw[hour], bool(row.curtailed and row.curtailed[hour])
            if row.style == "change":
                return Cell(f"{mw:+}" if mw else "", "loss" if mw < 0 else "")
            shade = f"shade-{shades.get(mw, 0)}" if row.style == "shaded" else ""
            return Cell(str(mw), "cut" if cut else shade)

        drawn = []
        for row in self.rows:
            by_slot = {slot: cell(row, hour) for hour, slot in enumerate(_slots(row.day))}
            drawn.append((row, [by_slot.get(slot, Cell("", "no-hour")) for slot in self.slots]))
        return drawn
