from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, func, select

from app.capacity.auctions import calendars
from app.capacity.models import Auction, Award, BidSet, Horizon, Origin, Rulebook
from app.capacity.reports.rule_changes import approvals
from app.capacity.reports.rule_changes.approvals import RULE
from app.capacity.reports.rule_changes.models import Letter, RuleChange, Scope
from app.capacity.rights.models import Lot, Movement
from app.core.i18n import N_, Text, _
from app.core.market_time import at, month_start, show_day
from app.core.refusal import NotFound, Refusal
from app.formats.pdf import Pdf
from app.participants import documents, notices
from app.participants.event_kinds import EventKind
from app.participants.models import Company, Document
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import Download, StoredFile, Upload
from app.runtime.inputs import Day, Input, Line, Paragraphs, Whole
from app.runtime.listing import Listing
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction
from app.runtime.work import Task

BORDER = "RS"


class NoticePeriods(Input):
    yearly_days: Whole = Field(
        default=10, ge=0, le=365, title=N_("Yearly auctions: days before the change holds")
    )
    monthly_days: Whole = Field(
        default=5, ge=0, le=365, title=N_("Monthly auctions: days before the offer is published")
    )


NOTICE = Setting(
    "rs-rule-changes", N_("Serbian border: notice of rule changes"), NoticePeriods, AUCTION_OFFICE
)


class NewChange(Input):
    scope: Scope = Field(title=N_("Concerns"))
    subject: Line = Field(title=N_("Subject"))
    summary: Paragraphs = Field(title=N_("What changes"))
    approval: Line = Field(
        title=N_("The regulators' approval"), description=N_("The numbers of both decisions.")
    )
    approved_on: Day = Field(title=N_("Approved on"))
    holds_from: Day = Field(
        title=N_("Holds from"),
        description=N_("For monthly auctions, the first day of the first month of delivery."),
    )
    file: Upload = Field(title=N_("The changed rules"))


def _last_day_to_publish(tx: Transaction, change: NewChange) -> date:
    periods = NOTICE.in_force(tx)
    if change.scope is Scope.YEARLY:
        return change.holds_from - timedelta(periods.yearly_days)
    entry = calendars.entry_for(tx, BORDER, Horizon.MONTHLY, change.holds_from)
    if entry is None or change.holds_from != month_start(change.holds_from):
        message = _("Give the first day of a month whose auction is in the calendar.")
        raise Refusal(message, rule=RULE, field="holds_from")
    return entry.offer_published - timedelta(periods.monthly_days)


def _holders(tx: Transaction) -> set[UUID]:
    """Who has won, or taken over, yearly or monthly capacity for days still to come."""
    long_term = col(Auction.horizon).in_([Horizon.YEARLY, Horizon.MONTHLY])
    ours = (col(Auction.border) == BORDER) & long_term & (col(Auction.last_day) >= tx.today)
    won = select(BidSet.company_id).join(Auction).join(Award, col(Award.set_id) == BidSet.id)
    takers = select(Company.id).join(Movement, col(Movement.taker_id) == Company.id)
    taken = takers.join(Lot).join(Auction).where(Movement.day >= tx.today)
    return {
        *tx.all(won.where(ours, Award.mw > 0).distinct()),
        *tx.all(taken.where(ours).distinct()),
    }


def publish(tx: Transaction, new: NewChange) -> RuleChange:
    tx.actor.require(AUCTION_OFFICE)
    if new.approved_on > tx.today:
        message = _("A change is published only once the regulators have approved it.")
        raise Refusal(message, rule=RULE, field="approved_on")
    if tx.today > (last_day := _last_day_to_publish(tx, new)):
        message = _("To hold from then, it had to be published by %(day)s.", day=last_day)
        raise Refusal(message, rule=RULE, field="holds_from")
    document = documents.keep(tx, None, new.file)
    change = tx.add(
        RuleChange(**new.model_dump(exclude={"file"}), document_id=document.id, published_at=tx.now)
    )
    if change.scope is Scope.YEARLY:
        tx.insert(Letter, [{"change_id": change.id, "company_id": each} for each in _holders(tx)])
    archive.record(tx, Organisation.MEPSO, "rules.changed", change.path, sha256=document.sha256)
    subject = Text("The auction rules change: %(subject)s", subject=change.subject)
    effect = Text(
        "The change holds from %(day)s. Whoever bids from now on accepts it.", day=change.holds_from
    )
    notices.publish(
        tx,
        notices.Message(
            Organisation.MEPSO,
            EventKind.CAPACITY_RULES_CHANGED.of(change.id),
            subject,
            [change.summary, effect],
            change.path,
        ),
    )
    return change


