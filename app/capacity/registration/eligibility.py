"""The one answer to "may this company?", for every way of getting or using capacity.

The answer is the first reason against, worded for the company itself, or None.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache, partial
from uuid import UUID

from app.capacity.auctions import finding
from app.capacity.borders import PROCEDURES, Border, border_of
from app.capacity.models import Auction, Rulebook
from app.capacity.payment import bars
from app.capacity.registration import contracts, exclusions
from app.capacity.registration.bulgarian import BG_PROCEDURE, licence_problem
from app.capacity.rights import suspensions
from app.capacity.rights.models import Lot, Source
from app.capacity.rights.regimes import regime_of
from app.capacity.rules import BulgarianRules
from app.core.i18n import _
from app.core.market_time import day_of, show_time
from app.core.refusal import Problem
from app.participants.applications import dossiers
from app.participants.models import Company
from app.runtime.transaction import Transaction

Reasons = Iterator[Problem | None]


def _first(reasons: Iterable[Problem | None]) -> Problem | None:
    return next(filter(None, reasons), None)


def _unregistered(year: int, rule: str) -> Problem:
    message = _("Your company is not registered for this border's auctions of %(year)s.", year=year)
    return Problem(message, rule)


def _bulgarian_standing(tx: Transaction, company_id: UUID, year: int, on: date) -> Reasons:
    yield exclusions.problem(tx, company_id)
    if registration := dossiers.registration(tx, company_id, BG_PROCEDURE, year):
        yield licence_problem(registration, on)


class _Bidder:
    """What is read about a company only once, however many auctions it is judged for."""

    def __init__(self, tx: Transaction, company_id: UUID) -> None:
        self.company_id = company_id
        self.doubts = cache(partial(bars.doubts_about, tx, company_id))
        self.registered_at = cache(
            lambda rulebook, year: dossiers.registered_at(
                tx, company_id, PROCEDURES[rulebook], year
            )
        )


def _against_bidding(tx: Transaction, auction: Auction, bidder: _Bidder) -> Reasons:
    year, rules = auction.first_day.year, finding.rules_of(auction)
    company_id, arrived = bidder.company_id, bidder.registered_at(auction.rulebook, year)
    if arrived is None:
        yield _unregistered(year, rules.registration_rule)
    elif arrived >= auction.registration_closes_at:
        message = _(
            "Your registration form arrived on %(arrived)s. "
            "For this auction it was due before %(due)s.",
            arrived=show_time(arrived),
            due=show_time(auction.registration_closes_at),
        )
        yield Problem(message, rules.deadline_rule)
    if isinstance(rules, BulgarianRules):
        yield from _bulgarian_standing(tx, company_id, year, day_of(auction.closes_at))
        yield contracts.bidding_problem(tx, company_id, auction.first_day, rules)
        yield suspensions.from_auction(tx, auction, company_id)
    yield from bars.problems(tx, auction, company_id, bidder.doubts(year))


def bar(tx: Transaction, auction: Auction, company_id: UUID) -> Problem | None:
    """Why this company cannot take part in this auction."""
    return _first(_against_bidding(tx, auction, _Bidder(tx, company_id)))


def open_to(tx: Transaction, company_id: UUID, auctions: Iterable[Auction]) -> list[Auction]:
    """Those of these auctions in which this company can take part."""
    bidder = _Bidder(tx, company_id)
    return [each for each in auctions if not _first(_against_bidding(tx, each, bidder))]


def against_nominating(tx: Transaction, company_id: UUID, lot: Lot, day: date) -> Problem | None:
    """Why a holder cannot use this capacity. A bar from auctions does not take what is paid for."""
    if not regime_of(tx, lot.direction).is_bulgarian:
        return None
    debts = bars.against_weekly_use(tx, company_id) if lot.source is Source.WEEKLY else None
    return debts or contracts.use_problem(tx, company_id, day)


def _against_taking(tx: Transaction, company_id: UUID, border: Border, day: date) -> Reasons:
    if dossiers.registered_at(tx, company_id, border.procedure, day.year) is None:
        yield _unregistered(day.year, border.rules(tx).registration_rule)
    if tx.get(Company, company_id).blocked_reason:
        yield Problem(_("The office has blocked your company's access."), "RS 5.2/access")
    if border.rulebook is Rulebook.BG:
        yield from _bulgarian_standing(tx, company_id, day.year, day)
        yield contracts.use_problem(tx, company_id, day)
        yield suspensions.from_day(tx, company_id, border.code, day)
    yield from bars.ended_contracts(tx, company_id, border.rulebook, day.year)


def against_taking(tx: Transaction, company_id: UUID, direction: str, day: date) -> Problem | None:
    """Why this company cannot take over capacity for this day by a transfer."""
    return _first(_against_taking(tx, company_id, border_of(tx, direction), day))


def against_first_come(
    tx: Transaction, company_id: UUID, direction: str, day: date
) -> Problem | None:
    """Why this company cannot have free capacity for this day."""
    border = border_of(tx, direction)
    return _first(_against_taking(tx, company_id, border, day)) or _first(
        bars.against_free_capacity(tx, company_id, border.code, day)
    )
