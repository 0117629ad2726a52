"""The register of balancing service providers. A confirmed application is the entry (FRR 8)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Self
from uuid import UUID

from pydantic import AfterValidator, Field, model_validator
from sqlmodel import col, select

from app.balancing.engine.bids import MAX_MW, Direction
from app.balancing.permissions import RUN
from app.balancing.terms import REGISTRATION
from app.core.i18n import N_, _
from app.core.refusal import Forbidden, Problem, Refusal, quoted
from app.participants.applications import dossiers
from app.participants.applications.models import Application, Channel, Status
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
from app.runtime.access import Organisation
from app.runtime.holidays import working_days
from app.runtime.inputs import Eic, Email, Input, Line, Whole, parse
from app.runtime.transaction import Transaction

RULE = "FRR 8/register"


class Unit(Input):
    name: Line = Field(title=N_("Name"))
    eic: Eic = Field(title=N_("EIC"))
    up_mw: Whole = Field(ge=0, le=MAX_MW, title=N_("Qualified up, MW"))
    down_mw: Whole = Field(ge=0, le=MAX_MW, title=N_("Qualified down, MW"))

    @model_validator(mode="after")
    def _gives_something(self) -> Self:
        if not self.up_mw + self.down_mw:
            raise ValueError(_("A unit is qualified for at least 1 MW, up or down."))
        return self

    def mw(self, direction: Direction) -> int:
        return self.up_mw if direction is Direction.UP else self.down_mw


def _distinct(units: list[Unit]) -> list[Unit]:
    names = [text.casefold() for unit in units for text in {unit.name, unit.eic}]
    if len(set(names)) < len(names):
        raise ValueError(_("Two units have the same name or EIC."))
    return units


class Units(Answers):
    units: Annotated[list[Unit], AfterValidator(_distinct)] = Field(
        min_length=1, max_length=100, title=N_("Balancing units")
    )
    control_room: Line = Field(title=N_("Telephone of the control room, round the clock"))
    activation_email: Email = Field(title=N_("E-mail address for activation requests"))

    def addresses(self) -> Iterable[str]:
        return [self.activation_email]


class Declarations(Answers):
    accepts_rules: Declaration = Field(
        title=N_("We know the rules for procuring mFRR, and accept them and their changes.")
    )
    not_both: Declaration = Field(
        title=N_(
            "We report the hours in which a unit provides aFRR, and offer no mFRR from it then."
        )
    )
    truthful: Declaration = Field(title=N_("This form and its attachment are complete and true."))


UNITS = FormSection("balancing-units", N_("Units and qualified capacity"), Units)


def _terms(tx: Transaction) -> Terms:
    rules = REGISTRATION.in_force(tx)
    due = partial(working_days(tx).deadline, count=rules.decision_days)
    channels = Channel.REGISTERED_POST, Channel.COURIER, Channel.HAND
    return Terms(1, channels, rules.document_months, due, due)


def _objections(tx: Transaction, application: Application) -> Iterable[Problem]:
    """No unit is sold twice."""
    own = {unit.eic for unit in parse(Units, application.current_answers[UNITS.key]).units}
    return [
        Problem(_("The unit %(eic)s is registered to another provider.", eic=unit.eic), RULE)
        for other in register(tx)
        for unit in other.units
        if unit.eic in own and other.company.id != application.company_id
    ]


_LANGUAGES = {"mk": N_("Macedonian"), "en": N_("English")}

PROCEDURE = Procedure(
    key="balancing",
    title=N_("Balancing service provider, mFRR"),
    operator=Organisation.MEPSO,
    office=RUN,
    sections=(
        COMPANY,
        UNITS,
        FormSection("balancing-declarations", N_("Declarations"), Declarations, carries_over=False),
    ),
    attachment=UNITS,
    documents=(
        RequiredDocument("agreement", N_("Signed provider's agreement"), _LANGUAGES, ages=False),
        RequiredDocument("qualification", N_("Report of the qualification test"), _LANGUAGES),
    ),
    rules=Rules(RULE, RULE, RULE, RULE, RULE, RULE, RULE, missing=RULE),
    terms=_terms,
    objections=_objections,
    to_read=(PublicationKind.BALANCING_RULES, PublicationKind.BALANCING_AGREEMENT),
    contract_text=N_(
        "The company asks to be entered in the register of balancing service providers, with the "
        "units and the qualified capacity of the attachment. It reports any change at once."
    ),
    yearly=False,
    checks_attachment=True,
)


@dataclass(frozen=True)
class Provider:
    company: Company
    application: Application
    details: Units

    @property
    def units(self) -> Sequence[Unit]:
        return self.details.units

    @property
    def unit_names(self) -> dict[str, str]:
        """By EIC, which is what bids, outages and schedules keep: a name can change."""
        return {unit.eic: unit.name for unit in self.units}

    def mw(self, direction: Direction) -> int:
        return sum(unit.mw(direction) for unit in self.units)

    def unit(self, text: str) -> Unit:
        """By its name or EIC. A provider with one unit need not name it."""
        for unit in self.units:
            if text.casefold() in (unit.name.casefold(), unit.eic.casefold()):
                return unit
        if not text and len(self.units) == 1:
            return self.units[0]
        names = ", ".join(unit.name for unit in self.units)
        if not text:
            raise ValueError(_("Name one of the units: %(units)s.", units=names))
        raise ValueError(
            _("%(text)s is not one of the units: %(units)s.", text=quoted(text), units=names)
        )


def register(tx: Transaction, *companies: UUID) -> list[Provider]:
    """All providers, or those among these companies."""
    query = select(Company, Application).join(Application).order_by(col(Company.name))
    query = query.where(
        Application.procedure == PROCEDURE.key, Application.status == Status.CONFIRMED
    )
    if companies:
        query = query.where(col(Company.id).in_(companies))
    return [
        Provider(company, entry, parse(Units, entry.current_answers[UNITS.key]))
        for company, entry in tx.rows(query)
    ]


def unit_names(tx: Transaction, *companies: UUID) -> dict[str, str]:
    return {unit.eic: unit.name for each in register(tx, *companies) for unit in each.units}


def acts_for_one(tx: Transaction) -> bool:
    actor = tx.actor
    return actor.is_participant and bool(dossiers.registration(tx, actor.company, PROCEDURE))


def own(tx: Transaction) -> Provider:
    for provider in register(tx, tx.actor.company):
        return provider
    message = _("Your company is not in the register of providers. Apply under Registration.")
    raise Forbidden(message, rule=RULE)


def named(tx: Transaction, company_id: UUID) -> Provider:
    for provider in register(tx, company_id):
        return provider
    raise Refusal(_("Choose a provider from the register."), rule=RULE, field="company_id")


def options(tx: Transaction) -> dict[str, str]:
    return {str(each.company.id): each.company.name for each in register(tx)}
