from collections.abc import Callable, Iterator
from functools import partial
from uuid import UUID

from flask import request, url_for

from app.capacity.registration import blanks, contract_pdf, contracts, corrections, exclusions
from app.capacity.registration.contracts import PATH, READ
from app.capacity.registration.models import YearlyContract
from app.capacity.rules import BG_AUCTIONS
from app.core.i18n import _, pgettext
from app.participants import companies
from app.participants.applications.dossiers import APPLY
from app.runtime.access import ANYONE, AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import M, Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_contracts", PATH, Organisation.MEPSO)

ONE = "/<int:year>/<uuid:company_id>"


def _contracts_table(tx: Transaction) -> Table:
    office = tx.actor.may(AUCTION_OFFICE)

    def url(endpoint: str, contract: YearlyContract) -> str:
        return url_for(
            endpoint, year=contract.year, company_id=contract.company_id if office else None
        )

    def scan_link(row: contracts.ContractRow) -> str | None:
        return (
            url(".scan" if office else ".own_scan", row.contract) if row.contract.scan_id else None
        )

    def actions(row: contracts.ContractRow) -> Iterator[Action]:
        contract = row.contract
        if tx.actor.may(APPLY) and not contract.scan_id:
            yield Action(_("Send the scan"), url(".send_scan", contract), style="primary")
        if not office:
            return
        if not contract.scan_id:
            yield Action(_("Record the scan"), url(".record_scan", contract))
        elif not contract.originals_received_at:
            yield Action(_("Record the originals"), url(".record_originals", contract))
        yield Action(pgettext("button", "Open"), url(".contract", contract))

    columns = [
        Column(_("Company"), "company.name"),
        Column(_("Year"), lambda row: str(row.contract.year)),
        Column(
            _("Text to sign"),
            lambda _row: _("Download"),
            link=lambda row: url(".text" if office else ".own_text", row.contract),
        ),
        Column(_("Scan arrived"), "contract.scan_received_at", link=scan_link),
        Column(_("Originals arrived"), "contract.originals_received_at"),
    ]
    empty = _("A contract follows a confirmed application for the Bulgarian border.")
    return Table("contracts", contracts.listing(tx), columns, _("Yearly contracts"), empty, actions)


def _exclusions_table(tx: Transaction) -> Table:
    def lift(row: exclusions.ExclusionRow) -> list[Action]:
        may = tx.actor.may(AUCTION_OFFICE) and not row.exclusion.lifted_at
        return [Action(_("Lift"), url_for(".lift", company_id=row.company.id))] if may else []

    columns = [
        Column(_("Company"), "company.name"),
        Column(_("Since"), "exclusion.since"),
        Column(_("Ground"), "exclusion.ground"),
        Column(_("Reason"), "exclusion.reason"),
        Column(_("Lifted"), "exclusion.lifted_at"),
        Column(_("Lifted because"), "exclusion.lifted_for"),
    ]
    return Table("bars", exclusions.listing(tx), columns, _("Bars"), _("There are none."), lift)


@pages.page("", READ)
def overview(tx: Transaction) -> Reply:
    rules = BG_AUCTIONS.in_force(tx)
    intro = _(
        "To bid for a month, the scan of the signed contract must arrive before %(time)s on day "
        "%(day)s of the month before. To use capacity, %(count)s originals must arrive by day "
        "%(later)s of that same month.",
        time=f"{rules.contract_time:%H:%M}",
        day=rules.contract_day,
        count=rules.originals,
        later=rules.originals_day,
    )
    title = _("Contracts for the Bulgarian border")
    publish = Action(_("Replace the contract's text"), url_for(".publish_blank"))
    actions = [publish] if tx.actor.may(AUCTION_OFFICE) else []
    tables = _contracts_table(tx), _exclusions_table(tx)
    return list_page(tx, title, *tables, intro=intro, actions=actions)


def _steps(contract: YearlyContract) -> Iterator[Action]:
    def url(endpoint: str) -> str:
        return url_for(endpoint, year=contract.year, company_id=contract.company_id)

    subject = corrections.subject_of(contract)
    if contract.scan_id:
        yield Action(_("Correct the scan's arrival"), corrections.SCAN.link(subject))
        yield Action(_("Reject the scan"), url(".reject_scan"))
    else:
        yield Action(_("Record the scan"), url(".record_scan"))
    if contract.originals_received_at:
        yield Action(_("Correct the originals' arrival"), corrections.ORIGINALS.link(subject))
    else:
        yield Action(_("Record the originals"), url(".record_originals"))
    yield Action(_("Bar"), url_for(".exclude", company_id=contract.company_id), style="danger")


@pages.page(ONE, AUCTION_OFFICE)
def contract(tx: Transaction, year: int, company_id: UUID) -> Reply:
    title = _named(tx, company_id, year)
    contracts.registration(tx, company_id, year)
    found = tx.session.get(YearlyContract, (company_id, year))
    shown = found or YearlyContract(company_id=company_id, year=year)
    facts = [
        (_("Scan arrived"), shown.scan_received_at),
        (_("Originals arrived"), shown.originals_received_at),
    ]
    return list_page(tx, title, facts=facts, actions=_steps(shown))


