from app.balancing.models import Activation, BidSet, Clearing, HupxPrice, Outcome, Statement, Step
from app.proofs.seals.rows import Sealed

PARTS: tuple[object, ...] = (
    *map(Sealed, (BidSet, Clearing, Outcome, Step, HupxPrice, Activation, Statement)),
)
