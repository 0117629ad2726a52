"""Correcting an accepted guarantee whose entry is not what the bank's paper says."""

from pydantic import Field

from app.core.exact import from_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import day_of
from app.core.refusal import Refusal
from app.core.stored_texts import stored
from app.exchange.collateral import calls, guarantees, limits
from app.exchange.collateral.calls import Sum
from app.exchange.collateral.guarantees import RULE
from app.exchange.collateral.holdings import PATH
from app.exchange.collateral.models import Decision, Guarantee
from app.exchange.membership import members
from app.exchange.notifying import money
from app.exchange.permissions import SETTLE
from app.participants.corrections.correcting import Correctable, Fact, Plan, uuid_of
from app.runtime.access import Organisation
from app.runtime.inputs import Day, Line
from app.runtime.transaction import Transaction


class GuaranteeFacts(Sum):
    bank: Line = Field(title=N_("Bank"))
    reference: Line = Field(title=N_("Number of the guarantee"))
    expires_on: Day = Field(title=N_("Expires on"))
    void: bool = Field(default=False, title=N_("It should not have been accepted"))


def _find(tx: Transaction, subject: str) -> Fact:
    guarantee = guarantees.find(tx, uuid_of(subject))
    values = guarantee.model_dump(include={"bank", "reference", "expires_on"})
    return Fact(
        Text("guarantee %(number)s", number=guarantee.reference),
        Organisation.MEMO,
        guarantee.company_id,
        PATH,
        {"amount": from_cents(guarantee.cents), **values, "void": False},
        office_path=f"{members.find(tx, guarantee.company_id).path}/collateral",
    )


def _require_possible(guarantee: Guarantee, given: GuaranteeFacts) -> None:
    called = guarantee.drawn_cents + guarantee.announced_cents
    if called and (given.void or given.cents < called):
        message = _("%(amount)s MKD of it are called.", amount=money(called))
        raise Refusal(message, rule=RULE, field="void" if given.void else "amount")
    if given.expires_on < (offered_on := day_of(guarantee.offered_at)) and not given.void:
        message = _("It was offered on %(day)s, so it cannot have expired before.", day=offered_on)
        raise Refusal(message, rule=RULE, field="expires_on")


def _plan(tx: Transaction, subject: str, given: GuaranteeFacts) -> Plan:
    guarantee = guarantees.for_desk(tx, uuid_of(subject), Decision.ACCEPTED)
    _require_possible(guarantee, given)
    lapses_on = guarantee.lapses_on + (given.expires_on - guarantee.expires_on)
    before = guarantee.left_cents if guarantee.counts_on(tx.today) else 0
    after = 0 if given.void or lapses_on <= tx.today else given.cents - guarantee.drawn_cents
    effects = []
    if after < before:
        limits.require_changeable(tx)
    if after != before:
        amounts = {"after": money(after), "before": money(before)}
        effects.append(_("It counts as %(after)s MKD instead of %(before)s MKD.", **amounts))
    if moved := lapses_on != guarantee.lapses_on and not given.void:
        effects.append(_("It stops counting on %(day)s.", day=lapses_on))

    def carry_out() -> None:
        guarantee.sqlmodel_update(given.model_dump(include={"bank", "reference", "expires_on"}))
        guarantee.cents, guarantee.lapses_on = given.cents, lapses_on
        if given.void:
            guarantee.status, guarantee.reason = Decision.REFUSED, stored("Accepted by mistake")
        if moved:
            guarantees.watch(tx, guarantee)
        if after < before:
            limits.note_taken_out(tx, guarantee.company_id)
        calls.review(tx, guarantee.company_id)

    return Plan(effects, carry_out)


GUARANTEE = Correctable("guarantee", SETTLE, GuaranteeFacts, _find, _plan)
