from app.core.i18n import N_
from app.dayahead import (
    api,
    auctions,
    closing,
    history_pages,
    office_pages,
    order_pages,
    pages,
    proving,
    reminders,
    scheduling,
    stopping,
    tasks,
)
from app.dayahead.models import OrderSet
from app.exchange.collateral.limits import BookClosing
from app.exchange.market import signals
from app.exchange.permissions import OPERATE, TRADE
from app.proofs.seals.rows import Sealed
from app.runtime.access import ANYONE
from app.runtime.web.navigation import HomeChart, HomePanel, MenuItem, Section
from app.runtime.work import GateSource, TaskSource

signals.stopped.connect(stopping.cancel_orders)
signals.portfolio_closing.connect(stopping.refuse_closing)

PARTS = (
    pages.pages,
    history_pages.pages,
    order_pages.pages,
    office_pages.pages,
    api.api,
    scheduling.PREPARE,
    reminders.REMIND,
    closing.COMMIT,
    closing.CLEAR,
    auctions.TERMS,
    proving.MARKET,
    proving.MARKET.setting,
    Sealed(OrderSet),
    BookClosing(tasks.next_closing),
    GateSource(tasks.next_gate),
    TaskSource(OPERATE, tasks.for_operator),
    TaskSource(TRADE, tasks.for_trader),
    HomePanel(ANYONE, pages.coming_table),
    HomeChart(pages.latest_chart),
    MenuItem(Section.EXCHANGE, N_("Day-ahead auction"), "dayahead.overview"),
    MenuItem(Section.EXCHANGE, N_("Day-ahead orders"), "dayahead_orders.next_orders"),
    MenuItem(Section.EXCHANGE, N_("Day-ahead prices"), "dayahead_history.history"),
)
