"""A complaint comes in: through the portal, or on paper and recorded by the operator."""

from datetime import datetime, timedelta
from uuid import UUID

from pydantic import Field

from app.complaints import entries, kinds, matters
from app.complaints.cases import COMPLAIN, DECIDE, Case
from app.complaints.kinds import ComplaintKind
from app.complaints.matters import Matter
from app.complaints.models import Complaint, Status, Step
from app.core.exact import to_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import show_deadline, show_time
from app.core.refusal import Conflict, Refusal
from app.exchange.membership import members
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import arrivals
from app.runtime.access import Organisation
from app.runtime.files import Upload
from app.runtime.inputs import Amount, Email, Input, Instant, Line, Paragraphs
from app.runtime.throttle import Throttle
from app.runtime.transaction import Transaction

_FILINGS = Throttle("complaint", 50, timedelta(days=1))


class Contact(Input):
    name: Line = Field(title=N_("Name"))
    email: Email = Field(title=N_("E-mail address"))
    telephone: Line = Field(title=N_("Telephone"))


class Filing(Input):
    kind: Line = Field(default=kinds.COMPLAINT.key, title=N_("Kind"))
    about: Line | None = Field(
        default=None,
        title=N_("About"),
        description=N_("The address of the auction's, invoice's or transfer's page, or its path."),
    )
    subject: Line = Field(title=N_("Subject"))
    description: Paragraphs = Field(title=N_("What happened, and what you ask for"))
    article: Line | None = Field(
        default=None, title=N_("Article breached"), description=N_("A claim must name one.")
    )
    claimed: Amount | None = Field(
        default=None,
        gt=0,
        le=10**9,
        title=N_("Damages claimed, EUR"),
        description=N_("Only in a claim."),
    )
    contact: Contact = Field(title=N_("Contact person"))
    file: Upload | None = Field(
        default=None,
        title=N_("Your evidence"),
        description=N_("A scan, a screenshot or a log. You can add more later."),
    )


class OnPaper(Filing):
    company_id: UUID = Field(title=N_("Company"))
    received_at: Instant = Field(title=N_("Arrived"))
    file: Upload = Field(title=N_("The letter or the signed e-mail"))


def _check(kind: ComplaintKind, matter: Matter | None, filing: Filing) -> None:
    if matter and matter.keeper is not kind.keeper:
        message = _("This is a matter for %(body)s. Choose another kind.", body=matter.keeper.label)
        raise Refusal(message, field="kind")
    if kind.is_claim and not filing.article:
        message = _("A claim names the article that was breached.")
        raise Refusal(message, rule=kind.rule, field="article")
    if filing.claimed and not kind.is_claim:
        raise Refusal(_("Only a claim can ask for damages."), rule=kind.rule, field="claimed")


def _check_window(kind: ComplaintKind, matter: Matter | None, at: datetime) -> None:
    if not (matter and matter.objections_until):
        message = _("Start from the settlement documents to which you object.")
        raise Refusal(message, rule=kind.rule, field="about")
    if at >= matter.objections_until:
        message = _(
            "These documents have stood since %(time)s. You can still send a request to MEMO.",
            time=show_time(matter.objections_until),
        )
        raise Conflict(message, rule=kind.rule, field="kind")


def _check_appeal(kind: ComplaintKind, matter: Matter | None, filing: Filing, at: datetime) -> None:
    if not isinstance(filing, OnPaper):
        raise Refusal(_("An appeal is delivered by hand or by post."), rule=kind.rule, field="kind")
    decided_at, due = (matter and matter.appeal_period) or (None, None)
    if not decided_at or not due or at < decided_at.replace(second=0, microsecond=0):
        message = _(
            "An appeal is against a decision on an auction of mFRR capacity, and follows it."
        )
        raise Refusal(message, rule=kind.rule, field="about")
    if at >= due:
        message = _("The time to appeal ended on %(time)s.", time=show_deadline(due))
        raise Refusal(message, rule=kind.rule, field="received_at")


def _open(
    tx: Transaction, company: Company, kind: ComplaintKind, filing: Filing, at: datetime
) -> Case:
    matter = matters.find(tx, company, filing.about) if filing.about else None
    _check(kind, matter, filing)
    if kind is kinds.EXCHANGE_CLAIM and not members.lookup(tx, company.id):
        message = _("The company is not a member of the exchange.")
        raise Refusal(message, rule=kind.rule, field="kind")
    arrivals.require_possible(tx, at, since=matter.since if matter else None)
    if kind.within_window:
        _check_window(kind, matter, at)
    if kind.is_appeal:
        _check_appeal(kind, matter, filing, at)
    complaint = Complaint(
        kind=kind.key,
        company_id=company.id,
        about=matter.path if matter else None,
        about_titles=matter.titles if matter else {},
        subject=filing.subject,
        article=filing.article,
        contact_name=filing.contact.name,
        contact_email=filing.contact.email,
        contact_telephone=filing.contact.telephone,
        received_at=at,
        decision_due_at=kind.decision_due(tx, at),
        status=Status.OPEN,
        claimed_cents=to_cents(filing.claimed) if filing.claimed else 0,
    )
    case = Case(tx.add(complaint), kind, company)
    entry = entries.add(tx, case, Step.FILED, filing.description)
    entries.attach(tx, case, entry, filing.file)
    entries.attach_records(tx, case, entry)
    entries.tell_company(
        tx,
        case,
        EventKind.COMPLAINT_FILED,
        Text("Complaint %(reference)s is received", reference=complaint.reference),
        Text(
            "It arrived on %(arrived)s, and a decision is due before %(due)s.",
            arrived=show_time(at),
            due=show_time(complaint.decision_due_at),
        ),
        Text("No further contract is signed until the board has decided.")
        if kind.is_appeal
        else Text("It suspends no result and no decision."),
    )
    return case


def file(tx: Transaction, filing: Filing) -> Case:
    tx.actor.require(COMPLAIN)
    _FILINGS.spend(tx, tx.actor.company)
    company, kind = tx.get(Company, tx.actor.company), kinds.named(tx, filing.kind)
    matters.require_open_to_actor(tx, kind.keeper)
    case = _open(tx, company, kind, filing, tx.now)
    news = Text("New complaint %(reference)s", reference=case.complaint.reference)
    due = Text("A decision is due before %(due)s.", due=show_time(case.complaint.decision_due_at))
    entries.tell_operator(tx, case, EventKind.COMPLAINT_FILED, news, due)
    return case


def record(tx: Transaction, paper: OnPaper) -> Case:
    """Record a complaint that came on paper. The time to decide runs from its arrival."""
    tx.actor.require(DECIDE)
    kind = kinds.named(tx, paper.kind)
    tx.actor.require(kind.decider)
    company = tx.session.get(Company, paper.company_id)
    if company is None or company.kind is not Organisation.PARTICIPANT:
        raise Refusal(_("There is no such participant."), field="company_id")
    return _open(tx, company, kind, paper, paper.received_at)
