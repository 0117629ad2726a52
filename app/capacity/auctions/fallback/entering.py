"""The office enters what came by e-mail, on the participant's behalf.

Every step ends by making the company's standing set what its sheets now amount to.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any
from uuid import UUID, uuid4

from pydantic import Field
from sqlmodel import col, select

from app.auctions import submitting
from app.auctions.market import Arrival
from app.capacity.auctions import announcing
from app.capacity.auctions.bids import bidding, safeguarding
from app.capacity.auctions.fallback import sheet_notices, sheets
from app.capacity.auctions.fallback.evaluation import Standing, WrittenBid, valid_lines
from app.capacity.auctions.fallback.models import Ending, Sheet, Switch
from app.capacity.auctions.fallback.sheets import Defect, ReceivedSheet
from app.capacity.auctions.fallback.switching import rule_of
from app.capacity.auctions.fallback.transcribing import MAX_LINES, TypedBid, transcribe
from app.capacity.auctions.market import MARKET
from app.capacity.borders import PROCEDURES
from app.capacity.limits import BidLine
from app.capacity.models import Auction, BidRow, BidSet, Origin, Rulebook, Venue
from app.capacity.registration.eligibility import bar
from app.core.i18n import N_, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal
from app.participants import documents
from app.participants.applications import dossiers
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.files import Upload
from app.runtime.inputs import Eic, Input, Instant, Line
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.safeguards.limits import OverOwnLimit


class NewSheet(Input):
    eic: Eic = Field(title=N_("Participant"))
    person: Line = Field(title=N_("Signed by"))
    received_at: Instant = Field(
        title=N_("The e-mail arrived"),
        description=N_("To the second if you have it: this time settles ties."),
    )
    scan: Upload = Field(title=N_("Scan of the signed sheet"))
    defects: list[Defect] = Field(
        default=[],
        title=N_("Defects"),
        description=N_("Any of these excludes the whole sheet, and the participant is told."),
    )
    table: Upload | None = Field(
        default=None,
        title=N_("Table of bids"),
        description=N_("CSV or a spreadsheet, if one came. Otherwise type the bids below."),
    )
    bids: list[TypedBid] = Field(
        default=[],
        max_length=MAX_LINES,
        title=N_("Bids"),
        description=N_(
            "Exactly as written, wrong ones too. With one period, the days can be left out."
        ),
    )


class Withdrawal(Input):
    received_at: Instant = Field(title=N_("The withdrawal arrived"))
    scan: Upload = Field(title=N_("Scan of the withdrawal"))


def takes_sheets(auction: Auction) -> bool:
    """A Bulgarian request needs no switch: the platform may be down for a few minutes only."""
    if auction.cleared_at or auction.cancelled_at or auction.sheets_entered_at:
        return False
    bulgarian = auction.rulebook is Rulebook.BG and not auction.horizon.is_hourly
    return auction.venue is Venue.EMAIL or bulgarian


def _locked(tx: Transaction, auction_id: str) -> Auction:
    auction = announcing.undecided(tx, auction_id)
    if not takes_sheets(auction):
        message = _("This auction is not held by e-mail, or all its sheets have been entered.")
        raise Conflict(message, rule=rule_of(auction, "RS A5/switch"))
    return auction


def _check_arrival(tx: Transaction, received_at: datetime, earliest: datetime) -> None:
    if not earliest.replace(second=0, microsecond=0) <= received_at <= tx.now:
        message = _(
            "It cannot have arrived before %(time)s, or in the future.", time=show_time(earliest)
        )
        raise Refusal(message, field="received_at")


def _check_person(tx: Transaction, auction: Auction, company: Company, given: NewSheet) -> None:
    """A name can be spelt in two alphabets, so the office judges a mismatch and the portal asks."""
    year, procedure = auction.first_day.year, PROCEDURES[auction.rulebook]
    registration = dossiers.registration(tx, company.id, procedure, year)
    if registration and auction.rulebook is Rulebook.RS and Defect.UNSIGNED not in given.defects:
        attachment = registration.current_answers["rs-attachment"]
        names = [person["name"] for person in attachment["bidding"]]
        if given.person.casefold() not in (name.casefold() for name in names):
            message = _(
                "Authorised to bid: %(names)s. Enter one of them, or tick the first defect.",
                names=", ".join(names),
            )
            raise Refusal(message, rule="RS A5/sheets", field="person")


def _defects(auction: Auction, given: NewSheet, bids: Sequence[WrittenBid]) -> Iterator[Defect]:
    yield from given.defects
    if auction.rulebook is Rulebook.BG and given.received_at < auction.opens_at:
        yield Defect.EARLY
    if given.received_at >= auction.closes_at:
        yield Defect.LATE
    if not valid_lines(bids):
        yield Defect.NO_VALID_BID


def _lines_of(tx: Transaction, bid_set: BidSet | None) -> list[BidLine]:
    if bid_set is None:
        return []
    rows = tx.all(select(BidRow).filter_by(set_id=bid_set.id).order_by(col(BidRow.place)))
    return [BidLine(row.period, Decimal(row.mw), row.price) for row in rows]


def _amounts_to(
    tx: Transaction, auction: Auction, entries: Sequence[ReceivedSheet]
) -> tuple[list[BidLine], datetime]:
    """The bids that bind, and their time. Until a sheet in order comes, the portal's set does."""
    for entry in entries:
        if entry.standing is Standing.COUNTS:
            return valid_lines(entry.sheet.bids), entry.sheet.received_at
    own = sheets.sent_in_portal(tx, auction.id, entries[0].company.id)
    replaced = own is None or any(
        entry.standing in (Standing.WITHDRAWN, Standing.CONTRADICTED)
        and not entry.faults
        and entry.sheet.received_at > own.received_at
        for entry in entries
    )
    return (_lines_of(tx, own), own.received_at) if own and not replaced else ([], tx.now)


