from app import features
from app.demo import (
    balancing,
    capacity,
    clearing,
    dayahead,
    documents,
    evidence,
    grid,
    intraday,
    members,
    pages,
    payments,
    registrations,
    rights,
    surveillance,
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
    *balancing.PARTS,
    *members.PARTS,
    *dayahead.PARTS,
    *intraday.PARTS,
    *clearing.PARTS,
    *evidence.PARTS,
    *surveillance.PARTS,
)
