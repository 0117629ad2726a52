"""Contracts: their signing, and the report to the regulator."""

from collections.abc import Iterator
from uuid import UUID

from flask import url_for

from app.balancing.permissions import OVERSEE, RUN
from app.balancing.procurement import appeals, contracts
from app.balancing.procurement.contract_pdfs import of_contract, regulators_report
from app.balancing.procurement.contracts import Signed
from app.balancing.procurement.signing_dates import SIGNING_DAY
from app.core.i18n import _, pgettext
from app.runtime.access import Organisation
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("balancing_contracts", "/balancing", Organisation.MEPSO)

CONTRACT = "/contracts/<uuid:reserve_contract_id>"


def contracts_table(tx: Transaction, rows: Listing[Signed]) -> Table:
    appealed = appeals.unresolved(tx)

    def actions(row: Signed) -> Iterator[Action]:
        contract, runs = row.contract, tx.actor.may(RUN)
        if runs and not contract.signed_on and contract.procurement_id not in appealed:
            yield Action(_("Record the signing"), f"{contract.path}/sign")
        if runs and contract.signed_on:
            yield Action(pgettext("button", "Correct"), SIGNING_DAY.link(contract.id))
        if contract.signed_on and tx.actor.may(OVERSEE):
            yield Action(_("Report (PDF)"), f"{contract.path}/report.pdf")
        if runs and contract.signed_on and not contract.reported_at:
            yield Action(_("Send to the regulator"), f"{contract.path}/report", post=True)

    columns = [
        Column(
            _("Contract"),
            lambda r: r.contract.number,
            link=lambda r: f"{r.contract.path}/contract.pdf",
        ),
        Column(_("Provider"), lambda row: row.company.name),
        Column(_("Capacity"), lambda row: row.contract.mwh, "MWh"),
        Column(_("Amount"), lambda row: row.contract.amount, "EUR"),
        Column(
            _("Signed copy"),
            lambda row: row.contract.signed_on,
            link=lambda row: row.contract.signed_on and f"{row.contract.path}/scan",
        ),
        Column(_("Reported"), lambda row: row.contract.reported_at),
    ]
    return Table("contracts", rows, columns, _("Contracts"), _("There are none."), actions)


@pages.page(f"{CONTRACT}/contract.pdf", contracts.READ)
def contract(tx: Transaction, reserve_contract_id: UUID) -> Reply:
    return send_file(tx, of_contract(tx, reserve_contract_id))


@pages.page(f"{CONTRACT}/scan", contracts.READ)
def scan(tx: Transaction, reserve_contract_id: UUID) -> Reply:
    return send_file(tx, contracts.signed_copy(tx, reserve_contract_id))


@pages.page(f"{CONTRACT}/report.pdf", OVERSEE)
def report_pdf(tx: Transaction, reserve_contract_id: UUID) -> Reply:
    return send_file(tx, regulators_report(tx, reserve_contract_id))


@pages.form(f"{CONTRACT}/sign", RUN)
def sign(tx: Transaction, reserve_contract_id: UUID) -> Reply:
    found = contracts.find(tx, reserve_contract_id)
    back = url_for("balancing_procurements.procurement", procurement_id=found.procurement_id)

    def act(given: contracts.Signature) -> Reply:
        contracts.record_signature(tx, reserve_contract_id, given)
        return done(back, _("It is recorded."))

    form = Form(contracts.Signature, {"signed_on": tx.today})
    facts = [(_("Contract"), found.number)]
    return form_page(tx, _("Record the signing"), form, _("Record it"), act, facts=facts, back=back)


@pages.action(f"{CONTRACT}/report", RUN)
def report(tx: Transaction, reserve_contract_id: UUID) -> Reply:
    name = contracts.report(tx, reserve_contract_id).procurement_id
    return done(
        url_for("balancing_procurements.procurement", procurement_id=name),
        _("The regulator has the report."),
    )
