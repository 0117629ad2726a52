"""Capacity auctions that were held before, and the rights from them that are paid for.

An auction counts as sold like any other. Its rights enter the record only for the days that can
still be nominated: on an earlier day they would look unnominated, and be sold a second time.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any

from sqlmodel import col, select

from app.capacity import borders
from app.capacity.auctions import finding
from app.capacity.borders import Mode
from app.capacity.models import Auction, Horizon, Period, PeriodResult, Rulebook, Venue
from app.capacity.offers import calculation
from app.capacity.payment.models import Promise
from app.capacity.rights import moving, profiles
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.models import Lot, MovementKind, Source
from app.core.exact import to_cents
from app.core.i18n import N_, _
from app.core.market_time import DAY, HOUR, at, day_of
from app.core.refusal import Problem
from app.participants.applications import dossiers
from app.runtime import archive
from app.runtime.transaction import Transaction
from app.takeover.batch import Batch, Total
from app.takeover.reading import Placed
from app.takeover.rows import (
    MEPSO,
    AuctionRow,
    CompanyRow,
    PromiseRow,
    RegistrationRow,
    RightRow,
)

LONGEST = 366 * DAY
_SHARED = "direction", "horizon", "opens_at", "closes_at"  # by the periods of an auction


def first_open_day(tx: Transaction) -> date:
    return CutOffs(tx).first_open_day()


def periods(batch: Batch, reference: str) -> list[AuctionRow]:
    return sorted(batch.with_value(AuctionRow, "auction", reference), key=lambda e: e.first_day)


def period_of(batch: Batch, row: RightRow | PromiseRow) -> AuctionRow | None:
    """The period that holds all the row's days."""
    own = periods(batch, row.auction)
    return next(
        (p for p in own if p.first_day <= row.first_day <= row.last_day <= p.last_day), None
    )


def stored(tx: Transaction, reference: str) -> Auction | None:
    return tx.first(select(Auction).filter_by(reference=reference, cancelled_at=None))


def _is_sound(row: AuctionRow) -> bool:
    return row.first_day <= row.last_day < row.first_day + LONGEST


def _of_period(tx: Transaction, batch: Batch, placed: Placed[AuctionRow]) -> Iterator[Problem]:
    row, own = placed.row, periods(batch, placed.row.auction)
    if row.direction not in (directions := borders.directions(tx)):
        message = _("Choose one of: %(expected)s.", expected=", ".join(directions))
        yield placed.problem("direction", message)
    if stored(tx, row.auction):
        yield placed.problem("auction", _("An auction of this name is already in the portal."))
    for column in (each for each in _SHARED if getattr(row, each) != getattr(own[0], each)):
        yield placed.problem(column, _("The auction's first period has another value."))
    if not row.opens_at < row.closes_at <= tx.now:
        yield placed.problem("closes_at", _("Bidding must have closed, after it opened."))
    if not _is_sound(row):
        yield placed.problem("last_day", _("A period lasts from one day to one year."))
    if any(each.first_day < row.first_day <= each.last_day for each in own):
        yield placed.problem("first_day", _("An earlier period of the auction has this day."))
    if row.allocated_mw > min(row.offered_mw, row.requested_mw):
        yield placed.problem("allocated_mw", _("This is more than was offered or requested."))


def _is_registered(batch: Batch, eic: str, border: borders.Border, year: int) -> bool:
    rows = batch.with_value(RegistrationRow, "eic", eic)
    if (border.rulebook, year) in {(each.rulebook, each.year) for each in rows}:
        return True
    company_id = batch.ids.get(eic)
    return bool(company_id and dossiers.registration(batch.tx, company_id, border.procedure, year))


