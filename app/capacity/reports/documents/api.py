from datetime import date

from app.capacity.reports.documents import publishing, statements
from app.runtime.access import ANYONE, PARTICIPANT, Organisation
from app.runtime.media_types import XmlFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api

api = Api("capacity_documents", "/capacity", Organisation.MEPSO)


@api.on("GET", "/documents/rights/<date:day>", PARTICIPANT)
def rights(tx: Transaction, day: date) -> XmlFile:
    """The company's rights of a day, as a Rights_MarketDocument.

    They are the rights as they stand: a transfer or a curtailment can change them until the day is
    over. 403 if the company's EIC is not registered.
    """
    return statements.rights(tx, day)


@api.on("GET", "/documents/schedule/<date:day>", PARTICIPANT)
def schedule(tx: Transaction, day: date) -> XmlFile:
    """The company's nominations of a day, as a Schedule_MarketDocument.

    It has a series for each CAI held, and can be changed and sent back. 404 if the company holds no
    capacity on that day.
    """
    return statements.standing_schedule(tx, day)


@api.on("GET", "/auctions/<auction_id>/documents/bids", PARTICIPANT)
def bids(tx: Transaction, auction_id: str) -> XmlFile:
    """The company's standing bids, as a Bid_MarketDocument.

    It can be changed and sent back, and its mRID is new with each version of the set. 404 if the
    company has no bids in the auction or has withdrawn them.
    """
    return statements.standing_bids(tx, auction_id)


@api.on("GET", "/auctions/<auction_id>/documents/allocation", PARTICIPANT)
def allocation(tx: Transaction, auction_id: str) -> XmlFile:
    """What became of the company's bids, as an AllocationResult_MarketDocument.

    A result has no CAI yet, so the auction's identifier stands in for one. 404 until the result is
    published.
    """
    return statements.allocation_result(tx, auction_id)


@api.on("GET", "/auctions/<auction_id>/publications/<topic>", ANYONE)
def publication(tx: Transaction, auction_id: str, topic: str) -> XmlFile:
    """An auction's public figures, as a Publication_MarketDocument.

    The topic is `offer`, `allocated` (before this auction) or `result`.
    """
    return publishing.publication(tx, auction_id, topic)
