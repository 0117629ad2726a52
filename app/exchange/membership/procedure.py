"""Admission to the exchange, through the common application workflow (MKT 15 to 18)."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import partial

from pydantic import Field

from app.core.i18n import N_, _
from app.core.refusal import Problem
from app.exchange.market.calendar import working_days
from app.exchange.market.models import Segment
from app.exchange.membership.models import Member
from app.exchange.permissions import OPERATE
from app.exchange.rules import MEMBERSHIP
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
    company_facts,
)
from app.participants.party_lists import PartyList
from app.participants.publications.models import PublicationKind
from app.runtime.access import Organisation
from app.runtime.inputs import Amount, Eic, Email, Input, Line, parse
from app.runtime.transaction import Transaction

CONDITIONS = "MKT 15/conditions"

REGISTER = PartyList("bilateral", N_("Register of bilateral-market participants"), OPERATE)
BALANCE_PARTIES = PartyList("balance", N_("Balance responsible parties"), OPERATE)


class Expectation(Answers):
    daily_mwh: Amount = Field(
        ge=0,
        le=1_000_000,
        title=N_("Expected purchases on one day, MWh"),
        description=N_("This and the price set the initial collateral. Enter 0 if you only sell."),
    )
    highest_price: Amount = Field(
        ge=0, le=100_000, title=N_("Highest price that you expect to bid, EUR/MWh")
    )

    @property
    def daily_cost(self) -> Decimal:
        return self.daily_mwh * self.highest_price


class Participation(Answers):
    segments: list[Segment] = Field(min_length=1, title=N_("Segments"))
    balance_party: Eic | None = Field(
        default=None,
        title=N_("EIC of your balance responsible party"),
        description=N_("Leave it empty if the company is balance responsible itself."),
    )
    expectation: Expectation = Field(title=N_("Initial collateral"))


class Contact(Input):
    name: Line = Field(title=N_("Name"))
    telephone: Line = Field(title=N_("Telephone"))
    email: Email = Field(title=N_("E-mail address"))


class People(Answers):
    signing: list[Contact] = Field(min_length=1, max_length=10, title=N_("Contacts"))
    bidding: list[Contact] = Field(min_length=1, max_length=20, title=N_("Traders"))
    finance: list[Contact] = Field(min_length=1, max_length=10, title=N_("People for clearing"))

    def addresses(self) -> Iterable[str]:
        return (contact.email for contact in self.signing)


class Declarations(Answers):
    accepts_rules: Declaration = Field(
        title=N_("We know the market rules and their annexes, and accept them and their changes.")
    )
    secure: Declaration = Field(title=N_("We keep our passwords and second factors secret."))
    truthful: Declaration = Field(title=N_("This form and its attachment are complete and true."))


PARTICIPATION = FormSection("exchange-participation", N_("Participation"), Participation)
PEOPLE = FormSection("exchange-people", N_("People"), People)


def participation(application: Application) -> Participation:
    return parse(Participation, application.answers[PARTICIPATION.key])


def _terms(tx: Transaction) -> Terms:
    rules = MEMBERSHIP.in_force(tx)
    due = partial(working_days(tx).deadline, count=rules.decision_days)
    return Terms(
        copies=rules.copies,
        channels=(Channel.REGISTERED_POST, Channel.COURIER, Channel.HAND),
        document_months=rules.extract_months,
        decision_due=due,
        amendment_due=due,
    )


def unmet_conditions(tx: Transaction, eic: str, balance_party: str) -> Iterator[Problem]:
    if not REGISTER.entry(tx, eic):
        message = _("%(eic)s is not in the register of bilateral-market participants.", eic=eic)
        yield Problem(message, CONDITIONS)
    if not BALANCE_PARTIES.entry(tx, balance_party):
        message = _("%(eic)s is not listed as a balance responsible party.", eic=balance_party)
        yield Problem(message, CONDITIONS)


def _objections(tx: Transaction, application: Application) -> Iterator[Problem]:
    eic = company_facts(application).eic
    if (member := tx.session.get(Member, application.company_id)) and member.excluded_at:
        yield Problem(_("The company is excluded from the exchange for good."), "COC 8/sanctions")
    yield from unmet_conditions(tx, eic, participation(application).balance_party or eic)


_LANGUAGES = {
    "mk": N_("Macedonian"),
    "en": N_("English"),
    "translated": N_("With a court translator's translation"),
}

PROCEDURE = Procedure(
    key="exchange",
    title=N_("Membership of the power exchange"),
    operator=Organisation.MEMO,
    office=OPERATE,
    sections=(
        COMPANY,
        PARTICIPATION,
        PEOPLE,
        FormSection("exchange-declarations", N_("Declarations"), Declarations, carries_over=False),
    ),
    attachment=PEOPLE,
    documents=(
        RequiredDocument("extract", N_("Extract from the company register"), _LANGUAGES),
        RequiredDocument("agreement", N_("Signed participation agreement"), _LANGUAGES, ages=False),
    ),
    rules=Rules(
        form="MKT 18/people",
        eic=CONDITIONS,
        documents="MKT 16/documents",
        originals="MKT 16/documents",
        window="MKT 17/decision",
        decision="MKT 17/decision",
        change="MKT 18/people",
        missing="MKT 17/decision",
    ),
    terms=_terms,
    objections=_objections,
    to_read=(
        PublicationKind.MARKET_RULES,
        PublicationKind.MEMBERSHIP_AGREEMENT,
        PublicationKind.CLEARING_AGREEMENT,
        PublicationKind.TRADING_ACCESS,
    ),
    contract_text=N_(
        "The company asks to be admitted to the organised electricity market, in the segments "
        "named above and on the terms of the market rules and of the participation agreement. "
        "It reports any change of its name, form, seat, owners or authorised people at once."
    ),
    yearly=False,
)
