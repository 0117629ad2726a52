"""A member's result in one table: intervals down, portfolios across."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from app.core.exact import from_cents, from_units
from app.core.i18n import _
from app.core.refusal import quoted
from app.dayahead.models import Auction
from app.dayahead.orders.previews import mwh_of
from app.dayahead.results import block_results, explaining, publishing
from app.dayahead.results.block_results import BlockOutcome
from app.dayahead.results.publishing import Price
from app.exchange.membership.models import Portfolio
from app.exchange.trades.recording import amount_of
from app.runtime.transaction import Transaction


class Share(NamedTuple):
    """What one curve or block traded in one interval."""

    portfolio: Portfolio
    tenths: int
    cents: int  # to pay
    why: str


class Row(NamedTuple):
    price: Price
    shares: Sequence[Share]

    @property
    def quantities(self) -> Mapping[UUID, Decimal]:
        """The MW of each portfolio that had an order in the interval."""
        tenths = Counter[UUID]()
        for share in self.shares:
            tenths[share.portfolio.id] += share.tenths
        return {key: from_units(own, 1) for key, own in tenths.items()}

    @property
    def net(self) -> Decimal:
        return from_units(sum(share.tenths for share in self.shares), 1)

    @property
    def amount(self) -> Decimal:
        return from_cents(sum(share.cents for share in self.shares))

    @property
    def reasons(self) -> list[str]:
        return [f"{share.portfolio.name}: {share.why}" for share in self.shares]


class Total(NamedTuple):
    portfolio: Portfolio
    bought_mwh: Decimal
    sold_mwh: Decimal
    amount: Decimal  # EUR to pay; negative to receive


@dataclass(frozen=True)
class Matrix:
    rows: Sequence[Row]
    totals: Sequence[Total]  # by the portfolio's name
    blocks: Sequence[BlockOutcome]

    @property
    def amount(self) -> Decimal:
        return sum((total.amount for total in self.totals), from_cents(0))


def _totals(shares: Sequence[Share], minutes: int) -> list[Total]:
    by_portfolio = defaultdict(list)
    for share in shares:
        by_portfolio[share.portfolio.id].append(share)
    totals = (
        Total(
            own[0].portfolio,
            mwh_of(sum(max(share.tenths, 0) for share in own), minutes),
            mwh_of(sum(max(-share.tenths, 0) for share in own), minutes),
            from_cents(sum(share.cents for share in own)),
        )
        for own in by_portfolio.values()
    )
    return sorted(totals, key=lambda total: total.portfolio.name)


def of_auction(tx: Transaction, auction: Auction) -> Matrix:
    """The actor's curves and blocks in a published auction, less what MEMO has cancelled."""
    prices, minutes = publishing.of_auction(tx, auction), auction.terms.minutes
    cents = {price.result.number: price.result.price_cents or 0 for price in prices}
    shares: dict[int, list[Share]] = {number: [] for number in cents}

    def add(portfolio: Portfolio, number: int, tenths: int, why: str) -> None:
        amount = amount_of(tenths, minutes, cents[number])
        shares[number].append(Share(portfolio, tenths, amount, why))

    for curve in explaining.own_outcomes(tx, auction):
        why = f"{curve.explanation} ({curve.rule})"
        add(curve.portfolio, curve.interval.number, int(curve.quantity * 10), why)
    blocks = block_results.own_outcomes(tx, auction)
    for each in blocks:
        name = _("Block %(name)s", name=quoted(each.block.name))
        for number in each.block.quantities:
            add(each.portfolio, number, each.traded.get(number, 0), f"{name}. {each.reason.label}.")
    rows = [Row(price, shares[price.result.number]) for price in prices]
    return Matrix(rows, _totals([share for row in rows for share in row.shares], minutes), blocks)
