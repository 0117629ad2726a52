"""What everyone sees of the auctions, and what the office does to one."""

from collections.abc import Iterator, Sequence

from flask import url_for

from app.balancing import (
    auctions,
    bid_sets,
    closing,
    documents,
    fallback,
    printing,
    providers,
    proving,
    results,
    terms,
)
from app.balancing.engine.bids import Direction
from app.balancing.models import Auction, Phase, Procurement, Product, Stage
from app.balancing.pages.showing import DayPicker, Note, page
from app.balancing.rights import EITHER_SIDE, OVERSEE, RUN, WATCH
from app.core.exact import from_cents
from app.core.i18n import _, translate
from app.core.market_time import DAY, at
from app.proofs import pages as proof_pages
from app.runtime.access import ANYONE, Organisation
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web import fields
from app.runtime.web.charts import Chart, Series
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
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
        label = _("Bid") if auction.phase(tx.now) is Phase.OPEN else _("Your bids")
        return [Action(label, f"{auction.path}/bids")]

    columns = [
        Column(_("Auction"), auctions.title, link=lambda auction: auction.path),
        Column(_("Bidding opens"), "opens_at"),
        Column(_("The gate closes"), "closes_at"),
        Column(_("Time left"), left),
        Column(_("Status"), lambda auction: auction.phase(tx.now)),
    ]
    own = bid if providers.acts_for_one(tx) else None
    return Table(name, rows, columns, title, _("There are none."), own)


def coming_table(tx: Transaction) -> Table:
    concerned = not tx.actor.is_participant or providers.acts_for_one(tx)
    coming = auctions.undecided(tx) if concerned else []
    return _table(tx, "balancing", coming, _("Balancing auctions"))


@pages.page("/auctions", ANYONE)
def auction_list(tx: Transaction) -> Reply:
    actions = [Action(_("Rules and times"), url_for(".specification"))]
    if tx.actor.may(RUN):
        actions.append(Action(_("Hold an energy auction early"), url_for(".open_day")))
    return list_page(
        tx,
        _("Balancing auctions"),
        _table(tx, "capacity", auctions.listing(Product.CAPACITY), _("Capacity, monthly")),
        _table(tx, "energy", auctions.listing(Product.ENERGY), _("Energy, daily")),
        intro=_(
            "MEPSO buys manual frequency restoration reserve (mFRR), up and down, by the hour."
        ),
        actions=actions,
    )


@pages.page("/specification", ANYONE)
def specification(tx: Transaction) -> Reply:
    def table(setting: terms.AnySetting) -> Table:
        rows = fields.facts(setting.model, setting.in_force(tx).model_dump())
        columns = [Column(_("Term"), lambda row: row[0]), Column(_("In force"), lambda row: row[1])]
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
        actions=[Action(_("API reference"), url_for("common.api_reference"))],
    )


def _capacity_columns(unit: str, cleared: bool) -> list[Column]:
    def figure(label: str, name: str, its_unit: str) -> Column:
        return Column(label, lambda row: getattr(row[-1], name), its_unit)

    need = [Column(_("Direction"), lambda row: row[-2]), figure(_("Need"), "need", unit)]
    outcome = [
        figure(_("Offered"), "offered", unit),
        figure(_("Procured"), "procured", unit),
        figure(_("Shortfall"), "shortfall", unit),
        figure(_("Average price"), "average_price", "EUR/MW"),
        figure(_("Highest price"), "price", "EUR/MW"),
        figure(_("Cost"), "cost", "EUR"),
    ]
    return need + outcome if cleared else need


def capacity_tables(
    tx: Transaction, procurement: Procurement, picker: DayPicker
) -> tuple[Table, Table, Chart]:
    """The month's totals, its hours, and their chart."""
    auction = tx.session.get(Auction, procurement.id)
    result = results.visible(tx, auction) if auction else None
    figures, hours = results.capacity_hours(procurement, result), picker.hours
    sums = [(direction, results.added_up(each)) for direction, each in figures.items()]
    rows = [(n, way, figures[way][n - 1]) for way in Direction for n in picker.periods("hours")]
    columns = picker.columns("hours", lambda row: row[0]) + _capacity_columns("MW", bool(result))
    drawn = {
        direction.label: {
            hours.start_of(n): value
            for n, hour in enumerate(each, 1)
            if (value := hour.price if result else hour.need) is not None
        }
        for direction, each in figures.items()
    }
    series = [Series(label, points, "steps") for label, points in drawn.items()]
    return (
        Table("month", sums, _capacity_columns("MWh", bool(result)), _("The month")),
        Table("hours", rows, columns, _("Hour by hour; the download has the whole month")),
        Chart(_("Highest price"), "EUR/MW", series) if result else Chart(_("Need"), "MW", series),
    )


def _energy_tables(
    tx: Transaction, auction: Auction, picker: DayPicker
) -> tuple[list[Table], Chart | None]:
    if not (result := results.visible(tx, auction)):
        return [], None
    rows = sorted(
        results.energy_hours(tx, auction, result), key=lambda r: r.direction is Direction.DOWN
    )
    columns = [
        *picker.columns("hours", lambda row: row.period),
        Column(_("Direction"), "direction"),
        Column(_("Offered"), "offered_mw", "MW"),
        Column(_("Activated"), "activated_mwh", "MWh"),
        Column(_("Average price"), "average_price", "EUR/MWh"),
        Column(_("Last price called"), "marginal_price", "EUR/MWh"),
    ]
    series = [
        Series(way.label, {r.starts_at: r.offered_mw for r in rows if r.direction is way}, "steps")
        for way in Direction
    ]
    return [Table("hours", rows, columns, _("Hour by hour"))], Chart(_("Offered"), "MW", series)


