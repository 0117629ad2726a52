"""Documents that finance staff write themselves: a charge, or a credit note on an invoice."""

from uuid import UUID, uuid4

from pydantic import Field

from app.billing import invoices, operator_books
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Currency, Invoice, InvoiceKind
from app.core.exact import from_cents, to_cents
from app.core.i18n import N_, Labelled, _
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import stored
from app.participants.models import Company
from app.runtime.inputs import Amount, Input, Line, Whole
from app.runtime.transaction import Transaction

MAX_AMOUNT = 10**9


class Charged(Labelled):
    DAMAGES = Account.DAMAGES.value, N_("Costs, damages or a penalty")
    CAPACITY = Account.CAPACITY.value, N_("Capacity")
    FEES = Account.FEES.value, N_("A fee")


class Charge(Input):
    company_id: UUID = Field(title=N_("Company"))
    charged: Charged = Field(title=N_("For"))
    text: Line = Field(title=N_("Description"))
    amount: Amount = Field(gt=0, le=MAX_AMOUNT, title=N_("Amount without VAT"))
    currency: Currency = Field(default=Currency.EUR, title=N_("Currency"))
    without_vat: bool = Field(default=False, title=N_("It bears no VAT, even for a resident"))
    days_to_pay: Whole = Field(default=8, ge=1, le=365, title=N_("Days to pay"))


class Credit(Input):
    amount: Amount = Field(
        gt=0,
        le=MAX_AMOUNT,
        title=N_("Amount without VAT"),
        description=N_("In the currency of the invoice's prices. Its rate and its VAT apply."),
    )
    reason: Line = Field(title=N_("Reason"))


def charge(tx: Transaction, given: Charge) -> Invoice:
    books = operator_books.own_books(tx)
    company = tx.session.get(Company, given.company_id)
    if company is None or company.eic is None:
        raise Refusal(_("Choose an admitted participant."), field="company_id")
    draft = Draft(
        books=books,
        key=f"by-hand/{uuid4()}",
        company_id=company.id,
        account=Account(given.charged.value),
        title=given.text,
        items=[Item(text=given.text, amount=given.amount)],
        least_days=given.days_to_pay,
        priced_in=given.currency,
        taxed=False if given.without_vat else None,
        by_post=True,
    )
    return invoices.issue_now(tx, draft)


def credit(tx: Transaction, invoice_id: UUID, given: Credit) -> Invoice:
    invoice = operator_books.kept(tx, Invoice, invoice_id, locked=True)
    if invoice.kind is not InvoiceKind.INVOICE:
        raise Conflict(_("Only an invoice can be corrected. Interest is waived on its invoice."))
    if invoice.netted:
        raise Conflict(_("An invoice for trades is corrected by cancelling the trade."))
    if to_cents(given.amount) > (left := invoices.uncredited(tx, invoice).priced):
        message = _(
            "Only %(left)s %(currency)s of this invoice is not credited yet.",
            left=from_cents(left),
            currency=invoice.priced_in,
        )
        raise Refusal(message, field="amount")
    draft = Draft(
        books=invoice.books,
        key=f"by-hand/{uuid4()}",
        company_id=invoice.company_id,
        kind=InvoiceKind.CREDIT_NOTE,
        account=invoice.account,
        title=stored("Correction of %(number)s", number=invoice.number),
        items=[Item(text=given.reason, amount=given.amount)],
        priced_in=invoice.priced_in,
        about_id=invoice.id,
        by_post=True,
    )
    return invoices.issue_now(tx, draft)
