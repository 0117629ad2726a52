"""Reading sets of bids. Until an auction is cleared, only a set's owner gets to see it."""

from collections.abc import Sequence
from uuid import UUID

from sqlalchemy.orm import aliased, defer
from sqlmodel import col, exists, select
from sqlmodel.sql.expression import SelectOfScalar

from app.balancing.models import Auction, BidSet, Outcome
from app.balancing.permissions import OVERSEE
from app.core.i18n import _
from app.core.refusal import Conflict, NotFound
from app.formats.signed_json import canonical
from app.participants.models import Company
from app.proofs.statements import written
from app.runtime.access import PARTICIPANT
from app.runtime.files import Download
from app.runtime.transaction import Transaction

_LIGHT = defer(BidSet.written), defer(BidSet.patterns)  # type: ignore[arg-type]


def _standing(auction_id: str) -> SelectOfScalar[BidSet]:
    later = aliased(BidSet)
    replaced = exists().where(
        col(later.auction_id) == BidSet.auction_id,
        col(later.company_id) == BidSet.company_id,
        col(later.version) > BidSet.version,
    )
    query = select(BidSet).where(BidSet.auction_id == auction_id, ~replaced)
    return query.order_by(col(BidSet.received_at), col(BidSet.id))


def standing(tx: Transaction, auction_id: str) -> Sequence[BidSet]:
    """In order of submission, withdrawals included. The caller keeps them sealed."""
    return tx.all(_standing(auction_id))


def bidders(tx: Transaction, auction_id: str) -> list[tuple[BidSet, Company, Outcome | None]]:
    """Who stands, in order of submission. The bids themselves are read only when asked for."""
    query = _standing(auction_id).options(*_LIGHT).add_columns(Company, Outcome)
    joined = query.join(Company).outerjoin(Outcome, col(Outcome.set_id) == BidSet.id)
    return list(tx.rows(joined.where(col(BidSet.count) > 0)))


def opened(tx: Transaction, auction: Auction) -> list[tuple[BidSet, Company, Outcome]]:
    tx.actor.require(OVERSEE)
    if not auction.cleared_at:
        raise Conflict(_("The bids are sealed until the auction is cleared."), rule="FRR 13b/gates")
    return [(each, who, outcome) for each, who, outcome in bidders(tx, auction.id) if outcome]


def _versions(auction_id: str, company_id: UUID) -> SelectOfScalar[BidSet]:
    query = select(BidSet).filter_by(auction_id=auction_id, company_id=company_id)
    return query.options(*_LIGHT).order_by(col(BidSet.version).desc())


def latest(tx: Transaction, auction_id: str, company_id: UUID) -> BidSet | None:
    return tx.first(_versions(auction_id, company_id))


def own_versions(tx: Transaction, auction_id: str, most: int) -> Sequence[BidSet]:
    """The latest first."""
    tx.actor.require(PARTICIPANT)
    return tx.all(_versions(auction_id, tx.actor.company).limit(most))


def own_version(tx: Transaction, auction_id: str, version: int) -> BidSet:
    tx.actor.require(PARTICIPANT)
    if found := tx.first(_versions(auction_id, tx.actor.company).filter_by(version=version)):
        return found
    raise NotFound


def own_previous(tx: Transaction, auction: Auction) -> BidSet | None:
    """The company's last bids in an earlier auction of the same product."""
    own = select(BidSet).filter_by(company_id=tx.actor.company).options(*_LIGHT).join(Auction)
    earlier = own.where(
        Auction.product == auction.product, Auction.first_day < auction.first_day, BidSet.count > 0
    )
    return tx.first(earlier.order_by(col(Auction.first_day).desc(), col(BidSet.id).desc()))


def receipt_file(bid_set: BidSet) -> Download:
    """With the bids that it commits to."""
    content = {
        "bids": bid_set.written,
        "version": bid_set.version,
        "received_at": written(bid_set.received_at),
        "receipt": bid_set.receipt,
    }
    name = f"receipt-{bid_set.auction_id}-v{bid_set.version}.json"
    return Download(canonical(content), name, "application/json")
