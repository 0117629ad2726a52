"""What a practice market has. The demo's sign-in, mailbox and switches are not among it."""

from app import features
from app.demo.practice import bank, counterparties, pages

PARTS: tuple[object, ...] = (*features.PARTS, *pages.PARTS, *counterparties.PARTS, bank.MORNING)
