"""Sealing what is new. It runs in the scheduler's round, so no bid waits for a signature of it."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import ColumnElement, or_
from sqlmodel import col, select

from app.formats import signed_json
from app.formats.signed_json import digest
from app.proofs import keys
from app.proofs.models import Seal
from app.proofs.seals.batches import KIND, Batch, Gap, Section
from app.proofs.seals.rows import Sealed
from app.proofs.statements import written
from app.runtime.locks import Lock
from app.runtime.transaction import Runtime, Transaction

INTERVAL = timedelta(minutes=1)
MAX_ROWS = 1000  # of one table in one seal, since on SQLite sealing holds the database
MAX_SEALS_A_ROUND = 50
GAP_LIFE = timedelta(days=1)  # longer than any transaction
MAX_GAPS = 200

# The newest seal's number and digest are also kept among the files, so that whoever can change
# the database alone cannot cut off the end of the chain unnoticed.
_ANCHOR = "seals/newest"
_UNSEALED = Section.model_construct(columns={}, rows={}, reached=0, gaps=[])


def newest(tx: Transaction) -> Seal | None:
    return tx.first(select(Seal).order_by(col(Seal.number).desc()))


def _sections(seal: Seal | None) -> dict[str, Section]:
    return Batch.model_validate(signed_json.content_of(seal.token)).tables if seal else {}


def _waiting(sealed: Sealed, before: Section) -> ColumnElement[bool]:
    late = (sealed.id.between(gap.first, gap.last) for gap in before.gaps)
    return or_(sealed.id > before.reached, *late)


def _gaps(tx: Transaction, before: Section, ids: Sequence[int]) -> list[Gap]:
    passed = Gap(first=before.reached + 1, last=max(ids, default=0), since=written(tx.real_now))
    complete = len(ids) < MAX_ROWS  # or some gap may not have been looked into this time
    oldest = written(tx.real_now - GAP_LIFE) if complete else ""
    still_open = (gap for gap in (*before.gaps, passed) if gap.since > oldest)
    gaps = [rest for gap in still_open for rest in gap.without(ids)]
    return gaps[-MAX_GAPS:]


def _section(tx: Transaction, sealed: Sealed, before: Section) -> Section:
    ids = sealed.ids(tx, _waiting(sealed, before), MAX_ROWS)
    rows = sealed.digests(tx, sealed.columns, ids)
    return Section(
        columns=sealed.columns if rows else {},
        rows={str(key): row for key, row in rows.items()},
        reached=max([before.reached, *ids]),
        gaps=_gaps(tx, before, ids),
    )


def seal(tx: Transaction) -> Seal | None:
    """Make one more seal, if any row is waiting."""
    tx.lock(Lock.SEALS)
    last = newest(tx)
    before = _sections(last)
    tables = {
        each.name: _section(tx, each, before.get(each.name, _UNSEALED))
        for each in tx.runtime.parts(Sealed)
    }
    if not (rows := sum(len(section.rows) for section in tables.values())):
        return None
    batch = Batch(
        number=last.number + 1 if last else 1,
        previous=digest(last.token) if last else None,
        sealed_at=written(tx.now),
        tables=tables,
    )
    token = keys.signer(tx).sign(KIND, batch.model_dump())
    return tx.add(
        Seal(number=batch.number, sealed_at=tx.now, rows=rows, digest=digest(token), token=token)
    )


class Anchor(NamedTuple):
    number: int
    digest: str


def anchor(runtime: Runtime) -> Anchor | None:
    try:
        number, _space, head = runtime.storage.get(_ANCHOR).decode().partition(" ")
    except FileNotFoundError:
        return None
    return Anchor(int(number), head)


def _move_anchor(runtime: Runtime, to: Seal) -> None:
    """Move the anchor to a newer seal. One that the chain has lost stays, as the evidence."""
    if anchored := anchor(runtime):
        with runtime.transaction(reading=True) as tx:
            there = tx.first(select(Seal.token).filter_by(number=anchored.number))
        if anchored.digest != digest(there):
            return
    runtime.storage.put(_ANCHOR, f"{to.number} {to.digest}".encode())


def catch_up(runtime: Runtime, at_most: int | None = None) -> list[Seal]:
    made: list[Seal] = []
    while len(made) != at_most:
        with runtime.transaction() as tx:
            latest = seal(tx)
        if latest is None:
            break
        made.append(latest)
        if latest.rows < MAX_ROWS:
            break
    if made:
        _move_anchor(runtime, made[-1])
    return made


def _is_due(tx: Transaction) -> bool:
    latest = tx.first(select(Seal.sealed_at).order_by(col(Seal.number).desc()))
    if latest and latest <= tx.now < latest + INTERVAL:
        return False
    before = _sections(newest(tx))
    return any(
        each.ids(tx, _waiting(each, before.get(each.name, _UNSEALED)), 1)
        for each in tx.runtime.parts(Sealed)
    )


def keep_up(runtime: Runtime) -> None:
    with runtime.transaction(reading=True) as tx:
        due = _is_due(tx)
    if due:
        catch_up(runtime, MAX_SEALS_A_ROUND)
