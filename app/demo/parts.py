from app import features
from app.demo import (
    capacity,
    dayahead,
    documents,
    evidence,
    grid,
    members,
    pages,
    payments,
    registrations,
    rights,
)

# Scenes are played in this order.
PARTS: tuple[object, ...] = (
    *features.PARTS,
    *pages.PARTS,
    *registrations.PARTS,
    *capacity.PARTS,
    *payments.PARTS,
    *rights.PARTS,
    *documents.PARTS,
    *grid.PARTS,
    *members.PARTS,
    *dayahead.PARTS,
    *evidence.PARTS,
)
