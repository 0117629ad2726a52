"""The one object by which a market joins the core. It keeps its own tables, engine and policies."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Generic, NamedTuple, Self, TypeVar
from uuid import UUID

from app.auctions import gate, sets
from app.auctions.gate import Gated
from app.auctions.models import SignedSet
from app.core.i18n import _
from app.core.refusal import NotFound, Problem
from app.proofs.markets import Market, StandingSet
from app.proofs.statements import Json
from app.runtime import archive
from app.runtime.access import Permission
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

A = TypeVar("A", bound=Gated)  # a market's row for an auction
S = TypeVar("S", bound=SignedSet)  # its row for a set
B = TypeVar("B")  # bids as they come in


@dataclass(frozen=True)
class Arrival:
    """Whose set came when, and how."""

    company_id: UUID
    at: datetime
    entered_by: str
    part: UUID | None = None  # where a company has several sets in an auction: a portfolio
    columns: Mapping[str, object] = field(default_factory=dict)  # the market's own, as `origin`
    sender_id: UUID | None = None  # the person or credential

    @classmethod
    def of(
        cls, tx: Transaction, company_id: UUID, part: UUID | None = None, **columns: object
    ) -> Self:
        """What this request brings."""
        return cls(company_id, tx.arrived_at, tx.actor.name, part, columns, tx.actor.id)

    @property
    def owner(self) -> UUID:
        return self.part or self.company_id


class Checked(NamedTuple):
    written: Json  # the bids as the receipt commits to them; empty for a withdrawal
    columns: Mapping[str, object]  # what the market's row keeps of them


class Verdict(NamedTuple):
    """Why a standing set does not qualify as it is."""

    rule: str
    reason: str
    kept: Json = None  # None leaves it out; anything else is a cut, as `Replay.cut` reads it

    @classmethod
    def leaving_out(cls, problem: Problem) -> Self:
        return cls(problem.rule or "", problem.message)


class Rules(NamedTuple):
    """The rules that the core's refusals cite."""

    gate: str
    replace: str
    postpone: str


class AuctionMarket(Market, Generic[A, S, B]):
    """A market subclasses this, and adds an instance's `parts` to its own."""

    auctions: type[A]
    sets: type[S]
    bidder: Permission  # who sends sets, and is mailed about them
    archive_prefix = ""

    # Taking a set.

    @abstractmethod
    def rules(self, auction: A) -> Rules: ...

    def lock(self, tx: Transaction, auction_id: str, *, shared: bool = False) -> None:
        """Sets hold this shared. Whatever changes or closes the auction holds it alone."""
        tx.lock(Lock.AUCTION, auction_id, shared=shared)

    def rounds(self, auction: A) -> Sequence[str]:
        """The auctions through which an owner's versions count on, this one included."""
        return [auction.id]

    def require_open(self, tx: Transaction, auction: A, arrival: Arrival, bids: B) -> None:
        gate.require_open(auction, arrival.at, self.rules(auction).gate)

    @abstractmethod
    def check(
        self, tx: Transaction, auction: A, arrival: Arrival, bids: B, earlier: S | None
    ) -> Checked:
        """Refuse bids that are invalid, or whose sender may not bid. It writes nothing."""

    def store(self, tx: Transaction, auction: A, signed: S, written: Json) -> None:
        """Keep a signed set, and reserve what it needs."""
        tx.add(signed)

    def record_set(self, tx: Transaction, auction: A, signed: S) -> None:
        """Archive that a set came. Staff read the archive, so it tells nothing of the bids."""
        action = "bids.withdrawn" if signed.is_empty else "bids.replaced"
        self.record(tx, action, auction, signed.company_id, version=signed.version)

    def acknowledged(self, signed: S) -> str:
        """The title of a standing set's page."""
        return _("Bids withdrawn") if signed.is_empty else _("Bids accepted")

    def version_name(self, tx: Transaction, signed: S) -> str:
        """A set's version, with whose it is in a market where a company can have several sets."""
        return str(signed.version)

    # At the gate.

    def takes_sets_at(self, auction: A, path: str) -> bool:
        """Whether a request that writes to this page or route changes a set in this auction."""
        return f"/{auction.id}/bids" in path

    @abstractmethod
    def may_bid(self, tx: Transaction, auction: A, company_id: UUID) -> bool: ...

    @abstractmethod
    def delivery_begins(self, tx: Transaction, auction: A) -> datetime: ...

    @abstractmethod
    def judge(self, tx: Transaction, auction: A, standing: Sequence[S]) -> Mapping[int, Verdict]:
        """By id, those of these sets that do not qualify by today's facts. It writes nothing.

        The sets have bids, come in order of submission, and include all of a company's or none.
        """

    def leave_out(self, tx: Transaction, auction: A, signed: S, rule: str) -> None:
        """Give back what `store` reserved."""

    # In the proof.

    @abstractmethod
    def bids_of(self, tx: Transaction, signed: Sequence[S]) -> Sequence[Json]:
        """Each set's bids, as `check` wrote them."""

    @abstractmethod
    def outcomes(self, tx: Transaction, auction_id: str, counted: Sequence[S]) -> Sequence[Json]:
        """What each of these sets got, as the market's `Replay` gives it."""

    @abstractmethod
    def terms(self, tx: Transaction, auction: A) -> Json:
        """All that clearing needs besides the bids."""

    # What the core makes of these.

    @property
    def parts(self) -> tuple[object, ...]:
        return self, self.setting

    def get(self, tx: Transaction, auction_id: str) -> A:
        if (auction := tx.session.get(self.auctions, auction_id)) is None:
            raise NotFound
        return auction

    def locked(self, tx: Transaction, auction_id: str, *, shared: bool = False) -> A:
        self.lock(tx, auction_id, shared=shared)
        return self.get(tx, auction_id)

    def record(
        self,
        tx: Transaction,
        action: str,
        auction: A,
        company_id: UUID | None = None,
        /,
        **details: object,
    ) -> None:
        action = self.archive_prefix + action
        archive.record(tx, self.keeper, action, auction.id, company_id, **details)

    def page(self, tx: Transaction, auction_id: str) -> str:
        return self.get(tx, auction_id).path

    def is_void(self, tx: Transaction, auction_id: str) -> bool:
        auction = tx.session.get(self.auctions, auction_id)
        return bool(auction and auction.cancelled_at)

    def entries(self, tx: Transaction, auction_id: str) -> list[StandingSet]:
        standing = sets.standing(tx, self.sets, auction_id)
        rulings = sets.rulings(tx, self.name, auction_id)
        counted = [each.signed for each in sets.admitted(standing, rulings)]
        outcomes = self.outcomes(tx, auction_id, counted)
        got = {each.id: outcome for each, outcome in zip(counted, outcomes, strict=True)}
        return [
            StandingSet(each.receipt, bids, got.get(each.id), ruling.rule, ruling.kept)
            if (ruling := rulings.get(each.id))
            else StandingSet(each.receipt, bids, got[each.id])
            for each, bids in zip(standing, self.bids_of(tx, standing), strict=True)
        ]
