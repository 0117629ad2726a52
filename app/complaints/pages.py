from collections.abc import Callable, Iterable, Iterator
from urllib.parse import urlencode
from uuid import UUID

from flask import request, url_for
from sqlmodel import col, select

from app.capacity.models import Auction
from app.complaints import (
    bundling,
    cases,
    corrected_decisions,
    corrections,
    damages,
    entries,
    filing,
    kinds,
    matters,
    proceeding,
)
from app.complaints.cases import COMPLAIN, DECIDE, READ, WRITE, Case
from app.complaints.kinds import ComplaintKind
from app.complaints.models import LIVE, Complaint, Forum, Payer, Status
from app.complaints.proceeding import Decision
from app.core.i18n import _, localised, translate
from app.exchange.membership import members
from app.exchange.permissions import SETTLE
from app.exchange.settlement import nettings
from app.participants.models import Company, Person
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Reason
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table, deadline

pages = Pages("complaints", "/complaints")

ONE = "/<uuid:complaint_id>"


def _table(
    tx: Transaction, rows: Iterable[Case] | Listing[Case], title: str = "", empty: str = ""
) -> Table:
    columns = [
        Column(_("Complaint"), "complaint.reference", link=lambda case: case.complaint.path),
        *([] if tx.actor.is_participant else [Column(_("Company"), "company.name")]),
        Column(_("Subject"), "complaint.subject"),
        Column(_("About"), "complaint.about_title"),
        Column(_("Received"), "complaint.received_at"),
        Column(_("Decision due"), lambda case: deadline(case.complaint.decision_due_at)),
        Column(_("Status"), "complaint.status"),
    ]
    return Table("complaints", rows, columns, title, empty)


def auction_panel(tx: Transaction, auction: Auction) -> Iterator[Table | Action]:
    if tx.actor.may(READ) and (found := cases.matching(tx, col(Complaint.about) == auction.path)):
        yield _table(tx, found, _("Complaints"))
    if tx.actor.may(COMPLAIN):
        yield Action(_("Complain"), f"/complaints/new?{urlencode({'about': auction.path})}")


def _options(offered: Iterable[ComplaintKind]) -> dict[str, str]:
    return {kind.key: translate(kind.title) for kind in offered}


@pages.page("", READ)
def complaint_list(tx: Transaction) -> Reply:
    actions, intro = [], ""
    if tx.actor.may(COMPLAIN):
        actions.append(Action(_("New complaint"), url_for(".new"), style="primary"))
        intro = _(
            "Start from the auction, invoice or transfer in question, "
            "and its receipts and records are attached for you."
        )
    if tx.actor.may(DECIDE):
        actions.append(Action(_("Record one that came in writing"), url_for(".record")))
    elif not tx.actor.is_participant:
        intro = _("A complaint is here from when the company refers it to the regulator.")
    filters = Form(cases.ComplaintFilter)
    wanted = filters.filter().conditions
    empty = _("Nothing matches the filter.") if wanted else _("There are no complaints.")
    table = _table(tx, cases.listing(tx, *wanted), empty=empty)
    return list_page(tx, _("Complaints"), table, intro=intro, actions=actions, filters=filters)


@pages.form("/new", COMPLAIN)
def new(tx: Transaction) -> Reply:
    about = request.args.get("about")
    matter = matters.find(tx, tx.get(Company, tx.actor.company), about) if about else None
    in_time = matter and matter.objections_until and tx.now < matter.objections_until
    offered = [
        kind
        for kind in tx.runtime.parts(ComplaintKind)
        if not kind.is_appeal
        and (kind is not kinds.EXCHANGE_CLAIM or members.lookup(tx, tx.actor.company))
        and (not matter or kind.keeper is matter.keeper)
        and (in_time or not kind.within_window)
    ]
    person = tx.get(Person, tx.actor.id)
    contact = {"name": person.name, "email": person.email}
    claims = [] if any(kind.is_claim for kind in offered) else ["article", "claimed"]
    form = Form(
        filing.Filing,
        {"kind": request.args.get("kind", offered[0].key), "contact": contact},
        {"kind": _options(offered)},
        without=["about", *claims],
    )

    def act(sent: filing.Filing) -> Reply:
        case = filing.file(tx, sent.model_copy(update={"about": about or None}))
        return done(case.complaint.path, _("The complaint is filed, and confirmed by e-mail."))

    intro = _("A complaint suspends no result and no decision.")
    if matter:
        intro += " " + _("Your receipts and the portal's records are attached for you.")
    facts = [(_("About"), localised(matter.title))] if matter else []
    back = matter.path if matter else url_for(".complaint_list")
    return form_page(
        tx, _("New complaint"), form, _("File it"), act, intro=intro, facts=facts, back=back
    )


