"""Anonymous bids are published, an invented regulator watches, and two traders have complained."""

from contextlib import suppress
from datetime import timedelta
from uuid import UUID

from sqlmodel import col, select

from app.balancing.models.auctions import Auction as Reserve
from app.balancing.models.procurements import Procurement
from app.balancing.procurement import procuring
from app.capacity.models import Auction, Award, BidSet, Horizon
from app.capacity.reports.rule_changes import changing
from app.capacity.reports.rule_changes.models import Scope
from app.complaints import filing, kinds, proceeding
from app.complaints.models import Outcome
from app.core.i18n import N_
from app.core.market_time import DAY
from app.core.refusal import Refusal
from app.demo import balancing, cast
from app.demo.cast import OFFICE_EMAIL, Firm, playing
from app.demo.scenes import Persona, Scene
from app.participants.models import Company
from app.proofs import markets
from app.proofs.markets import Disclosure
from app.runtime.access import AUCTION_OFFICE, Organisation, Role
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

REGULATOR_EMAIL = "regulator@regulator.example"

_APPELLANT = cast.RIVALS[0]


def _begin(tx: Transaction) -> None:
    cast.hire(tx, Organisation.REGULATOR, "Biljana Kostova", REGULATOR_EMAIL, Role.REGULATOR)
    for market in markets.every(tx):
        market.setting.change(tx, tx.today, Disclosure(publish_bids=True))
    DISPUTE.schedule(tx, "", tx.real_now - timedelta(days=25))


def _complain(tx: Transaction, firm: Firm, subject: str, description: str) -> UUID:
    """About the latest monthly auction in which one of the firm's bids got nothing."""
    with playing(tx, firm.email):
        lost = (
            select(Auction)
            .join(BidSet)
            .join(Award, col(Award.set_id) == BidSet.id)
            .where(BidSet.company_id == tx.actor.company, Award.mw == 0)
            .where(Auction.horizon == Horizon.MONTHLY)
        )
        auction = tx.first(lost.order_by(col(Auction.closes_at).desc(), col(Auction.id)))
        said = filing.Filing(
            about=auction.path if auction else None,
            subject=subject,
            description=description,
            contact=filing.Contact(name=firm.manager, email=firm.email, telephone="+000 000 000"),
        )
        return filing.file(tx, said).complaint.id


def _dispute(tx: Transaction, _key: str) -> None:
    complaint_id = _complain(
        tx,
        _APPELLANT,
        "One of our bids got nothing",
        "We believe that a later bid was put before ours. Please check the order of the bids.",
    )
    reasons = (
        "The bids were taken by price, and by time only at the marginal price (Article 4.2). "
        "The attached proof clears the auction again and gives the same result."
    )
    with playing(tx, OFFICE_EMAIL):
        proceeding.decide(
            tx, complaint_id, proceeding.Decision(outcome=Outcome.REJECTED, reasons=reasons)
        )
    ESCALATE.schedule(tx, complaint_id, tx.now + 12 * DAY)


def _escalate(tx: Transaction, complaint_id: str) -> None:
    with suppress(LookupError, Refusal), playing(tx, _APPELLANT.email):
        proceeding.escalate(tx, UUID(complaint_id), "We ask the regulator to look at all the bids.")


DISPUTE = Job("demo.dispute", N_("Demo: an invented trader complains"), AUCTION_OFFICE, _dispute)
ESCALATE = Job("demo.escalate", N_("Demo: it goes to the regulator"), AUCTION_OFFICE, _escalate)


def _finish(tx: Transaction) -> None:
    complaint_id = _complain(
        tx,
        cast.OWN,
        "Was our last change counted?",
        "Our lowest bid got nothing. Please confirm that the set that we sent last was cleared.",
    )
    answer = "We are looking into it. Meanwhile, “Check the proof” looks for your receipt."
    change = changing.NewChange(
        scope=Scope.YEARLY,
        subject="Invoices by e-mail only (invented)",
        summary="Originals of invoices are no longer posted. This change is invented for the demo.",
        approval="Invented decisions 00-0001 and 00-0002",
        approved_on=tx.today - 3 * DAY,
        holds_from=tx.today + 30 * DAY,
        file=cast.scan("Changed rules"),
    )
    with playing(tx, OFFICE_EMAIL):
        changing.publish(tx, change)
        proceeding.write(tx, complaint_id, proceeding.Message(text=answer))


def _appeal(tx: Transaction) -> None:
    """A provider has appealed against the latest award of mFRR, on the last day for that."""
    latest = select(Procurement.id).order_by(col(Procurement.id).desc())
    periods = ((name, procuring.appeal_period(tx, name)) for name in tx.all(latest))
    name, (_decided_at, due) = next((name, period) for name, period in periods if period)
    firm = balancing.THERMAL
    paper = filing.OnPaper(
        kind=kinds.APPEAL.key,
        about=tx.get(Reserve, name).path,
        company_id=tx.session.exec(select(Company.id).filter_by(eic=firm.eic)).one(),
        received_at=min(due - timedelta(hours=12), tx.now),
        subject="Too little of our capacity was taken",
        description="We ask the board to check the merit order. This appeal is invented.",
        contact=filing.Contact(name=firm.manager, email=firm.email, telephone="+000 000 000"),
        file=cast.scan("Appeal"),
    )
    with playing(tx, balancing.OFFICE_EMAIL):
        filing.record(tx, paper)


PARTS = (
    Scene(begin=_begin, finish=_finish),
    Scene(finish=_appeal),
    DISPUTE,
    ESCALATE,
    Persona(N_("Regulator"), REGULATOR_EMAIL, N_("Approves rules and decides appeals")),
)
