"""The state of the bidding page through one request."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from uuid import UUID

from flask import request
from pydantic import Field

from app.core.i18n import N_, _
from app.core.intervals import LENGTHS, counterparts, intervals_of
from app.core.refusal import Problem, Refusal
from app.dayahead.auctions import finding
from app.dayahead.engine.curves import Curve
from app.dayahead.orders import copying, order_files, order_sets, previews
from app.dayahead.orders.order_files import MAX_SHOWN_COLUMNS, FiledSheet
from app.dayahead.orders.order_texts import Orders
from app.dayahead.orders.previews import Preview
from app.dayahead.orders.sheets import Sheet
from app.dayahead.results import drawing, publishing
from app.dayahead.results.drawing import Plot
from app.exchange.membership import portfolios
from app.formats.table_writer import write_csv
from app.runtime.files import Upload
from app.runtime.inputs import Day, Input, Pasted
from app.runtime.transaction import Transaction

LEAST_COLUMNS, SPARE_COLUMNS = 6, 1


class Source(Input):
    text: Pasted | None = Field(default=None, title=N_("Paste a sheet with its headings"))
    file: Upload | None = Field(
        default=None,
        title=N_("Or choose a file"),
        description=N_(
            "CSV, XLS, XLSX or ODS: such a grid, or the columns period, price, quantity."
        ),
    )


class OtherDay(Input):
    copy_day: Day = Field(title=N_("Copy from"))


@dataclass(frozen=True)
class Review:
    orders: dict[int, Curve]  # those without a mistake
    problems: Sequence[Problem]  # the field of each names its cell, if it has one
    preview: Preview
    plots: dict[int, Plot]
    reference_day: date | None  # whose prices the plots show

    @cached_property
    def wrong_cells(self) -> dict[str | None, str]:
        return {problem.field: problem.message for problem in reversed(self.problems)}


class OrderScreen:
    """It shows a grid or, for orders with too many different prices, a list of points."""

    def __init__(self, tx: Transaction, day: date, portfolio_id: UUID) -> None:
        self.tx = tx
        self.portfolio = portfolios.own(tx, portfolio_id)
        self.auction = finding.held(tx, day)
        self.path = f"{self.auction.orders_path}/{portfolio_id}"
        self.sheet = Sheet()
        self.points: str | None = None
        self.based_on = request.form.get("based_on", 0, type=int)
        self.loaded = False
        self.refitted = False  # MEMO changed the intervals' length while the page was open

    @property
    def width(self) -> int:
        return max(self.sheet.width + SPARE_COLUMNS, LEAST_COLUMNS)

    def take_typed(self) -> None:
        def cells(name: str) -> list[str]:
            return [text.strip() for text in request.form.getlist(name)]

        shown, minutes = self.auction.intervals, request.form.get("minutes", 0, type=int)
        self.refitted = minutes in LENGTHS and minutes != self.auction.terms.minutes
        if self.refitted:
            shown = intervals_of(self.auction.day, minutes)
        pairs = counterparts(self.auction.intervals, shown)
        rows = {number: cells(f"q{typed}") for number, typed in pairs.items()}
        self.sheet, self.points = Sheet(cells("price"), rows), request.form.get("points")
        if self.sheet.width > 2 * MAX_SHOWN_COLUMNS:
            raise Refusal(_("A grid has at most %(limit)s columns.", limit=2 * MAX_SHOWN_COLUMNS))

    def fill(self, orders: Orders) -> None:
        self.sheet, self.points = Sheet(order_files.starting_prices(self.auction)), None
        if not order_files.fits_grid(orders):
            headings, rows = order_files.point_rows(orders)
            self.points = write_csv(headings, rows).decode("utf-8-sig")
        elif orders:
            self.sheet = Sheet.of(orders)
        self.sheet = self.sheet.as_typed()

    def catch_up(self) -> None:
        """From now on, the page means to replace what stands."""
        latest = order_sets.latest(self.tx, self.auction, self.portfolio.id)
        self.based_on = latest.version if latest else 0

    def load(self, source: Source) -> None:
        if bool(source.file) == bool(source.text):
            raise Refusal(_("Either paste a sheet or choose a file."), field="text")
        content, name = (
            (source.file.read(self.tx), source.file.name)
            if source.file
            else (source.text or "", _("Pasted rows"))
        )
        found = order_files.read(content, name, self.auction)
        if isinstance(found, FiledSheet) and found.sheet.width <= MAX_SHOWN_COLUMNS:
            self.sheet, self.points = found.sheet, None
        elif orders := found.orders(self.auction) if isinstance(found, FiledSheet) else found:
            self.fill(orders)
        else:
            raise Refusal(_("There are no orders below the header."), field="text")
        self.loaded = True

    def copy(self, other: OtherDay) -> None:
        self.fill(copying.orders_of(self.tx, self.portfolio.id, other.copy_day, self.auction))
        self.loaded = True

    def read(self) -> tuple[dict[int, Curve], list[Problem]]:
        if self.points is None:
            orders, mistakes = self.sheet.read(self.auction.terms.limits)
            return orders, [mistake.problem for mistake in mistakes]
        try:
            return order_files.read_orders(self.points, _("Points"), self.auction), []
        except Refusal as refusal:
            return {}, refusal.problems

    def review(self) -> Review:
        orders, problems = self.read()
        limits, earlier = (
            self.auction.terms.limits,
            publishing.latest_before(self.tx, self.auction.day),
        )
        prices = publishing.prices_like(self.tx, earlier, self.auction) if earlier else {}
        return Review(
            orders,
            problems,
            previews.of(self.tx, self.auction, self.portfolio.id, orders),
            {n: drawing.of_order(curve, limits, prices.get(n)) for n, curve in orders.items()},
            earlier.day if earlier else None,
        )
