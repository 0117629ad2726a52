"""Registration for the auctions on the Bulgarian border (BG 6 to 9)."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from pydantic import Field

from app.capacity.registration.serbian import Representative
from app.capacity.rules import BG_REGISTRATION
from app.core.i18n import N_, Labelled, _
from app.core.market_time import DAY
from app.core.refusal import Problem
from app.participants.applications.models import Application, Channel
from app.participants.applications.procedure import (
    COMPANY,
    Answers,
    Declaration,
    FormSection,
    Procedure,
    RequiredDocument,
    Rules,
    Terms,
)
from app.participants.models import Company
from app.participants.publications.models import PublicationKind
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Day, Email, Line, parse
from app.runtime.transaction import Transaction


class Activity(Labelled):
    PRODUCTION = "production", N_("Production")
    TRADE = "trade", N_("Trade")
    SUPPLY = "supply", N_("Supply")


class Particulars(Answers):
    """All that can change during the year. A renewed licence comes as such a change."""

    director: Line = Field(title=N_("Director"))
    licence_activity: Activity = Field(title=N_("Macedonian licence for"))
    licence_number: Line = Field(title=N_("Number of the licence"))
    licence_until: Day = Field(title=N_("The licence holds until"))
    auctions: list[Representative] = Field(
        min_length=1, max_length=10, title=N_("Contacts for auctions")
    )
    schedules: list[Representative] = Field(
        min_length=1, max_length=10, title=N_("Contacts for schedules, round the clock")
    )
    schedule_email: Email = Field(title=N_("E-mail address for schedules"))

    def apply_to(self, company: Company) -> None:
        """This form asks for no invoice addresses, so it only fills in those that are missing."""
        company.invoice_address = company.invoice_address or company.address
        company.invoice_email = company.invoice_email or self.auctions[0].email

    def addresses(self) -> Iterable[str]:
        return (contact.email for contact in self.auctions)


class Declarations(Answers):
    accepts_rules: Declaration = Field(
        title=N_("We know the rules for the Bulgarian border, and accept them.")
    )
    truthful: Declaration = Field(title=N_("This application is complete and true."))


_PARTICULARS = FormSection("bg-particulars", N_("Licence and contacts"), Particulars)


def particulars(application: Application) -> Particulars:
    return parse(Particulars, application.current_answers[_PARTICULARS.key])


def licence_problem(application: Application, day: date) -> Problem | None:
    until = particulars(application).licence_until
    if day <= until:
        return None
    return Problem(_("The company's licence ends on %(day)s.", day=until), "BG 6/licence")


def _objections(tx: Transaction, application: Application) -> Iterator[Problem]:
    if problem := licence_problem(application, tx.today):
        yield problem


def _terms(tx: Transaction) -> Terms:
    rules = BG_REGISTRATION.in_force(tx)

    def due(received_at: datetime) -> datetime:
        return received_at + rules.decision_days * DAY

    return Terms(
        copies=1,
        channels=tuple(Channel),
        document_months=rules.document_months,
        decision_due=due,
        amendment_due=due,
    )


_LANGUAGES = {"mk": N_("Macedonian"), "en": N_("Official English translation")}

BG_PROCEDURE = Procedure(
    key="bg",
    title=N_("Capacity auctions on the Bulgarian border"),
    operator=Organisation.MEPSO,
    office=AUCTION_OFFICE,
    sections=(
        COMPANY,
        _PARTICULARS,
        FormSection("bg-declarations", N_("Declarations"), Declarations, carries_over=False),
    ),
    attachment=_PARTICULARS,
    documents=tuple(
        RequiredDocument(kind, title, _LANGUAGES)
        for kind, title in {
            "solvency": N_("Certificate of no bankruptcy or liquidation"),
            "no-ban": N_("Certificate of no ban on activity"),
            "authority": N_("Proof of the representatives' authority"),
            "no-conviction": N_("Certificate of no conviction in five years"),
            "licence": N_("Licence for production, trade or supply"),
        }.items()
    ),
    rules=Rules(
        form="BG 7/application",
        eic="BG 7/application",
        documents="BG 8/documents",
        originals="BG 7/application",
        window="BG 7/application",
        decision="BG 9/decision",
        change="BG 7/application",
    ),
    terms=_terms,
    objections=_objections,
    to_read=(PublicationKind.CAPACITY_RULES, PublicationKind.PLATFORM_ACCESS),
    contract_text=N_(
        "This application and its declaration hold to the end of the year named above. Once MEPSO "
        "has accepted it, the participant signs the yearly contract: its scan is a condition of "
        "bidding, and its originals are a condition of using capacity."
    ),
)
