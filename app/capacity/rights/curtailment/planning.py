"""Who would lose what, and what it would cost. Nothing here writes."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from operator import mul

from pydantic import Field
from sqlmodel import col, select

from app.capacity.models import Period, PeriodResult
from app.capacity.rights import profiles, schedules
from app.capacity.rights.models import Cut, Ground, Lot, Source
from app.capacity.rights.parties import CURTAIL
from app.capacity.rights.profiles import Profile
from app.capacity.rights.regimes import Regime, regime_of
from app.capacity.rights.schedules import Line as ScheduleLine
from app.capacity.rights.sharing import Claim, cuts
from app.core.exact import from_cents
from app.core.i18n import N_, _
from app.core.market_time import HOUR, day_of
from app.core.refusal import Problem, refuse_any
from app.runtime.inputs import Input, Instant, Line, Paragraphs, Whole
from app.runtime.transaction import Transaction

LONGEST = timedelta(days=62)

# RS 11.1. Yearly and monthly capacity share the last rank.
_RANKS = {Source.INTRADAY: 0, Source.FIRST_COME: 1, Source.DAILY: 1}
_LAST_RANK = 2


class Proposal(Input):
    direction: Line = Field(title=N_("Direction"))
    starts_at: Instant = Field(title=N_("From"))
    ends_at: Instant = Field(title=N_("Until"))
    remaining_mw: Whole = Field(
        ge=0,
        title=N_("Capacity that remains, MW"),
        description=N_("In each hour, what is held above this is curtailed, and no more is sold."),
    )
    ground: Ground = Field(title=N_("Ground"))
    requested_by: Line = Field(default="MEPSO", title=N_("Requested by"))
    reasons: Paragraphs = Field(title=N_("Reasons"), description=N_("They are published."))
    no_other_remedy: bool = Field(
        default=False,
        title=N_("Neither redispatching nor countertrading is possible."),
        description=N_("The Serbian rules ask this before schedules past their cut-off are cut."),
    )


@dataclass(frozen=True)
class Loss:
    """What one holder would lose of one lot on one day."""

    line: ScheduleLine
    before: Profile  # in the curtailed hours: rights or, past the cut-off, the schedule
    by_bid: Mapping[int, Profile]
    lost: Profile
    prices: Sequence[int]  # at which each hour is reimbursed, in cents

    @property
    def cents(self) -> int:
        return sum(map(mul, self.lost, self.prices))

    def as_cut(self, curtailment_id: int = 0) -> Cut:
        return Cut(
            curtailment_id=curtailment_id,
            company_id=self.line.holding.company_id,
            lot_id=self.line.lot.id,
            day=self.line.holding.day,
            before=list(self.before),
            lost=list(self.lost),
            cents=self.cents,
            prices=list(self.prices),
        )

    @property
    def cuts_schedule(self) -> bool:
        return self.lost != profiles.masked(self.lost, self.line.open_hours)


@dataclass(frozen=True)
class Plan:
    proposal: Proposal
    losses: Sequence[Loss]
    suspended_days: Sequence[date]
    in_use_mw: int  # in the busiest of its hours

    @property
    def mwh(self) -> int:
        return sum(sum(loss.lost) for loss in self.losses)

    @property
    def cost(self) -> Decimal:
        return from_cents(sum(loss.cents for loss in self.losses))

    @property
    def cuts_schedules(self) -> bool:
        return any(loss.cuts_schedule for loss in self.losses)

    @property
    def fingerprint(self) -> str:
        """Changes with anything that the office saw in the preview."""
        losses = [
            (s.line.holding.company_id, s.line.lot.cai, s.line.holding.day, s.lost, s.cents)
            for s in self.losses
        ]
        terms = self.proposal.model_dump_json(exclude={"no_other_remedy", "preview"})
        return hashlib.sha256(f"{terms}{losses}".encode()).hexdigest()[:32]


def _problems(tx: Transaction, regime: Regime, given: Proposal) -> Iterator[Problem]:
    rule = regime.curtailment_rule
    for field, instant in (("starts_at", given.starts_at), ("ends_at", given.ends_at)):
        if instant.minute or instant.second or instant.microsecond:
            yield Problem(_("Capacity is curtailed in whole hours."), rule, field)
    if given.starts_at + HOUR <= tx.now:
        yield Problem(_("That hour is over. Begin with the present one."), rule, "starts_at")
    if given.ends_at <= given.starts_at:
        yield Problem(_("The end must come after the start."), rule, "ends_at")
    elif given.ends_at - given.starts_at > LONGEST:
        message = _("One curtailment lasts at most %(days)s days.", days=LONGEST.days)
        yield Problem(message, field="ends_at")
    if given.ground not in regime.grounds:
        allowed = ", ".join(ground.label for ground in regime.grounds)
        yield Problem(_("On this border the grounds are: %(all)s.", all=allowed), rule, "ground")


def _in_use(line: ScheduleLine, curtailed: Profile) -> dict[int, Profile]:
    """The MW that can still flow in the curtailed hours, by bid. A schedule uses the dearest."""
    by_bid, unused = dict(line.holding.by_bid), profiles.minus(line.held, line.in_use)
    for bid, mw in profiles.cheapest_first(by_bid, unused).items():
        profiles.add_to(by_bid, bid, mw, -1)
    return {bid: profiles.masked(mw, curtailed) for bid, mw in by_bid.items()}


def _prices(tx: Transaction, lots: Sequence[Lot]) -> dict[str | None, list[tuple[Period, int]]]:
    query = select(Period, PeriodResult.price_cents).join(PeriodResult)
    found = defaultdict(list)
    ids = {lot.auction_id for lot in lots}
    for period, cents in tx.rows(query.where(col(Period.auction_id).in_(ids))):
        found[period.auction_id].append((period, cents))
    return dict(found.items())


def _reimbursed_at(
    regime: Regime, line: ScheduleLine, periods: Sequence[tuple[Period, int]]
) -> list[int]:
    """The auction's price in each hour for which a curtailment is reimbursed, and 0 in the rest."""
    as_right = line.lot.source in regime.reimbursed
    return [
        next((cents for period, cents in periods if period.starts_at <= hour < period.ends_at), 0)
        if (as_right if is_open else regime.reimburses_schedules)
        else 0
        for hour, is_open in zip(
            profiles.hour_starts(line.holding.day), line.open_hours, strict=True
        )
    ]


