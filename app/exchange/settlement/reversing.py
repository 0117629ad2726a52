"""Taking a netting's documents back, and carrying what is paid on them to their replacement."""

from collections.abc import Collection
from uuid import UUID, uuid4

from sqlmodel import col, select

from app.billing import debts, invoices, ledger
from app.billing.drafts import Draft, WorkedOut, items_of
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency, Invoice, InvoiceKind, Posting
from app.core.stored_texts import stored
from app.exchange.settlement import nettings
from app.exchange.settlement.models import Netting
from app.exchange.settlement.nettings import Row
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO
_REVERSED = "reversed/"
_OPPOSITES = {
    InvoiceKind.INVOICE: InvoiceKind.CREDIT_NOTE,
    InvoiceKind.CREDIT_NOTE: InvoiceKind.INVOICE,
    InvoiceKind.SELF_BILLED: InvoiceKind.SELF_BILLED_CREDIT,
    InvoiceKind.SELF_BILLED_CREDIT: InvoiceKind.SELF_BILLED,
}


def _opposite(invoice: Invoice, reason: str) -> Draft:
    return Draft(
        books=MEMO,
        key=f"{_REVERSED}{invoice.id}",
        company_id=invoice.company_id,
        kind=_OPPOSITES[invoice.kind],
        account=invoice.account,
        title=stored("Correction of %(number)s", number=invoice.number),
        items=items_of(invoice),
        note=reason,
        priced_in=Currency.MKD,
        about_id=invoice.id,
        worked_out=WorkedOut(
            rate=invoice.rate,
            vat_basis_points=invoice.vat_basis_points,
            vat_cents=invoice.vat_cents,
        ),
        netted=True,
        details_path=invoice.details_path,
        mailed=False,
    )


def reverse(tx: Transaction, row: Row, reason: str) -> None:
    """Issue the opposite of each invoice, which brings the net document to nothing."""
    for invoice in nettings.invoices(tx, row):
        invoices.issue_now(tx, _opposite(invoice, reason))
    document, cents = row.document, row.netting.total_cents
    legs = [debts.leg(document, -cents), Leg(Account.NETTING, cents, document.company_id)]
    text = stored("%(number)s is reversed", number=document.number)
    entry = JournalEntry(f"{_REVERSED}{document.id}", tx.today, Currency.MKD, text, legs)
    ledger.post_new(tx, MEMO, [entry])


def date_back(tx: Transaction, old: Invoice, new: Invoice, cents: int) -> None:
    """Let a debt that both net documents hold count on the new one from its first day.

    Lateness and the penalty are read from a document's postings, and a reissue changes neither.
    """
    if cents <= 0 or (since := debts.owed_since(tx, old)) == tx.today:
        return
    text = stored("Carried from %(old)s to %(new)s", old=old.number, new=new.number)
    entries = [
        JournalEntry(
            f"{_REVERSED}{old.id}/{day}",
            day,
            Currency.MKD,
            text,
            [debts.leg(old, -moved), debts.leg(new, moved)],
        )
        for day, moved in ((since, cents), (tx.today, -cents))
    ]
    ledger.post_new(tx, MEMO, entries)


def carry_over(tx: Transaction, old: Invoice, new: Invoice) -> None:
    """Move the money on a replaced net document to the new one, each part on its own day."""
    key = col(Posting.key)
    money = select(col(Posting.day), ledger.total()).where(
        Posting.invoice_id == old.id, ~key.startswith("invoice/"), ~key.startswith(_REVERSED)
    )
    text = stored("Carried from %(old)s to %(new)s", old=old.number, new=new.number)
    entries = [
        JournalEntry(
            f"carried/{uuid4()}",
            day,
            Currency.MKD,
            text,
            [debts.leg(old, -cents), debts.leg(new, cents)],
        )
        for day, cents in tx.rows(money.group_by(col(Posting.day)).order_by(col(Posting.day)))
    ]
    ledger.post_new(tx, MEMO, entries)
    debts.announce(tx, [new])


@debts.changed.connect
def _follow_replacements(tx: Transaction, invoices: Collection[Invoice]) -> None:
    """A member may have paid under the old reference before it read of the new one."""
    net = {each.id: each for each in invoices if each.kind.is_net}
    current = select(Netting.document_id).where(col(Netting.document_id).in_(net))
    for key in net.keys() - set(tx.all(current)) if net else ():
        netting = tx.get(Netting, UUID(str(net[key].details_path).rpartition("/")[2]))
        carry_over(tx, net[key], tx.get(Invoice, netting.document_id))
