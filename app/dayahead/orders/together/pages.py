"""The page of all portfolios: what stands, or what a file would make of it."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple
from uuid import UUID

from flask import request, url_for

from app.auctions import pages as set_pages
from app.auctions.submitting import make_way
from app.core.exact import from_cents, from_units
from app.core.i18n import _
from app.core.market_time import DAY, show_day, show_weekday
from app.core.refusal import Refusal
from app.dayahead.auctions import finding
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import Auction, Phase
from app.dayahead.orders import block_files, previews
from app.dayahead.orders.order_screen import Source
from app.dayahead.orders.together import drafts, files, sending
from app.dayahead.orders.together.sending import Entry, Wanted
from app.dayahead.results import publishing
from app.exchange.collateral import limits
from app.exchange.market.models import Product
from app.exchange.membership import portfolio_access, standing
from app.exchange.permissions import TRADE
from app.formats.numbers import write_number
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction
from app.runtime.web import questions
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Column, Table

pages = Pages("dayahead_together", "/day-ahead/orders/<date:delivery_day>/all", Organisation.MEMO)


class Screen:
    """The page through one request. With a `draft`, it shows what confirming would send."""

    def __init__(self, tx: Transaction, day: date) -> None:
        self.tx, self.auction = tx, finding.held(tx, day)
        self.entries = sending.entries(tx, self.auction, {})
        self.draft = ""

    def _show(self, wanted: Mapping[UUID, Wanted]) -> None:
        entries = sending.entries(self.tx, self.auction, wanted)
        if not any(each.changes for each in entries):
            raise Refusal(_("These are the orders that stand, so there is nothing to send."))
        self.entries, self.draft = entries, drafts.pack(self.tx, self.auction, entries)

    def load(self, source: Source) -> None:
        given = source.read(self.tx)
        make_way(self.tx)
        self._show(files.read(*given, self.auction, self.entries))

    def send(self, _nothing: Input) -> Reply:
        wanted = drafts.unpack(self.tx, self.auction, request.form["draft"])
        self._show(wanted)
        sent = sending.send(self.tx, self.auction.day, wanted)
        warnings = [
            f"{each.portfolio.name}: {warning}"
            for each in self.entries
            for warning in sending.warnings(self.tx, self.auction, each, each.standing)
        ]
        questions.ask(warnings, self.draft)
        names = ", ".join(each.portfolio.name for each in sent if each.changes)
        return done(request.path, _("Accepted, with a receipt for each: %(names)s.", names=names))


def _summary(auction: Auction, entries: Sequence[Entry], *, is_draft: bool) -> Table:
    def grid(entry: Entry) -> str:
        return f"{auction.orders_path}/{entry.portfolio.id}"

    def receipt(entry: Entry) -> str | None:
        return f"{grid(entry)}/versions/{entry.version}" if entry.standing else None

    def version(entry: Entry) -> str | None:
        return _("Version %(n)s", n=entry.version) if entry.standing else None

    def most(label: str, sign: int) -> Column:
        return Column(
            label, lambda e: previews.most_mwh(e.orders, e.blocks, sign, e.minutes), "MWh"
        )

    columns = [
        Column(_("Portfolio"), "portfolio.name", link=grid),
        *([Column(_("Effect"), "effect")] if is_draft else []),
        Column(_("Stands") if is_draft else _("Receipt"), version, link=receipt),
        Column(_("Intervals with an order"), lambda entry: len(entry.orders)),
        *([Column(_("Blocks"), lambda e: len(e.blocks))] if auction.terms.max_blocks else []),
        most(_("Buys at most"), 1),
        most(_("Sells at most"), -1),
        Column(_("Most it can cost"), lambda entry: from_cents(entry.exposure_cents), "EUR"),
    ]
    empty = _("Only members of the exchange can send orders.")
    return Table("portfolios", entries, columns, _("Portfolios"), empty, downloadable=False)


def _point(cents: int, tenths: int) -> str:
    return f"{write_number(from_units(tenths, 1))} @ {write_number(from_cents(cents))}"


class _BlockRow(NamedTuple):
    entry: Entry
    row: block_files.Row
    mark: str  # the element that shows it as new, as withdrawn or as it stands


def _block_rows(auction: Auction, entry: Entry) -> list[_BlockRow]:
    before = block_files.rows_of(entry.standing.blocks if entry.standing else [], auction.intervals)
    after = block_files.rows_of(entry.blocks, auction.intervals)
    return [
        *(_BlockRow(entry, row, "span" if row in before else "ins") for row in after),
        *(_BlockRow(entry, row, "del") for row in before if row not in after),
    ]


def _limit_left(tx: Transaction, entries: Sequence[Entry]) -> list[tuple[str, object]]:
    if not (entries and portfolio_access.reads_all(tx)):
        return []
    added = sum(each.added_cents for each in entries if each.changes)
    left = limits.limit_of(tx, tx.actor.company).free_cents - added
    return [(_("Trading limit left, EUR"), from_cents(left))]


@pages.form("", PARTICIPANT)
def all_portfolios(tx: Transaction, delivery_day: date) -> Reply:
    screen, source, confirming = Screen(tx, delivery_day), Form(Source), Form(Input)
    if request.method == "POST":
        tx.actor.require(TRADE)
        if "draft" not in request.form:
            source.submit(tx, screen.load)
        elif answer := confirming.submit(tx, screen.send):
            return answer
    auction, entries = screen.auction, screen.entries
    is_open, earlier = (
        auction.phase(tx.now) is Phase.OPEN,
        publishing.latest_before(tx, auction.day),
    )
    last_cents = publishing.prices_like(tx, earlier, auction) if earlier else {}
    return render(
        tx,
        "dayahead/all_portfolios.html",
        title=_("Orders for %(day)s", day=f"{show_day(delivery_day)} {show_weekday(delivery_day)}"),
        auction=auction,
        now=tx.now,
        entries=entries,
        draft=screen.draft,
        source=source,
        confirming=confirming,
        is_asked=bool(questions.of(confirming)),
        may_send=bool(entries) and tx.actor.may(TRADE) and is_open,
        obstacles=[
            *(standing.obstacles(tx, Product.DAY_AHEAD) if tx.actor.may(TRADE) else []),
            *(
                f"{each.portfolio.name}: {note}"
                for each in entries
                for note in set_pages.admission_notes(tx, MARKET, auction, each.portfolio.id)
            ),
        ],
        summary=_summary(auction, entries, is_draft=bool(screen.draft)),
        facts=_limit_left(tx, entries) if is_open else [],
        block_rows=[row for each in entries for row in _block_rows(auction, each)],
        earlier=earlier,
        last_prices={n: from_cents(cents) for n, cents in last_cents.items() if cents is not None},
        point=_point,
        neighbours={
            day: url_for(".all_portfolios", delivery_day=day)
            for day in (delivery_day - DAY, delivery_day + DAY)
            if day > tx.today
        },
    )


@pages.page("/orders.xlsx", PARTICIPANT)
def download(tx: Transaction, delivery_day: date) -> Reply:
    screen = Screen(tx, delivery_day)
    return send_file(tx, files.write(screen.auction, screen.entries, "xlsx"))
