from app import features
from app.demo import (
    arrears,
    balancing,
    capacity,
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
    settlement,
    surveillance,
)

# Scenes are played in this order.
PARTS: tuple[object, ...] = (
    *features.PARTS,
    *pages.PARTS,
    *registrations.PARTS,
    *capacity.PARTS,
    *payments.PARTS,
    *arrears.PARTS,
    *rights.PARTS,
    *documents.PARTS,
    *grid.PARTS,
    *balancing.PARTS,
    *members.PARTS,
    *dayahead.PARTS,
    *intraday.PARTS,
    *settlement.PARTS,
    *evidence.PARTS,
    *surveillance.PARTS,
)
