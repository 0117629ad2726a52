from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from app.capacity.auctions.fallback.evaluation import Standing, WrittenBid
from app.runtime.schema import APPEND_ONLY, check, choice, json_value, serial_id


class Switch(SQLModel, table=True):
    """The office's decision to hold an auction by e-mail."""

    __tablename__ = "capacity_email_switch"
    __table_args__ = APPEND_ONLY

    auction_id: str = Field(primary_key=True, foreign_key="capacity_auction.id")
    address: str
    reason: str
    rules: dict[str, Any] = json_value()  # the settings in force for it
    at: datetime
    by: str


class Sheet(SQLModel, table=True):
    """An e-mailed bid sheet or request, as the office entered it."""

    __tablename__ = "capacity_bid_sheet"
    __table_args__ = (
        Index(None, "auction_id", "company_id"),
        check("entered_after_arrival", "received_at <= entered_at"),
        APPEND_ONLY,
    )

    number: int = serial_id()
    id: UUID = Field(unique=True)
    auction_id: str = Field(foreign_key="capacity_auction.id")
    company_id: UUID = Field(foreign_key="company.id", index=True)
    person: str
    received_at: datetime
    entered_at: datetime
    entered_by: str
    scan_id: UUID = Field(foreign_key="document.id")
    written: list[dict[str, Any]] = json_value()
    other_direction: int  # how many of its bids belong to the opposite auction
    defects: list[str] = json_value()  # any one excludes it
    bar: str | None  # why the company could not bid, which also does

    @property
    def path(self) -> str:
        return f"/capacity/sheets/{self.id}"

    @property
    def bids(self) -> list[WrittenBid]:
        return [WrittenBid.model_validate(bid) for bid in self.written]


class Ending(SQLModel, table=True):
    """A sheet's withdrawal by its sender, or its striking out as wrongly entered."""

    __tablename__ = "capacity_bid_sheet_ending"
    __table_args__ = (
        check("in_writing", "(kind = 'withdrawn') = (scan_id IS NOT NULL)"),
        APPEND_ONLY,
    )

    sheet_id: UUID = Field(primary_key=True, foreign_key="capacity_bid_sheet.id")
    kind: Standing = choice(Standing)
    received_at: datetime
    entered_at: datetime
    entered_by: str
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    reason: str | None = None
