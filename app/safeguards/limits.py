"""A company's hard limits: what they are, and whether orders keep within them.

A market checks them under the company's lock, which changing them takes too. They refuse only what
is new or raised, so an order can always be withdrawn or reduced.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Annotated, Any, NamedTuple
from uuid import UUID

from pydantic import Field
from sqlalchemy import Uuid, bindparam
from sqlmodel import col, select

from app.core.exact import show_number, with_two_decimals
from app.core.i18n import N_, Labelled, Text, _
from app.core.refusal import MAX_PROBLEMS, Problem, Refusal
from app.participants import notices
from app.participants.event_kinds import About
from app.runtime.access import Organisation, Permission, Role
from app.runtime.inputs import Amount, Input, Whole
from app.runtime.transaction import Transaction
from app.safeguards.models import LimitsVersion
from app.safeguards.offers import Offer, Raised

PATH = "/hard-limits"
MOST = 1_000_000  # MW or EUR; no market takes more
MAX_SHARES = 200

Price = Annotated[Amount, Field(ge=-MOST, le=MOST)]


class Market(Labelled):
    """Each has limits of its own, since their prices and sizes have different scales."""

    CAPACITY = "capacity", N_("Cross-border capacity")
    DAY_AHEAD = "day_ahead", N_("Day-ahead auction")
    INTRADAY = "intraday", N_("Intraday trading")
    MFRR_CAPACITY = "mfrr_capacity", N_("mFRR capacity")
    MFRR_ENERGY = "mfrr_energy", N_("mFRR energy")


class SizeLimit(Input):
    max_mw: Annotated[Amount, Field(ge=0, le=MOST)] | None = Field(
        default=None, title=N_("Largest order, MW")
    )


class BuyingLimits(SizeLimit):
    max_buy_price: Price | None = Field(default=None, title=N_("Buy at no more than, EUR"))


class SellingLimits(SizeLimit):
    min_sell_price: Price | None = Field(default=None, title=N_("Sell at no less than, EUR"))


class TradingLimits(SellingLimits, BuyingLimits):
    pass


class PortfolioShare(Input):
    portfolio_id: UUID = Field(title=N_("Portfolio"))
    percent: Whole = Field(ge=0, le=100, title=N_("Share, per cent"))


class HardLimits(Input):
    """What is left out is not limited."""

    capacity: BuyingLimits = Field(default=BuyingLimits(), title=N_("Cross-border capacity"))
    day_ahead: TradingLimits = Field(default=TradingLimits(), title=N_("Day-ahead auction"))
    intraday: TradingLimits = Field(default=TradingLimits(), title=N_("Intraday trading"))
    mfrr_capacity: SellingLimits = Field(default=SellingLimits(), title=N_("mFRR capacity"))
    mfrr_energy: TradingLimits = Field(
        default=TradingLimits(),
        title=N_("mFRR energy"),
        description=N_("An upward bid sells, and a downward bid buys."),
    )
    shares: list[PortfolioShare] = Field(
        default=[],
        max_length=MAX_SHARES,
        title=N_("Shares of the trading limit"),
        description=N_(
            "The most that a portfolio's open orders and unpaid trades may use. "
            "A portfolio without a share may use all."
        ),
    )

    def of(self, market: Market) -> TradingLimits:
        return TradingLimits.model_construct(**dict(getattr(self, market.value)))

    def share_of(self, portfolio_id: UUID) -> int | None:
        return next((e.percent for e in self.shares if e.portfolio_id == portfolio_id), None)


class OverOwnLimit(Refusal):
    """An order is beyond a hard limit of its own company."""


class Breach(NamedTuple):
    offer: Offer
    of_size: bool
    message: str


# A market with no statement to spare selects this beside its own columns, and calls `read`.
STORED = (
    select(col(LimitsVersion.limits))
    .where(col(LimitsVersion.company_id) == bindparam("limited_company", type_=Uuid))
    .order_by(col(LimitsVersion.version).desc())
    .limit(1)
)
_NONE = HardLimits()


def read(stored: dict[str, Any] | None) -> HardLimits:
    return HardLimits.model_validate(stored) if stored else _NONE


def in_force(tx: Transaction, company_id: UUID) -> HardLimits:
    found = tx.run(STORED, limited_company=company_id)
    return read(next((stored for (stored,) in found), None))


def _price(amount: Decimal) -> str:
    return show_number(with_two_decimals(amount))


def _breaches(limits: TradingLimits, offer: Offer) -> Iterator[Breach]:
    most, highest, lowest = limits.max_mw, limits.max_buy_price, limits.min_sell_price
    if most is not None and offer.mw > most:
        message = _(
            "%(mw)s MW is above your company's hard limit of %(limit)s MW for an order.",
            mw=show_number(offer.mw),
            limit=show_number(most),
        )
        yield Breach(offer, True, message)
    if offer.buys and highest is not None and offer.price > highest:
        message = _(
            "This buys at up to %(price)s EUR, above your company's hard limit of %(limit)s EUR.",
            price=show_number(offer.price),
            limit=_price(highest),
        )
        yield Breach(offer, False, message)
    if not offer.buys and lowest is not None and offer.price < lowest:
        message = _(
            "This sells at down to %(price)s EUR, "
            "below your company's hard limit of %(limit)s EUR.",
            price=show_number(offer.price),
            limit=_price(lowest),
        )
        yield Breach(offer, False, message)


@contextmanager
def telling_if_refused(
    tx: Transaction, company_id: UUID, operator: Organisation, about: About
) -> Iterator[None]:
    """Tell a company of e-mailed orders that its limits refuse, so that nobody probes unseen."""
    try:
        yield
    except OverOwnLimit:
        tx.rollback()
        subject = Text("The orders of your e-mail are not entered")
        why = Text(
            "They are beyond your company's hard limits, so nothing has changed. "
            "If you sent no such e-mail, tell the operator."
        )
        message = notices.Message(operator, about, subject, [why], PATH)
        notices.send(tx, company_id, message, mail_to=Permission.of(Role.BIDDING, Role.ADMIN))
        tx.commit()
        raise


def refusal(tx: Transaction, company_id: UUID, first: Problem, *others: Problem) -> OverOwnLimit:
    """An operator who enters orders for a company learns neither which limit they break nor how."""
    if tx.actor.company_id == company_id:
        return OverOwnLimit.of(first, *others)
    return OverOwnLimit(_("The orders are beyond the hard limits that the company has set itself."))


def require(
    tx: Transaction,
    company_id: UUID,
    limits: TradingLimits,
    offers: Iterable[Offer],
    locate: Callable[[Breach], Problem],
    raised: Raised = list,
) -> None:
    """Refuse the offers that break a limit, unless `raised` finds that as much stood before."""
    if all(value is None for _name, value in limits):
        return
    if not (breaking := [offer for offer in offers if any(_breaches(limits, offer))]):
        return
    problems: dict[Problem, None] = {}
    for offer in raised(breaking):
        problems |= dict.fromkeys(map(locate, _breaches(limits, offer)))
        if len(problems) >= MAX_PROBLEMS:
            break
    if problems:
        raise refusal(tx, company_id, *problems)
