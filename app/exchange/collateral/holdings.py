"""What a member has lodged: cash in MEMO's ledger, and guarantees. All in MKD."""

from collections.abc import Sequence
from uuid import UUID

from sqlmodel import col, select

from app.billing import ledger
from app.billing.models import Account, Currency, Posting
from app.exchange.collateral.models import Guarantee
from app.runtime.access import Organisation
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

PATH = "/exchange/limit"


def cash(tx: Transaction, company_id: UUID) -> int:
    return -ledger.balance(tx, Organisation.MEMO, Account.DEPOSITS, Currency.MKD, company_id)


def drawn_but_not_moved(tx: Transaction) -> int:
    """What the sub-accounts at the bank hold beyond the members' deposits."""
    both = Account.DEPOSIT_BANK, Account.DEPOSITS
    return max(sum(ledger.balance(tx, Organisation.MEMO, each, Currency.MKD) for each in both), 0)


def movements(company_id: UUID) -> Listing[Posting]:
    """The member's sub-account, newest first. A posting that adds to it is negative."""
    own = {"books": Organisation.MEMO, "account": Account.DEPOSITS, "company_id": company_id}
    searched = [col(Posting.day), col(Posting.text)]
    return Listing(
        select(Posting).filter_by(**own), [col(Posting.id)], descending=True, searched=searched
    )


def guarantees(tx: Transaction, company_id: UUID) -> Sequence[Guarantee]:
    query = select(Guarantee).filter_by(company_id=company_id)
    return tx.all(query.order_by(col(Guarantee.expires_on).desc(), col(Guarantee.reference)))
