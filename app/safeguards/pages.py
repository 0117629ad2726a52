from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from flask import request, url_for

from app.core.exact import from_cents, with_two_decimals
from app.core.i18n import _, localised, pgettext, translate
from app.core.refusal import Conflict
from app.exchange.membership import portfolio_access, portfolios
from app.runtime.access import PARTICIPANT
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table
from app.safeguards import limits, setting, shares
from app.safeguards.limits import PATH, HardLimits, Market, TradingLimits
from app.safeguards.setting import SET_LIMITS, NewHardLimits

pages = Pages("hard_limit_pages", PATH)


class _MarketRow(NamedTuple):
    market: str
    max_mw: Decimal | None
    max_buy_price: Decimal | None
    min_sell_price: Decimal | None


class _ShareRow(NamedTuple):
    portfolio: str
    percent: int
    allowed: Decimal
    used: Decimal


def _portfolio_names(tx: Transaction) -> dict[UUID, str]:
    return {each.id: each.name for each in portfolios.of_member(tx, tx.actor.company)}


def _markets_table(own: HardLimits) -> Table:
    def row(market: Market) -> _MarketRow:
        bounds = own.of(market)
        prices = bounds.max_buy_price, bounds.min_sell_price
        highest, lowest = (None if each is None else with_two_decimals(each) for each in prices)
        return _MarketRow(market.label, bounds.max_mw, highest, lowest)

    columns = [
        Column(_("Market"), "market"),
        Column(_("Largest order"), "max_mw", "MW"),
        Column(_("Buy at no more than"), "max_buy_price", "EUR"),
        Column(_("Sell at no less than"), "min_sell_price", "EUR"),
    ]
    return Table("limits", list(map(row, Market)), columns, _("Size and price"))


def _shares_table(tx: Transaction, own: HardLimits, names: Mapping[UUID, str]) -> Table:
    rows = []
    for each in own.shares:
        allowed, used = shares.of(tx, tx.actor.company, each.portfolio_id, each.percent)
        name = names[each.portfolio_id]
        rows.append(_ShareRow(name, each.percent, from_cents(allowed), from_cents(used)))
    columns = [
        Column(_("Portfolio"), "portfolio"),
        Column(_("Share, per cent"), "percent"),
        Column(_("Open orders and unpaid trades"), "used", "EUR"),
    ]
    if portfolio_access.reads_all(tx):
        columns.append(Column(_("May use"), "allowed", "EUR"))
    empty = _("Every portfolio may use the whole trading limit.")
    return Table("shares", rows, columns, _("Shares of the trading limit"), empty)


def _in_words(own: HardLimits, names: Mapping[UUID, str]) -> Iterator[str]:
    for market in Market:
        for name, value in own.of(market):
            if value is not None:
                title = translate(TradingLimits.model_fields[name].title or "")
                yield f"{market.label}: {title}: {localised(value)}"
    for each in own.shares:
        yield f"{names[each.portfolio_id]}: {each.percent} %"


def _versions_table(tx: Transaction, names: Mapping[UUID, str]) -> Table:
    columns = [
        Column(_("Version"), "version"),
        Column(_("Time"), "set_at", seconds=True),
        Column(_("By"), "set_by"),
        Column(
            _("Hard limits"),
            lambda each: " · ".join(_in_words(setting.visible(tx, each), names)) or _("No limits"),
        ),
    ]
    return Table("versions", setting.versions(tx), columns, _("Versions"), _("None yet."))


@pages.page("", PARTICIPANT)
def overview(tx: Transaction) -> Reply:
    own, names = setting.visible(tx, setting.latest(tx)), _portfolio_names(tx)
    change = Action(pgettext("button", "Change"), url_for(".change"), style="primary")
    return list_page(
        tx,
        _("Hard limits"),
        _markets_table(own),
        *([_shares_table(tx, own, names)] if names else []),
        _versions_table(tx, names),
        intro=_(
            "An order beyond these limits is refused, whoever sends it and however. Withdrawing "
            "or reducing an order is always possible. Only your administrator changes the limits."
        ),
        actions=[change] if tx.actor.may(SET_LIMITS) else [],
    )


@pages.form("/change", SET_LIMITS)
def change(tx: Transaction) -> Reply:
    def act(wanted: NewHardLimits) -> Reply:
        setting.replace(tx, wanted)
        message = _(
            "Saved. Orders that stand stay as they are, "
            "but standing bids beyond a limit are not entered in further auctions."
        )
        return done(PATH, message)

    names = {str(key): name for key, name in _portfolio_names(tx).items()}
    form = Form(NewHardLimits, options={"shares.portfolio_id": names}, spare_rows=2)
    if reply := form.submit(tx, act):
        return reply
    if request.method != "POST" or form.status == Conflict.status:
        latest = setting.latest(tx)
        own = limits.read(latest.limits if latest else None)
        form.values = own.model_dump() | {"based_on": latest.version if latest else 0}
    return render(
        tx,
        "safeguards/limits.html",
        title=_("Change the hard limits"),
        form=form,
        has_portfolios=bool(names),
        back=PATH,
    )
