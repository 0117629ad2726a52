"""What differs between the rulebooks' admissions. Each market contributes its `Procedure`."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, Field

from app.core.countries import parse_country
from app.core.i18n import N_, Text, _
from app.core.refusal import NotFound, Problem
from app.participants.applications.models import Application, Channel
from app.participants.models import Company
from app.participants.publications.models import PublicationKind
from app.runtime.access import Organisation, Permission
from app.runtime.inputs import Eic, Input, Line, PostalAddress, Widget, parse
from app.runtime.transaction import Transaction


def _declared(ticked: bool) -> bool:
    if not ticked:
        raise ValueError(_("The application cannot be made without this declaration."))
    return ticked


Declaration = Annotated[bool, AfterValidator(_declared)]


class Answers(Input):
    """One section of a form."""

    def apply_to(self, company: Company) -> None:
        """On confirmation, carry over what the rest of the portal needs to know."""

    def addresses(self) -> Iterable[str]:
        """Where the office's decisions are mailed, besides the company's administrators."""
        return ()


class CompanyFacts(Answers):
    name: Line = Field(title=N_("Name of the company"), description=N_("As in the register."))
    eic: Eic = Field(title=N_("EIC"))
    address: PostalAddress = Field(title=N_("Official address"))
    country: Annotated[Line, AfterValidator(parse_country), Widget("country")] = Field(
        title=N_("Country")
    )
    register_number: Line = Field(title=N_("Company register number"))
    legal_representatives: Line = Field(title=N_("Legal representatives"))
    vat_number: Line = Field(title=N_("VAT number"))

    def apply_to(self, company: Company) -> None:
        company.sqlmodel_update(self.model_dump(exclude={"legal_representatives"}))


@dataclass(frozen=True)
class FormSection:
    # Sections with one key have one model. A later application starts from the section of the same
    # key or, if there is none, from the fields of the same names.
    key: str
    title: str
    model: type[Answers]
    carries_over: bool = True


COMPANY = FormSection("company", N_("The company"), CompanyFacts)


@dataclass(frozen=True)
class RequiredDocument:
    kind: str
    title: str
    languages: Mapping[str, str]  # those accepted, with their labels
    ages: bool = True  # whether it can be too old


@dataclass(frozen=True)
class Terms:
    """The procedure's numbers, as they stand in the settings today."""

    copies: int
    channels: Collection[Channel]
    document_months: int
    decision_due: Callable[[datetime], datetime]  # from the time of receipt
    amendment_due: Callable[[datetime], datetime]


@dataclass(frozen=True)
class Rules:
    """The rule that each kind of refusal cites."""

    form: str
    eic: str
    documents: str
    originals: str
    window: str
    decision: str
    change: str
    missing: str | None = None  # where the office can ask for more, and dismiss without it


@dataclass(frozen=True)
class Procedure:
    key: str
    title: str
    operator: Organisation
    office: Permission
    sections: Sequence[FormSection]  # the first is COMPANY
    attachment: FormSection | None  # the section that is signed apart and can be changed later
    documents: Sequence[RequiredDocument]
    rules: Rules
    terms: Callable[[Transaction], Terms]
    objections: Callable[[Transaction, Application], Iterable[Problem]]  # to confirming
    contract_text: str  # printed above the signatures
    yearly: bool = True  # whether the office opens a window for each year
    checks_attachment: bool = False  # whether the objections also meet a changed attachment
    to_read: Sequence[PublicationKind] = ()  # what an applicant agrees to

    def name(self, year: int) -> Text:
        title = Text(self.title)
        return Text("%(title)s, %(year)s", title=title, year=year) if year else title

    def section(self, key: str) -> FormSection:
        for section in self.sections:
            if section.key == key:
                return section
        raise NotFound

    def document(self, kind: str) -> RequiredDocument:
        for document in self.documents:
            if document.kind == kind:
                return document
        raise NotFound

    def read(self, application: Application) -> list[Answers]:
        """The sections of a submitted application, as they stand now."""
        return [parse(s.model, application.current_answers[s.key]) for s in self.sections]


def company_facts(application: Application) -> CompanyFacts:
    return parse(CompanyFacts, application.answers[COMPANY.key])


def find(tx: Transaction, key: str) -> Procedure:
    for procedure in tx.runtime.parts(Procedure):
        if procedure.key == key:
            return procedure
    raise NotFound


def handled_by_actor(tx: Transaction) -> list[Procedure]:
    return [p for p in tx.runtime.parts(Procedure) if tx.actor.may(p.office)]
