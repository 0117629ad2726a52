"""What each operator prints on its invoices, and the interest that it charges."""

from datetime import date
from decimal import Decimal
from functools import partial

from pydantic import Field

from app.billing.models import Currency
from app.billing.permissions import BOOKKEEPERS
from app.core import practice
from app.core.i18n import N_, _, translate
from app.core.refusal import Refusal
from app.runtime.access import Organisation
from app.runtime.inputs import Amount, Input, Line, Number, PostalAddress, Whole
from app.runtime.settings import Setting
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

interest_changed = Signal()  # sent with the transaction, `books` and `since`
issuer_changed = Signal()  # sent with the transaction and `books`, before the change is stored


class Issuer(Input):
    name: Line | None = Field(default=None, title=N_("Legal name"))
    address: PostalAddress | None = Field(default=None, title=N_("Address"))
    place: Line = Field(default="Skopje", title=N_("Place of issue"))
    vat_number: Line | None = Field(default=None, title=N_("VAT number"))
    signatory: Line | None = Field(default=None, title=N_("Who signs invoices"))
    bank: Line | None = Field(default=None, title=N_("Bank"))
    bic: Line | None = Field(default=None, title=N_("BIC"))
    mkd_account: Line | None = Field(default=None, title=N_("Account for MKD"))
    eur_account: Line | None = Field(default=None, title=N_("Account for EUR (IBAN)"))
    vat_percent: Amount = Field(default=Decimal(18), ge=0, le=100, title=N_("VAT, percent"))
    attach_pdf: bool = Field(
        default=True,
        title=N_("Attach the PDF to the e-mail"),
        description=N_("Otherwise the e-mail holds the figures and a link."),
    )

    def account(self, currency: Currency) -> str | None:
        return self.eur_account if currency is Currency.EUR else self.mkd_account

    def missing(self, books: Organisation) -> list[str]:
        """The titles of what no document should lack. The exchange settles in MKD alone."""
        needed = ["name", "address", "vat_number", "mkd_account"]
        if books is Organisation.MEPSO:
            needed.append("eur_account")
        titles = (Issuer.model_fields[name].title for name in needed if not getattr(self, name))
        return [translate(title) for title in titles if title]


class InterestRates(Input):
    euribor: Number | None = Field(
        default=None,
        ge=-5,
        le=50,
        title=N_("One-month EURIBOR, percent a year"),
        description=N_("The value in force on a month's first working day holds until the next."),
    )
    margin: Number = Field(default=Decimal(3), ge=0, le=50, title=N_("Added to EURIBOR, percent"))
    statutory: Number | None = Field(
        default=None, ge=0, le=100, title=N_("Statutory rate for MKD, percent a year")
    )
    days_to_pay: Whole = Field(default=8, ge=1, le=90, title=N_("Days to pay an interest note"))


def _announce(books: Organisation, tx: Transaction, since: date, _rates: InterestRates) -> None:
    interest_changed.send(tx, books=books, since=since)


def _announce_issuer(books: Organisation, tx: Transaction, _since: date, issuer: Issuer) -> None:
    for name in ("vat_number", "mkd_account", "eur_account") if tx.config.practice else ():
        if getattr(issuer, name) != practice.WORD:
            message = _("Leave this as PRACTICE, so that nobody can pay or book an invoice.")
            raise Refusal(message, field=f"values.{name}")
    issuer_changed.send(tx, books=books)


ISSUERS = {
    books: Setting(
        f"{books}-invoices", title, Issuer, BOOKKEEPERS[books], partial(_announce_issuer, books)
    )
    for books, title in (
        (Organisation.MEPSO, N_("MEPSO: details on invoices")),
        (Organisation.MEMO, N_("MEMO: details on invoices")),
    )
}
INTEREST_RATES = {
    books: Setting(
        f"{books}-interest",
        title,
        InterestRates,
        BOOKKEEPERS[books],
        partial(_announce, books),
        may_be_backdated=True,
    )
    for books, title in (
        (Organisation.MEPSO, N_("MEPSO: interest on late payment")),
        (Organisation.MEMO, N_("MEMO: interest on late payment")),
    )
}
