"""The seals, for the operators and the regulator."""

from flask import url_for

from app.core.i18n import N_, _
from app.proofs.copies import REGULATOR
from app.proofs.seals import auditing
from app.proofs.seals.auditing import AUDIT, RECENT_SEALS, Audit
from app.runtime.files import Download
from app.runtime.inputs import Input
from app.runtime.listing import Paging
from app.runtime.long_work.asking import LongWork, Outcome
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.deferring import BackgroundJobOut
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("seals", "/office/seals")
api = Api("seals", "/seals")


class SealOut(Output):
    number: int
    sealed_at: Time
    rows: int
    digest: str


class AuditOut(Output):
    seals: int
    rows: int
    waiting: int
    head: str | None
    findings: list[str]


def _recent(tx: Transaction) -> Audit:
    return auditing.check_seals(tx, auditing.own_keys(tx), last=RECENT_SEALS)


def _check_all(tx: Transaction, _nothing: Input) -> Outcome:
    """As `vardar audit check`, but the proofs only for the regulator, who may read every bid."""
    trusted = auditing.own_keys(tx)
    audit = auditing.check_seals(tx, trusted)
    auditing.check_keys(tx, trusted, audit)
    if tx.actor.may(REGULATOR):
        auditing.check_proofs(tx, trusted, audit)
    values = AuditOut.of(audit).model_dump(mode="json")
    if not audit.findings:
        message = _(
            "Everything sealed is as it was. Seals: %(seals)s. Rows: %(rows)s.",
            seals=audit.seals,
            rows=audit.rows,
        )
        return Outcome(message, values=values)
    message = _("The check fails. Download its findings: %(count)s.", count=len(audit.findings))
    file = Download(
        "\n".join(audit.findings).encode(), f"seal-findings-{tx.today}.txt", "text/plain"
    )
    return Outcome(message, values=values, file=file, alarming=True)


CHECK_ALL = LongWork("seals", N_("Check of all seals"), AUDIT, Input, _check_all)


@pages.page("", AUDIT)
def seal_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Seal"), "number"),
        Column(_("Time"), "sealed_at", seconds=True),
        Column(_("Rows"), "rows"),
        Column(_("Digest"), "digest"),
    ]
    return list_page(
        tx,
        _("Seals of the archive"),
        Table("seals", auditing.listing(tx), columns, empty=_("Nothing is sealed yet.")),
        intro=_(
            "Each minute, new archive entries and bids are signed and chained to the seal before. "
            "Keep the newest digest outside the portal: it fixes everything up to it."
        ),
        actions=[
            Action(_("Check all seals"), url_for(".check_all"), post=True),
            Action(_("Check the latest seals"), url_for(".check"), style="primary"),
        ],
    )


@pages.page("/check", AUDIT)
def check(tx: Transaction) -> Reply:
    audit = _recent(tx)
    empty = _("None. Every one of these rows is as it was sealed.")
    return list_page(
        tx,
        _("Check of the latest seals"),
        Table("findings", audit.findings, [Column(_("Finding"), str)], _("Findings"), empty),
        intro=_("The command “vardar audit check” checks all seals, and every auction's proof."),
        facts=[
            (_("Seals checked"), audit.seals),
            (_("Rows checked"), audit.rows),
            (_("Rows not sealed yet"), audit.waiting),
        ],
    )


@pages.action("/check-all", AUDIT)
def check_all(tx: Transaction) -> Reply:
    return deferring.to_page(tx, CHECK_ALL, Input())


@api.on("POST", "/check/jobs", AUDIT, 202)
def start_check(tx: Transaction) -> BackgroundJobOut:
    """Compare the rows of all seals with the database, in the background."""
    return deferring.to_program(tx, CHECK_ALL, Input())


@api.on("GET", "", AUDIT)
def seals(tx: Transaction, query: Paging) -> Items[SealOut]:
    """The archive's seals, newest first."""
    return paged(tx, auditing.listing(tx), query, SealOut.of)


@api.on("GET", "/check", AUDIT)
def check_seals(tx: Transaction) -> AuditOut:
    """Compare the rows of the latest hundred seals with the database."""
    return AuditOut.of(_recent(tx))
