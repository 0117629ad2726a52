from app import features
from app.demo import capacity, pages, registrations

# Scenes are played in this order.
PARTS: tuple[object, ...] = (
    *features.PARTS,
    *pages.PARTS,
    *registrations.PARTS,
    *capacity.PARTS,
)
