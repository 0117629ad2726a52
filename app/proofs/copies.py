"""A proof, with as much opened as its reader may see (RS 12.3)."""

from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import _
from app.core.refusal import NotFound
from app.formats import signed_json
from app.formats.signed_json import digest
from app.participants.models import Company
from app.proofs import keys
from app.proofs.markets import Market
from app.proofs.publishing import read_receipt, signed
from app.proofs.statements import Closure, Copy, Json, Result
from app.runtime.access import PARTICIPANT, Permission, Role
from app.runtime.files import Download
from app.runtime.transaction import Transaction

REGULATOR = Permission.of(Role.REGULATOR)


def readers(market: Market) -> Permission:
    """Who gets a copy with anything opened. Anyone gets the signed statements."""
    return PARTICIPANT | REGULATOR | market.office


def reaches(tx: Transaction, part: str) -> bool:
    """Whether a set with this `part` is open to the actor. A colleague's portfolio may not be."""
    return not part or tx.actor.reach.reads(UUID(part))


def _openings(tx: Transaction, market: Market, auction: str, result: str) -> list[Json]:
    sees_all = tx.actor.may(REGULATOR | market.office)
    published = signed_json.content_of(result)["bids_published"]
    companies = select(Company.id, Company.name)
    if not sees_all:
        companies = companies.where(col(Company.id) == tx.actor.company)
    names = dict(tx.rows(companies))
    openings = []
    for entry in market.entries(tx, auction):
        receipt = read_receipt(entry.receipt)
        name = names.get(UUID(receipt.bidder)) if reaches(tx, receipt.part) else None
        if name is None and not published:
            continue
        named = {"id": receipt.bidder, "part": receipt.part, "name": name, "salt": receipt.salt}
        openings.append(
            {
                "commitment": receipt.commitment,
                "blind": receipt.blind,
                "version": receipt.version,
                "received_at": receipt.received_at,
                "bids": entry.bids,
                "outcome": entry.outcome,
                "bidder": None if name is None else named,
            }
            | ({} if entry.kept is None else {"kept": entry.kept})
        )
    return openings


def for_actor(tx: Transaction, market: Market, auction: str) -> Download:
    """No set is opened before the result is published, not even for the office."""
    closure = signed(tx, market, auction, Closure)
    if closure is None:
        raise NotFound(_("There is no proof of this auction. It is made when the gate closes."))
    result = signed(tx, market, auction, Result)
    may_open = tx.actor.may(readers(market))
    openings = _openings(tx, market, auction, result) if result and may_open else []
    copy = Copy(
        market=market.name,
        auction=auction,
        closure=digest(closure),
        result=digest(result) if result else None,
        openings=digest(openings),
        opened=len(openings),
    )
    is_searched = result and market.replay.searched_under(signed_json.content_of(result)["terms"])
    proof = {
        "format": "vardar-proof/2" if is_searched else "vardar-proof/1",
        "closure": closure,
        "result": result,
        "openings": openings,
        "signature": keys.signer(tx, reading=True).sign(Copy.kind, copy.model_dump()),
    }
    return Download(signed_json.canonical(proof), f"proof-{auction}.json", "application/json")
