"""The dated thresholds. `docs/operators/surveillance.md` says how the defaults were set."""

from datetime import timedelta
from decimal import Decimal

from pydantic import Field

from app.core.exact import to_cents
from app.core.i18n import N_
from app.runtime.inputs import Amount, Input, Whole
from app.runtime.settings import Setting
from app.surveillance.confidential_notices import KEEPER
from app.surveillance.patterns import limits
from app.surveillance.permissions import ANALYSE, MONITOR

_MINUTES_IN_DAY = 24 * 60


class SelfTrades(Input):
    attempts: Whole = Field(default=3, ge=1, title=N_("Attempts"))
    mw: Whole = Field(default=30, ge=1, title=N_("Or MW in all"))
    aimed_seconds: Whole = Field(
        default=60, ge=0, le=86_400, title=N_("Or one at the price of an order this new, seconds")
    )
    minutes: Whole = Field(
        default=30, ge=1, le=_MINUTES_IN_DAY, title=N_("Minutes from one to the next")
    )

    @property
    def limits(self) -> limits.SelfTrades:
        within, aimed = timedelta(minutes=self.minutes), timedelta(seconds=self.aimed_seconds)
        return limits.SelfTrades(self.attempts, self.mw * 10, within, aimed)


class RoundTrips(Input):
    mw: Whole = Field(default=2, ge=1, title=N_("MW that go there and back"))
    taken_seconds: Whole = Field(
        default=180, ge=1, le=86_400, title=N_("Seconds until an order is taken")
    )
    fit_percent: Whole = Field(default=70, ge=1, le=100, title=N_("Percent of it that is taken"))
    trades: Whole = Field(default=6, ge=2, title=N_("Orders taken, if they are two-sided quotes"))
    minutes: Whole = Field(
        default=60, ge=1, le=_MINUTES_IN_DAY, title=N_("Minutes from one to the next")
    )

    @property
    def limits(self) -> limits.RoundTrips:
        taken, returned = timedelta(seconds=self.taken_seconds), timedelta(minutes=self.minutes)
        return limits.RoundTrips(self.mw * 10, taken, returned, self.fit_percent, self.trades)


class Withdrawals(Input):
    mw: Whole = Field(default=10, ge=1, title=N_("MW cancelled"))
    times: Whole = Field(default=2, ge=1, title=N_("Times the member's orders on the other side"))
    seconds: Whole = Field(default=300, ge=1, le=86_400, title=N_("Seconds after the trade"))
    placed_minutes: Whole = Field(
        default=10, ge=1, le=_MINUTES_IN_DAY, title=N_("Minutes from placing to the trade")
    )
    near_percent: Whole = Field(default=10, ge=1, title=N_("Percent from the trade's price"))

    @property
    def limits(self) -> limits.Withdrawals:
        within, placed = timedelta(seconds=self.seconds), timedelta(minutes=self.placed_minutes)
        return limits.Withdrawals(self.mw * 10, self.times, within, placed, self.near_percent)


class Distance(Input):
    percent: Whole = Field(default=12, ge=1, title=N_("Percent from the reference"))
    eur: Amount = Field(default=Decimal(5), gt=0, title=N_("And at least, EUR/MWh"))

    @property
    def limits(self) -> limits.Distance:
        return limits.Distance(self.percent, to_cents(self.eur))


class Likeness(Input):
    per_mille: Whole = Field(default=5, ge=0, le=100, title=N_("Prices differ by, per mille"))
    share_percent: Whole = Field(default=80, ge=1, le=100, title=N_("Percent of bids that agree"))
    coincidences: Whole = Field(default=4, ge=1, title=N_("Prices and quantities that coincide"))
    round_eur: Amount = Field(default=Decimal(1), gt=0, title=N_("Round prices: multiples of, EUR"))

    @property
    def limits(self) -> limits.Likeness:
        round_cents = to_cents(self.round_eur)
        return limits.Likeness(self.per_mille, self.share_percent, self.coincidences, round_cents)


class ExchangeThresholds(Input):
    self_trades: SelfTrades = Field(default_factory=SelfTrades, title=N_("Attempted self-trades"))
    round_trips: RoundTrips = Field(default_factory=RoundTrips, title=N_("Back-and-forth trades"))
    withdrawals: Withdrawals = Field(
        default_factory=Withdrawals, title=N_("Large orders cancelled after trading")
    )
    intraday_price: Distance = Field(default_factory=Distance, title=N_("Far intraday prices"))
    day_ahead_price: Distance = Field(
        default_factory=lambda: Distance(percent=25, eur=Decimal(15)),
        title=N_("Far day-ahead prices"),
    )
    day_ahead_bids: Likeness = Field(
        default_factory=Likeness, title=N_("Near-identical day-ahead orders")
    )

    @property
    def intraday(self) -> limits.IntradayLimits:
        return limits.IntradayLimits(
            self.self_trades.limits,
            self.round_trips.limits,
            self.withdrawals.limits,
            self.intraday_price.limits,
        )


class AuctionThresholds(Input):
    capacity_bids: Likeness = Field(
        default_factory=lambda: Likeness(round_eur=Decimal("0.5")),
        title=N_("Near-identical capacity bids"),
    )
    mfrr_bids: Likeness = Field(default_factory=Likeness, title=N_("Near-identical mFRR bids"))


EXCHANGE = Setting(
    "surveillance-exchange", N_("Surveillance: thresholds"), ExchangeThresholds, ANALYSE
)
AUCTIONS = Setting(
    "surveillance-auctions",
    N_("Market monitoring: thresholds"),
    AuctionThresholds,
    MONITOR,
    keeper=KEEPER,
)
