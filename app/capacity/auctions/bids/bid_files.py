"""Capacity bids in a table."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace

from app.capacity.limits import BidLimits, BidLine, Breach, unknown_periods
from app.core.i18n import _
from app.core.refusal import Problem, Refusal, refuse_any
from app.formats.bid_lists import MW, PARTICIPANT, PERIOD, PRICE, periods_of
from app.formats.table import Table
from app.formats.table_reader import Column, read_table

MAX_SET_ROWS = 10_000


def lines_of(table: Table) -> list[BidLine]:
    columns = periods_of(table), table.decimals("mw"), table.decimals("price")
    return list(
        map(BidLine, *columns, table.texts("participant", None if "participant" in table else ""))
    )


def refuse_breaches(table: Table, breaches: Iterable[Breach], rule: str | None = None) -> None:
    refuse_any(table.problem(b.place, b.column, b.message, b.rule or rule) for b in breaches)


@dataclass(frozen=True)
class Target:
    """The auction for which a participant's file is read."""

    auction: str
    direction: str
    periods: Collection[int]
    limits: BidLimits
    by_hour: bool  # its periods are numbered like the hours of the day


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.upper()))


def _strays(table: Table, target: Target) -> Iterator[Breach]:
    """Rows that say that they are meant for something else."""
    for column, own in (("direction", target.direction), ("auction", target.auction)):
        for place, text in enumerate(table.texts(column, blank="")):
            if text and _letters(text) != _letters(own):
                yield Breach(place, column, _("These bids must be for %(own)s.", own=own))
    names = table.texts("participant", blank="")
    first = next(filter(None, names), "")
    for place, name in enumerate(names):
        if name and name.casefold() != first.casefold():
            yield Breach(place, "participant", _("A set holds the bids of one participant."))


def read_set(source: bytes | str, name: str, target: Target) -> list[BidLine]:
    """One participant's valid bids. A mistake is named by the source's own row."""
    several = len(target.periods) > 1
    aliases = (*PERIOD.aliases, *(("hour", "час") if target.by_hour else ()))
    columns = [
        replace(PERIOD, aliases=aliases, required=several),
        MW,
        PRICE,
        replace(PARTICIPANT, required=False),
        Column("direction", ("насока",), required=False),
        Column("auction", ("auction id", "аукција"), required=False),
    ]
    bare = [("period", "mw", "price"), *([] if several else [("mw", "price")])]
    table = read_table(source, name, columns, bare=bare, max_rows=MAX_SET_ROWS)
    if not table:
        raise Refusal(Problem(_("There are no bids below the header."), file=name))
    refuse_breaches(table, _strays(table, target))
    lines = list(map(BidLine, periods_of(table), table.decimals("mw"), table.decimals("price")))
    breaches = sorted([*unknown_periods(lines, target.periods), *target.limits.breaches(lines)])
    refuse_breaches(table, breaches, target.limits.rule)
    return lines
