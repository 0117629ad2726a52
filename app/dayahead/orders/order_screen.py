"""The state of the bidding page through one request."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from uuid import UUID

from flask import request
from pydantic import Field

from app.core import practice
from app.core.i18n import N_, _
from app.core.intervals import LENGTHS, counterparts, intervals_of
from app.core.refusal import Problem, Refusal
from app.dayahead.auctions import finding
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.engine.curves import Curve
from app.dayahead.orders import block_files, copying, order_files, order_sets, previews, shapes
from app.dayahead.orders.block_sheet import BlockSheet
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
            "CSV, XLS, XLSX or ODS: such a grid, or the columns period, price, quantity. "
            "A file replaces the whole grid, and a paste only the intervals that it names."
        ),
    )

    def read(self, tx: Transaction) -> tuple[bytes | str, str]:
        """The sheet, and its name for messages."""
        if bool(self.file) == bool(self.text):
            raise Refusal(_("Either paste a sheet or choose a file."), field="text")
        if self.file:
            return self.file.read(tx), self.file.name
        return self.text or "", _("Pasted rows")


class OtherDay(Input):
    copy_day: Day = Field(title=N_("Copy from"))


@dataclass(frozen=True)
class Review:
    orders: dict[int, Curve]  # those without a mistake
    blocks: Sequence[BlockOrder]  # none if any has a mistake
    problems: Sequence[Problem]  # the field of each names its cell, if it has one
    preview: Preview
    plots: dict[int, Plot]
    reference_day: date | None  # whose prices the plots show

    @cached_property
    def wrong_cells(self) -> dict[str | None, str]:
        return {problem.field: problem.message for problem in reversed(self.problems)}


class OrderScreen:
    """Curves in a grid or, if they have too many prices, in a list of points; and blocks."""

    def __init__(self, tx: Transaction, day: date, portfolio_id: UUID) -> None:
        self.tx = tx
        self.portfolio = portfolios.own(tx, portfolio_id)
        self.auction = finding.held(tx, day)
        self.path = f"{self.auction.orders_path}/{portfolio_id}"
        self.sheet = Sheet()
        self.points: str | None = None
        self.blocks: BlockSheet | None = None  # None on a day that takes no blocks
        self.before: list[Sequence[str]] | None = None  # the grid that Undo brings back
        self.note = ""  # what a paste or a copy did that the grid does not show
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
        if "block_block" in request.form:
            self.blocks = BlockSheet.typed()
        elif self.auction.terms.max_blocks:
            self.fill_blocks(self._standing_blocks())
        if self.sheet.width > 2 * MAX_SHOWN_COLUMNS:
            raise Refusal(_("A grid has at most %(limit)s columns.", limit=2 * MAX_SHOWN_COLUMNS))

    def fill(self, orders: Orders) -> None:
        self.sheet, self.points = Sheet(order_files.starting_prices(self.auction)), None
        if not order_files.fits_grid(orders):
            headings, rows = order_files.point_rows(orders)
            with practice.marking(False):  # this is a field of the page, and no document
                self.points = write_csv(headings, rows).decode("utf-8-sig")
        elif orders:
            self.sheet = Sheet.of(orders)
        self.sheet = self.sheet.as_typed()

    def fill_blocks(self, blocks: Sequence[BlockOrder]) -> None:
        if blocks or self.auction.terms.max_blocks:
            self.blocks = BlockSheet.of(blocks, self.auction)

    def _remember(self) -> None:
        rows = (self.sheet.rows.get(each.number, ()) for each in self.auction.intervals)
        self.before = [self.sheet.prices, *rows] if self.points is None else None

    def catch_up(self) -> None:
        """Make the page one that means to replace the version that stands."""
        latest = order_sets.latest(self.tx, self.auction, self.portfolio.id)
        self.based_on = latest.version if latest else 0

    def load(self, source: Source) -> None:
        content, name = source.read(self.tx)
        if blocks := block_files.read(content, name, self.auction):
            self.fill_blocks(blocks)
            self.note = _("The blocks are replaced. The curves are as they were.")
        else:
            self._load_curves(
                order_files.read(content, name, self.auction), whole=bool(source.file)
            )
        self.loaded = True

    def _load_curves(self, found: FiledSheet | Orders, *, whole: bool) -> None:
        if not (found.sheet.width if isinstance(found, FiledSheet) else found):
            raise Refusal(_("There are no orders below the header."), field="text")
        self._remember()
        if isinstance(found, FiledSheet) and (whole or self.points is None):
            sheet = found.sheet if whole else self.sheet.overlaid(found.sheet)
            if sheet.width <= MAX_SHOWN_COLUMNS:
                self.sheet, self.points = sheet, None
                return
        orders = found.orders(self.auction) if isinstance(found, FiledSheet) else found
        named = found.sheet.rows if isinstance(found, FiledSheet) else found
        typed, problems = ({}, []) if whole else self.read()
        if problems:
            raise Refusal(_("Correct the mistakes in the grid, and paste again."), field="text")
        self.fill({**{n: curve for n, curve in typed.items() if n not in named}, **orders})

    def copy(self, other: OtherDay) -> None:
        copied = copying.copy_of(self.tx, self.portfolio.id, other.copy_day, self.auction)
        self._remember()
        self.fill(copied.orders)
        self.fill_blocks(copied.blocks)
        if copied.averaged:
            self.note = _("That day had shorter intervals, so each order here is their mean.")
        self.loaded = True

    def add_shape(self, wanted: shapes.ShapeIn) -> None:
        self.blocks = self.blocks or BlockSheet()
        blocks = shapes.blocks_of(wanted, self.auction, self.blocks.names)
        self.blocks.rows += BlockSheet.of(blocks, self.auction).rows

    def _standing_blocks(self) -> list[BlockOrder]:
        latest = order_sets.latest(self.tx, self.auction, self.portfolio.id)
        return latest.blocks if latest else []

    def read_blocks(self) -> tuple[list[BlockOrder], list[Problem]]:
        return self.blocks.read(self.auction) if self.blocks else ([], [])

    def read(self) -> tuple[dict[int, Curve], list[Problem]]:
        if self.points is None:
            orders, mistakes = self.sheet.read(self.auction.terms.limits)
            return orders, [mistake.problem for mistake in mistakes]
        if not self.points.strip():
            return {}, []
        try:
            return order_files.read_orders(self.points, _("Points"), self.auction), []
        except Refusal as refusal:
            return {}, refusal.problems

    def review(self) -> Review:
        (orders, problems), (blocks, block_problems) = self.read(), self.read_blocks()
        limits, earlier = (
            self.auction.terms.limits,
            publishing.latest_before(self.tx, self.auction.day),
        )
        prices = publishing.prices_like(self.tx, earlier, self.auction) if earlier else {}
        return Review(
            orders,
            blocks,
            [*problems, *block_problems],
            previews.of(self.tx, self.auction, self.portfolio.id, orders, blocks),
            {n: drawing.of_order(curve, limits, prices.get(n)) for n, curve in orders.items()},
            earlier.day if earlier else None,
        )
