"""Companies, and their people, who are invited."""

from collections.abc import Iterator

from sqlmodel import col, or_, select

from app.core.i18n import N_, _, speaking
from app.core.refusal import Problem
from app.participants.accounts import links, people
from app.participants.models import Company, Person
from app.runtime.access import Organisation, Role
from app.runtime.transaction import Transaction
from app.takeover.batch import Batch, Total
from app.takeover.rows import CompanyRow, PersonRow


def mistakes(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    for company in batch.new(CompanyRow):
        own = batch.with_value(PersonRow, "eic", company.row.eic)
        if company.row.eic in batch.ids:
            yield company.problem("eic", _("A company with this EIC is already in the portal."))
        elif batch.is_whole(PersonRow) and not any(Role.ADMIN in each.roles for each in own):
            yield company.problem("eic", _("Nobody of this company has the role admin in people."))

    taken = set(tx.all(select(Person.email).where(col(Person.removed_at).is_(None))))
    came_in = or_(col(Person.password_hash).is_not(None), col(Person.provider_subject).is_not(None))
    in_use = set(tx.all(select(Person.company_id).where(came_in)))
    for person in batch.new(PersonRow):
        yield from batch.unknown(person, CompanyRow, "eic")
        if person.row.email in taken:
            yield person.problem("email", _("This e-mail address already has an account."))
        elif batch.ids.get(person.row.eic) in in_use:  # or staff could let themselves into it
            message = _("This company is using the portal. Its administrator invites its people.")
            yield person.problem("eic", message)


def totals(_tx: Transaction, batch: Batch) -> Iterator[Total]:
    yield Total(N_("Invitations"), "", len(batch.new(PersonRow)))


def store(tx: Transaction, batch: Batch) -> None:
    for row in batch.new_rows(CompanyRow):
        company = Company(
            kind=Organisation.PARTICIPANT,
            created_at=tx.now,
            invoice_address=row.invoice_address or row.address,
            **row.model_dump(exclude={"legal_representatives", "telephone", "invoice_address"}),
        )
        batch.ids[row.eic] = tx.add(company).id
    for each in batch.new_rows(PersonRow):
        company = tx.get(Company, batch.ids[each.eic])
        with speaking(each.language):
            links.welcome(tx, people.add(tx, company, each.name, each.email, each.roles))
