"""The bid grid of a daily or intraday auction: a row for each hour, its bids side by side."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from flask import request

from app.capacity.auctions.bids.bid_input import BidSetIn
from app.capacity.models import Period
from app.core.i18n import _
from app.core.refusal import Problem
from app.runtime.web import fields
from app.runtime.web.forms import Control, Form

MIN_SLOTS = 3

_CELL = re.compile(r"hours\.([0-9]{1,2})\.([0-9]{1,3})\.(mw|price)")


@dataclass
class HourGrid(Form[BidSetIn]):
    periods: Sequence[Period] = field(default=())
    max_slots: int = MIN_SLOTS

    def typed(self) -> dict[str, Any]:
        bids: dict[tuple[int, int], dict[str, object]] = {}
        for name, text in request.form.items():
            if (cell := _CELL.fullmatch(name)) and text.strip():
                period, slot, column = cell.groups()
                bids.setdefault((int(period), int(slot)), {"period": int(period)})[column] = text
        return super().typed() | {"bids": [bids[place] for place in sorted(bids)]}

    def repeat_downwards(self) -> None:
        """Give each hour without bids those of the nearest hour above that has some."""
        by_hour = self._by_hour()
        above: list[dict[str, Any]] = []
        bids = []
        for period in self.periods:
            above = [bid for _place, bid in by_hour[period.number]] or above
            bids += [bid | {"period": period.number} for bid in above]
        self.values = {**self.values, "bids": bids}

    def _by_hour(self) -> dict[int, list[tuple[int, dict[str, Any]]]]:
        found = defaultdict(list)
        for place, bid in enumerate(self.values.get("bids", ())):
            found[bid["period"]].append((place, bid))
        return found

    @property
    def slots(self) -> int:
        """One more than any hour uses, so that a check makes room for the next bid."""
        used = max(map(len, self._by_hour().values()), default=0)
        return max(used, min(max(used + 1, MIN_SLOTS), self.max_slots))

    def _cells(
        self, period: Period, bids: Sequence[tuple[int, dict[str, Any]]], found: Sequence[Problem]
    ) -> Iterator[Control]:
        for slot, (place, bid) in enumerate(bids):
            for column, name in (("mw", _("MW")), ("price", _("Price"))):
                label = _(
                    "%(hour)s, bid %(n)s, %(column)s", hour=period.label, n=slot + 1, column=name
                )
                problems = [p for p in found if p.field == f"bids.{place}.{column}"]
                path, text = (
                    f"hours.{period.number}.{slot}.{column}",
                    fields.as_typed(bid.get(column)),
                )
                yield Control(path, label, "", "number", False, text, {}, problems)

    @property
    def hours(self) -> list[tuple[Period, list[Control]]]:
        by_hour, slots = self._by_hour(), self.slots
        empty: list[tuple[int, dict[str, Any]]] = [(-1, {})] * slots
        return [
            (p, list(self._cells(p, (by_hour[p.number] + empty)[:slots], self.problems)))
            for p in self.periods
        ]

    def _cell_of(self, problem: Problem) -> Control | None:
        by_hour = self._by_hour()
        for period in self.periods:
            for cell in self._cells(period, by_hour[period.number], [problem]):
                if cell.problems:
                    return cell
        return None

    def describe(self, problem: Problem) -> str:
        """By its hour and bid, since this grid has no row for each bid."""
        cell = self._cell_of(problem)
        return f"{cell.label}: {replace(problem, row=None, column=None)}" if cell else str(problem)

    @property
    def summary(self) -> list[tuple[str | None, str]]:
        return [
            (cell.path if (cell := self._cell_of(problem)) else None, self.describe(problem))
            for problem in self.problems
        ]
