"""Companies, and their people, who are invited.

Whoever names a company's people could name themselves. So staff bring people in only together with
their company, and the other operator gives that company nothing until it names the same people.
"""

import re
from collections.abc import Iterator

from sqlmodel import col, or_, select

from app.core.i18n import N_, _, speaking
from app.core.refusal import Problem, quoted
from app.participants.accounts import links, people
from app.participants.models import Company, Person
from app.runtime.access import Organisation, Role
from app.runtime.transaction import Transaction
from app.takeover.batch import Batch, Total
from app.takeover.reading import Placed
from app.takeover.rows import SHEETS, CompanyRow, PersonRow


def _accounts(tx: Transaction) -> dict[str, Person]:
    return {each.email: each for each in tx.all(select(Person).filter_by(removed_at=None))}


def _compact(number: str) -> str:
    return re.sub(r"[\W_]", "", number.upper())


def _against_portal(placed: Placed[CompanyRow], company: Company) -> Iterator[Problem]:
    if company.kind is not Organisation.PARTICIPANT:
        yield placed.problem("eic", _("A company with this EIC is already in the portal."))
    elif company.vat_number and _compact(company.vat_number) != _compact(placed.row.vat_number):
        message = _(
            "The portal has this EIC for %(name)s, with another VAT number.",
            name=quoted(company.name),
        )
        yield placed.problem("vat_number", message)


def _of_companies(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    for placed in batch.new(CompanyRow):
        own = batch.with_value(PersonRow, "eic", placed.row.eic)
        if company_id := batch.ids.get(placed.row.eic):
            yield from _against_portal(placed, tx.get(Company, company_id))
        if batch.is_whole(PersonRow) and not any(Role.ADMIN in each.roles for each in own):
            yield placed.problem("eic", _("Nobody of this company has the role admin in people."))


def _of_people(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    accounts = _accounts(tx)
    came_in = or_(col(Person.password_hash).is_not(None), col(Person.provider_subject).is_not(None))
    in_use = set(tx.all(select(Person.company_id).where(came_in)))
    coming = {row.eic for row in batch.new_rows(CompanyRow)}
    for placed in batch.new(PersonRow):
        yield from batch.unknown(placed, CompanyRow, "eic")
        company_id = batch.ids.get(placed.row.eic)
        if account := accounts.get(placed.row.email):
            if account.company_id != company_id:
                message = _("This address has an account with another company. Give another.")
                yield placed.problem("email", message)
        elif company_id and (batch.operator or company_id in in_use or placed.row.eic in coming):
            message = _(
                "The company is already in the portal, and this person is not. "
                "Its administrator invites its people."
            )
            yield placed.problem("email", message)


def _unconfirmed(batch: Batch) -> Iterator[Problem]:
    """The first row that would give something to a company with people whom the files lack."""
    strangers = {row.eic: row for row in batch.unconfirmed(PersonRow)}
    for placed in (each for model in SHEETS for each in batch.new(model) if each.row.owner):
        if person := strangers.pop(getattr(placed.row, "eic", ""), None):
            message = _(
                "The other operator has let %(name)s into this company, who is not in people. "
                "Ask the company, and add the row only if that is right.",
                name=quoted(person.email, 254),
            )
            yield placed.problem("eic", message)


def mistakes(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    yield from _of_companies(tx, batch)
    yield from _of_people(tx, batch)
    if batch.is_whole(PersonRow):
        yield from _unconfirmed(batch)


def _invited(tx: Transaction, batch: Batch) -> list[PersonRow]:
    accounts = _accounts(tx)
    return [row for row in batch.new_rows(PersonRow) if row.email not in accounts]


def totals(tx: Transaction, batch: Batch) -> Iterator[Total]:
    present = sum(row.eic in batch.ids for row in batch.new_rows(CompanyRow))
    yield Total(N_("Companies that are already in the portal"), "", present)
    yield Total(N_("Invitations"), "", len(_invited(tx, batch)))


def store(tx: Transaction, batch: Batch) -> None:
    """A company or person that is in the portal stays as it is."""
    for row in (each for each in batch.new_rows(CompanyRow) if each.eic not in batch.ids):
        company = Company(
            kind=Organisation.PARTICIPANT,
            created_at=tx.now,
            invoice_address=row.invoice_address or row.address,
            **row.model_dump(exclude={"legal_representatives", "telephone", "invoice_address"}),
        )
        batch.ids[row.eic] = tx.add(company).id
    for each in _invited(tx, batch):
        company = tx.get(Company, batch.ids[each.eic])
        with speaking(each.language):
            links.welcome(tx, people.add(tx, company, each.name, each.email, each.roles))
