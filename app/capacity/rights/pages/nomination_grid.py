"""The grid in which a day's nominations are typed. A column is a CAI, and a row an hour."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from flask import request

from app.capacity.rights import profiles
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.schedules import Line
from app.core.i18n import _
from app.core.refusal import Problem, Refusal
from app.formats.table import Table

MAX_COLUMNS = 200


@dataclass(frozen=True, slots=True)
class GridCell:
    name: str
    label: str
    text: str
    held: int
    is_open: bool
    problems: Sequence[Problem]


class Grid:
    def __init__(self, day: date, lines: Sequence[Line]) -> None:
        self.day, self.lines = day, lines
        self.is_draft = False
        self.texts: dict[str, list[str]] = {}
        self.fill({line.lot.cai: line.nominated for line in lines})

    def fill(self, lines: Mapping[str, Sequence[int]]) -> None:
        self.texts |= {cai: list(map(str, mw)) for cai, mw in lines.items()}

    def take_typed(self) -> None:
        """The form names its columns, since a CAI may have come or gone since it was drawn."""
        hours = range(profiles.hours_of(self.day))
        for place, cai in enumerate(request.form.getlist("cai")[:MAX_COLUMNS]):
            self.texts[cai] = [request.form.get(f"hours.{hour}.c{place}", "") for hour in hours]

    def fill_with_held(self) -> None:
        self.fill({line.lot.cai: line.at_most for line in self.lines})
        self.is_draft = True

    def read(self) -> dict[str, list[int]]:
        hours = profiles.hours_of(self.day)
        beyond = (text for name, text in request.form.items() if name.startswith(f"hours.{hours}."))
        if any(text.strip() for text in beyond):
            raise Refusal(_("%(day)s has only %(hours)s hours.", day=self.day, hours=hours))
        typed = Table("", range(1, hours + 1), self.texts)
        return {cai: typed.wholes(cai, blank="0") for cai in self.texts}

    def rows(self, problems: Sequence[Problem]) -> list[tuple[str, list[GridCell]]]:
        def cell(hour: int, label: str, place: int, line: Line) -> GridCell:
            cai = line.lot.cai
            return GridCell(
                f"hours.{hour}.c{place}",
                f"{cai} {label}",
                self.texts[cai][hour],
                line.held[hour],
                bool(line.open_hours[hour]),
                [each for each in problems if (each.row, each.column) == (hour + 1, cai)],
            )

        return [
            (label, [cell(hour, label, place, line) for place, line in enumerate(self.lines)])
            for hour, label in enumerate(profiles.hour_labels(self.day))
        ]


def next_cut_off(cut_offs: CutOffs, line: Line) -> datetime:
    by_hour = cut_offs.by_hour(line.lot.source, line.holding.day)
    return next(
        (at for at, is_open in zip(by_hour, line.open_hours, strict=True) if is_open), by_hour[-1]
    )
