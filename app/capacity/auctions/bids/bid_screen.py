"""The bid page through one request: its grid, and what can be done with what it holds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from flask import request, url_for

from app.auctions.submitting import ChangedMeanwhile, make_way
from app.capacity import table_source
from app.capacity.auctions import finding
from app.capacity.auctions.bids import bid_files, bid_sets, bidding, checking, safeguarding
from app.capacity.auctions.bids.bid_input import BidSetIn
from app.capacity.auctions.hourly.grid import HourGrid
from app.capacity.limits import BidLine
from app.capacity.models import Auction, BidSet
from app.capacity.offers import revising
from app.capacity.table_source import TableSource
from app.core.exact import decimals_of
from app.core.i18n import _
from app.core.refusal import Problem, Refusal, refuse_any
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction
from app.runtime.web import fields, questions
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done
from app.runtime.web.routing import Reply

GRID_ROWS = 8


class BidScreen:
    def __init__(self, tx: Transaction, auction_id: str) -> None:
        self.tx = tx
        self.auction = tx.get(Auction, auction_id)
        self.periods = revising.current(tx, self.auction)
        self.limits = finding.rules_of(self.auction).limits
        self.grid = self._empty_grid()
        self.source = Form(TableSource)
        self.loaded = False  # the grid holds bids that the trader has not seen yet

    def _empty_grid(self) -> Form[BidSetIn]:
        if self.auction.horizon.is_hourly:
            return HourGrid(BidSetIn, periods=self.periods, max_slots=self.limits.max_bids)
        if len(self.periods) == 1:
            return Form(BidSetIn, without=["bids.period", "based_on"])
        spans = {str(period.number): f"{period.number}: {period.label}" for period in self.periods}
        return Form(BidSetIn, options={"bids.period": spans}, without=["based_on"])

    def keep_typed(self) -> None:
        self.grid.values = self.grid.typed()

    def fill(self, lines: Sequence[BidLine], based_on: object) -> None:
        rows = [
            {"period": b.period, "mw": b.mw, "price": round(b.price, max(decimals_of(b.price), 1))}
            for b in lines
        ]
        self.grid.values = {"bids": rows, "based_on": based_on}

    def open_on(self, latest: BidSet | None, previous: Auction | None) -> None:
        """Start from the set in force, or from what the address asks for."""
        tx, version = self.tx, latest.version if latest else 0
        copied = request.args.get("from", 0, type=int)
        if previous and "again" in request.args:
            lines, self.loaded = bid_sets.repeated(tx, previous, self.periods), True
        else:
            known = 0 < copied <= version
            shown = bid_sets.own_version(tx, self.auction.id, copied) if known else latest
            lines = [bid.line for bid in bid_sets.own_bids(tx, shown)]
        self.fill(lines, version)

    def act(self) -> Reply | None:
        if table_source.is_offered():
            self.keep_typed()  # stays, should the file be refused
            self.source.submit(self.tx, self._load)
        elif request.form.get("do") == "repeat" and isinstance(self.grid, HourGrid):
            self.keep_typed()
            self.grid.repeat_downwards()
            self.loaded = True
        else:
            return self.grid.submit(self.tx, self._send)
        return None

    def make_room(self) -> None:
        self.grid.spare_rows = max(GRID_ROWS - len(self.grid.values.get("bids", ())), 2)

    def _load(self, source: TableSource) -> None:
        given, target = source.read(self.tx), bidding.file_target(self.tx, self.auction)
        make_way(self.tx)
        self.fill(bid_files.read_set(*given, target), request.form.get("based_on"))
        self.source.values, self.loaded = {}, True

    def _checked(self, given: BidSetIn) -> list[BidLine]:
        refuse_any(
            Problem(_("Choose a period."), field=f"bids.{place}.period", row=place + 1)
            for place, bid in enumerate(given.bids)
            if len(self.periods) > 1 and "period" not in bid.model_fields_set
        )
        checking.check(self.auction, {period.number for period in self.periods}, given.lines)
        return given.lines

    def _send(self, given: BidSetIn) -> Reply | None:
        lines = self._checked(given)
        if request.form.get("do") != "submit" and not questions.is_answered():
            return None
        if not lines:
            raise Refusal(_("Enter at least one bid. To take all bids back, choose Withdraw."))
        stood = bidding.latest_set(self.tx, self.auction.id)
        try:
            bid_set = bidding.replace(self.tx, self.auction.id, lines, given.based_on).bid_set
        except ChangedMeanwhile as refusal:
            latest = bidding.latest_set(self.tx, self.auction.id)
            self.grid.values = {**self.grid.values, "based_on": latest.version if latest else 0}
            refusal.problems.append(
                Problem(_("Compare with the bids in force, and submit again to replace them."))
            )
            raise
        warnings = safeguarding.of_set(self.tx, self.auction, self.periods, lines, stood)
        questions.ask(warnings, safeguarding.terms_of(lines))
        return done(url_for(".version", auction_id=self.auction.id, version=bid_set.version))

    def cost(self, *, as_typed: bool = False) -> dict[str, Any]:
        """What the grid's bids could cost, or what is wrong with them.

        With `as_typed`, the grid on the trader's screen still has its empty rows.
        """
        try:
            lines = self._checked(parse(BidSetIn, {"bids": self.grid.values.get("bids", [])}))
        except Refusal as refusal:
            problem = refusal.problems[0]
            if as_typed and not isinstance(self.grid, HourGrid):
                problem = replace(problem, row=fields.typed_row("bids", problem.row))
            return {"cost": None, "mistake": self.grid.describe(problem)}
        return {
            "cost": bid_sets.greatest_cost(self.auction, self.periods, lines),
            "count": len(lines),
            "total": int(sum(line.mw for line in lines)),
            "unit": "MWh" if self.auction.horizon.is_hourly else "MW",
        }
