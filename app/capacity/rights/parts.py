from app.capacity.hooks import Bar
from app.capacity.rights import allocating, breaches, first_come, offers, rules
from app.capacity.rights.curtailment.reimbursing import REIMBURSE
from app.capacity.rights.transfers.agreeing import LAPSE

# Importing it connects its receivers.
_RECEIVERS = (allocating,)

PARTS: tuple[object, ...] = (
    LAPSE,
    REIMBURSE,
    first_come.SERVE,
    rules.RS_RIGHTS,
    rules.BG_RIGHTS,
    rules.NOMINATIONS,
    Bar(breaches.bar),
    *offers.PARTS,
)
