"""The format of receipts and proofs, which `docs/participants/proofs.md` describes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.formats.signed_json import digest

# Objects, lists, texts and whole numbers. A decimal is a text.
Json = Any


@dataclass(frozen=True, slots=True)
class Replayed:
    result: Json
    outcomes: Sequence[Json]  # what each set got, in the order given


@dataclass(frozen=True)
class Fit:
    """What can be checked of one set while the others are sealed."""

    # From the terms, the result, a set's bids and what it got: can that be, whatever others bid?
    holds: Callable[[Json, Json, Json, Json], bool]
    finding: str  # what the report says if it can


@dataclass(frozen=True)
class Searched:
    """For a result that takes a search to find, and much less work to show valid."""

    applies: Callable[[Json], bool]  # from the terms: is this auction's result such a one?
    # From the result: the EUR that a better one could add, or None if it claims to be the best.
    gap: Callable[[Json], Decimal | None]
    # From the terms, the result, all sets' bids and what they got: why that is not valid.
    faults: Callable[[Json, Json, Sequence[Json], Sequence[Json]], Iterable[str]]
    # From the terms, the bids and what they got: the EUR that a new search finds beyond that.
    shortfall: Callable[[Json, Sequence[Json], Sequence[Json]], Decimal]
    finding: str  # what the report says if there is no fault
    finding_of_sets: str  # what it adds to the `Fit`'s finding


@dataclass(frozen=True)
class Replay:
    """What the verifier needs of a market. All its functions are pure."""

    # From the terms and each set's bids, in order of submission.
    clear: Callable[[Json, Sequence[Json]], Replayed]
    # The bids as they are committed to, from the API's answer to a submission.
    bids_in_answer: Callable[[Json], Json] | None = None
    fit: Fit | None = None
    # The terms and the result, for a person to read.
    in_words: Callable[[Json, Json], list[str]] | None = None
    # From a set's bids and what a cut kept of them: the bids that are cleared. It raises
    # `ValueError` if that would add anything. None in a market that never cuts.
    cut: Callable[[Json, Json], Json] | None = None
    searched: Searched | None = None

    def searched_under(self, terms: Json) -> Searched | None:
        return self.searched if self.searched and self.searched.applies(terms) else None


def written(instant: datetime) -> str:
    return instant.astimezone(UTC).isoformat(timespec="microseconds")


def _instant(text: str) -> str:
    parsed = datetime.fromisoformat(text)
    if parsed.tzinfo is not UTC or written(parsed) != text:
        raise ValueError("Not an instant in UTC with microseconds")
    return text


# Written in one way only, so that texts sort as their instants do.
Instant = Annotated[str, AfterValidator(_instant)]
Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


def blind_of(salt: str, bidder: str, part: str) -> str:
    """Stands for the bidder in a commitment, so that a set can be opened without a name."""
    return digest("bidder", salt, bidder, part)


def commitment_of(
    market: str, auction: str, blind: str, version: int, received_at: str, bids: Json
) -> str:
    return digest("set", market, auction, blind, version, received_at, bids)


def outcome_digest(blind: str, outcome: Json) -> str:
    return digest("outcome", blind, outcome)


def kept_digest(blind: str, kept: Json) -> str | None:
    return None if kept is None else digest("kept", blind, kept)


class Shape(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


class Statement(Shape):
    """Something that the portal signs."""

    kind: ClassVar[str]  # the `typ` of the JWS, so that none can pass for another

    market: str
    auction: str


class Receipt(Statement):
    kind = "vardar-receipt"

    bidder: str
    part: str  # which of the bidder's sets, where it can have several: a portfolio, say
    version: int
    received_at: Instant
    salt: str
    commitment: Digest

    @property
    def blind(self) -> str:
        return blind_of(self.salt, self.bidder, self.part)

    def covers(self, bids: Json) -> bool:
        return self.commitment == commitment_of(
            self.market, self.auction, self.blind, self.version, self.received_at, bids
        )


class Closure(Statement):
    kind = "vardar-closure"

    closes_at: Instant
    signed_at: Instant
    commitments: list[Digest]  # sorted


class Counted(Shape):
    commitment: Digest
    outcome: Digest
    left_out: str | None = None  # the rule by which the set took no part in the clearing
    cut: str | None = None  # the rule by which only some of it did
    kept: Digest | None = None  # of that part


class Result(Statement):
    kind = "vardar-result"

    closure: Digest
    signed_at: Instant
    bids_published: bool
    terms: Json
    result: Json
    sets: list[Counted]  # in order of submission


class Copy(Statement):
    """Binds the openings to one copy, so that none can be taken out of it unnoticed."""

    kind = "vardar-copy"

    closure: Digest
    result: Digest | None
    openings: Digest
    opened: int


class Named(Shape):
    id: str
    part: str
    name: str
    salt: str

    @property
    def blind(self) -> str:
        return blind_of(self.salt, self.id, self.part)


class Opening(Shape):
    commitment: Digest
    blind: Digest
    version: int
    received_at: Instant
    bids: Json
    outcome: Json
    bidder: Named | None
    kept: Json = None  # only of a set that was cut


class Proof(Shape):
    format: Literal["vardar-proof/1", "vardar-proof/2"]  # 2 if the result is `Searched`
    closure: str
    result: str | None  # None until the auction is cleared
    openings: list[Opening]
    signature: str  # of the `Copy`
