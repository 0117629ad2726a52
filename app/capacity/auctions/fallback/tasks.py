"""Auctions by e-mail in the work lists."""

from collections.abc import Iterator, Sequence

from sqlmodel import select

from app.capacity.auctions import finding
from app.capacity.auctions.fallback import sheets, switching
from app.capacity.auctions.fallback.evaluation import Standing
from app.capacity.models import Auction, Venue
from app.capacity.registration.eligibility import bar
from app.core.i18n import _
from app.runtime.transaction import Transaction
from app.runtime.work import Task


def _by_email(tx: Transaction) -> Sequence[Auction]:
    return tx.all(select(Auction).where(finding.undecided(), Auction.venue == Venue.EMAIL))


def for_office(tx: Transaction) -> Iterator[Task]:
    for auction in _by_email(tx):
        if not auction.sheets_entered_at:
            title = _("Enter the sheets of %(auction)s, and have it cleared", auction=auction.id)
            due_at = min(switching.results_due(tx, auction))
            yield Task(title, auction.path, due_at, switching.rule_of(auction, "RS A5/results"))


def for_trader(tx: Transaction) -> Iterator[Task]:
    for auction in _by_email(tx):
        if tx.now < auction.closes_at and not bar(tx, auction, tx.actor.company):
            own = sheets.of_company(tx, auction, tx.actor.company)
            if not any(entry.standing is Standing.COUNTS for entry in own):
                title = _("Bids for %(auction)s go by e-mail", auction=auction.id)
                yield Task(title, auction.path, auction.closes_at, switching.rule_of(auction))
