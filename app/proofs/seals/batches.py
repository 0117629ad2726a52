"""What a seal says, which `docs/operators/archive.md` describes."""

from collections.abc import Iterable, Iterator

from app.proofs.statements import Digest, Instant, Shape

KIND = "vardar-seal"


class Gap(Shape):
    """Ids that were passed over. On PostgreSQL their transactions may still commit."""

    first: int
    last: int
    since: Instant  # by real time

    def __contains__(self, key: int) -> bool:
        return self.first <= key <= self.last

    def without(self, keys: Iterable[int]) -> Iterator["Gap"]:
        """`keys` are in rising order."""
        first = self.first
        for key in (*(key for key in keys if key in self), self.last + 1):
            if first < key:
                yield Gap(first=first, last=key - 1, since=self.since)
            first = key + 1


class Section(Shape):
    """A seal's part for one table."""

    columns: dict[str, list[str]]
    rows: dict[str, Digest]  # by id
    reached: int  # the highest id sealed so far
    gaps: list[Gap]


class Batch(Shape):
    number: int
    previous: Digest | None
    sealed_at: Instant
    tables: dict[str, Section]
