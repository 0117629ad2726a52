"""Registration for the auctions on the Serbian border (RS 3.1 and Annex 1)."""

from collections.abc import Iterable, Iterator
from functools import partial

from pydantic import Field

from app.capacity.rules import RS_REGISTRATION
from app.core.i18n import N_, _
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
    company_facts,
)
from app.participants.models import Company
from app.participants.party_lists import PartyList
from app.participants.publications.models import PublicationKind
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.holidays import working_days
from app.runtime.inputs import Email, Input, Line, PostalAddress
from app.runtime.transaction import Transaction

MEPSO_LIST = PartyList("mepso", N_("MEPSO: registered market participants"), AUCTION_OFFICE)
EMS_LIST = PartyList("ems", N_("EMS: licensed or balance responsible parties"), AUCTION_OFFICE)
EIC_LIST = PartyList("entsoe", N_("ENTSO-E: published EICs"), AUCTION_OFFICE)


class Representative(Input):
    name: Line = Field(title=N_("Name"))
    telephone: Line = Field(title=N_("Telephone"))
    mobile: Line | None = Field(default=None, title=N_("Mobile"))
    fax: Line | None = Field(default=None, title=N_("Fax"))
    email: Email = Field(title=N_("E-mail address"))


class Attachment(Answers):
    signing: list[Representative] = Field(
        min_length=1, max_length=10, title=N_("For signing the contract")
    )
    bidding: list[Representative] = Field(
        min_length=1, max_length=20, title=N_("For submitting bids")
    )
    finance: list[Representative] = Field(
        min_length=1, max_length=10, title=N_("For financial matters")
    )
    form_address: PostalAddress = Field(title=N_("Postal address for the registration form"))
    invoice_address: PostalAddress = Field(title=N_("Postal address for invoices"))
    invoice_email: Email = Field(title=N_("E-mail address for invoices"))

    def apply_to(self, company: Company) -> None:
        company.invoice_address, company.invoice_email = self.invoice_address, self.invoice_email

    def addresses(self) -> Iterable[str]:
        return (representative.email for representative in self.signing)


class Declarations(Answers):
    accepts_rules: Declaration = Field(
        title=N_("We know the auction rules, and irrevocably accept them and their changes.")
    )
    solvent: Declaration = Field(title=N_("We are not in bankruptcy or liquidation."))
    no_proceedings: Declaration = Field(
        title=N_("No proceedings against us threaten our duties under the rules.")
    )
    no_debts: Declaration = Field(title=N_("We have no outstanding debt to MEPSO or EMS."))
    truthful: Declaration = Field(title=N_("This form and its attachment are complete and true."))


def _terms(tx: Transaction) -> Terms:
    rules, days = RS_REGISTRATION.in_force(tx), working_days(tx)
    return Terms(
        copies=rules.copies,
        channels=(Channel.REGISTERED_POST, Channel.COURIER, Channel.HAND),
        document_months=rules.extract_months,
        decision_due=partial(days.deadline, count=rules.decision_days),
        amendment_due=partial(days.deadline, count=rules.change_days),
    )


def _objections(tx: Transaction, application: Application) -> Iterator[Problem]:
    eic = company_facts(application).eic
    listed = [entry for kept in (MEPSO_LIST, EMS_LIST) if (entry := kept.entry(tx, eic))]
    if not listed:
        message = _("%(eic)s is on neither MEPSO's nor EMS's eligibility list.", eic=eic)
        yield Problem(message, "RS 3.1/eligibility")
    elif any(entry.in_debt for entry in listed):
        yield Problem(_("The company owes money for capacity."), "RS 3.1/eligibility")
    if EIC_LIST.is_loaded(tx) and not EIC_LIST.entry(tx, eic):
        yield Problem(_("%(eic)s is not on ENTSO-E's published list.", eic=eic), "RS 3.1/eic")


_ATTACHMENT = FormSection("rs-attachment", N_("Representatives and addresses"), Attachment)

RS_PROCEDURE = Procedure(
    key="rs",
    title=N_("Capacity auctions on the Serbian border"),
    operator=Organisation.MEPSO,
    office=AUCTION_OFFICE,
    sections=(
        COMPANY,
        _ATTACHMENT,
        FormSection("rs-declarations", N_("Declarations"), Declarations, carries_over=False),
    ),
    attachment=_ATTACHMENT,
    documents=(
        RequiredDocument(
            "extract",
            N_("Extract from the company register"),
            {"mk": N_("Macedonian"), "sr": N_("Serbian"), "en": N_("Official English translation")},
        ),
    ),
    rules=Rules(
        form="RS 3.1/form",
        eic="RS 3.1/eic",
        documents="RS 3.1/extract",
        originals="RS 3.1/originals",
        window="RS 3.1/window",
        decision="RS 3.1/decision",
        change="RS 3.1/change",
    ),
    terms=_terms,
    objections=_objections,
    to_read=(PublicationKind.CAPACITY_RULES, PublicationKind.PLATFORM_ACCESS),
    contract_text=N_(
        "The auction office's confirmation of this form makes a contract for the year named above, "
        "whose terms are the auction rules. The participant reports any change at once. MEPSO may "
        "end the contract if the participant no longer meets the conditions of Article 3.1, breaks "
        "its obligations, or enters insolvency or liquidation."
    ),
)
