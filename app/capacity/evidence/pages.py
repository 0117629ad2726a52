from collections.abc import Iterator

from app.capacity.evidence import proving
from app.capacity.models import Auction
from app.proofs import pages as proof_pages
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Table

pages = Pages("capacity_evidence", "/capacity/auctions/<auction_id>", Organisation.MEPSO)


@pages.page("/receipts/<int:version>", PARTICIPANT)
def receipt(tx: Transaction, auction_id: str, version: int) -> Reply:
    return send_file(tx, proving.receipt_file(tx, auction_id, version))


def panel(tx: Transaction, auction: Auction) -> Iterator[Table | Chart | Action]:
    yield from proof_pages.actions(tx, proving.MARKET, auction.id)
