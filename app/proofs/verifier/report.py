"""What a verification found."""

from dataclasses import dataclass, field
from datetime import datetime

from app.core.market_time import show_time


@dataclass
class Report:
    market: str = ""
    auction: str = ""
    signed: list[str] = field(default_factory=list)  # the result, to compare with the published one
    checked: list[str] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)
    failure: str | None = None
    void: bool = False  # the auction was annulled afterwards, which only the portal can know

    @property
    def holds(self) -> bool:
        return self.failure is None


class Fails(Exception):
    """Something does not hold. Its text is the reason."""


def shown_time(text: str) -> str:
    return show_time(datetime.fromisoformat(text), seconds=True)


def short(commitment: str) -> str:
    return commitment[:12]
