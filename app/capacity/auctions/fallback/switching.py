"""The office moves an auction to e-mail, and later says that all its sheets are entered."""

from datetime import datetime, time

from pydantic import Field

from app.capacity.auctions import announcing, closing
from app.capacity.auctions.fallback.models import Switch
from app.capacity.models import Auction, Rulebook, Venue
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, day_of, show_time
from app.core.refusal import Conflict
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.holidays import working_days
from app.runtime.inputs import Email, Input, Paragraphs, TimeOfDay, Whole
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction


class EmailRules(Input):
    switch_by: TimeOfDay = Field(
        default=time(12), title=N_("It is published on the last working day before the bid day, by")
    )
    own_result_days: Whole = Field(
        default=2, ge=0, le=30, title=N_("Bidders have their result, working days after deadline 3")
    )
    public_result_days: Whole = Field(
        default=5, ge=0, le=30, title=N_("Results are public, working days after deadline 3")
    )


EMAIL_RULES = Setting(
    "rs-by-email", N_("Serbian border: auctions by e-mail"), EmailRules, AUCTION_OFFICE
)


class NewSwitch(Input):
    address: Email = Field(
        title=N_("E-mail address for bids"),
        description=N_("A sheet that goes to any other address is void."),
    )
    reason: Paragraphs = Field(title=N_("The technical failure"))


def rule_of(auction: Auction, serbian: str = "RS A5/sheets") -> str:
    return "BG 10/fallback" if auction.rulebook is Rulebook.BG else serbian


def last_moment(tx: Transaction, auction: Auction) -> datetime | None:
    """For the switch. The Bulgarian rules set none."""
    if auction.rulebook is Rulebook.BG:
        return None
    eve = working_days(tx).add(day_of(auction.closes_at), -1)
    return at(eve, EMAIL_RULES.in_force(tx).switch_by)


def obstacle(tx: Transaction, auction: Auction) -> str | None:
    if auction.horizon.is_hourly:
        return _("Daily and intraday auctions have no procedure by e-mail.")
    if auction.venue is not Venue.PORTAL:
        return _("This auction is not held in the portal.")
    if (deadline := last_moment(tx, auction)) and tx.now >= deadline:
        return _(
            "This had to be published before %(time)s. Postpone the auction first.",
            time=show_time(deadline),
        )
    return None


def switch(tx: Transaction, auction_id: str, given: NewSwitch) -> Switch:
    auction = announcing.undecided(tx, auction_id)
    if cause := obstacle(tx, auction):
        raise Conflict(cause, rule=rule_of(auction, "RS A5/switch"))
    closing.hold_for_sheets(tx, auction)
    rules = EMAIL_RULES.in_force(tx).model_dump(mode="json")
    decision = Switch(
        auction_id=auction.id, rules=rules, at=tx.now, by=tx.actor.name, **given.model_dump()
    )
    archive.record(tx, Organisation.MEPSO, "auction.switched", auction.id, **given.model_dump())
    times = {"opens": show_time(auction.opens_at), "closes": show_time(auction.closes_at)}
    how = (
        Text(
            "Send your signed request to %(address)s. It must arrive from %(opens)s and before "
            "%(closes)s, Skopje time.",
            address=given.address,
            **times,
        )
        if auction.rulebook is Rulebook.BG
        else Text(
            "Send one signed and sealed bid sheet to %(address)s. It must arrive before "
            "%(closes)s, Skopje time. It cannot be changed, only withdrawn in writing by then.",
            address=given.address,
            **times,
        )
    )
    paragraphs = [
        Text("Reason: %(reason)s", reason=given.reason),
        how,
        Text("Bids already accepted in the portal stand until a sheet replaces them."),
    ]
    subject = Text("Auction %(auction)s is held by e-mail", auction=auction.id)
    notices.publish(
        tx,
        notices.Message(
            Organisation.MEPSO,
            EventKind.CAPACITY_AUCTION_BY_MAIL.of(auction.id),
            subject,
            paragraphs,
            auction.path,
        ),
    )
    return tx.add(decision)


def results_due(tx: Transaction, auction: Auction) -> tuple[datetime, datetime]:
    """By when the bidders, and by when the public, must have the result."""
    if auction.rulebook is Rulebook.BG:
        return auction.results_due_at, auction.results_due_at
    rules = EmailRules.model_validate(tx.get(Switch, auction.id).rules)
    days, third = working_days(tx), day_of(auction.results_due_at)
    return (
        at(days.add(third, rules.own_result_days) + DAY),
        at(days.add(third, rules.public_result_days) + DAY),
    )


def clear(tx: Transaction, auction_id: str) -> None:
    """The auction is then cleared and published like any other."""
    closing.clear_sheets(tx, announcing.undecided(tx, auction_id))
