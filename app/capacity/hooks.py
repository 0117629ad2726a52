"""Where payment, rights and proofs join an auction, without the auction knowing of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from uuid import UUID

from blinker import Signal

from app.capacity.models import Auction
from app.core.refusal import Problem
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart
from app.runtime.web.tables import Action, Table

# Each is sent with the transaction, and `auction`.
announced = Signal()
cleared = Signal()


@dataclass(frozen=True)
class Bar:
    """A reason, beyond registration, why a company cannot bid. It says what would lift it."""

    problem: Callable[[Transaction, Auction, UUID], Problem | None]


@dataclass(frozen=True)
class AuctionPanel:
    """More for an auction's page. It decides for itself what the actor may see."""

    contents: Callable[[Transaction, Auction], Iterable[Table | Chart | Action]]
