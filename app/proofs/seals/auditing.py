"""Comparing the database with what was signed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import true
from sqlmodel import col, func, select

from app.core.i18n import _
from app.core.refusal import Refusal
from app.formats import signed_json
from app.formats.signed_json import Keys, NotGenuine, Unreadable, digest
from app.proofs import copies, keys, markets, publishing, verifier
from app.proofs.copies import REGULATOR
from app.proofs.models import Seal
from app.proofs.seals import sealing
from app.proofs.seals.batches import KIND, Batch, Section
from app.proofs.seals.rows import UNREADABLE, Sealed
from app.proofs.statements import Result
from app.runtime.access import OFFICE
from app.runtime.listing import Listing
from app.runtime.long_work import progress
from app.runtime.models import ArchiveEntry
from app.runtime.transaction import Transaction

AUDIT = OFFICE | REGULATOR
RECENT_SEALS = 100  # as many as a request has time for


@dataclass
class Audit:
    seals: int = 0
    rows: int = 0
    waiting: int = 0  # rows that are not sealed yet
    proofs: int = 0
    head: str | None = None  # the newest seal's digest
    findings: list[str] = field(default_factory=list)


class SealHead(NamedTuple):
    """A seal without its token, which is large."""

    number: int
    sealed_at: datetime
    rows: int
    digest: str


def listing(tx: Transaction) -> Listing[SealHead]:
    tx.actor.require(AUDIT)
    query = select(Seal.number, Seal.sealed_at, Seal.rows, Seal.digest)
    searched = [col(Seal.number), col(Seal.digest)]
    return Listing(query, [col(Seal.number)], descending=True, item=SealHead, searched=searched)


def own_keys(tx: Transaction) -> Keys:
    """The keys that derive from the secret. Whoever can change a row could add any other."""
    signers = (keys.derived(tx, key.number) for key in keys.published(tx))
    return {signer.kid: signer.key for signer in signers}


class _Walk:
    """Goes along the chain, oldest seal first."""

    def __init__(self, tx: Transaction, trusted: Keys) -> None:
        self.tx, self.trusted, self.audit = tx, trusted, Audit()
        self.tables = {each.name: each for each in tx.runtime.parts(Sealed)}
        self.latest: dict[str, Section] = {}
        self.unsealed: dict[str, set[int]] = defaultdict(set)  # among the ids passed so far
        self.number = 0

    def find(self, finding: str) -> None:
        self.audit.findings.append(finding)

    def _opened(self, number: int, token: str) -> Batch | None:
        try:
            return Batch.model_validate(signed_json.open_signed(token, KIND, self.trusted))
        except (NotGenuine, Unreadable) as cause:
            self.find(_("Seal %(number)s %(cause)s.", number=number, cause=cause))
            return None

    def _compare(self, number: int, sealed: Sealed, section: Section) -> None:
        name, signed = sealed.name, {int(key): row for key, row in section.rows.items()}
        found = sealed.digests(self.tx, section.columns, sorted(signed))
        for key in sorted(signed):
            place = {"table": name, "id": key, "number": number}
            if key not in found:
                self.find(_("%(table)s %(id)s was removed after seal %(number)s.", **place))
            elif signed[key] == UNREADABLE:
                self.find(_("%(table)s %(id)s was unreadable before seal %(number)s.", **place))
            elif found[key] != signed[key]:
                self.find(_("%(table)s %(id)s was changed after seal %(number)s.", **place))
        self.audit.rows += len(signed)
        # Without the seal before, there is no telling which of the lower ids were sealed.
        if name in self.latest or self.audit.seals == number:
            above = sealed.id > self.latest[name].reached if name in self.latest else true()
            passed = sealed.ids(self.tx, above & (sealed.id <= section.reached), None)
            self.unsealed[name].update(passed)
        self.unsealed[name] -= signed.keys()

    def step(self, number: int, token: str, stored_digest: str) -> None:
        self.audit.seals += 1
        batch = self._opened(number, token)
        follows = number == self.number + 1
        if not follows:
            missing = {"first": self.number + 1, "last": number - 1}
            self.find(_("Seals %(first)s to %(last)s were removed.", **missing))
        if not follows or batch is None:
            self.latest.clear()
            self.unsealed.clear()
        if batch:
            unlinked = follows and batch.previous != self.audit.head
            if unlinked or batch.number != number or stored_digest != digest(token):
                self.find(_("Seal %(number)s does not fit into the chain.", number=number))
            for name in sorted(batch.tables.keys() & self.tables.keys()):
                self._compare(number, self.tables[name], batch.tables[name])
            self.latest = batch.tables
        self.number, self.audit.head = number, digest(token)

    def finish(self) -> None:
        for name, sealed in self.tables.items():
            section = self.latest.get(name)
            for key in sorted(self.unsealed[name]):
                if section and any(key in gap for gap in section.gaps):
                    self.audit.waiting += 1
                else:
                    self.find(_("%(table)s %(id)s was put among sealed rows.", table=name, id=key))
            newer = select(func.count()).where(sealed.id > (section.reached if section else 0))
            self.audit.waiting += self.tx.first(newer) or 0


def check_seals(tx: Transaction, trusted: Keys, *, last: int | None = None) -> Audit:
    """Compare the database with all seals, or with the last so many."""
    tx.actor.require(AUDIT)
    anchored = sealing.anchor(tx.runtime)  # first, since sealing goes on meanwhile
    walk = _Walk(tx, trusted)
    numbers = tx.all(select(Seal.number).order_by(col(Seal.number).desc()).limit(last))[::-1]
    if numbers and len(numbers) == last and numbers[0] > 1:
        walk.number = numbers[0] - 1
        walk.audit.head = tx.first(select(Seal.digest).filter_by(number=walk.number))
    for number in progress.counted(numbers, len(numbers)):
        ((token, stored),) = tx.rows(select(Seal.token, Seal.digest).filter_by(number=number))
        walk.step(number, token, stored)
    walk.finish()
    if anchored and not has_seal(tx, anchored.digest):
        walk.find(
            _(
                "The file store knows a seal %(number)s that the database does not have: "
                "the end of the chain was cut off or replaced.",
                number=anchored.number,
            )
        )
    return walk.audit


def check_keys(tx: Transaction, trusted: Keys, audit: Audit) -> None:
    """Traders trust every key in this table, so one slipped into it could sign any proof."""
    for key in keys.published(tx):
        known = trusted.get(key.kid)
        if known is None or known.as_dict(private=False)["x"] != key.public:
            finding = _("The published key %(number)s is not a trusted one.", number=key.number)
            audit.findings.append(finding)


def has_seal(tx: Transaction, head: str) -> bool:
    token = tx.first(select(Seal.token).filter_by(digest=head))
    return token is not None and digest(token) == head


def _proof_findings(tx: Transaction, trusted: Keys, entry: ArchiveEntry) -> Iterator[str]:
    market, auction = markets.find(tx, entry.details["market"]), entry.subject
    token = publishing.signed(tx, market, auction, Result)
    if token is None or digest(token) != entry.details["digest"]:
        yield _("Its signed result was removed or replaced.")
        return
    copy = verifier.Source("proof", copies.for_actor(tx, market, auction).content)
    if failure := verifier.verify(copy, trusted, lambda _name: market.replay).failure:
        yield failure
    signed = signed_json.content_of(token)["result"]
    if market.stored_result(tx, auction) != signed:
        yield _("The stored result is not the signed one.")


def check_proofs(tx: Transaction, trusted: Keys, audit: Audit) -> None:
    """Awards and results are not sealed row by row: each auction's proof stands for them."""
    tx.actor.require(REGULATOR)
    published = select(ArchiveEntry.id).filter_by(action="proof.published")
    for key in tx.all(published.order_by(col(ArchiveEntry.id))):
        audit.proofs += 1
        name = f"archive_entry {key}"
        try:
            entry = tx.get(ArchiveEntry, key)
            name = entry.subject
            found = list(_proof_findings(tx, trusted, entry))
        except (Refusal, ValueError, LookupError, TypeError):
            found = [_("Its records can no longer be read.")]
        audit.findings += (_("%(auction)s: %(finding)s", auction=name, finding=f) for f in found)
