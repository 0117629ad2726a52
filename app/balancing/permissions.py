from app.billing.permissions import OFFICE_FINANCE
from app.proofs.copies import REGULATOR
from app.runtime.access import PARTICIPANT, Permission, Role

RUN = Permission.of(Role.BALANCING_OFFICE)
DECIDE = Permission.of(Role.DIRECTOR)
DISPATCH = Permission.of(Role.DISPATCHER)
BID = Permission.of(Role.BIDDING)

OVERSEE = RUN | DECIDE | REGULATOR  # procurements, and their bids once the gate has closed
WATCH = RUN | DISPATCH | REGULATOR  # merit order lists and activations
EITHER_SIDE = WATCH | PARTICIPANT  # a provider sees its own part
ACCOUNTS = RUN | OFFICE_FINANCE | REGULATOR | PARTICIPANT