@pages.page("/<int:year>/blank", READ)
def blank(tx: Transaction, year: int) -> Reply:
    return send_file(tx, blanks.file_of(tx, year))


@pages.form("/blanks", AUCTION_OFFICE)
def publish_blank(tx: Transaction) -> Reply:
    def act(given: blanks.NewBlank) -> Reply:
        blanks.publish(tx, given)
        return done(PATH, _("The contract is published."))

    form = Form(blanks.NewBlank, {"year": request.args.get("year", str(tx.today.year))})
    intro = _(
        "Only if that year's contract differs from the rulebook's. Companies then download this "
        "file instead of the filled-in contract, and fill it in by hand."
    )
    return form_page(
        tx, _("Replace the contract's text"), form, _("Publish"), act, intro=intro, back=PATH
    )


def _step(
    tx: Transaction,
    title: str,
    about: str,
    model: type[M],
    step: Callable[[M], None],
    *actions: Action,
) -> Reply:
    def act(given: M) -> Reply:
        step(given)
        return done(PATH, _("It is recorded, and the company has a notice of it."))

    return form_page(tx, title, Form(model), title, act, intro=about, back=PATH, actions=actions)


def _named(tx: Transaction, company_id: UUID, year: int | None = None) -> str:
    name = companies.participant(tx, company_id).name
    return f"{name}, {year}" if year else name


@pages.form("/<int:year>/send", APPLY)
def send_scan(tx: Transaction, year: int) -> Reply:
    def step(given: FileInput) -> None:
        contracts.send_scan(tx, year, given.file)

    about = _(
        "The contract for %(year)s, as PDF, PNG or JPEG. It must bear the authorised person's "
        "name, position and signature, and the company's seal.",
        year=year,
    )
    download = Action(_("Text to sign"), url_for(".own_text", year=year))
    return _step(tx, _("Send the scan"), about, FileInput, step, download)


@pages.page("/model.pdf", ANYONE)
def model(tx: Transaction) -> Reply:
    return send_file(tx, contract_pdf.model(tx))


@pages.page("/<int:year>/text", PARTICIPANT)
def own_text(tx: Transaction, year: int) -> Reply:
    return send_file(tx, blanks.to_sign(tx, tx.actor.company, year))


@pages.page(f"{ONE}/text", AUCTION_OFFICE)
def text(tx: Transaction, year: int, company_id: UUID) -> Reply:
    return send_file(tx, blanks.to_sign(tx, company_id, year))


@pages.page("/<int:year>/scan", PARTICIPANT)
def own_scan(tx: Transaction, year: int) -> Reply:
    return send_file(tx, contracts.scan(tx, tx.actor.company, year))


@pages.page(f"{ONE}/scan", AUCTION_OFFICE)
def scan(tx: Transaction, year: int, company_id: UUID) -> Reply:
    return send_file(tx, contracts.scan(tx, company_id, year))


@pages.form(f"{ONE}/record-scan", AUCTION_OFFICE)
def record_scan(tx: Transaction, year: int, company_id: UUID) -> Reply:
    step = partial(contracts.record_scan, tx, company_id, year)
    return _step(tx, _("Record the scan"), _named(tx, company_id, year), contracts.MailedScan, step)


@pages.form(f"{ONE}/reject-scan", AUCTION_OFFICE)
def reject_scan(tx: Transaction, year: int, company_id: UUID) -> Reply:
    def step(given: Reason) -> None:
        contracts.reject_scan(tx, company_id, year, given.reason)

    return _step(tx, _("Reject the scan"), _named(tx, company_id, year), Reason, step)


@pages.form(f"{ONE}/originals", AUCTION_OFFICE)
def record_originals(tx: Transaction, year: int, company_id: UUID) -> Reply:
    step = partial(contracts.record_originals, tx, company_id, year)
    about = _named(tx, company_id, year)
    return _step(tx, _("Record the originals"), about, contracts.Originals, step)


@pages.form("/exclusions/<uuid:company_id>", AUCTION_OFFICE)
def exclude(tx: Transaction, company_id: UUID) -> Reply:
    step = partial(exclusions.exclude, tx, company_id)
    return _step(tx, _("Bar the company"), _named(tx, company_id), exclusions.NewExclusion, step)


@pages.form("/exclusions/<uuid:company_id>/lift", AUCTION_OFFICE)
def lift(tx: Transaction, company_id: UUID) -> Reply:
    def step(given: Reason) -> None:
        exclusions.lift(tx, company_id, given.reason)

    about = _(
        "%(company)s can bid again on the Bulgarian border, and take capacity by transfer or first "
        "come, unless another bar stands.",
        company=_named(tx, company_id),
    )
    return _step(tx, _("Lift the bar"), about, Reason, step)
