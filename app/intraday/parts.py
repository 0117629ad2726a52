from app.core.i18n import N_
from app.exchange.market import signals
from app.exchange.permissions import OPERATE, TRADE
from app.exchange.trades import recording
from app.intraday import api, span_statistics
from app.intraday.book import books
from app.intraday.models import Event, OrderStep
from app.intraday.orders import heartbeats, leftovers, pages, stopping
from app.intraday.screen import basket
from app.intraday.screen import pages as screen_pages
from app.intraday.sessions import access, office_pages, timetable
from app.proofs.seals.rows import Sealed
from app.runtime.web.navigation import HomePanel, MenuItem, Section
from app.runtime.work import TaskSource

signals.stopped.connect(stopping.cancel_orders)
signals.portfolio_closing.connect(stopping.refuse_closing)
recording.reversed_.connect(stopping.note_reversal)

PARTS = (
    screen_pages.pages,
    basket.pages,
    pages.pages,
    office_pages.pages,
    api.api,
    span_statistics.pages,
    span_statistics.api,
    heartbeats.api,
    leftovers.PART,
    books.EXPIRE,
    books.CATCH_UP,
    stopping.BLOCKS,
    stopping.ANNOUNCE_REVERSAL,
    timetable.TERMS,
    access.ACCESS,
    Sealed(Event),
    Sealed(OrderStep),
    TaskSource(OPERATE, office_pages.tasks),
    HomePanel(TRADE, pages.home_table),
    MenuItem(Section.EXCHANGE, N_("Intraday trading"), "intraday_screen.screen"),
    MenuItem(Section.EXCHANGE, N_("Intraday orders"), "intraday.orders"),
    MenuItem(Section.EXCHANGE, N_("Intraday statistics"), "intraday.statistics"),
    MenuItem(Section.EXCHANGE, N_("Intraday history"), "intraday_history.history"),
    MenuItem(Section.EXCHANGE, N_("Intraday desk"), "intraday_office.desk"),
)
