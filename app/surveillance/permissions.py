"""Who does what. The exchange and MEPSO's auctions each have watchers of their own (MKT 8)."""

from app.core.refusal import NotFound
from app.runtime.access import EXCHANGE_OPERATOR, Actor, Permission, Role
from app.surveillance.models import Market

ANALYSE = Permission.of(Role.ANALYST)
MONITOR = Permission.of(Role.MARKET_MONITOR)
WATCH = ANALYSE | MONITOR
SANCTION = Permission.of(Role.SANCTIONS)
REGULATE = Permission.of(Role.REGULATOR)
ANSWER = Permission.of(Role.ADMIN)  # for a member

ASK_TO_INVESTIGATE = SANCTION | EXCHANGE_OPERATOR
READ_REFERRALS = WATCH | SANCTION | REGULATE
READ_REPORTS = ANALYSE | SANCTION | REGULATE
READ_DISCLOSURES = ANALYSE | SANCTION
READ_TRADING = ANALYSE | REGULATE


def markets_of(actor: Actor) -> list[Market]:
    """The markets whose alerts, cases and reports of breaches the actor sees."""
    actor.require(WATCH)
    return [market for market in Market if actor.may(watchers_of(market))]


def watchers_of(market: Market) -> Permission:
    return ANALYSE if market.is_exchange else MONITOR


def require_watched(actor: Actor, market: Market) -> None:
    if market not in markets_of(actor):
        raise NotFound
