"""What the demo's invented people do by themselves. A visitor can switch each part off."""

from pydantic import Field

from app.core.i18n import N_
from app.runtime.access import OFFICE, SYSTEM
from app.runtime.inputs import Input
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction


class Switches(Input):
    traders: bool = Field(
        title=N_("Invented traders bid and trade"),
        description=N_("The bids and orders that they have sent stay."),
    )
    bank: bool = Field(
        title=N_("The invented bank pays every company's invoices"),
        description=N_("Its statements come either way, and prove that a payment is missing."),
    )
    signing: bool = Field(
        title=N_("Every winner's annex is signed and returned"),
        description=N_("Otherwise you return it as the winner, or miss its deadline."),
    )


class _Stored(Switches):
    traders: bool = True
    bank: bool = True
    signing: bool = True


_SWITCHES = Setting("demo-switches", N_("Switches"), _Stored, OFFICE)


def current(tx: Transaction) -> Switches:
    return _SWITCHES.in_force(tx)


def keep(tx: Transaction, wanted: Switches) -> None:
    with tx.acting_as(SYSTEM):  # the demo's controls are open to a visitor
        _SWITCHES.change(tx, tx.today, _Stored(**wanted.model_dump()))
