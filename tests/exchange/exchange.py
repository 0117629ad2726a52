"""Members of the exchange for tests to work with."""

from datetime import date, timedelta
from decimal import Decimal

from sqlmodel import select

from app.billing import rates
from app.core.refusal import Refusal
from app.demo.cast import invented_eic
from app.exchange.collateral import deposits, limits
from app.exchange.collateral.models import ClearingAccount
from app.exchange.market.models import Product, Segment
from app.exchange.membership import standing
from app.exchange.membership.models import (
    Member,
    Portfolio,
    Seat,
    SeatStatus,
    Trader,
    TraderStatus,
    TradingProgram,
)
from app.exchange.trades import nominations, recording
from app.formats.dates import parse_instant
from app.participants.models import ApiCredential
from app.runtime.access import Organisation, Role

RATE = Decimal("61.5")  # so 75 MKD of collateral give 1 EUR of limit


def operator(portal):
    if not hasattr(portal, "exchange_operator"):
        portal.exchange_operator = portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR)
    return portal.exchange_operator


def desk(portal):
    if not hasattr(portal, "clearing_desk"):
        portal.clearing_desk = portal.staff(Organisation.MEMO, Role.CLEARING_DESK)
    return portal.clearing_desk


def enter_rates(portal, first=date(2026, 10, 1), last=date(2027, 11, 30)):
    with portal.tx() as tx:
        if not rates.on(tx, first):
            rates.enter(tx, {first + timedelta(n): RATE for n in range((last - first).days + 1)})


def certify(user):
    """Let the person, and the credential behind `user.api`, trade."""
    assert user.api
    with user.tx() as tx:
        certificate = {"issuer": "MEMO", "certificate": "1", "valid_until": None}
        tx.add(
            Trader(
                company_id=user.company_id,
                person_id=user.id,
                status=TraderStatus.CERTIFIED,
                named_at=tx.now,
                **certificate,
            )
        )
        for credential in tx.all(select(ApiCredential).filter_by(company_id=user.company_id)):
            if not tx.session.get(TradingProgram, credential.id):
                tx.add(TradingProgram(credential_id=credential.id, person_id=user.id))
                user.credential_id = credential.id
    return user


def add_portfolio(user, name):
    with user.tx() as tx:
        return tx.add(Portfolio(company_id=user.company_id, name=name, opened_at=tx.now)).id


def member(portal, name="Alpha", limit_eur=1_000_000, segments=tuple(Segment), with_rates=True):
    """A certified trader of an active member, whose first portfolio is `portfolio_id`."""
    if with_rates:
        enter_rates(portal)
    user = portal.company(name, eic=invented_eic(name), country="MK", address="1 Main Street")
    return join(portal, user, name, limit_eur, segments)


def join(portal, user, name, limit_eur=1_000_000, segments=tuple(Segment)):
    """Make the user's company an active member, and the user its certified trader."""
    key, since = user.company_id, parse_instant("2020-01-01 00:00")
    with portal.tx() as tx:
        number = len(tx.all(select(Member.number))) + 1
        tx.add(
            Member(
                company_id=key, number=number, admitted_at=since, balance_party=invented_eic(name)
            )
        )
        tx.add(ClearingAccount(company_id=key))
        for segment in segments:
            tx.add(Seat(company_id=key, segment=segment, status=SeatStatus.ACTIVE, since=since))
        deposits.move(tx, key, int(Decimal(limit_eur) * 7500), f"test/{name}", "Deposit")
    user.portfolio_id, user.eic = add_portfolio(user, "Main"), invented_eic(name)
    user.path = f"/exchange/members/{key}"
    return certify(user)


def trade(portal, sides, price=100, start="2027-01-12 08:00", minutes=60, source="A-1"):
    """Record and nominate one interval. `sides` are pairs of a member and MW, a sale negative."""
    starts_at = parse_instant(start)
    fills = [
        recording.Fill(
            user.company_id,
            user.portfolio_id,
            starts_at,
            minutes,
            int(Decimal(mw) * 10),
            int(Decimal(price) * 100),
        )
        for user, mw in sides
    ]
    with portal.tx() as tx:
        recording.record(tx, Product.DAY_AHEAD, source, fills)
        nominations.nominate(tx, date.fromisoformat(start[:10]))


def iso(skopje_time):
    return parse_instant(skopje_time).isoformat()


def refusing_rule(user, product=Product.DAY_AHEAD, actor=None):
    """The rule by which the member's order would be refused, or None."""
    try:
        with user._portal.tx(actor or user.actor) as tx:
            standing.require_may_order(tx, product, user.portfolio_id)
    except Refusal as refusal:
        return refusal.rule
    return None


def reserve(user, eur, source="A-1", portfolio_id=None, gate_day=None):
    with user.tx() as tx:
        cents = int(Decimal(eur) * 100)
        limits.reserve(
            tx, user.company_id, source, portfolio_id or user.portfolio_id, cents, gate_day=gate_day
        )


def limit(user, name="limit_eur"):
    return user.api.get("/exchange/limit")[name]


def subjects(user):
    return [mail.subject.replace("\N{NARROW NO-BREAK SPACE}", " ") for mail in user.mail()]