@pages.form("/record", DECIDE)
def record(tx: Transaction) -> Reply:
    companies = select(Company).filter_by(kind=Organisation.PARTICIPANT).order_by(Company.name)
    options = {
        "kind": _options(kinds.decided_by_actor(tx)),
        "company_id": {str(company.id): company.name for company in tx.all(companies)},
    }
    values = {"kind": next(iter(options["kind"])), "about": request.args.get("about")}
    return form_page(
        tx,
        _("Record a written complaint"),
        Form(filing.OnPaper, values | {"received_at": tx.now.replace(second=0)}, options),
        _("Record it"),
        lambda paper: done(filing.record(tx, paper).complaint.path, _("It is recorded.")),
        intro=_("For one that came by registered post or signed e-mail."),
        back=url_for(".complaint_list"),
    )


def _escalation(case: Case) -> str:
    to_court = case.kind.forum is Forum.ARBITRATION
    return _("Take it to arbitration") if to_court else _("Refer it to the regulator")


def _steps(tx: Transaction, case: Case) -> Iterator[Action]:
    here, status = case.complaint.path, case.complaint.status
    if tx.actor.may(DECIDE) and status is Status.OPEN:
        yield Action(_("Decide"), f"{here}/decision", style="primary")
    if tx.actor.may(DECIDE) and status is Status.ESCALATED:
        yield Action(_("Record the ruling"), f"{here}/ruling")
    if tx.actor.may(COMPLAIN):
        if status is Status.DECIDED:
            yield Action(_("Accept the decision"), f"{here}/accept", style="primary")
        if case.may_escalate(tx.now):
            yield Action(_escalation(case), f"{here}/escalate")
        if status in LIVE:
            yield Action(_("Withdraw"), f"{here}/withdraw", style="danger")


def _file_page(tx: Transaction, case: Case, form: Form[proceeding.Message]) -> Reply:
    actions = [Action(_("Whole file (ZIP)"), f"{case.complaint.path}/file.zip")]
    if proof := bundling.proof_of(tx, case):
        market, auction_id = proof
        url = url_for("proofs.check", market=market.name, auction=auction_id)
        actions.append(Action(_("Check the proof"), url))
    if tx.actor.may(case.kind.decider) and corrections.recorded_at(tx, case):
        link = corrections.ARRIVAL.link(case.complaint.id)
        actions.append(Action(_("Correct the arrival"), link))
    if tx.actor.may(case.kind.decider) and corrected_decisions.can_be_corrected(case):
        is_ruled = case.complaint.status is Status.RULED
        label = _("Correct the ruling") if is_ruled else _("Correct the decision")
        actions.append(Action(label, corrected_decisions.DECISION.link(case.complaint.id)))
    if case.kind is kinds.SETTLEMENT_OBJECTION and tx.actor.may(SETTLE):
        # A decision changes no amount: the desk reissues what it finds to be wrong.
        netting = nettings.find(tx, UUID(str(case.complaint.about).rpartition("/")[2])).netting
        actions.append(Action(_("Reissue"), url_for("clearing_desk.reissue", day=netting.day)))
    return render(
        tx,
        "complaints/file.html",
        title=f"{case.complaint.reference}: {case.complaint.subject}",
        case=case,
        facts=bundling.facts(case),
        # An invoice or transfer is not every reader's to open. Its records are in the file.
        about_link=case.complaint.about if tx.actor.is_participant or proof else None,
        history=cases.history(tx, case),
        summary=entries.summary,
        actions=actions,
        steps=list(_steps(tx, case)),
        form=form,
        may_write=tx.actor.may(WRITE) and case.complaint.status in LIVE,
    )


