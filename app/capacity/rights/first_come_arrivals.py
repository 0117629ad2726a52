"""Correcting the arrival of a written first-come request, which is its place in the queue."""

from app.capacity.payment import cases
from app.capacity.rights import first_come
from app.capacity.rights.models import FirstComeRequest
from app.core.i18n import Text, _
from app.core.market_time import show_time
from app.core.refusal import NotFound, Problem
from app.core.stored_texts import stored
from app.participants.corrections.correcting import Correctable, Fact, Plan, number_of
from app.participants.models import Document
from app.runtime import arrivals
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.arrivals import ArrivalTime
from app.runtime.transaction import Transaction


def _find(tx: Transaction, subject: str) -> Fact:
    asked = tx.get(FirstComeRequest, number_of(subject))
    if not asked.scan_id:
        raise NotFound
    title = Text("the first-come request for %(day)s", day=asked.day)
    values = {"received_at": asked.received_at}
    return Fact(title, Organisation.MEPSO, asked.company_id, first_come.PATH, values)


def _plan(tx: Transaction, subject: str, given: ArrivalTime) -> Plan:
    first_come.lock(tx, shared=False)
    asked, arrived = tx.get(FirstComeRequest, number_of(subject)), given.received_at
    since, scanned_at = first_come.opens_at(asked.day), tx.get(Document, asked.scan_id).uploaded_at
    arrivals.require_possible(tx, arrived, since=since, recorded_at=scanned_at)
    if asked.decided_at:
        text = stored(
            "The first-come requests for %(day)s were served by a wrong time of arrival. "
            "What was granted stands.",
            day=asked.day,
        )
        follows = cases.leave_to_office(tx, asked.company_id, text)
    elif arrived >= (closes := first_come.closes_at(tx, asked.day)):
        late = _("Requests for that day closed on %(time)s.", time=show_time(closes))
        effects = [late, _("The request gets nothing.")]
        follows = Plan(
            effects, lambda: first_come.refuse(tx, asked, Problem(late, first_come.RULE))
        )
    else:
        follows = Plan([_("The request takes its place in the queue by this time.")])
    return Plan.joining(Plan.setting(asked, received_at=arrived), follows)


ARRIVAL = Correctable("first-come-arrival", AUCTION_OFFICE, ArrivalTime, _find, _plan)
