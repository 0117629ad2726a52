"""How a market joins: it adds its `Market` and that market's `setting` to its parts."""

from collections.abc import Callable, Sequence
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
    left_out: str | None = None  # the rule by which it took no part in the clearing


@dataclass(frozen=True)
class Market:
    name: str  # also its key in `app/replays.py`
    setting_title: str
    keeper: Organisation
    office: Permission
    replay: Replay
    # An auction's standing sets in order of submission, withdrawals included. They are read
    # again for every copy, so they come from rows that never change once the gate has closed.
    entries: Callable[[Transaction, str], Sequence[StandingSet]]
    page: Callable[[Transaction, str], str]  # an auction's own
    # The result as the market's own tables have it, which an audit compares with the signed one.
    stored_result: Callable[[Transaction, str], Json] | None = None

    @cached_property
    def setting(self) -> Setting[Disclosure]:
        return Setting(f"{self.name}-proofs", self.setting_title, Disclosure, self.office)


def find(tx: Transaction, name: str) -> Market:
    for market in tx.runtime.parts(Market):
        if market.name == name:
            return market
    raise NotFound