def _lost_on(
    regime: Regime, given: Proposal, day: date, lines: Sequence[ScheduleLine]
) -> Iterator[tuple[ScheduleLine, Profile, dict[int, Profile]]]:
    curtailed = profiles.within(day, given.starts_at, given.ends_at)
    in_use = [_in_use(line, curtailed) for line in lines]
    parts = [
        (bid if regime.is_bulgarian else _RANKS.get(line.lot.source, _LAST_RANK), mw)
        for line, by_bid in zip(lines, in_use, strict=True)
        for bid, mw in by_bid.items()
    ]
    by_hour = [
        cuts([Claim(rank, mw[hour]) for rank, mw in parts], given.remaining_mw)
        for hour in range(len(curtailed))
    ]
    by_part = zip(*by_hour, strict=True)
    for line, by_bid in zip(lines, in_use, strict=True):
        yield line, profiles.total(day, by_bid.values()), {bid: next(by_part) for bid in by_bid}


def plan(tx: Transaction, given: Proposal) -> Plan:
    tx.actor.require(CURTAIL)
    regime = regime_of(tx, given.direction)
    refuse_any(_problems(tx, regime, given))
    first, last = day_of(given.starts_at), day_of(given.ends_at - HOUR)
    lines = schedules.of_everyone(tx, given.direction, first, last)
    prices = _prices(tx, [line.lot for line in lines])
    by_day = defaultdict(list)
    for line in lines:
        by_day[line.holding.day].append(line)
    losses, in_use = [], dict[date, Profile]()
    for day, of_day in by_day.items():
        for line, before, by_bid in _lost_on(regime, given, day, of_day):
            profiles.add_to(in_use, day, before)
            if any(lost := profiles.total(day, by_bid.values())):
                paid = _reimbursed_at(regime, line, prices.get(line.lot.auction_id, ()))
                losses.append(Loss(line, before, by_bid, lost, paid))
    long_term = {loss.line.holding.day for loss in losses if loss.line.lot.source.is_long_term}
    busiest = max(map(max, in_use.values()), default=0)
    return Plan(given, losses, [] if regime.is_bulgarian else sorted(long_term), busiest)
