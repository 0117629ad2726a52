"""A member's trading accounts (MKT 29)."""

from collections.abc import Sequence
from uuid import UUID

from pydantic import Field
from sqlalchemy import bindparam
from sqlmodel import col, select

from app.core.i18n import N_, _
from app.core.refusal import Conflict, NotFound
from app.exchange import notifying
from app.exchange.market.signals import portfolio_closing
from app.exchange.membership import members, portfolio_access
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import MANAGE
from app.participants.models import Company
from app.runtime.inputs import Input, Line
from app.runtime.transaction import Transaction

MAX_OPEN = 50
FIRST_NAME = "Main"


class NewPortfolio(Input):
    name: Line = Field(title=N_("Name"))


_OF_MEMBER = (
    select(Portfolio)
    .filter_by(company_id=bindparam("member"))
    .order_by(col(Portfolio.opened_at), col(Portfolio.name) != FIRST_NAME, col(Portfolio.name))
)


def of_member(tx: Transaction, company_id: UUID) -> Sequence[Portfolio]:
    """The member's portfolios, oldest first. Its own people get only those that they may read."""
    found = tx.session.exec(_OF_MEMBER, params={"member": company_id}).all()
    if company_id != tx.actor.company_id:
        return found
    return [portfolio for portfolio in found if portfolio_access.may_read(tx, portfolio.id)]


def open_of(tx: Transaction, company_id: UUID) -> list[Portfolio]:
    return [portfolio for portfolio in of_member(tx, company_id) if not portfolio.closed_at]


def tradable(tx: Transaction) -> list[Portfolio]:
    """The open portfolios in which the actor may enter orders."""
    found = open_of(tx, tx.actor.company)
    return [portfolio for portfolio in found if portfolio_access.may_trade(tx, portfolio.id)]


def choices(tx: Transaction) -> dict[str, str]:
    """Every member's portfolios by their ids, as the options of MEMO's forms."""
    query = select(Portfolio.id, Company.name, Portfolio.name).join_from(
        Portfolio, Company, col(Company.id) == Portfolio.company_id
    )
    found = tx.rows(query.order_by(col(Company.name), col(Portfolio.name)))
    return {str(key): f"{company}: {portfolio}" for key, company, portfolio in found}


def own(tx: Transaction, portfolio_id: UUID) -> Portfolio:
    """A portfolio of the actor's company that the actor may read."""
    portfolio = tx.get(Portfolio, portfolio_id)
    if portfolio.company_id != tx.actor.company_id:
        raise NotFound
    portfolio_access.require_read(tx, portfolio_id)
    return portfolio


def create(tx: Transaction, wanted: NewPortfolio) -> Portfolio:
    company_id = members.for_change(tx, MANAGE).company_id
    names = [portfolio.name.casefold() for portfolio in open_of(tx, company_id)]
    if wanted.name.casefold() in names:
        raise Conflict(_("There is already a portfolio of this name."), field="name")
    if len(names) >= MAX_OPEN:
        raise Conflict(_("A member has at most %(limit)s open portfolios.", limit=MAX_OPEN))
    notifying.record(tx, company_id, "portfolio.opened", name=wanted.name)
    return tx.add(Portfolio(company_id=company_id, name=wanted.name, opened_at=tx.now))


def close(tx: Transaction, portfolio_id: UUID) -> None:
    portfolio = own(tx, portfolio_id)
    members.for_change(tx, MANAGE)
    if portfolio.closed_at:
        raise Conflict(_("The portfolio is closed."))
    if len(open_of(tx, portfolio.company_id)) == 1:
        raise Conflict(_("A member keeps at least one portfolio."))
    portfolio_closing.send(tx, portfolio=portfolio)
    portfolio.closed_at = tx.now
    notifying.record(tx, portfolio.company_id, "portfolio.closed", name=portfolio.name)
