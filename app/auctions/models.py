from datetime import datetime
from typing import Any, ClassVar
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.runtime.schema import APPEND_ONLY, big, json_value, serial_id, worded


class SignedSet(SQLModel):
    """One version of an owner's bids in an auction: the columns that every market's table has.

    The highest version stands, and one without bids is a withdrawal.
    """

    owned_by: ClassVar[str] = "company_id"  # the column by which a set replaces another
    heavy: ClassVar[tuple[str, ...]] = ()  # columns that lists of versions leave unread

    id: int = serial_id()
    auction_id: str
    company_id: UUID
    version: int
    received_at: datetime
    entered_by: str
    sender_id: UUID | None = None  # the person or credential
    receipt: str = Field(repr=False)

    @property
    def owner(self) -> UUID:
        owner: UUID = getattr(self, self.owned_by)
        return owner

    @property
    def part(self) -> UUID | None:
        """Its portfolio, in a market where a company has a set for each."""
        return None if self.owned_by == "company_id" else self.owner

    @property
    def is_empty(self) -> bool:
        raise NotImplementedError


class Ruling(SQLModel, table=True):
    """A standing set that was left out of its auction, or cut. Sets taken whole have no row."""

    __tablename__ = "auction_ruling"
    __table_args__ = APPEND_ONLY

    market: str = Field(primary_key=True)
    auction: str = Field(primary_key=True)
    set_id: int = big(primary_key=True)  # in the market's table of sets
    rule: str
    reason: str = worded()  # for the owner alone; a proof names only the rule
    kept: list[Any] | None = json_value(default=None)  # of a cut set, as `Replay.cut` reads it
