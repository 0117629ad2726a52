"""The invented traders join the exchange and lodge collateral, step by step as real ones would."""

from decimal import Decimal
from uuid import UUID

from app.core.i18n import N_
from app.core.market_time import DAY
from app.demo import cast
from app.demo.cast import Firm, playing
from app.demo.scenes import Persona, Scene
from app.participants.applications import applying, deciding, windows
from app.participants.applications.models import Channel
from app.participants.party_lists import Party
from app.runtime.access import Organisation, Role
from app.runtime.inputs import parse
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.settlement.collateral import deposits
from app.settlement.market.models import Segment
from app.settlement.membership import portfolios, seats, traders
from app.settlement.membership.procedure import BALANCE_PARTIES, PROCEDURE, REGISTER, Declarations

OPERATOR_EMAIL = "operator@memo.example"
DESK_EMAIL = "clearing@memo.example"

# Nothing is settled yet, so this must cover all that a member ever buys.
DEPOSIT = Decimal(6_000_000_000)

_ANSWERS = {
    "exchange-participation": {
        "segments": list(Segment),
        "expectation": {"daily_mwh": 500, "highest_price": 300},
    },
    "exchange-declarations": dict.fromkeys(Declarations.model_fields, True),
}


def _apply(tx: Transaction, firm: Firm) -> UUID:
    """The company and its people are known from its registration for the Serbian border."""
    with playing(tx, firm.email):
        started = applying.start(tx, windows.Choice(procedure=PROCEDURE.key)).id
        for key, values in _ANSWERS.items():
            applying.save_section(tx, started, key, parse(PROCEDURE.section(key).model, values))
        scans = {}
        for required in PROCEDURE.documents:
            file = cast.scan(tx, required.title)
            enclosure = applying.NewEnclosure(file=file, issued_on=tx.today - DAY, language="en")
            scans[required.kind] = applying.enclose(
                tx, started, required.kind, enclosure
            ).document_id
        applying.submit(tx, started)
    with playing(tx, OPERATOR_EMAIL):
        for kept in (REGISTER, BALANCE_PARTIES):
            kept.put(tx, Party(eic=firm.eic, name=firm.name))
        paper = deciding.Paper(
            received_at=tx.now, channel=Channel.HAND, signed_on=tx.today, copies=1
        )
        deciding.record_paper(tx, started, paper)
        for kind, document_id in scans.items():
            deciding.accept_document(tx, started, kind, document_id)
    return started


def admit(tx: Transaction, firm: Firm) -> None:
    """Make a registered company a member that can trade. It commits, to let go of its locks."""
    tx.commit()
    tx.lock(Lock.REGISTER)
    application_id = _apply(tx, firm)
    with playing(tx, OPERATOR_EMAIL):
        deciding.confirm(tx, application_id)
    with playing(tx, firm.email):
        company_id = tx.actor.company
        certificate = {"issuer": "MEMO", "certificate": f"INVENTED-{firm.slug.upper()}"}
        trader = traders.name(
            tx, parse(traders.NewTrader, {"person_id": tx.actor.id, **certificate})
        )
    with playing(tx, OPERATOR_EMAIL):
        traders.certify(tx, trader.id)
        start = seats.Start(segments=list(Segment), authorised=True, connected=True)
        seats.start_trading(tx, company_id, start)
    with playing(tx, DESK_EMAIL):
        deposits.receive(
            tx, company_id, deposits.Receipt(amount=DEPOSIT, reference=f"{firm.slug}-1")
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


PARTS = (
    Scene(begin=_begin),
    Persona(N_("Exchange operator"), OPERATOR_EMAIL),
    Persona(N_("Clearing desk"), DESK_EMAIL),
)
