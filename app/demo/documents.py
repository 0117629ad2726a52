"""An invented trading system sends documents, an auction goes by e-mail, and MEPSO reports."""

from contextlib import suppress
from datetime import time
from decimal import Decimal

from sqlmodel import col, select

from app.capacity import borders
from app.capacity.auctions import announcing
from app.capacity.auctions.fallback import entering, switching
from app.capacity.auctions.fallback.entering import NewSheet
from app.capacity.auctions.fallback.transcribing import TypedBid
from app.capacity.auctions.products import Announcement, OfferedPeriod
from app.capacity.models import Auction, Horizon
from app.capacity.reports import approvals, income
from app.capacity.reports.documents import publishing, statements
from app.capacity.reports.models import Heading
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at, month_end, month_start
from app.core.refusal import Refusal
from app.demo import cast
from app.demo.borders.auctions import fitted
from app.demo.cast import OFFICE_EMAIL, playing
from app.demo.scenes import Scene
from app.formats.entsoe.bids import BidSeries, write_bids
from app.formats.entsoe.codes import MarketRole, Party
from app.formats.entsoe.headers import Header
from app.formats.entsoe.series import Block
from app.participants.inbound import receiving
from app.runtime.access import AUCTION_OFFICE, Actor, Organisation, Role
from app.runtime.holidays import working_days
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

_SHEETS = (
    (cast.OWN, [("10", "1.4"), ("25", "1.2"), ("5", "0.9")]),  # 25 MW is too much for one bid
    (cast.RIVALS[1], [("15", "1.1"), ("5", "0.7")]),
)


def _send_late_bids(tx: Transaction) -> None:
    past = select(Auction).filter_by(horizon=Horizon.MONTHLY, border="RS")
    query = past.where(col(Auction.cleared_at).is_not(None)).order_by(col(Auction.closes_at).desc())
    if auction := tx.first(query):
        span = at(auction.first_day), at(auction.last_day + DAY)
        areas = borders.find(tx, auction.border).areas(auction.direction)
        sender = Party(cast.OWN.eic, MarketRole.CAPACITY_TRADER)
        header = Header(f"PEL-{auction.id}", 1, sender, publishing.ALLOCATOR, tx.now, *span)
        bid = BidSeries("1", auction.id, *areas, [Block(*span, 10, Decimal("1.5"))])
        with playing(tx, cast.OWN.email):
            receiving.receive(tx, write_bids(header, [bid]))


def _send_schedule(tx: Transaction) -> None:
    with suppress(Refusal), playing(tx, cast.OWN.email):  # it may hold nothing that day
        receiving.receive(tx, statements.standing_schedule(tx, tx.today + 2 * DAY).content)


def _hold_by_email(tx: Transaction) -> None:
    bid_day = working_days(tx).add(tx.today, 4)
    month = month_start(bid_day, 1)
    announcement = Announcement(
        direction="MK-RS",
        horizon=Horizon.MONTHLY,
        periods=[OfferedPeriod(start=month, end=month_end(month), offered_mw=20)],
        opens_at=at(bid_day, time(9)),
        closes_at=at(bid_day, time(13)),
    )
    failure = "An invented failure of the platform's network, to show the procedure by e-mail."
    with playing(tx, OFFICE_EMAIL):
        auction = announcing.announce(tx, fitted(tx, announcement))
        switching.switch(
            tx, auction.id, switching.NewSwitch(address="bids@mepso.example", reason=failure)
        )
    for number in range(len(_SHEETS)):
        ENTER_SHEET.schedule(tx, f"{auction.id} {number}", tx.now)
    CLEAR.schedule(tx, auction.id, auction.closes_at + 24 * HOUR)


def _enter_sheet(tx: Transaction, key: str) -> None:
    auction_id, number = key.split()
    firm, bids = _SHEETS[int(number)]
    sheet = NewSheet(
        eic=firm.eic,
        person=firm.manager,
        received_at=tx.now,
        scan=cast.scan("Bid sheet"),
        bids=[TypedBid.model_validate({"mw": mw, "price": price}) for mw, price in bids],
    )
    with playing(tx, OFFICE_EMAIL):
        entering.enter(tx, auction_id, sheet)


def _clear(tx: Transaction, auction_id: str) -> None:
    with suppress(LookupError, Refusal), playing(tx, OFFICE_EMAIL):  # unless the visitor has
        switching.clear(tx, auction_id)


def _report(tx: Transaction) -> None:
    year = tx.today.year
    with playing(tx, OFFICE_EMAIL):
        rules = cast.scan("Auction rules")
        sent = [
            approvals.submit(tx, approvals.NewSubmission(border=b.code, year=year + 1, file=rules))
            for b in approvals.own_borders(tx)
        ]
        for statement in income.statements(tx, year):
            if amount := max(int(statement.rest), 0) // 4000 * 1000:
                use = income.NewIncomeEntry(
                    border=statement.border,
                    year=year,
                    heading=Heading.CAPACITY,
                    amount=Decimal(amount),
                    text="Invented: new protection relays for the 400 kV tie line",
                )
                income.record(tx, use)
    body, role = Organisation.REGULATOR, Role.REGULATOR
    with tx.acting_as(Actor("Invented commissioner", frozenset([role]), organisation=body)):
        approval = approvals.RulesDecision(decision=approvals.Verdict.APPROVED)
        approvals.decide(tx, sent[0].id, approval)


_STEPS = {
    "by-email": _hold_by_email,
    "bids": _send_late_bids,
    "schedule": _send_schedule,
    "report": _report,
}


def _finish(tx: Transaction) -> None:
    for step in _STEPS:  # a transaction each, since they take locks in different orders
        STEP.schedule(tx, step, tx.now)


_TITLE = N_("Demo: documents, bid sheets and reports")
STEP = Job("demo.documents", _TITLE, AUCTION_OFFICE, lambda tx, step: _STEPS[step](tx))
ENTER_SHEET = Job("demo.bid-sheet", _TITLE, AUCTION_OFFICE, _enter_sheet)
CLEAR = Job("demo.bid-sheets-entered", _TITLE, AUCTION_OFFICE, _clear)

PARTS = (Scene(finish=_finish), STEP, ENTER_SHEET, CLEAR)
