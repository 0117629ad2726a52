"""Reading a market's sets. Whoever shows one keeps it from all but its owner until the result."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Generic, NamedTuple, TypeVar
from uuid import UUID

from sqlalchemy import ColumnElement, bindparam
from sqlalchemy.orm import aliased, defer
from sqlmodel import col, exists, select
from sqlmodel.sql.expression import SelectOfScalar

from app.auctions.models import Ruling, SignedSet
from app.core.refusal import NotFound
from app.proofs.statements import Json
from app.runtime.access import PARTICIPANT
from app.runtime.transaction import Transaction

S = TypeVar("S", bound=SignedSet)


class Admitted(NamedTuple, Generic[S]):
    signed: S
    kept: Json = None  # if it was cut


@cache
def is_standing(table: type[SignedSet]) -> ColumnElement[bool]:
    later = aliased(table)
    return ~exists().where(
        col(later.auction_id) == table.auction_id,
        getattr(later, table.owned_by) == getattr(table, table.owned_by),
        col(later.version) > table.version,
    )


def without_bids(table: type[S]) -> SelectOfScalar[S]:
    """A query for sets that reads their bids only when they are asked for."""
    return select(table).options(*(defer(getattr(table, name)) for name in table.heavy))


def standing(
    tx: Transaction, table: type[S], auction_id: str, company_id: UUID | None = None
) -> Sequence[S]:
    """Each owner's latest set, withdrawals included, in order of submission."""
    query = select(table).where(table.auction_id == auction_id, is_standing(table))
    if company_id:
        query = query.where(table.company_id == company_id)
    return tx.all(query.order_by(col(table.received_at), col(table.id)))


def rulings(tx: Transaction, market: str, auction_id: str) -> dict[int, Ruling]:
    """By the id of their sets."""
    found = tx.all(select(Ruling).filter_by(market=market, auction=auction_id))
    return {ruling.set_id: ruling for ruling in found}


def admitted(signed: Sequence[S], ruled: Mapping[int, Ruling]) -> list[Admitted[S]]:
    """Those of these sets that take part in the clearing, whole or cut."""
    return [
        Admitted(each, ruling.kept if ruling else None)
        for each in signed
        if (ruling := ruled.get(each.id)) is None or ruling.kept is not None
    ]


@cache
def _latest(table: type[SignedSet]) -> SelectOfScalar[Any]:
    query = without_bids(table).where(
        col(table.auction_id).in_(bindparam("rounds", expanding=True)),
        getattr(table, table.owned_by) == bindparam("owner"),
    )
    return query.order_by(col(table.version).desc()).limit(1)


def latest(tx: Transaction, table: type[S], owner: UUID, *rounds: str) -> S | None:
    """An owner's highest version in an auction, or in any of several rounds."""
    values = {"rounds": rounds, "owner": owner}
    found: S | None = tx.session.exec(_latest(table), params=values).first()
    return found


def own_versions(
    tx: Transaction, table: type[S], *rounds: str, owner: UUID | None = None
) -> SelectOfScalar[S]:
    """A query for the sets of the actor's company, or of one of its portfolios."""
    tx.actor.require(PARTICIPANT)
    query = without_bids(table).where(
        col(table.auction_id).in_(rounds), table.company_id == tx.actor.company
    )
    return query.where(getattr(table, table.owned_by) == owner) if owner else query


def own_version(
    tx: Transaction, table: type[S], version: int, *rounds: str, owner: UUID | None = None
) -> S:
    query = own_versions(tx, table, *rounds, owner=owner)
    if found := tx.first(query.where(table.version == version)):
        return found
    raise NotFound
