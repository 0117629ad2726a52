"""What a market has signed: a receipt for each set, the commitments at the gate, and the result."""

import secrets
from collections.abc import Sequence
from datetime import datetime
from uuid import UUID

from app.core.market_time import day_of
from app.formats import signed_json
from app.formats.signed_json import digest
from app.proofs import keys
from app.proofs.markets import Market, StandingSet
from app.proofs.models import SignedStatement
from app.proofs.statements import (
    Closure,
    Counted,
    Json,
    Receipt,
    Result,
    Statement,
    blind_of,
    commitment_of,
    outcome_digest,
    written,
)
from app.runtime import archive
from app.runtime.transaction import Transaction


def issue_receipt(
    tx: Transaction,
    market: str,
    auction: str,
    bidder: UUID,
    *,
    version: int,
    received_at: datetime,
    bids: Json,
    part: str = "",
) -> str:
    """The market stores this with the set. It holds the salt, so it is as private as the bids."""
    salt, time = secrets.token_hex(16), written(received_at)
    blind = blind_of(salt, str(bidder), part)
    receipt = Receipt(
        market=market,
        auction=auction,
        bidder=str(bidder),
        part=part,
        version=version,
        received_at=time,
        salt=salt,
        commitment=commitment_of(market, auction, blind, version, time, bids),
    )
    return keys.signer(tx).sign(Receipt.kind, receipt.model_dump())


def read_receipt(token: str) -> Receipt:
    """Of a receipt from our own tables."""
    return Receipt.model_validate(signed_json.content_of(token))


def signed(tx: Transaction, market: Market, auction: str, kind: type[Statement]) -> str | None:
    found = tx.session.get(SignedStatement, (market.name, auction, kind.kind))
    return found.token if found else None


def _keep(tx: Transaction, market: Market, statement: Statement, action: str) -> str:
    token = keys.signer(tx).sign(statement.kind, statement.model_dump(exclude_defaults=True))
    tx.add(
        SignedStatement(
            market=market.name,
            auction=statement.auction,
            kind=statement.kind,
            signed_at=tx.now,
            token=token,
        )
    )
    archive.record(
        tx, market.keeper, action, statement.auction, market=market.name, digest=digest(token)
    )
    return token


def _commit(
    tx: Transaction, market: Market, auction: str, closes_at: datetime, receipts: Sequence[Receipt]
) -> str:
    closure = Closure(
        market=market.name,
        auction=auction,
        closes_at=written(closes_at),
        signed_at=written(tx.now),
        commitments=sorted(receipt.commitment for receipt in receipts),
    )
    return _keep(tx, market, closure, "proof.committed")


def commit(tx: Transaction, market: Market, auction: str, closes_at: datetime) -> None:
    """Publish the commitments, under the auction's lock, once no set can change any more.

    A market that clears in the same transaction can leave this to `publish`.
    """
    if not signed(tx, market, auction, Closure):
        receipts = [read_receipt(entry.receipt) for entry in market.entries(tx, auction)]
        _commit(tx, market, auction, closes_at, receipts)


def _counted(entry: StandingSet, receipt: Receipt) -> Counted:
    outcome = outcome_digest(receipt.blind, entry.outcome)
    return Counted(commitment=receipt.commitment, outcome=outcome, left_out=entry.left_out)


def publish(
    tx: Transaction, market: Market, auction: str, closes_at: datetime, *, terms: Json, result: Json
) -> None:
    """Sign the stored result. `terms` is all that clearing needs besides the bids."""
    entries = market.entries(tx, auction)
    receipts = [read_receipt(entry.receipt) for entry in entries]
    closure = signed(tx, market, auction, Closure) or _commit(
        tx, market, auction, closes_at, receipts
    )
    statement = Result(
        market=market.name,
        auction=auction,
        closure=digest(closure),
        signed_at=written(tx.now),
        bids_published=market.setting.in_force(tx, day_of(closes_at)).publish_bids,
        terms=terms,
        result=result,
        sets=list(map(_counted, entries, receipts)),
    )
    _keep(tx, market, statement, "proof.published")
