"""What a participant is told of its sheet, at once. No figure of a bid is in it."""

from collections.abc import Iterator
from dataclasses import dataclass

from app.capacity.auctions.fallback.evaluation import Standing
from app.capacity.auctions.fallback.sheets import Defect, ReceivedSheet
from app.capacity.auctions.fallback.switching import rule_of
from app.capacity.models import Auction
from app.core.i18n import Labelled, Text
from app.core.market_time import show_time
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


@dataclass(frozen=True, slots=True)
class _Label:
    """Translated when the notice is written, in each of its languages."""

    member: Labelled

    def __str__(self) -> str:
        return self.member.label


def _paragraphs(auction: Auction, entry: ReceivedSheet) -> Iterator[Text]:
    sheet = entry.sheet
    yield Text(
        "The auction office has entered, on your behalf, the sheet that arrived on %(time)s.",
        time=show_time(sheet.received_at, seconds=True),
    )
    if entry.standing is Standing.EXCLUDED:
        for defect in sheet.defects:
            yield Text("%(cause)s (%(rule)s).", cause=_Label(Defect(defect)), rule=rule_of(auction))
        if sheet.bar:
            yield Text("Reason: %(reason)s", reason=sheet.bar)
    if entry.standing is Standing.CONTRADICTED:
        yield Text("Two different sheets for one direction are both excluded (RS A5/sheets).")
    if entry.ending:
        return
    for place, bid in enumerate(sheet.bids, 1):
        if bid.flaw:
            yield Text("Bid %(n)s is excluded. %(cause)s.", n=place, cause=_Label(bid.flaw))
    if entry.standing is Standing.COUNTS and any(bid.rounded for bid in sheet.bids):
        yield Text("Some figures were rounded, and the rounded ones bind (BG 11/rounding).")
    yield Text("Please check in the portal that the entry is what you sent.")


def tell(tx: Transaction, auction: Auction, entry: ReceivedSheet) -> None:
    subject = Text(
        "Your bid sheet for %(auction)s: %(status)s",
        auction=auction.id,
        status=_Label(entry.standing),
    )
    paragraphs = list(_paragraphs(auction, entry))
    message = notices.Message(
        Organisation.MEPSO,
        EventKind.CAPACITY_BID_SHEET.of(entry.sheet.id),
        subject,
        paragraphs,
        entry.sheet.path,
    )
    notices.send(tx, entry.company.id, message)
