"""The invented traders join the exchange and lodge collateral, step by step as real ones would."""

from collections.abc import Mapping
from datetime import time
from decimal import Decimal
from uuid import UUID

from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at
from app.demo import applications, cast
from app.demo.cast import Firm, playing
from app.demo.scenes import Persona, Scene
from app.exchange.collateral import deposits, guarantees, withdrawals
from app.exchange.collateral.calls import Sum
from app.exchange.market import announcing
from app.exchange.market.models import NoticeKind, Segment
from app.exchange.membership import portfolios, seats, traders
from app.exchange.membership.procedure import BALANCE_PARTIES, PROCEDURE, REGISTER, Declarations
from app.participants.applications import deciding
from app.participants.party_lists import Party
from app.runtime.access import Organisation, Role
from app.runtime.inputs import parse
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

OPERATOR_EMAIL = "operator@memo.example"
DESK_EMAIL = "clearing@memo.example"
NEWCOMER = Firm("plachkovica", "Plachkovica Wind", "MK", "Shtip", "Igor Velkov")

# MKD. The supplier buys at any price, which reserves its limit at the highest.
DEPOSIT, DEPOSITS = Decimal(150_000_000), {cast.RIVALS[0]: Decimal(600_000_000)}

_ANSWERS = {
    "exchange-participation": {
        "segments": list(Segment),
        "expectation": {"daily_mwh": 500, "highest_price": 300},
    },
    "exchange-declarations": dict.fromkeys(Declarations.model_fields, True),
}


def list_as_eligible(tx: Transaction, eic: str, name: str) -> None:
    with playing(tx, OPERATOR_EMAIL):
        for kept in (REGISTER, BALANCE_PARTIES):
            kept.put(tx, Party(eic=eic, name=name))


def _apply(tx: Transaction, firm: Firm, answers: Mapping[str, object]) -> UUID:
    """A company that is registered for the Serbian border types neither itself nor its people."""
    list_as_eligible(tx, firm.eic, firm.name)
    return applications.hand_in(tx, firm, PROCEDURE, answers, OPERATOR_EMAIL)


def admit(tx: Transaction, firm: Firm, answers: Mapping[str, object] = _ANSWERS) -> None:
    """Make a company a member that can trade. It commits, to let go of its locks."""
    tx.commit()
    tx.lock(Lock.REGISTER)
    application_id = _apply(tx, firm, answers)
    with playing(tx, OPERATOR_EMAIL):
        deciding.confirm(tx, application_id)
    with playing(tx, firm.email):
        company_id = tx.actor.company
        certificate = {"issuer": "MEMO", "certificate": f"INVENTED-{firm.slug.upper()}"}
        trader = traders.name(
            tx, parse(traders.NewTrader, {"person_id": tx.actor.id, **certificate})
        )
    with playing(tx, OPERATOR_EMAIL):
        traders.accept(tx, trader.id)
        start = seats.Start(segments=list(Segment), authorised=True, connected=True)
        seats.start_trading(tx, company_id, start)
    with playing(tx, DESK_EMAIL):
        deposits.receive(
            tx,
            company_id,
            deposits.Receipt(amount=DEPOSITS.get(firm, DEPOSIT), reference=f"{firm.slug}-1"),
        )
    tx.commit()


def _begin(tx: Transaction) -> None:
    memo = Organisation.MEMO
    cast.hire(tx, memo, "Bojan Kostov", OPERATOR_EMAIL, Role.EXCHANGE_OPERATOR, Role.STAFF_ADMIN)
    cast.hire(tx, memo, "Teuta Ademi", DESK_EMAIL, Role.CLEARING_DESK)
    for firm in cast.TRADERS:
        admit(tx, firm)
    with playing(tx, cast.OWN.email):
        portfolios.create(tx, portfolios.NewPortfolio(name="Solar"))


def _guarantee(tx: Transaction, firm: Firm, days: int) -> UUID:
    terms = {"bank": "Invented Bank", "reference": f"G-{firm.slug.upper()}-1", "conforms": True}
    offered = {"amount": 30_000_000, "expires_on": tx.today + days * DAY, **terms}
    with playing(tx, firm.email):
        return guarantees.offer(tx, parse(guarantees.NewGuarantee, offered)).id


def whole_form(facts: Mapping[str, str], name: str, email: str) -> Mapping[str, object]:
    """All answers of an application, with one person as every contact."""
    contacts = [{"name": name, "telephone": "+000 000 000", "email": email}]
    people = dict.fromkeys(("signing", "bidding", "finance"), contacts)
    return {"company": facts, "exchange-people": people, **_ANSWERS}


def found(tx: Transaction, firm: Firm) -> Mapping[str, object]:
    """Add a company that is new to the portal, and give the answers with which it applies."""
    cast.found(tx, firm)
    tx.commit()
    return whole_form(applications.company_facts(firm), firm.manager, firm.email)


def _finish(tx: Transaction) -> None:
    """Leave each persona something to do."""
    _apply(tx, NEWCOMER, found(tx, NEWCOMER))
    running_out = _guarantee(tx, cast.OWN, 28)
    with playing(tx, DESK_EMAIL):
        guarantees.accept(tx, running_out)
    _guarantee(tx, cast.RIVALS[1], 365)
    with playing(tx, cast.RIVALS[2].email):
        withdrawals.ask_for_cash(tx, Sum(amount=Decimal(2_500_000)))
    night = at(tx.today + 6 * DAY, time(22))
    upgrade = announcing.NewNotice(
        kind=NoticeKind.MAINTENANCE,
        subject="Planned upgrade of the trading system",
        text="This notice is invented. No auction is affected.",
        starts_at=night,
        ends_at=night + HOUR,
    )
    with playing(tx, OPERATOR_EMAIL):
        announcing.announce(tx, upgrade)


PARTS = (
    Scene(begin=_begin, finish=_finish),
    Persona(N_("Exchange operator"), OPERATOR_EMAIL, N_("Admits members and runs the trading day")),
    Persona(N_("Clearing desk"), DESK_EMAIL, N_("Keeps collateral, settles and pays out")),
    Persona(N_("Applicant to the exchange"), NEWCOMER.email, N_("Waits to become a member")),
)
