"""The tables of the provider's page: what it must offer, its bids, and their versions."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from app.auctions import pages as set_pages
from app.balancing.auctions import results
from app.balancing.auctions.bids.obligations import Position
from app.balancing.engine.bids import Bid, Direction, total_mw
from app.balancing.engine.price_limits import Limits
from app.balancing.models import Auction, BidSet, Procurement
from app.balancing.page_layout import DayPicker
from app.core.exact import from_cents
from app.core.i18n import N_, Labelled, _
from app.runtime.transaction import Transaction
from app.runtime.web.tables import Action, Column, Table


class Cover(Labelled):
    COVERED = "covered", N_("Covered"), "good"
    GAP = "gap", N_("Gap"), "bad"


def _cover(position: Position) -> Cover | None:
    if any(map(position.gap, Direction)):
        return Cover.GAP
    return Cover.COVERED if any(position.must.values()) else None


def positions_table(
    picker: DayPicker, rows: Sequence[Position], limits: Mapping[int, Limits], title: str
) -> Table:
    up, down = Direction
    columns = [
        *picker.columns("position", lambda row: row.period),
        Column(_("Must offer up"), lambda row: row.must[up], "MW"),
        Column(_("Offered up"), lambda row: row.offered[up], "MW"),
        Column(_("Price up to"), lambda row: limits[row.period].in_euros()["cap_up"], "EUR/MWh"),
        Column(_("Must offer down"), lambda row: row.must[down], "MW"),
        Column(_("Offered down"), lambda row: row.offered[down], "MW"),
        Column(
            _("Price down to"), lambda row: limits[row.period].in_euros()["floor_down"], "EUR/MWh"
        ),
        Column("HUPX", lambda row: limits[row.period].in_euros()["hupx"], "EUR/MWh"),
        Column(_("Sold capacity"), _cover),
    ]
    return Table("position", rows, columns, title)


class _Totals(NamedTuple):
    direction: Direction
    hours: int
    most_mw: int
    mwh: int
    value: Decimal


def totals_table(bids: Sequence[Bid], procurement: Procurement, title: str) -> Table:
    def row(direction: Direction) -> _Totals:
        own = [bid for bid in bids if bid.direction is direction]
        mw, value = total_mw(own).values(), from_cents(sum(bid.mw * bid.cents for bid in own))
        return _Totals(direction, len(mw), max(mw, default=0), sum(mw), value)

    columns = [
        Column(_("Direction"), "direction"),
        Column(_("Greatest need"), lambda row: max(procurement.needs[row.direction]), "MW"),
        Column(_("Hours"), "hours"),
        Column(_("Most in an hour"), "most_mw", "MW"),
        Column(_("Offered"), "mwh", "MWh"),
        Column(_("Paid if all is accepted"), "value", "EUR"),
    ]
    return Table("position", list(map(row, Direction)), columns, title)


def bids_table(tx: Transaction, auction: Auction, standing: BidSet, picker: DayPicker) -> Table:
    rows = sorted(
        results.explained(tx, auction, standing, picker.periods("bids")),
        key=lambda row: (row.bid.period, row.bid.direction is Direction.DOWN),
    )
    columns = [
        *picker.columns("bids", lambda row: row.bid.period),
        *([] if auction.is_capacity else [Column(_("Unit"), "unit")]),
        Column(_("Direction"), "bid.direction"),
        Column(_("Quantity"), "bid.mw", "MW"),
        Column(_("Price"), "bid.price", "EUR/MW" if auction.is_capacity else "EUR/MWh"),
    ]
    if any(row.accepted_mw is not None for row in rows):
        columns.append(Column(_("Accepted"), "accepted_mw", "MW"))
    if any(row.explanation for row in rows):
        columns.append(Column(_("Why"), "explanation"))
    title = _("Bids in force, version %(n)s", n=standing.version)
    return Table("bids", rows, columns, title, _("There is no bid for this day."))


def versions_table(auction: Auction, versions: Sequence[BidSet], is_open: bool) -> Table:
    def actions(each: BidSet) -> Iterator[Action]:
        yield Action(_("Save the signed receipt"), f"{auction.path}/bids/receipts/{each.version}")
        if is_open and each.count and each is not versions[0]:
            yield Action(_("Start from this version"), f"{auction.path}/bids?from={each.version}")

    receipt = Column(_("Receipt"), set_pages.short_receipt)
    count = Column(_("Hourly bids"), "count")
    return set_pages.versions_table(versions, count, receipt, actions=actions)
