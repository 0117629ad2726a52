"""Past day-ahead prices. They show beside the portal's own, without orders, curves or a proof."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from sqlmodel import select

from app.core.exact import to_cents, to_units
from app.core.i18n import N_, _
from app.core.intervals import LENGTHS, intervals_of
from app.core.refusal import Problem
from app.dayahead.auctions import finding
from app.dayahead.models import Auction, IntervalResult, Phase
from app.dayahead.results import publishing
from app.runtime.transaction import Transaction
from app.takeover.batch import Batch, Total
from app.takeover.reading import Placed
from app.takeover.rows import MEMO, PriceRow


def _by_day(batch: Batch) -> dict[date, list[Placed[PriceRow]]]:
    found = defaultdict(list)
    for placed in sorted(batch.new(PriceRow), key=lambda each: (each.row.day, each.row.period)):
        found[placed.row.day].append(placed)
    return found


def _minutes(day: date, own: Sequence[Placed[PriceRow]]) -> int | None:
    """The length of the intervals, if the rows are all those of the day."""
    fitting = (n for n in LENGTHS if len(intervals_of(day, n)) == len(own) == own[-1].row.period)
    return next(fitting, None)


def mistakes(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    held = set(tx.all(select(Auction.day)))
    for day, own in _by_day(batch).items():
        yield from batch.not_past(own[0], "day")
        if day in held:
            yield own[0].problem("day", _("The portal already has an auction for this day."))
        elif batch.is_whole(PriceRow) and not _minutes(day, own):
            message = _(
                "%(day)s has %(count)s rows. It needs the periods 1 to %(hours)s, or to "
                "%(quarters)s, each once.",
                day=day,
                count=len(own),
                hours=len(intervals_of(day, 60)),
                quarters=len(intervals_of(day, 15)),
            )
            yield own[-1].problem("period", message)
        for placed in (each for each in own if each.row.volume and each.row.price is None):
            yield placed.problem("price", _("Fill this in."))


def totals(_tx: Transaction, batch: Batch) -> Iterator[Total]:
    days = _by_day(batch)
    mwh = sum(
        (p.row.volume * (_minutes(day, own) or 0) / 60 for day, own in days.items() for p in own),
        Decimal(0),
    )
    prices = sum((row.price or 0 for row in batch.new_rows(PriceRow)), Decimal(0))
    yield Total(N_("Days with day-ahead prices"), MEMO.name, len(days))
    yield Total(N_("Sum of the day-ahead prices"), MEMO.name, prices, "EUR/MWh")
    yield Total(N_("Day-ahead volume"), MEMO.name, mwh, "MWh")


def store(tx: Transaction, batch: Batch) -> None:
    for day, own in _by_day(batch).items():
        auction = finding.planned(tx, day)
        auction.settings = auction.settings | {"minutes": _minutes(day, own)}
        results = [
            IntervalResult(
                auction_id=auction.id,
                number=row.period,
                price_cents=None if row.price is None else to_cents(row.price),
                tenths=to_units(row.volume, 1),
            )
            for row, _file, _number in own
        ]
        publishing.store(tx, tx.add(auction), Phase.TAKEN_OVER, results)
