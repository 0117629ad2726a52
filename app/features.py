"""Everything that the features contribute: routes, menu items, jobs, settings, tasks and so on.

Code asks for the parts of one kind with `tx.runtime.parts(Kind)`. So an earlier package can serve
a later one without importing it.
"""

from app.capacity import parts as capacity
from app.office import parts as office
from app.participants import parts as participants
from app.runtime.web import common

PARTS: tuple[object, ...] = (
    *office.PARTS,
    *participants.PARTS,
    *capacity.PARTS,
    *common.PARTS,
)