def bidders_table(tx: Transaction, auction: Auction) -> Table:
    columns = [
        Column(_("Provider"), lambda row: row[1].name),
        Column(_("Received"), lambda row: row[0].received_at, seconds=True),
        Column(_("Version"), lambda row: row[0].version),
        Column(_("How"), lambda row: row[0].origin),
    ]
    if auction.cleared_at:
        label = _("Accepted") if auction.is_capacity else _("Offered")
        columns.append(Column(label, lambda row: row[2].mwh, "MWh"))
    if auction.cleared_at and auction.is_capacity:
        columns.append(Column(_("Amount"), lambda row: from_cents(row[2].cents), "EUR"))
    rows = bid_sets.bidders(tx, auction.id)
    return Table("bidders", rows, columns, _("Who has bid"), _("Nobody yet."))


def _actions(tx: Transaction, auction: Auction) -> Iterator[Action]:
    phase, here = auction.phase(tx.now), auction.path
    if providers.acts_for_one(tx):
        label = _("Bid") if phase is Phase.OPEN else _("Your bids")
        yield Action(label, f"{here}/bids", style="primary")
    if auction.is_capacity:
        yield Action(_("Announcement (PDF)"), f"{here}/announcement.pdf")
        if tx.actor.may(OVERSEE):
            yield Action(_("Procurement"), f"/balancing/procurements/{auction.id}")
    else:
        yield Action(_("Price limits"), f"/balancing/prices?day={auction.first_day}")
        if auction.cleared_at and tx.actor.may(WATCH):
            yield Action(_("Merit order lists"), f"/balancing/lists/{auction.first_day}")
    yield from proof_pages.actions(tx, proving.market_of(auction), auction.id)
    if tx.actor.may(RUN) and phase not in (Phase.CLEARED, Phase.CANCELLED):
        yield Action(_("Postpone the gate"), f"{here}/postpone")
        if auction.fallback_reason:
            yield Action(_("Enter an e-mailed set"), f"{here}/mailed", style="primary")
        else:
            yield Action(_("Take bids by e-mail"), f"{here}/fallback")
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
    if auction.is_capacity and tx.get(Procurement, auction.id).stage is Stage.REPORTED:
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
        hourly, chart = _energy_tables(tx, found, picker)
    if tx.actor.may(OVERSEE):
        tables.append(bidders_table(tx, found))
    return page(
        tx,
        auctions.title(found),
        *tables,
        intro="" if hourly else _("Volumes are published at the gate, and prices after each hour."),
        facts=facts_of(tx, found),
        actions=_actions(tx, found),
        notes=notes_of(tx, found),
        picker=picker,
        hourly=hourly,
        chart=chart,
    )


@pages.page(f"{ONE}/announcement.pdf", ANYONE)
def announcement(tx: Transaction, auction_id: str) -> Reply:
    return send_file(tx, printing.of_step(tx, auction_id, Stage.ANNOUNCED))


@pages.page(f"{ONE}/merit-order.xml", EITHER_SIDE)
def merit_order_list(tx: Transaction, auction_id: str) -> Reply:
    return send_file(tx, documents.merit_order_list(tx, auction_id))


@pages.form("/auctions/new", RUN)
def open_day(tx: Transaction) -> Reply:
    closes_at = at(tx.today, terms.ENERGY.in_force(tx).closes)
    values = {
        "day": tx.today + 2 * DAY,
        "opens_at": tx.now.replace(second=0),
        "closes_at": closes_at,
    }
    return form_page(
        tx,
        _("Hold an energy auction early"),
        Form(auctions.EnergyDay, values),
        _("Announce"),
        lambda given: done(auctions.open_day(tx, given).path, _("The providers are told.")),
        intro=_(
            "The nightly run opens each day's auction on the day before. Around weekends and "
            "holidays it can be held up to three days ahead."
        ),
        back=url_for(".auction_list"),
    )


@pages.form(f"{ONE}/postpone", RUN)
def postpone(tx: Transaction, auction_id: str) -> Reply:
    found = tx.get(Auction, auction_id)
    return form_page(
        tx,
        _("Postpone the gate"),
        Form(auctions.NewGate, {"closes_at": found.closes_at}),
        _("Postpone"),
        lambda given: done(
            auctions.postpone(tx, auction_id, given).path, _("The providers are told.")
        ),
        facts=facts_of(tx, found)[:4],
        back=found.path,
    )


@pages.form(f"{ONE}/fallback", RUN)
def declare_failure(tx: Transaction, auction_id: str) -> Reply:
    found = tx.get(Auction, auction_id)
    return form_page(
        tx,
        _("Take bids by e-mail"),
        Form(fallback.Failure),
        _("Tell the providers"),
        lambda given: done(
            fallback.declare(tx, auction_id, given).path, _("The providers are told.")
        ),
        intro=_(
            "The reason is published. The auction then waits after its gate until you clear it."
        ),
        facts=facts_of(tx, found)[:4],
        back=found.path,
    )


@pages.form(f"{ONE}/mailed", RUN)
def enter_mailed(tx: Transaction, auction_id: str) -> Reply:
    found = tx.get(Auction, auction_id)

    def act(mailed: fallback.Mailed) -> Reply:
        fallback.enter(tx, auction_id, mailed)
        return done(found.path, _("It is entered, and the provider is told."))

    form = Form(fallback.Mailed, options={"company_id": providers.options(tx)})
    facts = facts_of(tx, found)[:4]
    return form_page(
        tx, _("Enter an e-mailed set"), form, _("Enter"), act, facts=facts, back=found.path
    )


@pages.action(f"{ONE}/clear", RUN)
def clear(tx: Transaction, auction_id: str) -> Reply:
    return done(closing.clear_now(tx, auction_id).path, _("The auction is cleared."))
