"""The pages and API of portfolio access."""

from collections.abc import Collection
from functools import partial
from uuid import UUID

from flask import url_for

from app.core.i18n import _, pgettext
from app.exchange.membership import granting, members, portfolios
from app.exchange.membership.granting import Extent, Grant, Holder
from app.exchange.membership.pages import not_a_member
from app.exchange.permissions import MANAGE
from app.participants.models import Person
from app.runtime.access import Organisation, Reach, Role
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("portfolio_access", "/exchange/portfolio-access", Organisation.MEMO)
api = Api("portfolio_access", "/exchange/portfolio-access", Organisation.MEMO)


class PortfolioAccessOut(Output):
    holder_id: UUID
    name: str
    is_person: bool
    extent: Extent
    trade: list[UUID]
    read: list[UUID]


def _out(holder: Holder) -> PortfolioAccessOut:
    who = {"holder_id": holder.id, "name": holder.name, "is_person": isinstance(holder, Person)}
    return PortfolioAccessOut.of(granting.grant_of(holder), **who)


@api.on("GET", "", MANAGE)
def access_list(tx: Transaction) -> Items[PortfolioAccessOut]:
    """The portfolios that each of the company's people and credentials reads and trades."""
    return Items(items=[*map(_out, granting.holders(tx))])


@api.on("PUT", "/<uuid:holder_id>", MANAGE)
def set_access(tx: Transaction, holder_id: UUID, body: Grant) -> PortfolioAccessOut:
    """Set the portfolios of a person, or of a credential by its client id.

    It holds from the next request on, and open orders stay. Restricting a person also restricts
    the credentials that they made or that trade in their name.
    """
    return _out(granting.change(tx, holder_id, body))


def _names(tx: Transaction) -> dict[UUID, str]:
    return {each.id: each.name for each in portfolios.of_member(tx, tx.actor.company)}


def _listed(names: dict[UUID, str], ids: Collection[UUID] | None) -> str:
    if ids is None:
        return _("All portfolios")
    return ", ".join(name for key, name in names.items() if key in ids)


def _kind(holder: Holder) -> str:
    return _("Person") if isinstance(holder, Person) else _("API credential")


@pages.page("", MANAGE)
def overview(tx: Transaction) -> Reply:
    title = _("Portfolio access")
    if not members.lookup(tx, tx.actor.company):
        return not_a_member(tx, title)
    listed = partial(_listed, _names(tx))

    def trades(holder: Holder) -> str:
        return listed(Reach.of(holder.portfolios).trade) if Role.BIDDING in holder.roles else ""

    def actions(holder: Holder) -> list[Action]:
        url = url_for(".change", holder_id=holder.id)
        return [] if Role.ADMIN in holder.roles else [Action(pgettext("button", "Change"), url)]

    columns = [
        Column(_("Name"), "name"),
        Column(_("Kind"), _kind),
        Column(_("Roles"), lambda each: ", ".join(Role(role).label for role in each.roles)),
        Column(_("May read"), lambda each: listed(Reach.of(each.portfolios).read)),
        Column(_("May trade"), trades),
    ]
    intro = _("New people and credentials reach all portfolios, and administrators always do.")
    table = Table("access", granting.holders(tx), columns, actions=actions)
    return list_page(tx, title, table, intro=intro)


@pages.form("/<uuid:holder_id>", MANAGE)
def change(tx: Transaction, holder_id: UUID) -> Reply:
    holder, back = granting.find(tx, holder_id), url_for(".overview")

    def act(wanted: Grant) -> Reply:
        granting.change(tx, holder_id, wanted)
        return done(back, _("Saved."))

    names = {str(key): name for key, name in _names(tx).items()}
    values = granting.grant_of(holder).model_dump(mode="json")
    intro = _(
        "Whoever does not read all portfolios also loses the company's totals at the exchange: "
        "limit, settlement, invoices, month end and complaints. Open orders stay."
    )
    form = Form(Grant, values, {"trade": names, "read": names})
    title = _("Portfolio access of %(name)s", name=holder.name)
    return form_page(tx, title, form, _("Save"), act, intro=intro, back=back)
