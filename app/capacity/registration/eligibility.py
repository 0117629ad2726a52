"""Whether a company may take part in an auction."""

from collections.abc import Iterator
from uuid import UUID

from app.capacity import hooks
from app.capacity.auctions import finding
from app.capacity.borders import PROCEDURES
from app.capacity.models import Auction
from app.capacity.registration import contracts, exclusions
from app.capacity.registration.bulgarian import licence_problem
from app.capacity.rules import BulgarianRules
from app.core.i18n import _
from app.core.market_time import day_of, show_time
from app.core.refusal import Problem
from app.participants.applications import dossiers
from app.runtime.transaction import Transaction


def _problems(tx: Transaction, auction: Auction, company_id: UUID) -> Iterator[Problem | None]:
    year, rules = auction.first_day.year, finding.rules_of(auction)
    procedure = PROCEDURES[auction.rulebook]
    if (arrived := dossiers.registered_at(tx, company_id, procedure, year)) is None:
        message = _(
            "Your company is not registered for this border's auctions of %(year)s.", year=year
        )
        yield Problem(message, rules.registration_rule)
        return
    if arrived >= auction.registration_closes_at:
        message = _(
            "Your registration form arrived on %(arrived)s. "
            "For this auction it was due before %(due)s.",
            arrived=show_time(arrived),
            due=show_time(auction.registration_closes_at),
        )
        yield Problem(message, rules.deadline_rule)
    if isinstance(rules, BulgarianRules):
        yield exclusions.problem(tx, company_id)
        if registration := dossiers.registration(tx, company_id, procedure, year):
            yield licence_problem(registration, day_of(auction.closes_at))
        yield contracts.bidding_problem(tx, company_id, auction.first_day, rules)
    for each in tx.runtime.parts(hooks.Bar):
        yield each.problem(tx, auction, company_id)


def bar(tx: Transaction, auction: Auction, company_id: UUID) -> Problem | None:
    """Why this company cannot take part in this auction, if it cannot."""
    return next(filter(None, _problems(tx, auction, company_id)), None)
