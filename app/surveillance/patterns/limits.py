"""The thresholds, in the detectors' units."""

from dataclasses import dataclass
from datetime import timedelta


@dataclass(frozen=True, slots=True)
class SelfTrades:
    attempts: int
    tenths: int
    within: timedelta
    aimed_within: timedelta


@dataclass(frozen=True, slots=True)
class RoundTrips:
    tenths: int
    taken_within: timedelta
    returned_within: timedelta
    fit_percent: int
    trades: int  # so many count even against two-sided quotes


@dataclass(frozen=True, slots=True)
class Withdrawals:
    tenths: int
    times: int
    within: timedelta
    placed_within: timedelta
    near_percent: int


@dataclass(frozen=True, slots=True)
class Distance:
    percent: int
    cents: int  # so that a percentage of a price near zero is not yet far

    def is_far(self, price: int, reference: int) -> bool:
        gap = abs(price - reference)
        return gap >= self.cents and gap * 100 >= abs(reference) * self.percent


@dataclass(frozen=True, slots=True)
class Likeness:
    per_mille: int
    share_percent: int
    coincidences: int
    round_cents: int  # many choose a multiple of this on their own


@dataclass(frozen=True, slots=True)
class IntradayLimits:
    self_trades: SelfTrades
    round_trips: RoundTrips
    withdrawals: Withdrawals
    distance: Distance
