from app.auctions.pages import receipt_file
from app.capacity.auctions.bids import bid_sets
from app.capacity.auctions.evidence import explanations
from app.capacity.auctions.market import MARKET
from app.capacity.models import Auction
from app.proofs import copies
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.media_types import JsonFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items

api = Api("capacity_evidence", "/capacity/auctions/<auction_id>", Organisation.MEPSO)


@api.on("GET", "/explanations", explanations.READ)
def explanation_list(tx: Transaction, auction_id: str) -> Items[explanations.Explained]:
    """Why each of the company's bids got what it got; for the office, every bid.

    Bids are ordered by period, then by falling price.
    """
    return Items(items=explanations.of_auction(tx, tx.get(Auction, auction_id)))


@api.on("GET", "/proof", copies.readers(MARKET))
def proof(tx: Transaction, auction_id: str) -> JsonFile:
    """The signed proof, with as much opened as the caller may see; 404 until the gate closes.

    Check it with `vardar verify` and the keys at `/.well-known/jwks.json`.
    """
    return copies.for_actor(tx, MARKET, auction_id)


@api.on("GET", "/receipts/<int:version>", PARTICIPANT)
def receipt(tx: Transaction, auction_id: str, version: int) -> JsonFile:
    """The receipt of one of the company's sets, as a file for `vardar verify`.

    With the auction's proof, it shows what became of the set that you sent.
    """
    return receipt_file(tx, MARKET, bid_sets.own_version(tx, auction_id, version))
