"""The standing instructions to nominate that a person or credential leaves behind."""

from collections.abc import Iterator

from app.capacity.rights import moving
from app.capacity.rights.standing import instructing
from app.capacity.rights.standing.models import PATH, Instruction
from app.core.i18n import _
from app.participants.accounts import open_orders
from app.participants.accounts.open_orders import OpenOrder, OrderMarket, OrderSource, Senders
from app.runtime.transaction import Transaction

_MARKET = OrderMarket.STANDING_NOMINATIONS


def _given_by(tx: Transaction, whose: Senders) -> list[Instruction]:
    return [each for each in instructing.own(tx) if each.sender_id in whose.names]


def _find(tx: Transaction, whose: Senders) -> Iterator[OpenOrder]:
    for each in _given_by(tx, whose):
        name = _("Instruction to nominate %(direction)s", direction=each.direction)
        yield OpenOrder(_MARKET, name, PATH, each.entered_by, each.entered_at)


def _stop(tx: Transaction, whose: Senders, direction: str) -> None:
    moving.lock(tx, direction)
    if any(each.direction == direction for each in _given_by(tx, whose)):
        instructing.note_stopped(tx, direction)


def _stop_all(tx: Transaction, whose: Senders) -> None:
    for direction in [each.direction for each in _given_by(tx, whose)]:
        open_orders.in_own_transaction(tx, _stop, whose, direction)


PART = OrderSource(_MARKET, _find, _stop_all)
