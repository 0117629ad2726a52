"""Which bids of a sheet are valid, and which of a participant's sheets counts."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_HALF_UP, Context, Decimal
from uuid import UUID

from pydantic import BaseModel

from app.capacity.limits import BidLimits, BidLine
from app.core.i18n import N_, Labelled


class Flaw(Labelled):
    """Why one bid is excluded. The words give away no figure, since notices are archived."""

    IDENTIFIER = "identifier", N_("It is not marked with the auction's direction")
    PERIOD = "period", N_("It names no reservation period of the auction")
    MW = "mw", N_("Its MW are not a whole number within the limits")
    PRICE = "price", N_("Its price is outside the limits or has too many decimals")
    SAME_PRICE = "same-price", N_("An earlier bid for the period has the same price")
    TOO_MANY = "too-many", N_("The sheet already has as many bids as are allowed")


class Standing(Labelled):
    COUNTS = "counts", N_("Counts"), "good"
    REPEATED = "repeated", N_("Repeats an earlier sheet"), "plain"
    REPLACED = "replaced", N_("Replaced by later bids"), "plain"
    WITHDRAWN = "withdrawn", N_("Withdrawn"), "plain"
    STRUCK_OUT = "struck-out", N_("Struck out by the office"), "plain"
    CONTRADICTED = "contradicted", N_("Excluded: another sheet differs"), "bad"
    EXCLUDED = "excluded", N_("Excluded"), "bad"


class WrittenBid(BaseModel, frozen=True):
    """A line of a sheet: what was written, and what binds."""

    label: str
    period: int | None
    written_mw: Decimal
    written_price: Decimal
    mw: Decimal
    price: Decimal
    flaw: Flaw | None = None

    @property
    def line(self) -> BidLine:
        return BidLine(self.period or 0, self.mw, self.price)

    @property
    def rounded(self) -> bool:
        return (self.mw, self.price) != (self.written_mw, self.written_price)


def valid_lines(bids: Iterable[WrittenBid]) -> list[BidLine]:
    return [bid.line for bid in bids if not bid.flaw]


def _half_up(value: Decimal, decimals: int) -> Decimal:
    return value.quantize(Decimal(1).scaleb(-decimals), context=Context(40, ROUND_HALF_UP))


def rounded(bid: WrittenBid, limits: BidLimits) -> WrittenBid:
    """Round a bid half up, to whole MW and to the decimals allowed in a price (BG 11)."""
    price = _half_up(bid.written_price, limits.price_decimals)
    return bid.model_copy(update={"mw": _half_up(bid.written_mw, 0), "price": price})


def _flaw(bid: WrittenBid, valid_so_far: Sequence[BidLine], limits: BidLimits) -> Flaw | None:
    if bid.period is None:
        return Flaw.PERIOD
    if alone := next(limits.breaches([bid.line]), None):
        return Flaw(alone.column)
    if among := next(limits.breaches([*valid_so_far, bid.line]), None):
        return Flaw.SAME_PRICE if among.column == "price" else Flaw.TOO_MANY
    return None


def judged(bids: Iterable[WrittenBid], limits: BidLimits) -> list[WrittenBid]:
    """Mark each invalid bid with its flaw. It does not count against the sheet's other bids."""
    valid: dict[int | None, list[BidLine]] = defaultdict(list)
    result = []
    for bid in bids:
        flaw = bid.flaw or _flaw(bid, valid[bid.period], limits)
        if not flaw:
            valid[bid.period].append(bid.line)
        result.append(bid.model_copy(update={"flaw": flaw}))
    return result


@dataclass(frozen=True, slots=True)
class Candidate:
    """A sheet that is in order and has not been withdrawn."""

    id: UUID
    received_at: datetime
    bids: Sequence[WrittenBid]

    @property
    def content(self) -> list[tuple[int, Decimal, Decimal]]:
        return sorted((bid.period or 0, bid.written_mw, bid.written_price) for bid in self.bids)


def only_one(by_arrival: Sequence[Candidate]) -> Mapping[UUID, Standing]:
    """RS Annex 5: sheets that differ are all excluded. Of equal ones, the first counts."""
    if any(sheet.content != by_arrival[0].content for sheet in by_arrival):
        return {sheet.id: Standing.CONTRADICTED for sheet in by_arrival}
    return {s.id: Standing.REPEATED if n else Standing.COUNTS for n, s in enumerate(by_arrival)}


def the_latest(
    by_arrival: Sequence[Candidate], last_other: datetime | None
) -> Mapping[UUID, Standing]:
    """Bulgarian requests replace one another, and other sets, by their time of arrival."""
    standings = {sheet.id: Standing.REPLACED for sheet in by_arrival}
    if by_arrival and (not last_other or last_other < by_arrival[-1].received_at):
        standings[by_arrival[-1].id] = Standing.COUNTS
    return standings
