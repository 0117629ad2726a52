"""The companies that hold capacity, and telling them."""

from collections.abc import Iterable, Sequence
from datetime import date
from uuid import UUID

from sqlmodel import col, select

from app.capacity.borders import border_of
from app.core.i18n import Text, _
from app.core.refusal import Refusal
from app.participants import notices
from app.participants.applications.models import Application, Status
from app.participants.event_kinds import About
from app.participants.models import Company
from app.runtime.access import AUCTION_OFFICE, PARTICIPANT, Organisation, Permission, Role
from app.runtime.transaction import Transaction

TRADE = Permission.of(Role.BIDDING)
CURTAIL = AUCTION_OFFICE | Permission.of(Role.DISPATCHER)  # an emergency does not keep office hours
READ = PARTICIPANT | AUCTION_OFFICE  # a participant its own, the office everyone's


def with_eic(tx: Transaction, eic: str, field: str, rule: str | None = None) -> Company:
    query = select(Company).filter_by(eic=eic, kind=Organisation.PARTICIPANT)
    if (company := tx.first(query)) is None:
        raise Refusal(_("No participant has the EIC %(eic)s.", eic=eic), rule=rule, field=field)
    return company


def by_id(tx: Transaction, ids: Iterable[UUID | None]) -> dict[UUID, Company]:
    query = select(Company).where(col(Company.id).in_(set(ids) - {None}))
    return {company.id: company for company in tx.all(query)}


def registered(tx: Transaction, direction: str, year: int) -> Sequence[Company]:
    procedure = border_of(tx, direction).procedure
    query = select(Company).join(Application).order_by(col(Company.name))
    return tx.all(
        query.where(
            Application.procedure == procedure.key,
            Application.year == year,
            Application.status == Status.CONFIRMED,
        )
    )


def admitted(tx: Transaction) -> Sequence[Company]:
    query = select(Company).filter_by(kind=Organisation.PARTICIPANT)
    return tx.all(query.where(col(Company.eic).is_not(None)).order_by(col(Company.name)))


def options(companies: Iterable[Company]) -> dict[str, str]:
    return {company.eic: f"{company.name} ({company.eic})" for company in companies if company.eic}


def tell(
    tx: Transaction, company_id: UUID, link: str, about: About, subject: Text, *paragraphs: Text
) -> None:
    message = notices.Message(Organisation.MEPSO, about, subject, paragraphs, link)
    notices.send(tx, company_id, message, mail_to=TRADE)


def lowered_note(days: Sequence[date]) -> list[Text]:
    if not days:
        return []
    listed = ", ".join(map(str, days))
    return [Text("Your nomination is lowered to what you still hold on: %(days)s.", days=listed)]