def of_holding(tx: Transaction, batch: Batch, placed: Placed[Any]) -> Iterator[Problem]:
    """The mistakes that a right and a promise can both have."""
    row: RightRow | PromiseRow = placed.row
    yield from batch.unknown(placed, CompanyRow, "eic")
    yield from batch.unknown(placed, AuctionRow, "auction")
    for table in (Lot, Promise) if row.cai else ():
        if tx.first(select(col(table.cai)).filter_by(cai=row.cai)):
            yield placed.problem("cai", _("This CAI is already in the portal."))
            break
    if not (period := period_of(batch, row)):
        if periods(batch, row.auction) and batch.is_whole(AuctionRow):
            yield placed.problem("last_day", _("These days are not within one of its periods."))
        return
    border = borders.directions(tx).get(period.direction)
    is_held = row.last_day >= tx.today and not (isinstance(row, RightRow) and row.returned)
    can_tell = batch.is_whole(RegistrationRow) and batch.with_value(CompanyRow, "eic", row.eic)
    if not (border and is_held and can_tell) or border.mode is Mode.REGIONAL:
        return
    if not _is_registered(batch, row.eic, border, year := row.last_day.year):
        message = _("The company has no registration for this border in %(year)s.", year=str(year))
        yield placed.problem("eic", message)


