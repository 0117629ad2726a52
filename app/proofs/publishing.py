"""What a market has signed: a receipt for each set, the commitments at the gate, and the result."""

import secrets
from collections.abc import Iterable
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
    kept_digest,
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
    """Sign a set's receipt. It holds the salt, so it is as private as the bids."""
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
    """Read a receipt from our own tables, without checking its signature."""
    return Receipt.model_validate(signed_json.content_of(token))


def signed(tx: Transaction, market: Market, auction: str, kind: type[Statement]) -> str | None:
    found = tx.session.get(SignedStatement, (market.name, auction, kind.kind))
    return found.token if found else None


def _keep(tx: Transaction, market: Market, statement: Statement, action: str) -> None:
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


def commit(
    tx: Transaction, market: Market, auction: str, closes_at: datetime, receipts: Iterable[str]
) -> None:
    """Sign the commitments of the standing sets, once none can change any more."""
    closure = Closure(
        market=market.name,
        auction=auction,
        closes_at=written(closes_at),
        signed_at=written(tx.now),
        commitments=sorted(read_receipt(receipt).commitment for receipt in receipts),
    )
    _keep(tx, market, closure, "proof.committed")


def _counted(entry: StandingSet) -> Counted:
    receipt, is_cut = read_receipt(entry.receipt), entry.kept is not None
    return Counted(
        commitment=receipt.commitment,
        outcome=outcome_digest(receipt.blind, entry.outcome),
        left_out=None if is_cut else entry.rule,
        cut=entry.rule if is_cut else None,
        kept=kept_digest(receipt.blind, entry.kept),
    )


def publish(
    tx: Transaction, market: Market, auction: str, closes_at: datetime, *, terms: Json, result: Json
) -> None:
    """Sign the result of a committed auction. `terms` is all that clearing needs besides bids."""
    closure = tx.get(SignedStatement, (market.name, auction, Closure.kind)).token
    statement = Result(
        market=market.name,
        auction=auction,
        closure=digest(closure),
        signed_at=written(tx.now),
        bids_published=market.setting.in_force(tx, day_of(closes_at)).publish_bids,
        terms=terms,
        result=result,
        sets=list(map(_counted, market.entries(tx, auction))),
    )
    _keep(tx, market, statement, "proof.published")
