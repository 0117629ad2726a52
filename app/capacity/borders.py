"""The borders, and the rulebook that governs each."""

from dataclasses import dataclass

from app.capacity.registration import RS_PROCEDURE
from app.capacity.rules import RS_AUCTIONS, AuctionRules
from app.core.i18n import _
from app.core.refusal import Refusal
from app.participants.applications.procedure import Procedure
from app.runtime.settings import Setting


@dataclass(frozen=True)
class Border:
    code: str  # the neighbour's
    procedure: Procedure
    rules: Setting[AuctionRules]

    @property
    def directions(self) -> tuple[str, str]:
        return f"MK-{self.code}", f"{self.code}-MK"


SERBIA = Border("RS", RS_PROCEDURE, RS_AUCTIONS)
BORDERS = {SERBIA.code: SERBIA}
DIRECTIONS = {direction: border for border in BORDERS.values() for direction in border.directions}


def border_of(direction: str) -> Border:
    if direction not in DIRECTIONS:
        message = _("Choose one of: %(expected)s.", expected=", ".join(DIRECTIONS))
        raise Refusal(message, field="direction")
    return DIRECTIONS[direction]


def show_direction(direction: str) -> str:
    return direction.replace("-", " → ")
