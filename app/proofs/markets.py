"""What proofs need of a market. `app.auctions.market` builds on it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from pydantic import Field

from app.core.i18n import N_
from app.core.refusal import NotFound
from app.proofs.statements import Json, Replay
from app.runtime.access import Organisation, Permission
from app.runtime.inputs import Input
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction


class Disclosure(Input):
    publish_bids: bool = Field(
        default=False,
        title=N_("Publish all bids without names"),
        description=N_(
            "Lets every participant clear the auction again. The rules do not ask for it."
        ),
    )


@dataclass(frozen=True, slots=True)
class StandingSet:
    """A standing set. Its bidder, time and version are in the receipt."""

    receipt: str
    bids: Json  # exactly as they were given to `issue_receipt`
    outcome: Json = None  # what the set got, as the market's `Replay` gives it
    rule: str | None = None  # by which it was left out of the clearing, or cut
    kept: Json = None  # of a set that was cut, as the market's `Replay.cut` reads it


class Market(ABC):
    name: str  # also its key in `app/replays.py`
    setting_title: str
    keeper: Organisation
    office: Permission
    replay: Replay

    @abstractmethod
    def entries(self, tx: Transaction, auction_id: str) -> Sequence[StandingSet]:
        """An auction's standing sets in order of submission, withdrawals included.

        They are read again for every copy, so they come from rows that never change.
        """

    @abstractmethod
    def stored_result(self, tx: Transaction, auction_id: str) -> Json:
        """The result as the market's tables have it. An audit compares it with the signed one."""

    @abstractmethod
    def page(self, tx: Transaction, auction_id: str) -> str: ...

    @abstractmethod
    def is_void(self, tx: Transaction, auction_id: str) -> bool: ...

    @cached_property
    def setting(self) -> Setting[Disclosure]:
        return Setting(f"{self.name}-proofs", self.setting_title, Disclosure, self.office)


def every(tx: Transaction) -> list[Market]:
    return tx.runtime.parts(Market)  # type: ignore[type-abstract]


def find(tx: Transaction, name: str) -> Market:
    for market in every(tx):
        if market.name == name:
            return market
    raise NotFound
