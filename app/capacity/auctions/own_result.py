"""A bidder's result in one table: a row for each period, with the market's figures beside it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from app.capacity.auctions import results
from app.capacity.auctions.evidence import explanations
from app.capacity.auctions.evidence.explanations import Explained
from app.capacity.auctions.results import Outcome
from app.capacity.models import Auction
from app.core.i18n import _
from app.runtime.transaction import Transaction
from app.runtime.web.tables import Column, Details, Table, Unbroken


class Row(NamedTuple):
    outcome: Outcome
    bids: Sequence[Explained]

    @property
    def bid_mw(self) -> int | None:
        return sum(bid.mw for bid in self.bids) or None

    @property
    def why(self) -> Details | None:
        lines = (
            _("At %(price)s EUR/MWh: %(why)s", price=bid.price, why=bid.explanation)
            for bid in self.bids
        )
        return Details("\n".join(lines)) if self.bids else None


def rows_of(tx: Transaction, auction: Auction) -> list[Row]:
    """Every period of a published result, or none if the actor's company took no part."""
    if not auction.cleared_at:
        return []
    published = results.published(tx, auction)
    own = results.own(tx, auction).slice(tx, len(published)).items
    if not (won := {each.period.number: each.own_mw for each in own}):
        return []
    bids = defaultdict(list)
    for bid in explanations.of_auction(tx, auction):
        bids[bid.period].append(bid)
    return [
        Row(replace(each, own_mw=won.get(each.period.number, 0)), bids[each.period.number])
        for each in published
    ]


def totals(rows: Sequence[Row]) -> list[tuple[str, object]]:
    outcomes = [row.outcome for row in rows]
    return [
        (_("Won, MWh"), sum(each.own_mw * each.period.hours for each in outcomes)),
        (_("Cost without VAT, EUR"), sum((each.own_cost for each in outcomes), Decimal())),
    ]


def table(auction: Auction, rows: Sequence[Row]) -> Table:
    when = _("Hour") if auction.horizon.is_hourly else _("Delivery")
    columns = [
        Column(when, lambda row: Unbroken(row.outcome.period.label)),
        Column(_("Price"), "outcome.result.price", "EUR/MWh"),
        Column(_("Won"), "outcome.own_mw", "MW"),
        Column(_("Your bids"), "bid_mw", "MW"),
        Column(_("Cost without VAT"), "outcome.own_cost", "EUR"),
        Column(_("Offered"), "outcome.period.offered_mw", "MW"),
        Column(_("Requested"), "outcome.result.requested_mw", "MW"),
        Column(_("Why"), "why"),
    ]
    return Table("own-result", rows, columns, _("Your result"))
