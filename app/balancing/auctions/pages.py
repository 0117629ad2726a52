"""What everyone sees of the auctions, and of their terms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from flask import url_for

from app.balancing import terms
from app.balancing.auctions import market, results, scheduling
from app.balancing.auctions.result_tables import bidders_table, capacity_tables, energy_tables
from app.balancing.engine.patterns import worded
from app.balancing.models import Auction, Phase, Procurement, Product, Stage
from app.balancing.page_layout import DayFilter, DayPicker, Note, page
from app.balancing.permissions import OVERSEE, RUN, WATCH
from app.balancing.procurement.step_pdfs import of_step
from app.balancing.registration import providers
from app.core.i18n import _, pgettext, translate
from app.proofs import pages as proof_pages
from app.runtime.access import ANYONE, Organisation
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web import fields
from app.runtime.web.charts import Chart
from app.runtime.web.forms import Form
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Countdown, Table

pages = Pages("balancing", "/balancing", Organisation.MEPSO)

ONE = "/auctions/<auction_id>"


def _table(
    tx: Transaction, name: str, rows: Sequence[Auction] | Listing[Auction], title: str
) -> Table:
    def left(auction: Auction) -> Countdown | None:
        return Countdown(auction.closes_at) if auction.phase(tx.now) is Phase.OPEN else None

    def bid(auction: Auction) -> list[Action]:
        if auction.phase(tx.now) is Phase.OPEN:
            return [Action(pgettext("button", "Bid"), f"{auction.path}/bids", style="primary")]
        return [Action(_("Your bids"), f"{auction.path}/bids")]

    columns = [
        Column(_("Auction"), scheduling.title, link=lambda auction: auction.path),
        Column(_("Bidding opens"), "opens_at"),
        Column(_("The gate closes"), "closes_at"),
        Column(_("Time left"), left),
        Column(_("Status"), lambda auction: auction.phase(tx.now)),
    ]
    own = bid if providers.acts_for_one(tx) else None
    return Table(name, rows, columns, title, _("There are none."), own)


def coming_table(tx: Transaction) -> Table:
    concerned = not tx.actor.is_participant or providers.acts_for_one(tx)
    coming = scheduling.undecided(tx) if concerned else []
    return _table(tx, "balancing", coming, _("Balancing auctions"))


@pages.page("/auctions", ANYONE)
def auction_list(tx: Transaction) -> Reply:
    actions = [Action(_("Rules and times"), url_for(".specification"))]
    if tx.actor.may(RUN):
        actions.append(
            Action(_("Hold an energy auction early"), url_for("balancing_running.open_day"))
        )
    filters = Form(DayFilter)
    day = filters.filter().day

    def table(product: Product, title: str) -> Table:
        # A day finds an auction better than its id, which the table does not show.
        return _table(
            tx, product.value, replace(scheduling.listing(product, day), searched=()), title
        )

    return page(
        tx,
        _("Balancing auctions"),
        table(Product.CAPACITY, _("Capacity, monthly")),
        table(Product.ENERGY, _("Energy, daily")),
        filters=filters,
        intro=_(
            "MEPSO buys manual frequency restoration reserve (mFRR), up and down, by the hour."
        ),
        actions=actions,
    )


class _Term(NamedTuple):
    name: str
    value: object


@pages.page("/specification", ANYONE)
def specification(tx: Transaction) -> Reply:
    def table(setting: terms.AnySetting) -> Table:
        values = setting.in_force(tx).model_dump()
        for group in values.get("hour_groups", ()):
            group["name"] = worded(group["name"])
        rows = [_Term(*fact) for fact in fields.facts(setting.model, values)]
        columns = [Column(_("Term"), "name"), Column(_("In force"), "value")]
        return Table(setting.key, rows, columns, translate(setting.title))

    columns = [Column(_("Provider"), "company.name"), Column(_("EIC"), "company.eic")]
    title, empty = _("Register of providers"), _("There are none.")
    return list_page(
        tx,
        _("Balancing: rules and times"),
        *map(table, terms.SETTINGS),
        Table("providers", providers.register(tx), columns, title, empty),
        intro=_(
            "Bids are whole MW for one hour and direction. They are typed, pasted or uploaded in "
            "the portal, sent as JSON to its API, or sent as a ReserveBid_MarketDocument 7.2. "
            "Merit order lists (7.3) and activations (6.3) go out as ENTSO-E documents too. "
            "Cheaper capacity is taken first, upward energy from the lowest price and downward "
            "energy from the highest; at equal prices the earlier bid goes first."
        ),
        actions=[Action(_("API reference"), url_for("reference.participants"))],
    )


def _actions(tx: Transaction, auction: Auction) -> Iterator[Action]:
    phase, here = auction.phase(tx.now), auction.path
    if providers.acts_for_one(tx):
        label = pgettext("button", "Bid") if phase is Phase.OPEN else _("Your bids")
        yield Action(label, f"{here}/bids", style="primary")
    if auction.is_capacity:
        yield Action(_("Announcement (PDF)"), f"{here}/announcement.pdf")
        if tx.actor.may(OVERSEE):
            yield Action(_("Procurement"), f"/balancing/procurements/{auction.id}")
    else:
        yield Action(_("Price limits"), f"/balancing/price-limits?day={auction.first_day}")
        if auction.cleared_at and tx.actor.may(WATCH):
            yield Action(
                _("Merit order lists"),
                url_for("balancing_merit_order.lists", day=auction.first_day),
            )
    yield from proof_pages.actions(tx, market.market_of(auction), auction.id)
    if tx.actor.may(RUN) and phase not in (Phase.CLEARED, Phase.ANNULLED):
        yield Action(_("Postpone the gate"), f"{here}/postpone")
        if auction.fallback_reason:
            yield Action(_("Enter an e-mailed set"), f"{here}/emailed-bids", style="primary")
        else:
            yield Action(_("Take bids by e-mail"), f"{here}/by-email")
        if phase is Phase.CLOSED:
            yield Action(_("Clear now"), f"{here}/clear", post=True)


def facts_of(tx: Transaction, auction: Auction) -> list[tuple[str, object]]:
    phase = auction.phase(tx.now)
    return [
        (_("Auction"), auction.id),
        (_("Status"), phase),
        (_("Bidding opens"), auction.opens_at),
        (_("The gate closes"), auction.closes_at),
        (_("Time left"), Countdown(auction.closes_at) if phase is Phase.OPEN else None),
    ]


def notes_of(tx: Transaction, auction: Auction) -> list[Note]:
    if auction.fallback_reason and not auction.cleared_at:
        return [
            ("wait", _("Bids are also taken by e-mail: %(reason)s", reason=auction.fallback_reason))
        ]
    if auction.is_capacity and tx.get(Procurement, auction.id).stage is Stage.CLEARED:
        return [("wait", _("The result is published once the general director has awarded it."))]
    return []


@pages.page(ONE, ANYONE)
def auction(tx: Transaction, auction_id: str) -> Reply:
    found = tx.get(Auction, auction_id)
    picker, tables = DayPicker.of(tx, found.hours), []
    chart: Chart | None
    if found.is_capacity:
        month, by_hour, chart = capacity_tables(tx, tx.get(Procurement, found.id), picker)
        tables, hourly = [month], [by_hour]
    else:
        hourly, chart = energy_tables(tx, found, picker)
    if tx.actor.may(OVERSEE):
        tables.append(bidders_table(tx, found))
    return page(
        tx,
        scheduling.title(found),
        *tables,
        intro=results.withholding_note(results.visible(tx, found))
        if hourly
        else _("Volumes are published at the gate, and prices after each hour."),
        facts=facts_of(tx, found),
        actions=_actions(tx, found),
        notes=notes_of(tx, found),
        picker=picker,
        hourly=hourly,
        chart=chart,
    )


@pages.page(f"{ONE}/announcement.pdf", ANYONE)
def announcement(tx: Transaction, auction_id: str) -> Reply:
    return send_file(tx, of_step(tx, auction_id, Stage.ANNOUNCED))
