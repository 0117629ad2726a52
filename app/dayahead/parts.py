from app.core.i18n import N_
from app.dayahead import api, tasks
from app.dayahead.auctions import closing, finding, office_pages, pages, scheduling
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import OrderSet
from app.dayahead.orders import leftovers, reminders, stopping, version_pages
from app.dayahead.orders import pages as order_pages
from app.dayahead.orders.together import api as together_api
from app.dayahead.orders.together import pages as together_pages
from app.dayahead.results import api as result_api
from app.dayahead.results import pages as history_pages
from app.dayahead.results import reference_prices, tied_blocks
from app.dayahead.studies import api as study_api
from app.dayahead.studies import pages as study_pages
from app.dayahead.studies import working
from app.exchange.collateral.limits import BookClosing
from app.exchange.market import signals
from app.exchange.market.models import Product
from app.exchange.market.products import OptionalProduct
from app.exchange.permissions import OPERATE, TRADE
from app.proofs.seals.rows import Sealed
from app.runtime.access import ANYONE
from app.runtime.scheduler import Worker
from app.runtime.web.navigation import HomeChart, HomePanel, MenuItem, Section
from app.runtime.work import GateSource, TaskSource

signals.stopped.connect(stopping.cancel_orders)
signals.portfolio_closing.connect(stopping.refuse_closing)

PARTS = (
    pages.pages,
    history_pages.pages,
    order_pages.pages,
    together_pages.pages,
    office_pages.pages,
    version_pages.pages,
    study_pages.pages,
    api.api,
    result_api.api,
    together_api.api,
    study_api.api,
    Worker(working.work, working.is_wanted),
    OptionalProduct(Product.DAY_AHEAD_BLOCK, finding.lists_blocks),
    scheduling.PREPARE,
    reminders.REMIND,
    closing.COMMIT,
    closing.CLEAR,
    leftovers.PART,
    finding.TERMS,
    *MARKET.parts,
    Sealed(OrderSet),
    reference_prices.PRICES,
    tied_blocks.TIED,
    BookClosing(tasks.next_closing),
    GateSource(tasks.next_gate),
    TaskSource(OPERATE, tasks.for_operator),
    TaskSource(TRADE, tasks.for_trader),
    HomePanel(ANYONE, pages.coming_table),
    HomeChart(pages.latest_chart),
    MenuItem(Section.EXCHANGE, N_("Day-ahead auction"), "dayahead.overview"),
    MenuItem(Section.EXCHANGE, N_("Day-ahead orders"), "dayahead_orders.next_orders"),
    MenuItem(Section.EXCHANGE, N_("Day-ahead prices"), "dayahead_history.history"),
    MenuItem(Section.EXCHANGE, N_("Coupling studies"), "dayahead_studies.study_list"),
)
