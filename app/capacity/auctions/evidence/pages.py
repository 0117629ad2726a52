from collections.abc import Iterator, Sequence

from app.auctions.pages import receipt_file
from app.capacity.auctions.bids import bid_sets
from app.capacity.auctions.evidence import explanations
from app.capacity.auctions.evidence.explanations import Explained
from app.capacity.auctions.market import MARKET
from app.capacity.models import Auction
from app.core.i18n import _
from app.proofs import pages as proof_pages
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Number, Series
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_evidence", "/capacity/auctions/<auction_id>", Organisation.MEPSO)


def _in_one_period(bids: Sequence[Explained]) -> tuple[list[Series], str]:
    steps: dict[Number, Number] = {}
    mw = 0
    for bid in bids:
        steps[mw] = bid.price
        mw += bid.mw
    steps[mw] = bids[-1].price
    price = bids[0].clearing_price
    last_won: dict[Number, Number] = {}
    if won := sum(bid.allocated_mw for bid in bids):
        last_won[won] = price
    series = [
        Series(_("Bids"), steps, "steps"),
        Series(_("Clearing price"), dict.fromkeys(steps, price), "steps"),
        Series(_("Won in all"), last_won, "points"),
    ]
    return series, _("MW, from the highest bid down")


def _by_period(bids: Sequence[Explained]) -> tuple[list[Series], str]:
    lowest: dict[Number, Number] = {bid.period: bid.price for bid in bids}
    highest: dict[Number, Number] = {bid.period: bid.price for bid in reversed(bids)}
    cleared: dict[Number, Number] = {bid.period: bid.clearing_price for bid in bids}
    series = [
        Series(_("Highest bid"), highest, "points"),
        Series(_("Clearing price"), cleared),
        Series(_("Lowest bid"), lowest, "points"),
    ]
    return series, _("Period")


def _chart(bids: Sequence[Explained]) -> Chart:
    """`bids` are by period and falling price."""
    draw = _in_one_period if bids[0].period == bids[-1].period else _by_period
    series, x_label = draw(bids)
    return Chart(_("Bids against the clearing price"), "EUR/MWh", series, x_label)


def _table(tx: Transaction, bids: Sequence[Explained]) -> Table:
    columns = [
        *([] if tx.actor.is_participant else [Column(_("Company"), "company")]),
        Column(_("Period"), "period"),
        Column(_("Bid"), "price", "EUR/MWh"),
        Column(_("What it got, and why"), "explanation"),
    ]
    return Table("explanations", bids, columns, empty=_("No bid stood at the gate."))


@pages.page("/explanations", explanations.READ)
def explanation_list(tx: Transaction, auction_id: str) -> Reply:
    auction = tx.get(Auction, auction_id)
    bids = explanations.of_auction(tx, auction)
    return list_page(
        tx,
        _("Every bid of %(auction)s, explained", auction=auction.id),
        _table(tx, bids),
        chart=_chart(bids) if bids else None,
        actions=[Action(_("Back to the auction"), auction.path)],
    )


@pages.page("/receipts/<int:version>", PARTICIPANT)
def receipt(tx: Transaction, auction_id: str, version: int) -> Reply:
    return send_file(tx, receipt_file(tx, MARKET, bid_sets.own_version(tx, auction_id, version)))


def panel(tx: Transaction, auction: Auction) -> Iterator[Chart | Action]:
    has_proof = proof_pages.actions(tx, MARKET, auction.id)
    yield from has_proof
    if not has_proof or not tx.actor.may(explanations.READ):
        return
    whole_list = f"{auction.path}/explanations"
    if not tx.actor.is_participant:
        yield Action(_("Explain every bid"), whole_list)
    elif bids := explanations.of_auction(tx, auction):
        yield _chart(bids)
        yield Action(_("Why did I get this?"), whole_list)
