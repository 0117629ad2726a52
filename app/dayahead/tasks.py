"""The day-ahead auction in the work lists and in the countdown."""

from collections.abc import Iterator
from datetime import datetime

from sqlalchemy.orm import aliased
from sqlmodel import col, exists, select

from app.core.i18n import _
from app.core.market_time import at
from app.dayahead.auctions import finding
from app.dayahead.models import Auction, Phase
from app.dayahead.orders import reminders
from app.exchange.membership import members
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.runtime.work import Gate, Task


def for_operator(tx: Transaction) -> Iterator[Task]:
    for auction in tx.all(select(Auction).where(finding.undecided(), Auction.closes_at <= tx.now)):
        title = _("The day-ahead result for %(day)s is not published yet", day=auction.day)
        yield Task(title, auction.path, auction.results_at, "OPS 7/results")
    later = aliased(Auction)
    followed = exists().where(col(later.day) == Auction.day, col(later.round) > Auction.round)
    annulled = select(Auction).filter_by(outcome=Phase.ANNULLED)
    for auction in tx.all(annulled.where(Auction.day >= tx.today, ~followed)):
        title = _("Reopen the auction for %(day)s, or publish fallback prices", day=auction.day)
        yield Task(title, auction.path, at(auction.day), "OPS 9/fallback")


def for_trader(tx: Transaction) -> Iterator[Task]:
    if members.lookup(tx, tx.actor.company):
        auction = finding.next_to_close(tx)
        if reminders.missing(tx, auction, only=tx.actor.company):
            title = _("Enter day-ahead orders for %(day)s", day=auction.day)
            yield Task(title, auction.orders_path, auction.closes_at, "OPS 5/gate")


def next_closing(tx: Transaction) -> datetime:
    return finding.next_to_close(tx).closes_at


def next_gate(tx: Transaction) -> Gate | None:
    """It comes every day, so it is kept from those to whom it would only hide their own gates."""
    if tx.actor.organisation is not Organisation.MEMO and not (
        tx.actor.is_participant and members.lookup(tx, tx.actor.company)
    ):
        return None
    auction = finding.next_to_close(tx)
    return Gate(_("Day-ahead for %(day)s closes", day=auction.day), auction.path, auction.closes_at)