def listing() -> Listing[RuleChange]:
    searched = [col(RuleChange.subject), col(RuleChange.summary)]
    return Listing(select(RuleChange), [col(RuleChange.id)], descending=True, searched=searched)


class Acceptance(NamedTuple):
    company: Company
    first_bid_at: datetime


class OwedLetter(NamedTuple):
    letter: Letter
    company: Company


def acceptances(tx: Transaction, change: RuleChange) -> list[Acceptance]:
    """Each company's first bid after the publication; a participant sees only its own."""
    query = (
        select(Company, func.min(BidSet.received_at))
        .join(BidSet)
        .join(Auction)
        .where(Auction.rulebook == Rulebook.RS, BidSet.received_at >= change.published_at)
        .where(BidSet.origin != Origin.STANDING, col(BidSet.withdrawn).is_(False))
        .group_by(col(Company.id))
        .order_by(Company.name)
    )
    if not tx.actor.may(AUCTION_OFFICE):
        query = query.where(Company.id == tx.actor.company_id)
    return [Acceptance(*row) for row in tx.rows(query)]


def letters(tx: Transaction, change: RuleChange) -> list[OwedLetter]:
    tx.actor.require(AUCTION_OFFICE)
    query = select(Letter, Company).join(Company).where(Letter.change_id == change.id)
    return [OwedLetter(*row) for row in tx.rows(query.order_by(Company.name))]


def text_of(tx: Transaction, change_id: int) -> StoredFile:
    document = tx.get(Document, tx.get(RuleChange, change_id).document_id)
    return document.file_about(f"rule-change-{change_id}")


def print_letters(tx: Transaction, change: RuleChange) -> Download:
    if not (owed := letters(tx, change)):
        raise NotFound(_("No letter is owed for this change."))
    title, approved = _("Notice of a change of the auction rules"), approvals.of(tx, change)
    pdf = Pdf(title, _("MEPSO, change %(number)s", number=change.id), change.published_at)
    for place, (_letter, company) in enumerate(owed):
        if place:
            pdf.page(title)
        pdf.paragraph(f"{company.name}\n{company.address or ''}")
        pdf.heading(change.subject)
        pdf.paragraph(change.summary)
        pdf.facts(
            [
                (_("Holds from"), show_day(change.holds_from)),
                (_("Approval"), f"{approved.approval}, {show_day(approved.approved_on)}"),
                (_("Full text"), tx.config.url + change.path),
            ]
        )
        pdf.signatures(_("For the auction office"))
    return Download(
        pdf.to_bytes(), f"rule-change-{change.id}-letters-{tx.today}.pdf", "application/pdf"
    )


def record_posting(tx: Transaction, change: RuleChange) -> None:
    for letter, company in letters(tx, change):
        if letter.posted_on is None:
            letter.posted_on = tx.today
            archive.record(tx, Organisation.MEPSO, "letter.posted", change.path, company.id)


def tasks(tx: Transaction) -> Iterator[Task]:
    unposted = select(Letter.change_id).where(col(Letter.posted_on).is_(None))
    for change in tx.all(select(RuleChange).where(col(RuleChange.id).in_(unposted))):
        title = _("Post the letters on the rule change “%(subject)s”", subject=change.subject)
        yield Task(title, change.path, at(change.holds_from), RULE)
