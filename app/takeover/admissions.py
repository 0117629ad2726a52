"""Registrations for the borders, and balancing providers. Each becomes a confirmed application."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from sqlmodel import col, select

from app.balancing.registration import providers
from app.capacity.borders import PROCEDURES
from app.capacity.models import Rulebook
from app.capacity.registration.models import YearlyContract
from app.core.i18n import N_, _
from app.core.market_time import at
from app.core.refusal import Problem, Refusal
from app.participants.applications.dossiers import Dossier
from app.participants.applications.models import CLOSED, Application, Status
from app.participants.applications.procedure import Procedure
from app.runtime.access import Role
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction
from app.takeover.batch import Batch, Total, needed, unwanted
from app.takeover.reading import Placed
from app.takeover.rows import CompanyRow, PersonRow, ProviderRow, RegistrationRow, UnitRow

MAX_CONTACTS = 10  # as many as every form has room for
_LICENCE = "licence_activity", "licence_number", "licence_until"
_CONTRACT = "contract_scan_on", "contract_originals_on"


def _contacts(batch: Batch, company: CompanyRow, role: Role) -> list[dict[str, str]]:
    """The people with this role or, if there are none, the administrators."""
    people = batch.with_value(PersonRow, "eic", company.eic)
    named = [p for p in people if role in p.roles] or [p for p in people if Role.ADMIN in p.roles]
    return [
        {"name": each.name, "telephone": company.telephone, "email": each.email}
        for each in named[:MAX_CONTACTS]
    ]


def _known_answers(batch: Batch, company: CompanyRow) -> dict[str, Any]:
    """What the forms ask of a company, by the names of their fields."""
    bidding = _contacts(batch, company, Role.BIDDING)
    return company.model_dump() | {
        "director": company.legal_representatives,
        "form_address": company.address,
        "invoice_address": company.invoice_address or company.address,
        "signing": _contacts(batch, company, Role.ADMIN),
        "finance": _contacts(batch, company, Role.FINANCE),
        "schedule_email": bidding[0]["email"],
        **dict.fromkeys(("bidding", "auctions", "schedules"), bidding),
    }


def admit(
    batch: Batch, eic: str, procedure: Procedure, day: date, own: Mapping[str, Any], year: int = 0
) -> None:
    """Store a registration that was confirmed before. Its declarations are on the signed form."""
    tx, known = batch.tx, _known_answers(batch, batch.company(eic)) | dict(own)
    answers = {}
    for section in procedure.sections:
        fields = section.model.model_fields
        declared = {name: True for name, info in fields.items() if info.annotation is bool}
        given = declared | {name: known[name] for name in fields if name in known}
        answers[section.key] = parse(section.model, given).model_dump(mode="json")
    application = Application(
        company_id=batch.ids[eic],
        procedure=procedure.key,
        year=year,
        status=Status.CONFIRMED,
        answers=answers,
        started_at=at(day),
        submitted_at=at(day),
        received_at=at(day),
        decided_at=at(day),
    )
    Dossier(tx, tx.add(application), procedure).record("application.taken-over")


def has_applied(
    batch: Batch, placed: Placed[Any], procedure: Procedure, year: int = 0
) -> Iterator[Problem]:
    if company_id := batch.ids.get(placed.row.eic):
        own = select(Application.id).filter_by(company_id=company_id, procedure=procedure.key)
        if batch.tx.first(own.filter_by(year=year).where(col(Application.status).not_in(CLOSED))):
            yield placed.problem("eic", _("The company has applied for this in the portal."))


def _unit(row: UnitRow) -> dict[str, object]:
    return row.model_dump(include={"name", "up_mw", "down_mw"}) | {"eic": row.unit_eic}


def _units(batch: Batch, provider: ProviderRow) -> dict[str, object]:
    units = [_unit(row) for row in batch.with_value(UnitRow, "eic", provider.eic)]
    return provider.model_dump(include={"control_room", "activation_email"}) | {"units": units}


def _of_providers(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    registered, unsound = providers.unit_names(tx), set()
    coming = {row.eic for row in batch.new_rows(ProviderRow)}
    for unit in batch.new(UnitRow):
        yield from batch.unknown(unit, ProviderRow, "eic")
        if unit.row.unit_eic in registered:
            yield unit.problem("unit_eic", _("This unit is already in the register."))
        if unit.row.eic not in coming and batch.with_value(ProviderRow, "eic", unit.row.eic):
            yield unit.problem(
                "eic", _("This provider is taken over. It reports a new unit itself.")
            )
        try:
            parse(providers.Unit, _unit(unit.row))
        except Refusal as refusal:
            unsound.add(unit.row.eic)
            yield from (unit.problem(p.field or "up_mw", p.message) for p in refusal.problems)
    for provider in batch.new(ProviderRow):
        yield from batch.unknown(provider, CompanyRow, "eic")
        yield from batch.unknown(provider, UnitRow, "eic")
        yield from batch.not_past(provider, "registered_on")
        yield from has_applied(batch, provider, providers.PROCEDURE)
        if batch.with_value(UnitRow, "eic", provider.row.eic) and provider.row.eic not in unsound:
            try:
                parse(providers.Units, _units(batch, provider.row))
            except Refusal as refusal:
                yield from (provider.problem("eic", each.message) for each in refusal.problems)


def mistakes(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    for placed in batch.new(RegistrationRow):
        yield from batch.unknown(placed, CompanyRow, "eic")
        yield from batch.not_past(placed, "received_on", *_CONTRACT)
        yield from has_applied(batch, placed, PROCEDURES[placed.row.rulebook], placed.row.year)
        if placed.row.rulebook is Rulebook.BG:
            yield from needed(placed, *_LICENCE)
        else:
            yield from unwanted(placed, *_LICENCE, *_CONTRACT)
    yield from _of_providers(tx, batch)


def totals(_tx: Transaction, batch: Batch) -> Iterator[Total]:
    units = batch.new_rows(UnitRow)
    yield Total(N_("Qualified up"), "mFRR", sum(each.up_mw for each in units), "MW")
    yield Total(N_("Qualified down"), "mFRR", sum(each.down_mw for each in units), "MW")


def store(tx: Transaction, batch: Batch) -> None:
    for row in batch.new_rows(RegistrationRow):
        licence = row.model_dump(include=set(_LICENCE))
        admit(batch, row.eic, PROCEDURES[row.rulebook], row.received_on, licence, row.year)
        if row.rulebook is Rulebook.BG:
            scan_on, originals_on = row.contract_scan_on, row.contract_originals_on
            contract = YearlyContract(
                company_id=batch.ids[row.eic],
                year=row.year,
                scan_received_at=at(scan_on) if scan_on else None,
                originals_received_at=at(originals_on) if originals_on else None,
            )
            tx.add(contract)
    for each in batch.new_rows(ProviderRow):
        admit(batch, each.eic, providers.PROCEDURE, each.registered_on, _units(batch, each))
