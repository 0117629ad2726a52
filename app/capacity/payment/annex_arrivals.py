"""Correcting the time at which a signed annex arrived, which decides whether it was in time."""

from app.billing import operator_books
from app.capacity.payment import annexes, arrears, effects
from app.capacity.rights import giving_back
from app.core.i18n import Text
from app.core.refusal import NotFound
from app.participants.corrections.correcting import Correctable, Fact, Plan, uuid_of
from app.participants.models import Document
from app.runtime import arrivals
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.arrivals import ArrivalTime
from app.runtime.transaction import Transaction


def _find(tx: Transaction, subject: str) -> Fact:
    annex = annexes.find(tx, uuid_of(subject))
    if not annex.scan_arrived_at:
        raise NotFound
    title = Text("the signed annex for %(auction)s", auction=annex.auction_id)
    values = {"received_at": annex.scan_arrived_at}
    return Fact(title, Organisation.MEPSO, annex.company_id, annex.path, values)


def _plan(tx: Transaction, subject: str, given: ArrivalTime) -> Plan:
    giving_back.lock(tx)
    operator_books.lock(tx, Organisation.MEPSO)
    annex, arrived = annexes.find(tx, uuid_of(subject)), given.received_at
    scanned_at = tx.get(Document, annex.scan_id).uploaded_at
    arrivals.require_possible(tx, arrived, since=annex.drawn_up_at, recorded_at=scanned_at)
    returned_at = annex.returned_at and arrived  # a rejected scan stays rejected

    def carry_out() -> None:
        annex.scan_arrived_at, annex.returned_at = arrived, returned_at
        arrears.review(tx, annex.company_id, at_once=True)

    return Plan(effects.if_returned(tx, annex, returned_at), carry_out)


ARRIVAL = Correctable("annex-arrival", AUCTION_OFFICE, ArrivalTime, _find, _plan)
