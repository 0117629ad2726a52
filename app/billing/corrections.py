"""Documents that finance staff write themselves: a charge, or a credit note on an invoice."""

from uuid import UUID, uuid4

from pydantic import Field

from app.billing import debts, invoices, opening, operator_books, remedies
from app.billing.bank import moving
from app.billing.drafts import Draft, Item, items_of
from app.billing.models import Account, Currency, Invoice, InvoiceKind
from app.billing.remedies import Remedy
from app.core.countries import NORTH_MACEDONIA
from app.core.exact import from_cents, to_cents
from app.core.i18n import N_, Labelled, _
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import stored
from app.participants.models import Company
from app.runtime import previews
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
    remedy: Remedy | None = Field(
        default=None,
        title=N_("If all of it is credited"),
        description=N_("Needed for an unpaid invoice on which capacity depends."),
    )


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


def _replacement(tx: Transaction, old: Invoice, left: int) -> Invoice:
    """The same charge with the present details of both sides. Part payments move to it."""
    was_resident = old.customer["country"] == NORTH_MACEDONIA
    usual = (Currency.MKD if was_resident else old.priced_in), was_resident
    own_terms = (old.currency, bool(old.vat_basis_points)) != usual
    rest = [Item(text=old.title, amount=from_cents(left))]
    draft = Draft(
        books=old.books,
        key=f"{debts.REPLACEMENT}{old.id}",
        company_id=old.company_id,
        account=old.account,
        title=old.title,
        note="" if old.taken_over else old.note,  # which denies being a tax document
        items=items_of(old) if left == old.priced_cents else rest,
        due_on=old.due_on,
        priced_in=old.priced_in,
        paid_in=old.currency if own_terms else None,
        taxed=bool(old.vat_basis_points) if own_terms else None,
        details_path=old.details_path,
        by_post=True,
    )
    new = invoices.issue_now(tx, draft)
    if new.currency is old.currency:
        moving.carry_over(tx, old, new)
        opening.carry_over(tx, old, new)
    return new


def _apply_remedy(tx: Transaction, invoice: Invoice, given: Credit, left: int) -> Invoice | None:
    """Ask the market that depends on the invoice, if any does. Returns a replacement."""
    asked = remedies.question(tx, invoice) if to_cents(given.amount) == left else None
    if asked is None:
        if given.remedy:
            message = _("There is nothing to choose for this credit note.")
            raise Refusal(message, field="remedy")
        return None
    if given.remedy is None or given.remedy not in asked.effects:
        choices = ", ".join(each.label for each in asked.effects)
        message = _("This invoice is unpaid. Choose what follows. %(choices)s", choices=choices)
        raise Refusal(message, field="remedy")
    new = _replacement(tx, invoice, left) if given.remedy is Remedy.REPLACE else None
    asked.market.apply(tx, invoice, given.remedy, new)
    return new


def credit(tx: Transaction, invoice_id: UUID, given: Credit, preview: str | None = None) -> Invoice:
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
    previews.require(preview, remedies.choices(tx, invoice))
    replacement = _apply_remedy(tx, invoice, given, left)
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
    note = invoices.issue_now(tx, draft)
    debts.announce(tx, [replacement] if replacement else [])
    return note
