"""Day-ahead prices from the Transparency Platform, as its table export or its XML, by the hour."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

from app.core.exact import from_cents, round_half_up
from app.core.i18n import _
from app.core.market_time import HOUR, SKOPJE, show_time
from app.core.refusal import Problem, Refusal, quoted, refuse_any
from app.formats import numbers
from app.formats.dates import parse_date
from app.formats.entsoe.publications import MAX_PRICES, read_prices
from app.formats.entsoe.series import Block
from app.formats.table import Table
from app.formats.table_reader import Column, read_table
from app.formats.table_rows import MAX_ROWS_ABOVE_HEADER, read_rows

MAX_PRICE = Decimal(100_000)

_COLUMNS = (
    Column("mtu"),
    Column("price", ("day-ahead price", "day ahead prices"), unit="EUR/MWh"),
    Column("area", required=False),
    Column("currency", required=False),
    Column("sequence", required=False),
)
_ZONES = {
    "UTC": ZoneInfo("UTC"),
    "CET": SKOPJE,
    "EET": ZoneInfo("Europe/Athens"),
    "WET": ZoneInfo("Europe/Lisbon"),
}
_OFFSETS = {"UTC": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_END = r"(.{6,20}?)[ T]+(\d\d?):(\d\d)(?::00)? ?(?:\((\w{3,4})\))?"
_INTERVAL = re.compile(rf"{_END} ?[-–] ?{_END}")
_NO_PRICE = {"", "-", "n/e", "n/a"}


def _heading_row(content: bytes, name: str) -> list[str]:
    for _delimiter, rows in read_rows(content, name, max_rows=MAX_ROWS_ABOVE_HEADER):
        for _number, cells in rows:
            if len(cells) > 1 and any(cell.strip().upper().startswith("MTU") for cell in cells):
                return [cell.strip().upper() for cell in cells]
    return []


def _zone(headings: list[str], name: str) -> ZoneInfo:
    named = re.search(r"MTU\W*([A-Z]{3})?", next(h for h in headings if h.startswith("MTU")))
    if not named or (named[1] or "CET") not in _ZONES:
        message = _(
            "Export the prices in one of these time zones: %(zones)s.", zones=", ".join(_ZONES)
        )
        raise Refusal(Problem(message, file=name, column="mtu"))
    return _ZONES[named[1] or "CET"]


def _wall(parts: tuple[str, ...]) -> datetime:
    day, hour, minute, _label = parts
    midnight = datetime.combine(parse_date(day, day_first=True), datetime.min.time())
    return midnight + timedelta(hours=int(hour), minutes=int(minute))


def _readings(parts: tuple[str, ...], zone: ZoneInfo) -> list[datetime]:
    """The instants at which the clocks show this: none, one or two."""
    wall, label = _wall(parts), parts[3]
    if label:
        return [wall.replace(tzinfo=timezone(_OFFSETS[label.upper()] * HOUR)).astimezone(UTC)]
    first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return sorted({first, second}) if first <= second else []


def _intervals(text: str, zone: ZoneInfo) -> list[tuple[datetime, datetime]]:
    """What the text can mean. The older export names neither of the two 02:00 hours."""
    wrong = _("%(text)s is not a quarter-hour or an hour of delivery.", text=quoted(text, 60))
    if not (found := _INTERVAL.fullmatch(" ".join(text.split()))):
        raise ValueError(wrong)
    try:
        starts = _readings(found.groups()[:4], zone)
        _wall(found.groups()[4:])
    except (ValueError, KeyError):
        raise ValueError(wrong) from None
    # The ends' own labels are unreliable where the clocks change, so the minutes give the length.
    length = timedelta(minutes=(int(found[7]) - int(found[3])) % 60 or 60)
    apart = _wall(found.groups()[4:]) - _wall(found.groups()[:4])
    clocks_change = starts and _changes_within_an_hour(starts[0], zone)
    if apart not in ((length, length + HOUR, length - HOUR) if clocks_change else (length,)):
        raise ValueError(wrong)
    if HOUR % length or int(found[3]) * 60 % length.seconds:
        raise ValueError(wrong)
    return [(start, start + length) for start in starts]


def _changes_within_an_hour(start: datetime, zone: ZoneInfo) -> bool:
    return start.astimezone(zone).utcoffset() != (start + HOUR).astimezone(zone).utcoffset()


def _strays(table: Table, headings: list[str], zone_name: str) -> Iterator[Problem]:
    message = _("These must be the prices of %(area)s, in EUR.", area=f"BZN|{zone_name}")
    if any(each.startswith("BZN|") and each != f"BZN|{zone_name}" for each in headings):
        yield Problem(message, file=table.name)
    for column, own in (("area", zone_name), ("currency", "EUR")):
        for index, text in enumerate(table.texts(column, blank="")):
            if text and text.upper().removeprefix("BZN|") != own:
                yield table.problem(index, column, message)
                break
    for index, text in enumerate(table.texts("sequence", blank="")):
        if text.casefold() not in ("", "without sequence", "sequence 1"):
            message = _("These are not the prices of the day-ahead auction (A01).")
            yield table.problem(index, "sequence", message)
            break


def _table_blocks(content: bytes, name: str, zone_name: str) -> Iterator[Block]:
    table = read_table(content, name, _COLUMNS, max_rows=MAX_PRICES)
    headings, mark = _heading_row(content, name), table.decimal_mark("price")
    refuse_any(_strays(table, headings, zone_name))
    zone = _zone(headings or ["MTU"], name)
    prices = table.values(
        "price",
        lambda text: None if text.lower() in _NO_PRICE else numbers.parse_number(text, mark),
        blank="",
    )
    meanings = table.values("mtu", lambda text: _intervals(text, zone))
    turns: Counter[datetime] = Counter()
    rows_of = Counter(each[0][0] for each in meanings if each)
    for index, (intervals, price) in enumerate(zip(meanings, prices, strict=True)):
        if not intervals and price is None:
            continue  # the older export lists the hour that the clocks skip
        if not intervals or rows_of[intervals[0][0]] != len(intervals):
            message = _(
                "Each time of delivery needs exactly one row, and this one does not have it."
            )
            raise Refusal(table.problem(index, "mtu", message))
        yield Block(*intervals[turns[intervals[0][0]]], price=price)
        turns[intervals[0][0]] += 1


def _hourly(blocks: Iterable[Block], name: str) -> dict[datetime, Decimal | None]:
    """The mean, to the cent. An hour with any part missing has no price."""
    known: dict[datetime, timedelta] = {}
    sums: dict[datetime, Fraction] = {}
    reached = None
    for block in sorted(blocks, key=lambda block: block.start):
        hour, time = block.start.replace(minute=0), show_time(block.start)
        if block.end > hour + HOUR or (reached and block.start < reached):
            message = _("The price for %(time)s overlaps another, or the next hour.", time=time)
            raise Refusal(Problem(message, file=name))
        if block.price is not None and abs(block.price) > MAX_PRICE:
            message = _(
                "The price for %(time)s is beyond %(most)s EUR/MWh.", time=time, most=MAX_PRICE
            )
            raise Refusal(Problem(message, file=name))
        reached, length = block.end, block.end - block.start
        known.setdefault(hour, timedelta())
        if block.price is not None:
            known[hour] += length
            part = Fraction(block.price) * Fraction(length.seconds, HOUR.seconds)
            sums[hour] = sums.get(hour, Fraction()) + part
    return {
        hour: from_cents(round_half_up(100 * sums[hour])) if length == HOUR else None
        for hour, length in known.items()
    }


def _is_xml(content: bytes) -> bool:
    return content[:200].translate(None, b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"<")


def read_hourly(
    content: bytes, name: str, area: str, zone_name: str
) -> dict[datetime, Decimal | None]:
    """The prices of one bidding zone, which XML names by its EIC and a table by `zone_name`."""
    blocks = (
        read_prices(content, area) if _is_xml(content) else _table_blocks(content, name, zone_name)
    )
    prices = _hourly(blocks, name)
    if all(price is None for price in prices.values()):
        raise Refusal(Problem(_("The file holds no price for a whole hour."), file=name))
    return prices
