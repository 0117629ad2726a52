"""Referred findings, MEMO's decisions on them, and what went to authorities."""

from collections.abc import Iterable, Iterator
from functools import partial
from uuid import UUID

from flask import url_for

from app.core.i18n import _
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table
from app.surveillance import confidential_notices
from app.surveillance.detection.pages import alert_table
from app.surveillance.findings import bundling, disclosures, quashing, referrals, sanctions
from app.surveillance.findings.models import Decision, Referral
from app.surveillance.investigation.models import Case
from app.surveillance.permissions import ANALYSE, READ_DISCLOSURES, READ_REFERRALS, SANCTION, WATCH
from app.surveillance.routes import discreet

pages = discreet(Pages, "findings")

ONE = "/referrals/<uuid:referral_id>"


def referral_table(rows: Iterable[Referral] | Listing[Referral], title: str = "") -> Table:
    columns = [
        Column(_("Findings"), "reference", link=lambda referral: referral.path),
        Column(_("Referred"), "referred_at"),
        Column(_("Market"), "market"),
        Column(_("Finding"), "ground"),
        Column(_("Companies"), "names"),
    ]
    return Table("referrals", rows, columns, title, _("No findings have been referred."))


@pages.page("/referrals", READ_REFERRALS)
def referral_list(tx: Transaction) -> Reply:
    return list_page(tx, _("Referred findings"), referral_table(referrals.listing(tx)))


def _facts(referral: Referral) -> Facts:
    yield _("Companies"), referral.names
    yield _("Market"), referral.market
    yield _("Finding"), referral.ground
    yield _("Referred"), referral.referred_at
    yield _("To"), ", ".join(referrals.recipients(referral))
    if referral.forwarded_at:
        yield _("Sent to the commission"), referral.forwarded_at


def _actions(tx: Transaction, referral: Referral) -> Iterator[Action]:
    if tx.actor.may(SANCTION) and sanctions.undecided(tx, referral):
        yield Action(_("Decide"), f"{referral.path}/decision", style="primary")
    yield Action(_("Findings and evidence (ZIP)"), f"{referral.path}/file.zip")
    if tx.actor.may(WATCH):
        if referral.awaits_forwarding:
            url = f"{referral.path}/forwarded"
            yield Action(_("I have sent it to the commission"), url, post=True, style="primary")
        yield Action(_("Open its case"), tx.get(Case, referral.case_id).path)


def _decisions(tx: Transaction, referral: Referral) -> Table:
    names = confidential_notices.names_of(tx, referral.subject_ids)

    def actions(decision: Decision) -> list[Action]:
        if not (tx.actor.may(SANCTION) and quashing.stands(tx, decision)):
            return []
        url = f"{referral.path}/decisions/{decision.company_id}/quash"
        return [Action(_("Record it as quashed"), url)]

    columns = [
        Column(_("Company"), lambda decision: names[decision.company_id]),
        Column(_("Decision"), "sanction"),
        Column(_("Until"), "until"),
        Column(_("Reasons"), "reason"),
        Column(_("Decided"), "decided_at"),
        Column(_("By"), "decided_by"),
        Column(_("Quashed by the regulator"), partial(quashing.ruling_on, tx)),
    ]
    decided, empty = referrals.decisions(tx, referral), _("MEMO has not decided yet.")
    return Table("decisions", decided, columns, _("MEMO's decisions"), empty, actions)


@pages.page(ONE, READ_REFERRALS)
def referral(tx: Transaction, referral_id: UUID) -> Reply:
    shown = referrals.find(tx, referral_id)
    found, answers = referrals.alerts_of(tx, shown), referrals.answers(tx, shown)
    tables = [alert_table(found, _("Alerts"), linked=tx.actor.may(WATCH))] if found else []
    if shown.market.is_exchange:
        tables.append(_decisions(tx, shown))
    return render(
        tx,
        "surveillance/file.html",
        title=_("Findings %(name)s", name=shown.reference),
        facts=_facts(shown),
        actions=list(_actions(tx, shown)),
        text=shown.findings,
        tables=tables,
        path=shown.path,
        history_title=_("The companies' answers"),
        history=[(each.entry, each.document) for each in answers],
        names={each.entry.company_id: each.company for each in answers},
        questions={each.entry.id: each.question for each in answers},
    )


