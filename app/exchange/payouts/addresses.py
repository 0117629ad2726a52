"""A foreign member's address for transfers, which banks take only in parts.

The address of its application is free text. Splitting that would be a guess, so it is asked.
"""

import re
from functools import partial
from typing import Annotated
from uuid import UUID

from pydantic import AfterValidator, Field
from sqlmodel import col, select

from app.core.countries import parse_country
from app.core.i18n import N_, _
from app.core.refusal import Conflict
from app.exchange import notifying
from app.exchange.membership import members
from app.exchange.payouts import approvals
from app.exchange.payouts.models import HOME, IN_USE, BankAccount
from app.exchange.permissions import FUND, SETTLE
from app.formats.bank import pain
from app.runtime.inputs import Input, Line, Widget
from app.runtime.transaction import Transaction


def _swift_text(most: int, text: str) -> str:
    if len(text) > most:
        raise ValueError(_("Banks take at most %(most)s characters here.", most=most))
    if other := re.search(r"[^A-Za-z0-9/?:().,'+ -]", text):
        raise ValueError(
            _(
                "Banks do not pass on “%(sign)s”. Write in Latin letters without accents.",
                sign=other[0],
            )
        )
    return text


Text16 = Annotated[Line, AfterValidator(partial(_swift_text, 16))]
Text35 = Annotated[Line, AfterValidator(partial(_swift_text, 35))]
Text70 = Annotated[Line, AfterValidator(partial(_swift_text, 70))]


class PayeeAddress(Input):
    """The lengths are those of ISO 20022."""

    street: Text70 = Field(title=N_("Street"))
    number: Text16 | None = Field(default=None, title=N_("Building number"))
    postcode: Text16 | None = Field(default=None, title=N_("Postcode"))
    town: Text35 = Field(title=N_("Town"))
    country: Annotated[Line, AfterValidator(parse_country), Widget("country")] = Field(
        title=N_("Country")
    )


def is_wanted(account: BankAccount, members_country: str | None) -> bool:
    return not account.address and (account.is_abroad or members_country not in (None, HOME))


def of(account: BankAccount) -> pain.Address | None:
    return pain.Address(**account.address) if account.address else None


def in_one_line(account: BankAccount) -> str | None:
    if not (address := of(account)):
        return None
    lines = (address.street, address.number), (address.postcode, address.town), (address.country,)
    return ", ".join(" ".join(filter(None, line)) for line in lines)


def give(tx: Transaction, address: PayeeAddress, company_id: UUID | None = None) -> None:
    """Enter or change the address. It moves no money, so it needs no second person."""
    company_id = members.for_change(tx, FUND | SETTLE, company_id).company_id
    own = select(BankAccount).filter_by(company_id=company_id)
    if not (accounts := tx.all(own.where(col(BankAccount.status).in_(IN_USE)))):
        raise Conflict(_("Enter the bank account first."), rule=approvals.RULE)
    for account in accounts:
        account.address = address.model_dump()
    notifying.record(tx, company_id, "bank-account.address", **address.model_dump())