@pages.form(ONE, READ)
def complaint(tx: Transaction, complaint_id: UUID) -> Reply:
    path, form = cases.find(tx, complaint_id).complaint.path, Form(proceeding.Message)

    def act(message: proceeding.Message) -> Reply:
        proceeding.write(tx, complaint_id, message)
        return done(path, _("The message is sent."))

    return form.submit(tx, act) or _file_page(tx, cases.find(tx, complaint_id), form)


@pages.page(f"{ONE}/documents/<uuid:exhibit_id>", READ)
def document(tx: Transaction, complaint_id: UUID, exhibit_id: UUID) -> Reply:
    return send_file(tx, cases.document(tx, cases.find(tx, complaint_id), exhibit_id).file)


@pages.page(f"{ONE}/file.zip", READ)
def whole_file(tx: Transaction, complaint_id: UUID) -> Reply:
    return send_file(tx, bundling.as_zip(tx, cases.find(tx, complaint_id)))


def _decision_page(
    tx: Transaction, case: Case, title: str, enter: Callable[[Transaction, UUID, Decision], Case]
) -> Reply:
    complaint = case.complaint
    facts: list[tuple[str, object]] = [
        (complaint.reference, complaint.subject),
        (_("Company"), case.company.name),
    ]
    if complaint.claimed:
        facts.append((_("Claimed, EUR"), complaint.claimed))
        facts.append((_("Left of the year's limit, EUR"), damages.left_for(tx, case)))
    unasked = ["payer"] if case.kind is kinds.EXCHANGE_CLAIM else []
    return form_page(
        tx,
        title,
        Form(Decision, without=unasked if complaint.claimed else ["damages", "payer"]),
        title,
        lambda sent: done(
            enter(tx, complaint.id, sent).complaint.path, _("The company has been told.")
        ),
        facts=facts,
        back=complaint.path,
    )


@pages.form(f"{ONE}/decision", DECIDE)
def decide(tx: Transaction, complaint_id: UUID) -> Reply:
    return _decision_page(tx, cases.find(tx, complaint_id), _("Decide"), proceeding.decide)


@pages.form(f"{ONE}/ruling", DECIDE)
def ruling(tx: Transaction, complaint_id: UUID) -> Reply:
    case = cases.find(tx, complaint_id)
    return _decision_page(tx, case, _("Record the ruling"), proceeding.record_ruling)


@pages.form(f"{ONE}/accept", COMPLAIN)
def accept(tx: Transaction, complaint_id: UUID) -> Reply:
    case = cases.find(tx, complaint_id)
    settled = _("The complaint is settled.")
    if case.complaint.payer is Payer.OPERATOR:
        settled += " " + _("The credit note for the damages is among your invoices.")

    def act(_nothing: Input) -> Reply:
        proceeding.accept(tx, complaint_id, preview=previewing.confirmed())
        return done(case.complaint.path, settled)

    return form_page(
        tx,
        _("Accept the decision"),
        previewing.form_for(Input, *proceeding.terms_of(case)),
        _("Accept and close"),
        act,
        intro=_("This settles the complaint. It can no longer be escalated."),
        facts=bundling.facts(case),
        back=case.complaint.path,
    )


def _reason_page(
    tx: Transaction,
    case: Case,
    title: str,
    intro: str,
    act: Callable[[Transaction, UUID, str], Case],
) -> Reply:
    complaint = case.complaint
    return form_page(
        tx,
        title,
        Form(Reason),
        title,
        lambda sent: done(act(tx, complaint.id, sent.reason).complaint.path),
        intro=intro,
        facts=[(complaint.reference, complaint.subject)],
        back=complaint.path,
    )


@pages.form(f"{ONE}/escalate", COMPLAIN)
def escalate(tx: Transaction, complaint_id: UUID) -> Reply:
    case = cases.find(tx, complaint_id)
    if case.kind.forum is Forum.ARBITRATION:
        intro = _("The portal does not reach the court. Send it the whole file yourself, as a ZIP.")
    else:
        intro = _("The regulator is told, and can read the whole file from then on.")
    return _reason_page(tx, case, _escalation(case), intro, proceeding.escalate)


@pages.form(f"{ONE}/withdraw", COMPLAIN)
def withdraw(tx: Transaction, complaint_id: UUID) -> Reply:
    intro = _("This closes the file. Any damages that were offered lapse.")
    return _reason_page(tx, cases.find(tx, complaint_id), _("Withdraw"), intro, proceeding.withdraw)
