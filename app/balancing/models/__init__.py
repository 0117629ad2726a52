"""The tables of balancing."""

from app.balancing.models.auctions import (
    Auction,
    BidSet,
    Clearing,
    HupxPrice,
    Origin,
    Outcome,
    Phase,
    Product,
)
from app.balancing.models.dispatch import (
    Absence,
    Activation,
    ActivationRequest,
    Cause,
    Change,
    Channel,
    ListedBid,
    Schedule,
)
from app.balancing.models.procurements import AppealAnswer, Contract, Procurement, Stage, Step
from app.balancing.models.statements import Settlement, Statement

__all__ = [
    "Absence",
    "Activation",
    "ActivationRequest",
    "AppealAnswer",
    "Auction",
    "BidSet",
    "Cause",
    "Change",
    "Channel",
    "Clearing",
    "Contract",
    "HupxPrice",
    "ListedBid",
    "Origin",
    "Outcome",
    "Phase",
    "Procurement",
    "Product",
    "Schedule",
    "Settlement",
    "Stage",
    "Statement",
    "Step",
]