@pages.page(f"{ONE}/file.zip", READ_REFERRALS)
def whole_file(tx: Transaction, referral_id: UUID) -> Reply:
    return send_file(tx, bundling.as_zip(tx, referrals.find(tx, referral_id)))


@pages.page(f"{ONE}/documents/<uuid:document_id>", READ_REFERRALS)
def document(tx: Transaction, referral_id: UUID, document_id: UUID) -> Reply:
    return send_file(tx, referrals.document(tx, referral_id, document_id).file)


@pages.action(f"{ONE}/forwarded", WATCH)
def forwarded(tx: Transaction, referral_id: UUID) -> Reply:
    return done(referrals.record_forwarding(tx, referral_id).path, _("It is recorded."))


@pages.form(f"{ONE}/decision", SANCTION)
def decide(tx: Transaction, referral_id: UUID) -> Reply:
    shown = referrals.find(tx, referral_id)
    names = confidential_notices.names_of(tx, sanctions.undecided(tx, shown))
    options = {str(key): name for key, name in names.items()}
    # Of several, none is chosen beforehand: MEMO cannot take a sanction back.
    chosen = {"company_id": next(iter(options))} if len(options) == 1 else {}
    return form_page(
        tx,
        _("Decide on the findings"),
        Form(sanctions.Verdict, chosen, {"company_id": options}),
        _("Decide"),
        lambda sent: done(sanctions.decide(tx, referral_id, sent).path, _("It is decided.")),
        intro=_(
            "A suspension or exclusion takes effect at once and cancels the member's open orders. "
            "It is lifted only if the regulator quashes it."
        ),
        facts=list(_facts(shown)),
        back=shown.path,
    )


@pages.form(f"{ONE}/decisions/<uuid:company_id>/quash", SANCTION)
def quash(tx: Transaction, referral_id: UUID, company_id: UUID) -> Reply:
    shown = referrals.find(tx, referral_id)
    decision = quashing.standing_sanction(tx, shown, company_id)
    title, effects = _("Record it as quashed"), list(quashing.effects(tx, decision))

    def act(given: quashing.Ruling) -> Reply:
        quashing.quash(tx, referral_id, company_id, given, previewing.confirmed())
        return done(shown.path, _("It is recorded."))

    return form_page(
        tx,
        title,
        previewing.form_for(quashing.Ruling, effects),
        title,
        act,
        back=shown.path,
        intro=" ".join(effects),
        facts=[
            (_("Company"), confidential_notices.names_of(tx, [company_id])[company_id]),
            (_("Decision"), decision.sanction),
            (_("Decided"), decision.decided_at),
        ],
    )


@pages.page("/disclosures", READ_DISCLOSURES)
def disclosure_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Time"), "at"),
        Column(_("Authority"), "authority"),
        Column(_("Sent or received"), "flow"),
        Column(_("What data"), "what"),
        Column(_("By"), "by"),
    ]
    record = Action(_("Record an exchange"), url_for(".record_disclosure"))
    return list_page(
        tx,
        _("Data for authorities"),
        Table(
            "disclosures",
            disclosures.listing(tx),
            columns,
            empty=_("No data has been exchanged yet."),
        ),
        intro=_("Referrals and the regulator's downloads are entered here by themselves."),
        actions=[record] if tx.actor.may(ANALYSE) else [],
    )


@pages.form("/disclosures/new", ANALYSE)
def record_disclosure(tx: Transaction) -> Reply:
    def act(new: disclosures.NewDisclosure) -> Reply:
        disclosures.record(tx, new)
        return done(disclosures.PATH, _("It is recorded."))

    form, title = Form(disclosures.NewDisclosure), _("Record an exchange")
    return form_page(tx, title, form, _("Record it"), act, back=disclosures.PATH)
