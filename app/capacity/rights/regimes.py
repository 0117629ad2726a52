"""How the borders differ in the use, transfer and curtailment of capacity."""

from dataclasses import dataclass, replace

from app.capacity.borders import Border, Mode, border_of, directions, show_direction
from app.capacity.models import Rulebook
from app.capacity.rights.models import Ground, Source
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class Regime:
    rulebook: Rulebook
    nomination_rule: str
    needs_neighbour: bool  # a schedule counts only once the neighbouring TSO has confirmed it
    transfer_rule: str
    approval_rule: str
    transferable: tuple[Source, ...]
    curtailment_rule: str
    grounds: tuple[Ground, ...]
    reimbursed: tuple[Source, ...]  # rights curtailed before their cut-off (RS 11.2)
    reimburses_schedules: bool  # after the cut-off, on every horizon (RS 11.3)

    @property
    def is_bulgarian(self) -> bool:
        return self.rulebook is Rulebook.BG


SERBIAN = Regime(
    Rulebook.RS,
    nomination_rule="RS 9/nomination",
    needs_neighbour=False,
    transfer_rule="RS 10.1/scope",
    approval_rule="RS 10.3/backup",
    transferable=(Source.YEARLY, Source.MONTHLY),
    curtailment_rule="RS 11.1/grounds",
    grounds=(Ground.EMERGENCY, Ground.FORCE_MAJEURE),
    reimbursed=(Source.YEARLY, Source.MONTHLY),
    reimburses_schedules=True,
)
BULGARIAN = Regime(
    Rulebook.BG,
    nomination_rule="BG 14/schedules",
    needs_neighbour=True,
    transfer_rule="BG 15/scope",
    approval_rule="BG 15/approval",
    transferable=(Source.MONTHLY,),
    curtailment_rule="BG 18/curtailment",
    grounds=(Ground.DISTURBANCE, Ground.MAINTENANCE),
    reimbursed=(),
    reimburses_schedules=False,
)
# A regional office keeps the money and the register of transfers, and shows us no bids.
REGIONAL = replace(SERBIAN, transferable=(), reimbursed=(), reimburses_schedules=False)


def _regime(border: Border) -> Regime:
    if border.mode is Mode.REGIONAL:
        return REGIONAL
    return BULGARIAN if border.rulebook is Rulebook.BG else SERBIAN


def regime_of(tx: Transaction, direction: str) -> Regime:
    return _regime(border_of(tx, direction))


def regimes(tx: Transaction) -> dict[str, Regime]:
    return {direction: _regime(border) for direction, border in directions(tx).items()}


def bulgarian_directions(tx: Transaction) -> dict[str, str]:
    """The directions under the Bulgarian rules, with their labels for a form."""
    return {name: show_direction(name) for name, each in regimes(tx).items() if each.is_bulgarian}