def _sums(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    """Every MW that was sold for a coming day is somebody's right or promise, or was returned."""
    since = first_open_day(tx)
    blamed: dict[str, list[Placed[Any]]] = defaultdict(list)
    for model in (AuctionRow, RightRow, PromiseRow):
        for placed in batch.new(model):
            blamed[placed.row.auction].append(placed)
    for reference, lines in blamed.items():
        held: list[RightRow | PromiseRow] = [
            *batch.with_value(RightRow, "auction", reference),
            *batch.with_value(PromiseRow, "auction", reference),
        ]
        own = periods(batch, reference)
        if not all(map(_is_sound, own)) or not all(period_of(batch, each) for each in held):
            continue
        mw: Counter[date] = Counter()
        for each in held:
            mw.update(dict.fromkeys(each.days(since), each.mw))
        for period in own:
            if day := next((d for d in period.days(since) if mw[d] != period.allocated_mw), None):
                message = _(
                    "For %(day)s, rights and promises add up to %(held)s MW, and %(sold)s MW "
                    "were allocated.",
                    day=day,
                    held=mw[day],
                    sold=period.allocated_mw,
                )
                on_day = (p for p in lines if p.row.first_day <= day <= p.row.last_day)
                line = next(on_day, lines[0])
                yield line.problem("allocated_mw" if line.row is period else "mw", message)


def _coming_mw(tx: Transaction, batch: Batch) -> dict[str, Counter[date]]:
    """What the new auctions take in each direction, on each day from today."""
    coming: dict[str, Counter[date]] = defaultdict(Counter)
    since, directions = first_open_day(tx), borders.directions(tx)
    for row in batch.new_rows(AuctionRow):
        if row.direction in directions and _is_sound(row):
            coming[row.direction].update(dict.fromkeys(row.days(tx.today), row.allocated_mw))
    for right in (each for each in batch.new_rows(RightRow) if each.returned):
        period = period_of(batch, right)
        if period and period.direction in coming and _is_sound(period):
            coming[period.direction].subtract(dict.fromkeys(right.days(since), right.mw))
    return coming


def _room(
    tx: Transaction, direction: str, first: date, last: date, since: date
) -> Iterator[tuple[date, int]]:
    """The MW that an import may take on each day for which the portal can tell.

    Where it has sold nothing, that is the whole NTC: the earlier system may have sold under
    another split with the neighbour.
    """
    span = at(first), at(last + DAY)
    for each in calculation.stretches(tx, direction, Horizon.MONTHLY, *span, curtailments=False):
        if not each.workings:
            continue
        in_use = any(line.key != "elsewhere" for line in each.workings.lines)
        for day in profiles.days_between(day_of(each.start), day_of(each.end - HOUR)):
            if in_use or day >= since:
                yield day, each.offer_mw if in_use else each.workings.atc_mw


def _oversold(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    """What comes in must fit the NTC, beside what the portal has itself sold or offered."""
    since, too_full = first_open_day(tx), defaultdict[str, dict[date, int]](dict)
    for direction, coming in _coming_mw(tx, batch).items():
        for _year, own in groupby(sorted(+coming), attrgetter("year")):
            days = list(own)
            room = _room(tx, direction, days[0], days[-1], since)
            too_full[direction] |= {day: mw for day, mw in room if coming[day] > mw}
    for placed in batch.new(AuctionRow):
        row, free = placed.row, too_full[placed.row.direction]
        if row.allocated_mw and (days := [d for d in free if row.first_day <= d <= row.last_day]):
            message = _(
                "For %(day)s these files hold more than the %(mw)s MW that the NTC leaves free.",
                day=days[0],
                mw=free[days[0]],
            )
            yield placed.problem("allocated_mw", message)


def mistakes(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    for period in batch.new(AuctionRow):
        yield from _of_period(tx, batch, period)
    for right in batch.new(RightRow):
        yield from of_holding(tx, batch, right)
        if batch.with_value(RightRow, "cai", right.row.cai)[0].auction != right.row.auction:
            yield right.problem("cai", _("An earlier row gives this CAI to another auction."))
    if batch.is_whole(AuctionRow, RightRow, PromiseRow):
        yield from _sums(tx, batch)
        yield from _oversold(tx, batch)


def mwh(row: RightRow | PromiseRow, since: date = date.min) -> int:
    return row.mw * sum(map(profiles.hours_of, row.days(since)))


def totals(tx: Transaction, batch: Batch) -> Iterator[Total]:
    since, sums = first_open_day(tx), Counter[tuple[str, str]]()
    for row in batch.new_rows(RightRow):
        if period := period_of(batch, row):
            label = N_("Returned capacity") if row.returned else N_("Rights still to be nominated")
            sums[period.direction, label] += mwh(row, since) if _is_sound(period) else 0
    for (direction, label), value in sorted(sums.items()):
        yield Total(label, direction, value, "MWh")


def _store_auction(tx: Transaction, own: Sequence[AuctionRow]) -> None:
    first = own[0]
    border, closes_at = borders.border_of(tx, first.direction), first.closes_at
    auction = Auction(
        **first.model_dump(include={*_SHARED, "first_day"}),
        id=finding.new_id(tx, first.direction, first.horizon, first.first_day),
        reference=first.auction,
        border=border.code,
        rulebook=border.rulebook,
        venue=Venue.TAKEN_OVER,
        last_day=own[-1].last_day,
        rules=border.rules(tx).model_dump(mode="json"),
        announced_at=first.opens_at,
        registration_closes_at=closes_at,
        results_due_at=closes_at,
        cleared_at=closes_at,
    )
    tx.add(auction)
    for number, row in enumerate(own, 1):
        key = {"auction_id": auction.id, "number": number}
        span = {"starts_at": at(row.first_day), "ends_at": at(row.last_day + DAY)}
        figures = row.model_dump(include={"requested_mw", "allocated_mw", "winners"})
        tx.insert(Period, [{**key, **span, "offered_mw": row.offered_mw, "carried_mw": 0}])
        tx.insert(PeriodResult, [{**key, **figures, "price_cents": to_cents(row.price)}])
    archive.record(tx, MEPSO, "auction.taken-over", auction.id, reference=first.auction)


def _store_rights(tx: Transaction, batch: Batch) -> None:
    since, lots = first_open_day(tx), dict[str, Lot]()
    for row in batch.new_rows(RightRow):
        auction, period = stored(tx, row.auction), period_of(batch, row)
        if not (auction and period and (days := row.days(since))):
            continue
        if row.cai not in lots:
            lot = Lot(
                cai=row.cai,
                direction=auction.direction,
                source=Source(auction.horizon.value),
                auction_id=auction.id,
                allocated_at=auction.closes_at,
            )
            lots[row.cai] = tx.add(lot)
        bid = to_cents(row.bid_price or period.price) if auction.rulebook is Rulebook.BG else 0
        holder = batch.ids[row.eic]
        given = [
            moving.Move(lots[row.cai], day, None, holder, {bid: profiles.band(day, row.mw)})
            for day in days
        ]
        moving.record(tx, MovementKind.ALLOCATED, auction.path, given)
        if row.returned:
            back = (move._replace(giver=holder, taker=None) for move in given)
            moving.record(tx, MovementKind.RETURNED, auction.path, back)


def store(tx: Transaction, batch: Batch) -> None:
    in_turn = sorted(batch.new_rows(AuctionRow), key=lambda row: row.closes_at)
    for reference in dict.fromkeys(row.auction for row in in_turn):
        _store_auction(tx, periods(batch, reference))
    _store_rights(tx, batch)
