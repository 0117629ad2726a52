"""What follows each turn in an auction's life, in the order in which it happens."""

from app.capacity.models import Auction
from app.capacity.payment import promising
from app.capacity.reports.documents import publishing
from app.runtime.transaction import Transaction


def of_announcement(tx: Transaction, auction: Auction) -> None:
    publishing.report_offer(tx, auction)


def of_lower_offer(tx: Transaction, auction: Auction) -> None:
    publishing.report_changed_offer(tx, auction)


def of_clearing(tx: Transaction, auction: Auction) -> None:
    promising.plan_promises(tx, auction)
    publishing.report_result(tx, auction)


def of_cancellation(tx: Transaction, auction: Auction) -> None:
    publishing.report_changed_offer(tx, auction)


def of_import(tx: Transaction, auction: Auction) -> None:
    """Promise a regional office's result. That office proves and reports it itself."""
    promising.plan_promises(tx, auction)


def of_annulled_import(tx: Transaction, auction: Auction) -> None:
    promising.take_back_import(tx, auction)