def _settle(
    tx: Transaction, auction: Auction, before: Sequence[ReceivedSheet], sheet: Sheet
) -> ReceivedSheet:
    entries = sheets.of_company(tx, auction, sheet.company_id)
    lines, received_at = _amounts_to(tx, auction, entries)
    latest = bidding.latest_set(tx, auction.id, sheet.company_id)
    same_time = not lines or (latest and latest.received_at == received_at)
    if not same_time or sorted(lines) != sorted(_lines_of(tx, latest)):
        how = {"origin": Origin.OFFICE}
        arrival = Arrival(sheet.company_id, received_at, tx.actor.name, columns=how)
        submitting.enter(tx, MARKET, auction, arrival, lines)
    known = {entry.sheet.id: entry.standing for entry in before}
    for entry in entries:
        if entry.standing is not known.get(entry.sheet.id):
            sheet_notices.tell(tx, auction, entry)
    return next(entry for entry in entries if entry.sheet.id == sheet.id)


def _record(tx: Transaction, action: str, sheet: Sheet, received_at: datetime) -> None:
    details = {"auction": sheet.auction_id, "received_at": received_at}
    archive.record(tx, Organisation.MEPSO, action, sheet.path, sheet.company_id, **details)


def _beyond_limits(
    tx: Transaction, auction: Auction, company: Company, bids: Sequence[WrittenBid]
) -> Refusal | None:
    latest = bidding.latest_set(tx, auction.id, company.id)
    try:
        wanted = safeguarding.offers_of(enumerate(valid_lines(bids)))
        safeguarding.require_limits(tx, company.id, wanted, latest)
    except OverOwnLimit as refusal:
        return refusal
    return None


def enter(tx: Transaction, auction_id: str, given: NewSheet) -> ReceivedSheet:
    """A faulty sheet is entered too, as excluded. Only the office's own slips are refused."""
    auction = _locked(tx, auction_id)
    company = tx.first(select(Company).filter_by(eic=given.eic, kind=Organisation.PARTICIPANT))
    if company is None:
        raise Refusal(_("No participant has this EIC."), field="eic")
    tx.lock(Lock.COMPANY, company.id)
    by_switch = auction.rulebook is Rulebook.RS
    earliest = tx.get(Switch, auction.id).at if by_switch else auction.announced_at
    _check_arrival(tx, given.received_at, earliest)
    _check_person(tx, auction, company, given)
    bids, other_direction = transcribe(tx, auction, given.eic, given.bids, given.table)
    before = sheets.of_company(tx, auction, company.id)
    barred = bar(tx, auction, company.id) or _beyond_limits(tx, auction, company, bids)
    sheet = Sheet(
        id=uuid4(),
        auction_id=auction.id,
        company_id=company.id,
        person=given.person,
        received_at=given.received_at,
        entered_at=tx.now,
        entered_by=tx.actor.name,
        scan_id=documents.keep(tx, company.id, given.scan, "scan").id,
        written=[bid.model_dump(mode="json") for bid in bids],
        other_direction=other_direction,
        defects=list(dict.fromkeys(_defects(auction, given, bids))),
        bar=str(barred) if barred else None,
    )
    _record(tx, "sheet.entered", tx.add(sheet), sheet.received_at)
    return _settle(tx, auction, before, sheet)


def _standing_sheet(tx: Transaction, sheet_id: UUID) -> tuple[Auction, Sheet]:
    sheet = sheets.find(tx, sheet_id).sheet
    auction = _locked(tx, sheet.auction_id)
    tx.lock(Lock.COMPANY, sheet.company_id)
    if tx.session.get(Ending, sheet_id):
        raise Conflict(_("The sheet is already withdrawn or struck out."), rule=rule_of(auction))
    return auction, sheet


def _end(tx: Transaction, auction: Auction, sheet: Sheet, **how: Any) -> ReceivedSheet:
    before = sheets.of_company(tx, auction, sheet.company_id)
    ending = tx.add(Ending(sheet_id=sheet.id, entered_at=tx.now, entered_by=tx.actor.name, **how))
    _record(tx, f"sheet.{ending.kind}", sheet, ending.received_at)
    return _settle(tx, auction, before, sheet)


def withdraw(tx: Transaction, sheet_id: UUID, given: Withdrawal) -> ReceivedSheet:
    auction, sheet = _standing_sheet(tx, sheet_id)
    _check_arrival(tx, given.received_at, sheet.received_at)
    if given.received_at >= auction.closes_at:
        message = _(
            "A withdrawal had to arrive before %(time)s. The sheet binds.",
            time=show_time(auction.closes_at),
        )
        raise Conflict(message, rule=rule_of(auction), field="received_at")
    scan = documents.keep(tx, sheet.company_id, given.scan, "scan")
    return _end(
        tx, auction, sheet, kind=Standing.WITHDRAWN, received_at=given.received_at, scan_id=scan.id
    )


def strike_out(tx: Transaction, sheet_id: UUID, reason: str) -> ReceivedSheet:
    """For an entry that is not what the sheet says. The office then enters the sheet again."""
    auction, sheet = _standing_sheet(tx, sheet_id)
    return _end(tx, auction, sheet, kind=Standing.STRUCK_OUT, received_at=tx.now, reason=reason)
