"""Everything that the features contribute: routes, menu items, jobs, settings, tasks and so on.

Code asks for the parts of one kind with `tx.runtime.parts(Job)`. So an earlier package can serve
a later one without importing it.
"""

from dataclasses import replace

from app.auctions import parts as auctions
from app.balancing import parts as balancing
from app.billing import parts as billing
from app.capacity import parts as capacity
from app.capacity.auctions.evidence import parts as capacity_evidence
from app.capacity.payment import parts as capacity_payment
from app.capacity.reports.documents import parts as capacity_documents
from app.capacity.rights import parts as capacity_rights
from app.complaints import parts as complaints
from app.dayahead import parts as dayahead
from app.desk import parts as desk
from app.exchange import parts as settlement
from app.grid import parts as grid
from app.intraday import parts as intraday
from app.office import parts as office
from app.office import refusals
from app.participants import parts as participants
from app.proofs import parts as proofs
from app.runtime.long_work import working
from app.runtime.scheduler import Worker
from app.runtime.transaction import Runtime
from app.runtime.web import common, outgoing
from app.safeguards import parts as safeguards
from app.surveillance import parts as surveillance
from app.takeover import parts as takeover


def _do_long_work(runtime: Runtime) -> None:
    """A worker's process starts without parts, and these jobs need them all."""
    working.work(replace(runtime, all_parts=PARTS))


PARTS: tuple[object, ...] = (
    *office.PARTS,
    *participants.PARTS,
    *refusals.PARTS,
    *proofs.PARTS,
    *auctions.PARTS,
    *billing.PARTS,
    *capacity.PARTS,
    *capacity_evidence.PARTS,
    *capacity_payment.PARTS,
    *capacity_rights.PARTS,
    *capacity_documents.PARTS,
    *grid.PARTS,
    *balancing.PARTS,
    *dayahead.PARTS,
    *intraday.PARTS,
    *settlement.PARTS,
    *desk.PARTS,
    *safeguards.PARTS,
    *takeover.PARTS,
    *complaints.PARTS,
    *surveillance.PARTS,
    *outgoing.PARTS,
    *common.PARTS,
    Worker(_do_long_work, working.is_wanted),
)
